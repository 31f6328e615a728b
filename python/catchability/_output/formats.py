"""A table of results as CSV or strict JSON."""

import json
import math
import re

import numpy as np
import pandas as pd

# Where a spreadsheet would see a formula: at the start of a cell, or after a character at which
# some locales start a new cell whatever the quotes say.
_FORMULA = re.compile(r"(?:^|(?<=[;\t\r\n]))(?=[ \"]*[=+\-@\uff1d\uff0b\uff0d\uff20])")
_SIGNED_NUMBER = re.compile(r"[+-][0-9]+(\.[0-9]+)?")
_NEEDS_QUOTES = re.compile(r'[,";\t\r\n]')


def to_csv(table: pd.DataFrame) -> str:
    """A missing value is an empty cell, and infinities are ``inf`` and ``-inf``.

    Text that a spreadsheet would run as a formula gets an apostrophe in front.
    """
    # Not the csv module, which before Python 3.13 can leave a carriage return unquoted.
    columns = [[_cell(name), *map(_cell, values.tolist())] for name, values in table.items()]
    return "".join((",".join(row) or '""') + "\n" for row in zip(*columns, strict=True))


def to_json(table: pd.DataFrame) -> str:
    """A list of rows. A missing value is ``null``, and infinities are ``"inf"`` and ``"-inf"``."""
    rows = [
        {str(name): strict(value) for name, value in row.items()}
        for row in table.to_dict("records")
    ]
    return json.dumps(rows, indent=1, ensure_ascii=False, allow_nan=False) + "\n"


def strict(value: object) -> str | int | float | None:
    """The value as strict JSON can hold it."""
    if isinstance(value, np.number | np.bool_):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    return value if isinstance(value, str | int | float) else str(value)


def _cell(value: object) -> str:
    plain = strict(value)
    if plain is None:
        return ""
    if isinstance(value, float | np.floating) or not isinstance(plain, str):
        return str(plain)
    inert = plain if _SIGNED_NUMBER.fullmatch(plain) else _FORMULA.sub("'", plain)
    return '"' + inert.replace('"', '""') + '"' if _NEEDS_QUOTES.search(inert) else inert
