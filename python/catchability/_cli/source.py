"""The options that say where a command's data come from."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import click
import pandas as pd

from catchability._errors import InputError
from catchability._input.reader import ReadOptions
from catchability._input.recognition import read_any


@dataclass(frozen=True)
class Source:
    """One field for each of SOURCE_OPTIONS."""

    file: str
    column: tuple[str, ...]
    drop_missing: bool
    sheet: str | None
    encoding: str | None
    separator: str | None
    decimal: str | None
    header: int | None
    passage: str | None

    @cached_property
    def data(self) -> pd.DataFrame:
        """What to pass as a function's data. It is kept, since standard input can be read once."""
        options = ReadOptions(self.sheet, self.encoding, self.separator, self.decimal, self.header)
        return read_any(self.file, options, self.passage)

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
    click.option("--sheet", metavar="NAME", help="A workbook's sheet, by name or position from 1."),
    click.option("--encoding", metavar="NAME", help="If neither Unicode nor Windows-1252."),
    click.option("--separator", metavar="CHAR", help="Between cells; by default found from FILE."),
    click.option("--decimal", type=click.Choice([".", ","]), help="By default found from FILE."),
    click.option(
        "--header", type=int, metavar="LINE", help="The line that holds the column names."
    ),
    click.option("--passage", metavar="TIME", help="For an Echoview FILE: when the vessel passed."),
)
