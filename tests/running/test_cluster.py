"""A real Dask cluster of separate processes, on loopback."""

import logging
import os
import socket
import sys

import pandas as pd
import pytest

import catchability as cb
from catchability._running import connect, executors
from catchability.calibration import study

distributed = pytest.importorskip("distributed")
psutil = pytest.importorskip("psutil")


def local_cluster(workers):
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=logging.CRITICAL,
    )


@pytest.fixture(scope="module")
def client():
    with local_cluster(2) as cluster, connect(cluster.scheduler_address) as connected:
        yield connected


def test_a_study_survives_the_death_of_a_worker(client, cod, tmp_path):
    def die_midway(marker):
        """The first worker to reach the middle of the study is killed with its task unfinished."""
        from catchability._core import calibration_study

        run = calibration_study.run

        def run_or_die(*arguments):
            tallies = run(*arguments)
            if arguments[-2].targets[0].truth == 1 and not marker.exists():
                marker.write_text(str(os.getpid()))
                psutil.Process().kill()
            return tallies

        calibration_study.run = run_or_die

    truth = {"intercept": [0, 0.5, 1, 1.5, 2], "var_intercept": 0.5}
    options = {"models": "VM", "parameters": "log_efficiency", "replicates": 200, "seed": 1}
    workers = set(client.run(os.getpid).values())
    assert len(workers - {os.getpid()}) == 2
    client.run(die_midway, tmp_path / "killed")
    table = study(cod, truth, executor=client, **options)
    killed = int((tmp_path / "killed").read_text())
    assert killed in workers
    assert killed not in client.run(os.getpid).values()
    pd.testing.assert_frame_equal(table, study(cod, truth, **options), check_exact=True)


def test_batches_and_bootstraps_equal_the_local_ones(client, tows):
    def tables(**where):
        fits = cb.calibration.fit_many(tows, "VLMis", by="species", **where)
        return fits.table, fits["cod"].confint("bootstrap", replicates=20, seed=1, **where)

    for shared, local in zip(tables(executor=client), tables(), strict=True):
        pd.testing.assert_frame_equal(shared, local, check_exact=True)


def test_the_command_line_uses_the_scheduler(client, command_line):
    plan = ("plan", "--mean-catch", 50, "--var-intercept", 0.3, "--pairs", 9, "--seed", 1)
    plan += ("--relative-efficiency", 2, "--replicates", 100, "--format", "csv")
    client.wait_for_workers(2)

    def tasks_run():
        return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())

    before = tasks_run()
    shared_out = command_line(*plan, "--scheduler", client.scheduler.address)
    assert tasks_run() > before
    assert shared_out[:2] == (0, command_line(*plan)[1])


def test_a_scheduler_that_is_not_there_is_an_input_error(monkeypatch):
    monkeypatch.setattr(executors, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(cb.InputError, match="Cannot reach a Dask scheduler"), connect(address):
            pass


def test_a_cluster_without_workers_gets_a_warning():
    with (
        local_cluster(0) as cluster,
        pytest.warns(cb.DataWarning, match="dask worker"),
        connect(cluster.scheduler_address),
    ):
        pass


def test_the_remedy_is_named_if_dask_is_missing(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(cb.InputError, match="pip install distributed"), connect("unused"):
        pass
