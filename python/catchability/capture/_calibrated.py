"""Limits of abundance whose likelihood-ratio cut-off is found by simulation.

A value is inside if its likelihood ratio is not unusual among surveys simulated from the best
model with that abundance. Every value uses the same seed, which steadies the cut-off.
"""

import math
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import TYPE_CHECKING

import numpy as np

from catchability import _core
from catchability._errors import InputError
from catchability._running import Executor, over_replicates
from catchability._types import Floats

if TYPE_CHECKING:
    from catchability.capture._result import Fit

_MOST_ROUNDS = 8
# In the root of the ratio, times the root of the replicates: a third of the Monte Carlo error.
_TOLERANCE = 0.6


@dataclass
class Calibrator:
    fit: "Fit"
    level: float
    replicates: int
    seed: int
    threads: int
    executor: Executor | None
    #: Simulated surveys so far, and those of them whose fit failed.
    simulated: int = field(default=0, init=False)
    failed: int = field(default=0, init=False)

    def __post_init__(self) -> None:
        require_enough_replicates(self.replicates, self.level)

    def ratio_and_cutoff(self, abundance: float) -> tuple[float, float]:
        loglik, *truth = self.fit._profile_rows(np.array([abundance]))[0]
        if math.isnan(loglik):
            return math.nan, math.nan
        simulation = self.fit._simulation(self.seed, np.array(truth))
        ratios = over_replicates(simulation.ratios, self.replicates, self.threads, self.executor)
        self.simulated += len(ratios)
        self.failed += int(np.isnan(ratios).sum())
        return max(2 * (self.fit.loglik - loglik), 0.0), _cutoff(ratios, self.level)

    def limit(self, side: int) -> tuple[float, float]:
        """The limit below (-1) or above (1) the estimate, and the cut-off there.

        Limit and cut-off are found from each other in turn, within a bracket on 1 / abundance.
        """
        inside, outside = 1 / float(self.fit._record.estimate[0, 0]), math.inf
        cutoff = NormalDist().inv_cdf((1 + self.level) / 2) ** 2
        if side > 0:
            ratio, cutoff = self.ratio_and_cutoff(math.inf)
            if ratio <= cutoff or inside == 0:
                return math.inf, cutoff
            outside = 0.0
        proposal = self._where_ratio_is(cutoff, side)
        for _ in range(_MOST_ROUNDS):
            if not 0 < proposal < math.inf:
                break
            ratio, cutoff = self.ratio_and_cutoff(proposal)
            if math.isnan(cutoff):
                return math.nan, math.nan
            inside, outside = (1 / proposal, outside) if ratio <= cutoff else (inside, 1 / proposal)
            proposal = self._where_ratio_is(cutoff, side)
            gap = abs(math.sqrt(ratio) - math.sqrt(cutoff))
            if gap < _TOLERANCE / math.sqrt(self.replicates) and proposal < math.inf:
                break
            if proposal > 0 and not min(inside, outside) < 1 / proposal < max(inside, outside):
                proposal = 2 / (inside + outside) if outside < math.inf else proposal
        return proposal, cutoff

    def _where_ratio_is(self, cutoff: float, side: int) -> float:
        settings, data = self.fit._settings, self.fit._data
        return _core.capture.abundance_limit(
            settings.core_columns(data), settings.core_options(), max(cutoff, 1e-4), side
        )


def require_enough_replicates(replicates: int, level: float) -> None:
    least = math.ceil(1 / (1 - level) - 1e-9) - 1
    if replicates < least:
        raise InputError(
            f"A calibrated interval of level {level:g} needs at least {least} replicates, "
            f"not {replicates}."
        )


def _cutoff(ratios: Floats, level: float) -> float:
    """The order statistic that makes a Monte Carlo test exact."""
    ordered = np.sort(ratios[~np.isnan(ratios)])
    rank = int((ordered.size + 1) * (1 - level) + 1e-9)
    return float(ordered[-max(rank, 1)]) if ordered.size else math.nan
