"""Any supported kind of table as a pandas frame, and its columns by name."""

import os
from collections.abc import Hashable, Mapping

import pandas as pd

from catchability._errors import InputError, suggestion
from catchability._input.reader import read_table
from catchability._types import TableLike


def as_frame(data: TableLike) -> pd.DataFrame:
    """The table as a frame, whose index is how errors name a row. It may share memory."""
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, str | os.PathLike):
        frame = read_table(data)
        return frame.set_axis(pd.RangeIndex(1, len(frame) + 1, name="data row"))
    if isinstance(data, Mapping):
        try:
            return pd.DataFrame(dict(data))
        except (ValueError, TypeError) as error:
            raise InputError(f"The columns do not form a table: {error}.") from None
    if hasattr(data, "column_names"):  # Arrow
        return pd.DataFrame(data.to_pandas())
    if hasattr(data, "get_columns"):  # Polars, whose own to_pandas needs Arrow
        return pd.DataFrame({series.name: series.to_numpy() for series in data.get_columns()})
    raise InputError(
        f"The data are a {type(data).__name__}. Give a path, a pandas, Polars or Arrow table, "
        "or a dict of arrays."
    )


def find_column(frame: pd.DataFrame, name: Hashable) -> Hashable | None:
    """The frame's spelling of a name: exact, or else up to letter case and outer spaces."""
    if name in frame.columns and frame.columns.is_unique:
        return name
    folded = str(name).strip().casefold()
    matches = [column for column in frame.columns if column == name] or [
        column for column in frame.columns if str(column).strip().casefold() == folded
    ]
    if len(matches) > 1:
        raise InputError(
            f"The table has {len(matches)} columns named {name!r}. Rename all but one."
        )
    return matches[0] if matches else None


def require_column(frame: pd.DataFrame, name: Hashable, remedy: str = "") -> Hashable:
    found = find_column(frame, name)
    if found is None:
        present = ", ".join(repr(column) for column in frame.columns[:20])
        raise InputError(
            f"The table has no column {name!r}.{suggestion(name, frame.columns)}{remedy} "
            f"Its columns are {present}{', ...' if len(frame.columns) > 20 else ''}."
        )
    return found


def describe_row(index: pd.Index, position: int) -> str:
    label = index[position]
    noun = index.name if index.name in ("data row", "line") else "row"
    return f"{noun} {label}"
