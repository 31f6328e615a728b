"""The table of paired tows, and its checks."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import pandas as pd

from catchability._errors import InputError, suggestion
from catchability._input.columns import Column, Kind
from catchability._input.dataset import Dataset, as_mapping, load_dataset
from catchability._input.frames import as_frame
from catchability._input.names import find_column, near_miss_note
from catchability._types import TableLike
from catchability.calibration._long_form import is_long, pair_up
from catchability.calibration._models import Model
from catchability.calibration._reused_pairs import reuse_notes

_MEASURED = (
    "Give the numbers measured, not raised ones: subsampling belongs in the columns "
    "control_fraction and test_fraction."
)
_EFFORT = "Give each tow's distance, duration or swept area, even if it caught nothing."
_FRACTION = "Give the share of the catch that was measured: 0.25, not 25 or a raising factor of 4."

COLUMNS = (
    Column("pair", Kind.LABEL),
    Column("control", Kind.COUNT, remedy=_MEASURED),
    Column("test", Kind.COUNT, remedy=_MEASURED),
    Column("control_effort", Kind.POSITIVE, required=False, remedy=_EFFORT),
    Column("test_effort", Kind.POSITIVE, required=False, remedy=_EFFORT),
    Column("control_fraction", Kind.FRACTION, required=False, remedy=_FRACTION),
    Column("test_fraction", Kind.FRACTION, required=False, remedy=_FRACTION),
)
LENGTH = Column("length", Kind.NON_NEGATIVE, remedy="Leave a length blank if it is unknown.")
# One vessel's typical effort this many times the other's suggests another unit.
_ODD_EFFORT = 20


def paired_frame(
    data: TableLike, columns: Mapping[str, Hashable] | None, by: str | Sequence[str] | None
) -> tuple[pd.DataFrame, Mapping[str, Hashable] | None]:
    """The data with both vessels on one row, and the `columns` that apply to that table."""
    frame = as_frame(data)
    columns = as_mapping(columns)
    if is_long(frame, columns):
        return pair_up(frame, columns, by)
    return frame, columns


def has_lengths(frame: pd.DataFrame, columns: Mapping[str, Hashable] | None) -> bool:
    if "length" in (columns or {}):
        return True
    name = find_column(frame, "length")
    # The first row usually settles it, and spares a pass over a large batch.
    return name is not None and bool(frame[name].iloc[:1].count() or frame[name].count())


def load_tows(
    frame: pd.DataFrame,
    model: Model,
    *,
    covariates: str | None,
    columns: Mapping[str, Hashable] | None,
    by: str | Sequence[str] | None,
    drop_missing: bool,
    threads: int,
) -> Dataset:
    rows_are_pairs = "length" not in (columns or {}) and find_column(frame, "length") is None
    if not model.by_length:
        columns = {ours: theirs for ours, theirs in (columns or {}).items() if ours != "length"}
    data = load_dataset(
        frame,
        (*COLUMNS, LENGTH) if model.by_length else COLUMNS,
        columns=columns,
        by=by,
        formulas={"covariates": covariates},
        reserved=model.own_coefficients + model.scales,
        drop_missing=drop_missing,
        threads=threads,
    )
    if ("control_effort" in data.columns) != ("test_effort" in data.columns):
        absent = "test_effort" if "control_effort" in data.columns else "control_effort"
        others = [name for name in frame.columns if name not in data.columns]
        raise InputError(
            f"The table gives one vessel's effort, but has no column {absent!r}."
            f"{suggestion(absent, others)} Give both efforts, or neither."
        )
    if data.covariates and not model.by_length:
        _require_pair_covariates(data)
    unused = near_miss_note("length", tuple(frame.columns)) if rows_are_pairs else None
    for note in filter(None, (unused, _effort_note(data), *reuse_notes(data, rows_are_pairs))):
        data = data.noting(note)
    return data


def _effort_note(data: Dataset) -> str | None:
    """Efforts in two units would pass for a difference between the vessels."""
    if "control_effort" not in data.columns:
        return None
    some = slice(None, None, 1 + len(data) // 1000)
    control, test = (np.median(data.columns[f"{x}_effort"][some]) for x in ("control", "test"))
    if max(control, test) / _ODD_EFFORT <= min(control, test):
        return None
    return (
        f"A typical control_effort is {control:.4g}, and a typical test_effort {test:.4g}. They "
        "were used as given, so check that both are in the same unit."
    )


def _require_pair_covariates(data: Dataset) -> None:
    groups = np.repeat(np.arange(len(data.groups)), np.diff(data.groups.starts))
    design = pd.DataFrame(data.columns["covariates"])
    first = design.groupby([groups, data.columns["pair"]]).transform("first")
    if len(differing := np.argwhere((design != first).to_numpy())):
        row, column = differing[0]
        raise InputError(
            f"The covariate {data.covariates['covariates'].names[column]!r} varies within pair "
            f"{data.labels['pair'][data.columns['pair'][row]]}, but this model sums each pair "
            "over length. Use a length model, or covariates that describe the whole pair."
        )
