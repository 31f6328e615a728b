"""The options that every method's command shares."""

import contextlib
import functools
import warnings
from collections.abc import Callable, Iterator, Sequence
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
    return _gathering(Job, (*SOURCE_OPTIONS, *_RUNNING_OPTIONS, *DESTINATION_OPTIONS), command)


def with_destination(command: Command) -> Command:
    """The same with a Destination, for a command that reads no table."""
    return _gathering(Destination, DESTINATION_OPTIONS, command)


def _gathering(
    holder: type[Destination], options: Sequence[Callable[[Command], Command]], command: Command
) -> Command:
    @functools.wraps(command)
    def run(**given: Any) -> None:
        job = holder(**{field.name: given.pop(field.name) for field in fields(holder)})
        job.check_targets()
        with _keeping_warnings():
            command(job, **given)
        if isinstance(job, Job) and job.scheduler is not None and "executor" not in vars(job):
            warnings.warn(
                "--scheduler was not used: this work is done in one piece.", DataWarning, 1
            )

    decorated: Command = run
    for option in reversed(options):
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
