"""Any supported kind of table as a pandas frame."""

import os
from collections.abc import Mapping

import numpy as np
import pandas as pd

from catchability._errors import InputError
from catchability._input.recognition import read_any
from catchability._input.rows import PLACES
from catchability._types import TableLike


def as_frame(data: TableLike) -> pd.DataFrame:
    """The table as a frame, whose index is how errors name a row. It may share memory."""
    if isinstance(data, pd.DataFrame):
        return _with_index_as_columns(data)
    if isinstance(data, str | os.PathLike) or hasattr(type(data), "read"):
        return read_any(data)
    if isinstance(data, Mapping) or (isinstance(data, np.ndarray) and data.dtype.names):
        try:
            return pd.DataFrame(dict(data) if isinstance(data, Mapping) else data)
        except (ValueError, TypeError) as error:
            raise InputError(f"The columns do not form a table: {error}.") from None
    if hasattr(type(data), "column_names"):  # Arrow
        return _with_index_as_columns(pd.DataFrame(data.to_pandas()))
    if hasattr(type(data), "get_columns"):  # Polars, whose own to_pandas needs Arrow
        return pd.DataFrame({series.name: series.to_numpy() for series in data.get_columns()})
    raise InputError(
        f"The data are a {type(data).__name__}. Give a path, a pandas, Polars or Arrow table, "
        "or a dict of arrays."
    )


def _with_index_as_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """After a groupby, the pair or the species is in the index."""
    names = [name for name in frame.index.names if name is not None and name not in PLACES]
    if not names or len(set(names)) < len(names):
        return frame
    new = [name for name in names if name not in frame.columns]
    return (frame.reset_index(new) if new else frame).reset_index(drop=True)
