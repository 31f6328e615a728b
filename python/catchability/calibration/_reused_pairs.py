"""Signs that one pair label stands for several pairs, as when numbering restarts each year."""

import numpy as np
import pandas as pd

from catchability._errors import plural
from catchability._input.dataset import Dataset
from catchability._types import Integers

_EFFORTS = ("control_effort", "test_effort")
_REMEDY = (
    "Rows with one label are fitted as one pair. If pair numbers restart each year or trip, give "
    "each pair its own label, or fit those groups apart with by=."
)


def reuse_notes(data: Dataset, rows_are_pairs: bool) -> list[str]:
    """`rows_are_pairs` says that the table has no lengths, so that a pair should have one row."""
    if _plainly_distinct(data, rows_are_pairs):
        return []
    columns = data.columns
    pair = _pair_in_group(data, np.arange(len(data)))
    notes = []
    if "length" in columns or rows_are_pairs:
        by_length = "length" in columns
        lengths, distinct = pd.factorize(columns["length"] if by_length else np.zeros(len(data)))
        repeated = pd.Index(pd.factorize(pair)[0] * len(distinct) + lengths).duplicated()
        if repeated.any():
            row = int(repeated.argmax())
            at_length = f" at length {columns['length'][row]:g}" if by_length else ""
            notes.append(
                f"{_name(data, row)} has more than one row{at_length} "
                f"({plural(int(repeated.sum()), 'repeat')} in all). That is fine if rows are split "
                "by sex or the like."
            )
    if _EFFORTS[0] in columns:
        codes, distinct = pd.factorize(pair)
        some_row = np.empty(len(distinct), dtype=np.int64)
        some_row[codes] = np.arange(len(data))
        for name in _EFFORTS:
            effort, other = columns[name], columns[name][some_row[codes]]
            if (differs := np.abs(effort - other) > 1e-6 * effort).any():
                row = int(differs.argmax())
                notes.append(
                    f"{_name(data, row)} has more than one {name} ({effort[row]:g} and "
                    f"{other[row]:g}), though a tow has one effort."
                )
                break
    return [" ".join([*notes, _REMEDY])] if notes else []


def _plainly_distinct(data: Dataset, rows_are_pairs: bool) -> bool:
    """Whether each pair is one run of rising lengths and equal efforts. This needs no sorting."""
    columns = data.columns
    pair = columns["pair"]
    breaks = np.full(len(pair), rows_are_pairs)
    if not rows_are_pairs:
        np.not_equal(pair[1:], pair[:-1], out=breaks[1:])
        if "length" in columns:
            breaks[1:] |= columns["length"][1:] <= columns["length"][:-1]
        for name in _EFFORTS if _EFFORTS[0] in columns else ():
            breaks[1:] |= columns[name][1:] != columns[name][:-1]
        breaks[data.groups.starts[:-1]] = True
    runs = _pair_in_group(data, np.flatnonzero(breaks))
    return bool((runs[1:] > runs[:-1]).all() or np.diff(np.sort(runs)).all())


def _pair_in_group(data: Dataset, rows: Integers) -> Integers:
    """A number for the pair and group of each of these rows, which are in order."""
    sizes = np.diff(np.searchsorted(rows, data.groups.starts))
    first = np.arange(len(sizes)) * len(data.labels["pair"])
    numbers: Integers = np.repeat(first, sizes) + data.columns["pair"][rows]
    return numbers


def _name(data: Dataset, row: int) -> str:
    group = np.searchsorted(data.groups.starts, row, side="right") - 1
    within = ", ".join(str(keys[group]) for keys in data.groups.keys.values())
    return f"Pair {data.labels['pair'][data.columns['pair'][row]]}{f' of {within}' * bool(within)}"
