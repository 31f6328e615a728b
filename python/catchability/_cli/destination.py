"""The options that say where a command's results go."""

import contextlib
import hashlib
import os
import shlex
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import click
import pandas as pd

from catchability._errors import InputError
from catchability._output import files, formats, text
from catchability._output.report import REPORT_FILE, Page, Reportable, Section, render
from catchability._storage import SAVED_FILE, Storable
from catchability._version import __version__

_FILE_TYPES = {"output": None, "report": REPORT_FILE, "save": SAVED_FILE}
_NOT_WRITTEN = (".html", ".htm", ".xlsx", ".xls", ".ods", ".parquet", ".pdf", ".tsv", ".gz", ".zip")
#: The key in the context's ``meta`` of the warnings given so far.
WARNINGS = "catchability.warnings"


@dataclass(frozen=True, kw_only=True)
class Destination:
    """One field for each of DESTINATION_OPTIONS."""

    format: str | None
    output: Path | None
    report: Path | None
    save: Path | None

    def check_targets(self) -> None:
        """Refuse, before any work, to write over an input or to write one file twice."""
        taken: dict[str, str] = {}
        for option, file_type in _FILE_TYPES.items():
            if (path := getattr(self, option)) is None:
                continue
            if _is_input(files.as_path(path)):
                raise InputError(f"--{option} {path} is the input file. Choose another name.")
            target = files.check_target(path, file_type)
            if (other := taken.setdefault(os.path.realpath(target), option)) != option:
                raise InputError(f"--{other} and --{option} both name {path}. Give each its own.")
        suffix = self.output.suffix.lower() if self.output and not self.format else ""
        if suffix in _NOT_WRITTEN:
            raise InputError(
                f"--output writes a summary, CSV or JSON, not {suffix}. Use a name that ends in "
                ".csv, which spreadsheets open, or --report for a page."
            )

    def emit(self, subject: Reportable) -> None:
        """Write a fit, a batch or the like to wherever the options ask."""
        if self.save is not None:
            if not isinstance(subject, Storable):
                raise _cannot_save()
            subject.save(self.save)
        self._write(subject._table, subject.summary)
        if self.report is not None:
            _write_report(self.report, subject._page(), subject._provenance())

    def emit_table(
        self, table: pd.DataFrame, summary: Callable[[], str], source: Page | None = None
    ) -> None:
        """The same for a bare table, which cannot be saved. `source` is what it came from."""
        if self.save is not None:
            raise _cannot_save()
        self._write(lambda: table, summary)
        if self.report is not None:
            sections = [Section("Summary", preformatted=summary()), Section("Table", table=table)]
            page = Page(click.get_current_context().command_path, sections)
            if source is not None:
                page = replace(source, sections=[*sections, *source.sections])
            repeat = {"computed by": f"catchability {__version__}"}
            if "seed" in table:
                repeat["seed"] = ", ".join(map(str, table["seed"].unique()))
            _write_report(self.report, page, repeat)

    def _write(self, table: Callable[[], pd.DataFrame], summary: Callable[[], str]) -> None:
        chosen = self.format or (self.output.suffix.lower()[1:] if self.output else "table")
        writer = {"csv": formats.to_csv, "json": formats.to_json}.get(chosen)
        content = writer(table()) if writer else summary() + "\n"
        if self.output is not None:
            files.write_text(self.output, content)
        elif writer and not sys.stdout.isatty():
            click.echo(content.encode("utf-8", "backslashreplace"), nl=False)
        else:
            click.echo("\n".join(map(text.printable, content.split("\n"))), nl=False)


_FILE = click.Path(path_type=Path, readable=False)
DESTINATION_OPTIONS = (
    click.option(
        "--format",
        type=click.Choice(["table", "csv", "json"]),
        help="By default a table, or what the name of --output implies.",
    ),
    click.option("--output", type=_FILE, help="Write results to this file."),
    click.option("--report", type=_FILE, metavar="FILE.html", help="Also write a page to hand on."),
    click.option("--save", type=_FILE, metavar="FILE.json", help="Also save the result for later."),
)


def _cannot_save() -> InputError:
    return InputError("This result is only a table, so --save does not apply. Use --output.")


def _write_report(path: Path, page: Page, repeat: dict[str, str]) -> None:
    context = click.get_current_context()
    warnings = dict.fromkeys([*page.warnings, *context.meta.get(WARNINGS, ())])
    words = list(_command_words(context))
    if context.params.get("seed", "") is None and repeat.get("seed", "").isdigit():
        words += ["--seed", repeat["seed"]]  # It was drawn afresh, and would be again.
    repeat = repeat | {"command": shlex.join(words)}
    for name in _input_names():
        if os.path.isfile(name):
            with contextlib.suppress(OSError), open(name, "rb") as file:
                digest = hashlib.file_digest(file, "sha256").hexdigest()
                repeat[f"SHA-256 of {os.path.basename(name)}"] = digest
    files.write_text(path, render(replace(page, warnings=list(warnings)), repeat), REPORT_FILE)


def _command_words(context: click.Context) -> Iterator[str]:
    """The command as it was given, but for a scheduler's address, which changes no result."""
    yield from context.command_path.split()
    for parameter in sorted(context.command.params, key=lambda x: isinstance(x, click.Option)):
        name = parameter.name or ""
        source = context.get_parameter_source(name)
        if source is not click.core.ParameterSource.COMMANDLINE or name == "scheduler":
            continue
        value = context.params[name]
        if isinstance(parameter, click.Option) and parameter.is_flag:
            yield (parameter.opts if value else parameter.secondary_opts or parameter.opts)[0]
            continue
        for given in value if parameter.multiple else [value]:
            if isinstance(parameter, click.Option):
                yield parameter.opts[0]
            yield from map(str, given if isinstance(given, tuple | list) else [given])


def _input_names() -> Iterator[str]:
    """Every argument that could name a file to read."""
    for name, value in click.get_current_context().params.items():
        if name not in _FILE_TYPES:
            for given in value if isinstance(value, tuple) else [value]:
                if isinstance(given, str | Path):
                    yield os.path.expanduser(given)


def _is_input(path: Path) -> bool:
    for name in _input_names():
        with contextlib.suppress(OSError, ValueError):
            source = os.fstat(sys.stdin.fileno()) if name == "-" else os.stat(name)
            if path.is_file() and os.path.samestat(source, path.stat()):
                return True
    return False
