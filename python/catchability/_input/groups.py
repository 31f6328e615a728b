"""Cutting a table into the groups of a batch."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from catchability._input.columns import as_codes, as_runs
from catchability._types import Array, Integers


@dataclass(frozen=True)
class Groups:
    #: For each `by` column, its value in each group. Groups are in sorted order.
    keys: dict[str, Array]
    #: Group i has rows starts[i] to starts[i + 1] of the arranged table.
    starts: Integers

    def __len__(self) -> int:
        return len(self.starts) - 1

    @classmethod
    def single(cls, rows: int) -> "Groups":
        return cls({}, np.array([0, rows], dtype=np.int64))


def find_groups(by: Sequence[pd.Series]) -> tuple[Groups, Integers | None]:
    """The groups, and the stable order of rows that brings each together (None if it is so)."""
    rows = len(by[0])
    if len(by) == 1:
        run_starts, run_codes, labels = as_runs(by[0])
        keys = {str(by[0].name): labels}
    else:
        coded = [as_codes(series) for series in by]
        combined = np.zeros(rows, dtype=np.int64)
        for codes, labels in coded:
            combined = pd.factorize(combined * len(labels) + codes, sort=True)[0]
        run_starts, run_codes, _ = as_runs(pd.Series(combined))
        first = run_starts[np.unique(run_codes, return_index=True)[1]]
        keys = {
            str(series.name): labels[codes[first]]
            for series, (codes, labels) in zip(by, coded, strict=True)
        }
    if np.all(np.diff(run_codes) > 0):
        return Groups(keys, np.append(run_starts, rows)), None

    lengths = np.diff(run_starts, append=rows)
    by_code = np.argsort(run_codes, kind="stable")
    ends = np.cumsum(lengths[by_code])
    order = np.repeat(run_starts[by_code] - (ends - lengths[by_code]), lengths[by_code])
    order += np.arange(rows)
    last_runs = np.cumsum(np.bincount(run_codes)) - 1
    return Groups(keys, np.concatenate([[0], ends[last_runs]])), order
