"""The options that every method's command shares."""

import contextlib
import functools
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields
from typing import Any

import click

from catchability._cli.destination import DESTINATION_OPTIONS, WARNINGS, Destination
from catchability._cli.source import SOURCE_OPTIONS, Source
from catchability._errors import DataWarning
from catchability._running import Executor, connect

Command = Callable[..., None]


@dataclass(frozen=True, kw_only=True)
class Job(Destination, Source):
    """Where a command's data come from, where it runs, and where its results go."""

    threads: int | None
    scheduler: str | None

    @functools.cached_property
    def executor(self) -> Executor | None:
        """What to pass as ``executor``. A client is closed when the command ends."""
        return click.get_current_context().with_resource(connect(self.scheduler))


_RUNNING_OPTIONS = (
    click.option("--threads", type=int, help="Threads to use; by default all."),
    click.option("--scheduler", metavar="ADDRESS", help="Share the work out on a Dask cluster."),
)

by_option = click.option(
    "--by", multiple=True, metavar="COLUMN", help="Fit each group of rows apart; repeatable."
)


def with_job(command: Command) -> Command:
    """Give a command the shared options, gathered into a Job as its first argument."""

    @functools.wraps(command)
    def run(**given: Any) -> None:
        job = Job(**{field.name: given.pop(field.name) for field in fields(Job)})
        job.check_targets()
        with _keeping_warnings():
            command(job, **given)
        if job.scheduler is not None and "executor" not in vars(job):
            warnings.warn(
                "--scheduler was not used: this work is done in one piece.", DataWarning, 1
            )

    decorated: Command = run
    for option in reversed((*SOURCE_OPTIONS, *_RUNNING_OPTIONS, *DESTINATION_OPTIONS)):
        decorated = option(decorated)
    return decorated


@contextlib.contextmanager
def _keeping_warnings() -> Iterator[None]:
    """Show warnings as ever, and keep them for the report, whose reader saw no terminal."""
    kept = click.get_current_context().meta.setdefault(WARNINGS, [])
    show = warnings.showwarning

    def keep(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if issubclass(category, DataWarning):
            kept.append(str(message))
        show(message, category, *place, **more)

    with warnings.catch_warnings():
        warnings.showwarning = keep
        yield
