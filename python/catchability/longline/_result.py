"""A fitted longline index."""

from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from catchability import _arguments
from catchability._errors import InputError
from catchability._output.text import Description
from catchability._records import STATUSES, Records
from catchability._result import Result
from catchability._running import Executor
from catchability._types import Floats
from catchability.longline import _plots, _wording
from catchability.longline._models import Settings
from catchability.longline._sets import check_stored
from catchability.longline._simulation import make_truth, simulate_like

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Fit(Result[Settings]):
    """An abundance index. Rates are per hook and minute of soak."""

    @property
    def sets(self) -> int:
        """The number of sets fitted."""
        return int(self._record.rows[0])

    @property
    def dispersion(self) -> float:
        """Pearson's dispersion of the multinomial model: 1 if hooks are independent."""
        return self._extra("dispersion")

    def bootstrap(
        self,
        replicates: int = 1000,
        *,
        seed: int | None = None,
        threads: int | None = None,
        executor: Executor | None = None,
    ) -> pd.DataFrame:
        """The estimates from resamples of the sets, one row each.

        `confint` gives their percentiles. ``attrs`` hold the seed and the count of each status.
        """
        refits, attrs = self._refits(self._bootstrap_range, replicates, seed, threads, executor)
        table = pd.DataFrame(
            np.array(refits.estimate, order="F"), columns=_labels(refits.names).copy(), copy=False
        )
        table.attrs = attrs
        return table

    def simulate(self, replicates: int = 1, *, seed: int | None = None) -> pd.DataFrame:
        """New catches for the same sets, with independent hooks.

        They come from the fitted MEM, or for any other model from MEM1's fit to the same data.
        Refit them with ``fit_many(simulated, model, by="replicate")``.
        """
        replicates = _arguments.replicate_count(replicates)
        truth = make_truth(self._truth())
        return simulate_like(self._data, [truth], replicates, _arguments.seed_value(seed))

    def plot(self, kind: str | None = None) -> "Figure":
        """Plot ``"hooks"``, ``"competition"`` or ``"baits"``; by default all three."""
        return _plots.plot_fit(self, kind)

    def _truth(self) -> dict[str, float]:
        """The arguments of the simulator that stand for this fit."""
        settings = self._settings if "MEM" in self.model else Settings("MEM1")
        record = replace(settings, se="fisher").fit_groups(self._data, 1)
        Fit(settings, self._data, record)._require_estimates("simulate")
        target_rate, other_rate, *estimated = np.nan_to_num(record.estimate[0]).tolist()
        escape = estimated[0] if estimated else settings.other_escape or 0.0
        return {
            "target_rate": target_rate,
            "other_rate": other_rate,
            "target_escape": escape if self.model == "MEM2" else settings.target_escape or 0.0,
            "other_escape": escape,
            "set_sd": 0.0,
        }

    def _describe(self) -> Description:
        return _wording.describe_fit(self)

    def _limits(self, method: str, level: float) -> Floats:
        closed_form = self.model.startswith("SEM") and self._settings.method == "mean_soak"
        if method == "profile" and (closed_form or self.model in ("CPUE", "adjusted")):
            raise InputError(
                f"This {self.model} fit maximises no likelihood, so it has no profile. Use "
                "method='wald' or 'bootstrap'."
            )
        refit = self._settings.fit_groups(self._data, 1, level, method == "profile")
        return np.asarray(refit.table[0, 2:])

    def _bootstrap_range(self, seed: int, first: int, last: int, threads: int) -> Records:
        if self.sets < 2:
            raise InputError("Cannot bootstrap one set: every resample is the same. Add sets.")
        data = self._data
        estimates = self._settings.resample(
            data.columns, data.groups.starts, seed, first, last, threads
        )
        return _estimates_only(self._record.names, estimates[:, 0])

    def _check(self) -> None:
        self._settings.check()
        check_stored(self._data, self._record, self._settings.parameters, self._settings.target)


@cache
def _labels(names: tuple[str, ...]) -> pd.Index:
    """Kept, since making one takes as long as a thousand resamples."""
    return pd.Index(names)


def _estimates_only(names: tuple[str, ...], estimates: Floats) -> Records:
    """Records of refits that have no errors or limits, which take no memory."""
    count, size = estimates.shape
    status = np.zeros(count, dtype=np.int8)
    status[(estimates.T == 0).any(axis=0)] = STATUSES.index("boundary")
    status[~np.isfinite(estimates[:, 0])] = STATUSES.index("not_identified")
    return Records(
        names,
        np.broadcast_to(estimates[:, None], (count, 1, size)),
        np.broadcast_to(np.nan, (count, size, size)),
        np.broadcast_to(np.nan, count),
        np.broadcast_to(0, count),
        status,
        [""] * count,
        {},
    )
