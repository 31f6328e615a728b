"""The options and the output that every method's command shares."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import click
import pandas as pd

from catchability._batch import Batch, results_table
from catchability._cli.source import SOURCE_OPTIONS, Source
from catchability._errors import InputError
from catchability._output import formats
from catchability._result import Result


@dataclass(frozen=True)
class Job(Source):
    """Where a command's data come from, and where its results go."""

    threads: int | None
    format: str | None
    output: Path | None

    def emit(self, result: Result[Any] | Batch[Any]) -> None:
        """Write a fit or a batch. A fit's table is that of a batch of one."""
        records = result._records if isinstance(result, Batch) else result._record
        self.emit_table(results_table(result._data, records), result.summary)

    def emit_table(self, table: pd.DataFrame, summary: Callable[[], str]) -> None:
        """Write the table as CSV or JSON, or else the summary."""
        chosen = self.format or (self.output.suffix.lower()[1:] if self.output else "table")
        writer = {"csv": formats.to_csv, "json": formats.to_json}.get(chosen)
        content = writer(table) if writer else summary() + "\n"
        if self.output is None:
            click.echo(content, nl=False)
            return
        try:
            if self.output.exists() and self.output.samefile(self.file):
                raise InputError(f"--output {self.output} is the input file. Choose another name.")
            self.output.write_text(content, encoding="utf-8")
        except OSError as error:
            raise InputError(f"Cannot write {self.output}: {error.strerror}.") from None


_JOB_OPTIONS = (
    *SOURCE_OPTIONS,
    click.option("--threads", type=int, help="Threads to use; by default all."),
    click.option(
        "--format",
        type=click.Choice(["table", "csv", "json"]),
        help="By default a table, or what the name of --output implies.",
    ),
    click.option("--output", type=click.Path(path_type=Path), help="Write results to this file."),
)

by_option = click.option(
    "--by", multiple=True, metavar="COLUMN", help="Fit each group of rows apart; repeatable."
)


def with_job(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the shared options, gathered into a Job as its first argument."""

    @functools.wraps(command)
    def run(**options: Any) -> None:
        job = Job(**{field.name: options.pop(field.name) for field in fields(Job)})
        command(job, **options)

    decorated: Callable[..., None] = run
    for option in reversed(_JOB_OPTIONS):
        decorated = option(decorated)
    return decorated
