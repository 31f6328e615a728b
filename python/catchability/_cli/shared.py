"""The options that every method's command shares."""

import contextlib
import functools
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, fields
from typing import Any

import click

from catchability._cli.destination import DESTINATION_OPTIONS, WARNINGS, Destination
from catchability._cli.source import SOURCE_OPTIONS, Source
from catchability._errors import DataWarning, InputError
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

    @property
    def running(self) -> dict[str, Any]:
        """The ``threads`` and ``executor`` arguments."""
        return {"threads": self.threads, "executor": self.executor}


_RUNNING_OPTIONS = (
    click.option("--threads", type=int, help="Threads to use; by default all."),
    click.option("--scheduler", metavar="ADDRESS", help="Share the work out on a Dask cluster."),
)

by_option = click.option(
    "--by", multiple=True, metavar="COLUMN", help="Fit each group of rows apart; repeatable."
)
seed_option = click.option(
    "--seed", type=int, help="For whatever is random; by default a fresh one, which is reported."
)


def level_option(words: str) -> Callable[[Command], Command]:
    return click.option("--level", default=0.95, show_default=True, help=words)


def replicates_option(default: int, words: str) -> Callable[[Command], Command]:
    return click.option("--replicates", default=default, show_default=True, help=words)


def refuse(names: Iterable[str], condition: str) -> None:
    """An option that would be ignored is an error, if it was typed."""
    context = click.get_current_context()
    for name in names:
        if context.get_parameter_source(name) is click.core.ParameterSource.COMMANDLINE:
            raise InputError(f"--{name.replace('_', '-')} applies only with {condition}.")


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
