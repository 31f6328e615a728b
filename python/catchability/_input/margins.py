"""Rows that people add to a table and that are not data: units, and totals."""

import re

import numpy as np

from catchability._input.cells import Cells, looks_numeric
from catchability._input.values import typed_frame

_UNIT = re.compile(
    r"\(.*\)|\[.*\]|[-#%]|n|no\.?|nr|numbers?|counts?|ind|fish|hooks|id|code|name|text|[cmk]?m|nmi?"
    r"|n\.? ?mi(?:les)?|met(?:er|re)s|k?g|s|sec(?:onds)?|min(?:utes)?|h|hours|y|years|deg(?:rees)?"
    r"|°c?|kn(?:ots)?|k?m[2²]|m/s|fraction|proportion",
    re.IGNORECASE,
)
_TOTAL = r"^(?:(?:grand |sub-? ?)?total(?:s|t|e)?|sum(?:me|ma)?|.+ total):?$"


def without_margins(cells: Cells) -> Cells:
    return _without_totals(_without_units(cells))


def _without_units(cells: Cells) -> Cells:
    if len(cells.index) < 2:
        return cells
    first = [(column.cell(0), column.cell(1)) for column in cells.columns if column.cell(0)]
    above_numbers = [cell for cell, below in first if looks_numeric(below)]
    if (
        all(_UNIT.fullmatch(cell) for cell, _ in first)
        and above_numbers
        and (len(above_numbers) > 1 or above_numbers != ["-"])
    ):
        note = f"Left out {cells.place(0)}, which gives units. No value was converted."
        return cells.take(slice(1, None)).noting(note)
    return cells


def _without_totals(cells: Cells) -> Cells:
    import pyarrow.compute as pc

    rows = len(cells.index)
    if rows < 3:
        return cells
    labelled = np.zeros(rows, dtype=bool)
    for column in cells.columns:
        says_total = pc.match_substring_regex(column.texts, _TOTAL, ignore_case=True)
        if pc.any(says_total).as_py():
            labelled |= says_total.to_numpy(zero_copy_only=False)[column.codes]
    if labelled[-1] and labelled.sum() == 1 and _last_row_sums(cells):
        note = f"Left out {cells.place(rows - 1)}, which holds the totals of the rows above."
        return cells.take(slice(-1)).noting(note)
    if not labelled.any() and not cells.columns[0].cell(-1) and _last_row_sums(cells):
        labelled[-1] = True
    if labelled.any():
        return cells.noting(
            f"There seem to be totals in {cells.place(int(labelled.argmax()))}, which was read "
            "as data. If so, delete such rows: they count the same fish twice."
        )
    return cells


def _last_row_sums(cells: Cells) -> bool:
    """Whether, in some column, the last cell is the sum of several above it."""
    frame, _ = typed_frame(cells, usual=".")
    for values in frame.select_dtypes("number").to_numpy(dtype=float).T:
        above = values[:-1][np.isfinite(values[:-1]) & (values[:-1] != 0)]
        with np.errstate(all="ignore"):
            if len(above) > 1 and values[-1] and np.isclose(above.sum(), values[-1], rtol=1e-3):
                return True
    return False
