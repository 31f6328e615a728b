"""What a method asks of a column, and turning a user's column into that."""

import enum
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from catchability import _core
from catchability._errors import InputError
from catchability._input.cells import MISSING, looks_numeric
from catchability._input.rows import describe_row
from catchability._types import Array, Flags, Floats, Integers


class Kind(enum.IntEnum):
    """The numeric kinds are in the order of the core's `Domain`."""

    FINITE = 0
    POSITIVE = 1
    NON_NEGATIVE = 2
    FRACTION = 3
    COUNT = 4
    LABEL = 5


_WANTED = {
    Kind.FINITE: "a finite number",
    Kind.POSITIVE: "a finite number above 0",
    Kind.NON_NEGATIVE: "a finite number, 0 or more",
    Kind.FRACTION: "above 0 and at most 1",
    Kind.COUNT: "a whole number, 0 or more",
}


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    required: bool = True
    #: Added to the error for a value outside the kind.
    remedy: str = ""
    #: Missing values pass as NaN, for the method to judge.
    may_be_blank: bool = False


def is_blank(series: pd.Series) -> Flags:
    """Missing, or text that is only spaces."""
    blank: Flags = series.isna().to_numpy()
    if pd.api.types.is_numeric_dtype(series):
        return blank
    try:
        spaces = [cell for cell in series.unique() if isinstance(cell, str) and not cell.strip()]
    except TypeError:
        raise InputError(f"Column {series.name!r} must hold one name or number a row.") from None
    return blank | series.isin(spaces).to_numpy() if spaces else blank


def missing_value_error(series: pd.Series, position: int) -> InputError:
    return InputError(
        f"Column {series.name!r} has no value in {describe_row(series.index, position)} "
        f"({int(is_blank(series).sum()):,} missing in all). Fill it in, or leave such rows out "
        "with drop_missing=True (--drop-missing)."
    )


def as_numbers(series: pd.Series, column: Column, out: Floats | None = None) -> Floats:
    """A checked copy of the column, in `out` if that is given."""
    values = np.empty(len(series)) if out is None else out
    values[:] = _as_plain_numbers(series)
    checked = np.where(np.isnan(values), 1.0, values) if column.may_be_blank else values
    position = _core.numerics.first_outside(checked, column.kind)
    if position < 0:
        return values
    if np.isnan(values[position]):
        raise missing_value_error(series, position)
    raise InputError(
        f"Column {series.name!r} has {values[position]:.15g} in "
        f"{describe_row(series.index, position)}, but must be {_WANTED[column.kind]}. "
        f"{column.remedy}".rstrip()
    )


def _as_plain_numbers(series: pd.Series) -> Array:
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "iufb":
        return series.to_numpy()
    if series.dtype.kind in "mMc":
        raise InputError(f"Column {series.name!r} holds {series.dtype} values. Give plain numbers.")
    blank = is_blank(series)
    if series.dtype.kind in "iufb":  # pandas' own, with NA
        return series.to_numpy(dtype=np.float64, na_value=np.nan)
    codes, cells = pd.factorize(series.astype(object).mask(blank))
    numbers = [_as_float(cell) for cell in cells]
    if None in numbers:
        wrong = [code for code, number in enumerate(numbers) if number is None]
        # One word keeps a whole column of 12,5 from being read as numbers, so blame the word.
        words = [code for code in wrong if not looks_numeric(str(cells[code]).strip())]
        position = int((codes == (words or wrong)[0]).argmax())
        remedy = (
            "Correct that cell."
            if words
            else "Write the whole column with one decimal mark, and give a file's mark with "
            "read_table(..., decimal=...) (--decimal)."
        )
        raise InputError(
            f"Column {series.name!r} has {series.iloc[position]!r} in "
            f"{describe_row(series.index, position)}, which is not a number. {remedy}"
        )
    values: Floats = np.array([*numbers, np.nan], dtype=np.float64)[codes]
    return values


def _as_float(cell: Any) -> float | None:
    if isinstance(cell, str) and cell.strip().lower() in MISSING:
        return np.nan
    try:
        return None if isinstance(cell, str) and "_" in cell else float(cell)
    except (TypeError, ValueError, OverflowError):
        return None


def as_codes(series: pd.Series) -> tuple[Integers, Array]:
    """(codes, labels), where labels[codes] is the column and labels are sorted.

    Sorting makes seeded results independent of the order of the rows.
    """
    starts, codes, labels = as_runs(series)
    return np.repeat(codes, np.diff(starts, append=len(series))), labels


def as_runs(series: pd.Series) -> tuple[Integers, Integers, Array]:
    """(first row, code) of each run of equal values, and the labels.

    Survey tables come in long runs, and comparing neighbours costs far less than hashing.
    """
    values: Any = series.to_numpy() if isinstance(series.dtype, np.dtype) else series.array
    try:
        differs = values[1:] != values[:-1]
        if not isinstance(differs, np.ndarray):
            differs = differs.to_numpy(dtype=bool, na_value=True)
        starts = np.concatenate([[0], np.flatnonzero(differs) + 1])
    except (TypeError, ValueError):  # pandas' NA among plain objects has no truth value
        starts = np.arange(len(series))
    try:
        codes, unique = pd.factorize(values[starts], sort=True)
    except TypeError:
        raise InputError(f"Column {series.name!r} must hold names or numbers.") from None
    labels = np.asarray(unique)
    blank = labels.dtype == object and any(isinstance(x, str) and not x.strip() for x in labels)
    if blank or codes.min() < 0:
        raise missing_value_error(series, int(is_blank(series).argmax()))
    return starts, codes.astype(np.int64, copy=False), labels
