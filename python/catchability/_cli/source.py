"""The options that say where a command's data come from."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import click

from catchability._errors import InputError


@dataclass(frozen=True)
class Source:
    """One field for each of SOURCE_OPTIONS."""

    file: str
    column: tuple[str, ...]
    drop_missing: bool

    @property
    def data(self) -> Any:
        """What to pass as a function's data."""
        return self.file

    @property
    def reading(self) -> dict[str, Any]:
        """The ``columns`` and ``drop_missing`` arguments."""
        columns: dict[str, Hashable] = {}
        for pair in self.column:
            ours, equals, theirs = pair.partition("=")
            if not equals:
                raise InputError(f"--column takes OURS=YOURS, such as control=n_old, not {pair!r}.")
            columns[ours.strip()] = theirs
        return {"columns": columns, "drop_missing": self.drop_missing}


SOURCE_OPTIONS = (
    click.argument("file"),
    click.option(
        "--column", multiple=True, metavar="OURS=YOURS", help="Your name for a column; repeatable."
    ),
    click.option("--drop-missing", is_flag=True, help="Leave out rows with missing values."),
)
