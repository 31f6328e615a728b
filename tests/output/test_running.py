import contextlib
import pickle
from concurrent.futures import ThreadPoolExecutor

import click
import pytest

import catchability as cb
from catchability._cli import shared
from output.saved_files import assert_same


class Pickling(ThreadPoolExecutor):
    """Sends each task as a cluster would."""

    tasks = 0

    def submit(self, task):
        self.tasks += 1
        return super().submit(pickle.loads(pickle.dumps(task)))


def test_a_bootstrap_does_not_depend_on_the_executor(fits):
    options = {"replicates": 12, "seed": 4, "level": 0.5}
    with Pickling(2) as executor:
        shared_out = fits["cod"].confint("bootstrap", executor=executor, **options)
    assert executor.tasks > 1
    assert_same(fits["cod"].confint("bootstrap", **options), shared_out)


def test_too_many_replicates_are_refused(fits):
    with pytest.raises(cb.InputError, match="CATCHABILITY_MAX_REPLICATES"):
        fits["cod"].confint("bootstrap", replicates=10**9)


def test_a_scheduler_is_joined_once_and_left_or_else_mentioned(monkeypatch):
    events = []

    @contextlib.contextmanager
    def connect(address):
        yield address.upper()
        events.append("left")

    @click.command()
    @click.option("--uses", type=int)
    @shared.with_job
    def command(job, uses):
        events.extend(job.executor for _ in range(uses))

    monkeypatch.setattr(shared, "connect", connect)
    command(["data.csv", "--scheduler", "mock", "--uses", "2"], standalone_mode=False)
    assert events == ["MOCK", "MOCK", "left"]
    with pytest.warns(cb.DataWarning, match="--scheduler was not used"):
        command(["data.csv", "--scheduler", "mock", "--uses", "0"], standalone_mode=False)
