"""The numbers of a batch of fits, as the core returns them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from catchability._errors import InputError
from catchability._input.dataset import Dataset
from catchability._types import Array, Floats, Integers

#: In the order of the core's `Status`.
STATUSES = ("converged", "boundary", "not_identified", "failed")
#: Those whose estimates hold.
USABLE = STATUSES[:2]
#: The second axis of `Records.table`.
PARAMETER_COLUMNS = ("estimate", "se", "lower", "upper")


@dataclass(frozen=True)
class Records:
    """n fits of the same k parameters. A single fit is a batch of one."""

    names: tuple[str, ...]
    table: Floats  # (n, 4, k)
    covariance: Floats  # (n, k, k)
    loglik: Floats
    rows: Integers
    status: Array  # positions in STATUSES
    message: list[str]
    #: A method's further results; the first axis is the fit. "free_parameters", if it is there,
    #: replaces k in AIC and BIC.
    extras: dict[str, Array]

    @classmethod
    def from_core(cls, names: Sequence[str], arrays: Mapping[str, Any]) -> "Records":
        return cls(tuple(names), **arrays)

    def __len__(self) -> int:
        return len(self.status)

    def take(self, index: int) -> "Records":
        part = slice(index, index + 1)
        return Records(
            self.names,
            self.table[part],
            self.covariance[part],
            self.loglik[part],
            self.rows[part],
            self.status[part],
            self.message[part],
            {name: values[part] for name, values in self.extras.items()},
        )

    @property
    def estimate(self) -> Floats:
        return self.table[:, 0]

    @property
    def aic(self) -> Floats:
        return self._penalised(2.0)

    @property
    def bic(self) -> Floats:
        return self._penalised(np.log(np.maximum(self.rows, 1)))

    def _penalised(self, cost: float | Floats) -> Floats:
        free = self.extras.get("free_parameters", len(self.names))
        return np.asarray(cost * free - 2 * self.loglik, dtype=np.float64)

    def status_counts(self) -> dict[str, int]:
        counts = np.bincount(self.status, minlength=len(STATUSES))
        return {status: int(count) for status, count in zip(STATUSES, counts, strict=True)}


def results_table(data: Dataset, records: Records) -> pd.DataFrame:
    """The table of a batch, or of a single fit."""
    results: dict[str, Any] = {
        "status": np.array(STATUSES, dtype=object)[records.status],
        "message": records.message,
        "loglik": records.loglik,
        "aic": records.aic,
    }
    for position, name in enumerate(records.names):
        for row, suffix in enumerate(("", "_se", "_lower", "_upper")):
            if name + suffix in results:
                raise InputError(
                    f"Two results would be named {name + suffix!r}. Rename the column."
                )
            results[name + suffix] = records.table[:, row, position]
    return beside_keys(data.groups.keys, results)


def beside_keys(keys: dict[str, Array], results: dict[str, Any]) -> pd.DataFrame:
    """The ``by`` columns, and then the results."""
    if clash := results.keys() & keys.keys():
        raise InputError(f"The by column {clash.pop()!r} has the name of a result. Rename it.")
    return pd.DataFrame(keys | results)
