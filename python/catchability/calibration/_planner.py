"""The search, over simulation studies, that answers one question of a plan."""

import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from catchability import _study
from catchability._running import Executor
from catchability.calibration._study import Analysis, make_cell
from catchability.calibration._study_design import StudyDesign

_FEWEST_PAIRS, _MOST_PAIRS = 3, 5000
LARGEST_EFFICIENCY = 1000
_NORMAL = NormalDist()


@dataclass(frozen=True)
class Planner:
    """Every step of a search uses the same streams, so its power varies all but smoothly."""

    design: StudyDesign
    truth: dict[str, float]
    analysis: Analysis
    replicates: int
    seed: int
    threads: int | None
    executor: Executor | None

    def answer(
        self, pairs: int | None, efficiency: float | None, power: float
    ) -> dict[str, object]:
        row: dict[str, object] = {
            "pairs": pairs or self.design.pairs,
            "pairs_se": math.nan,
            "relative_efficiency": efficiency,
            "relative_efficiency_se": math.nan,
            "power": power,
            "power_se": math.nan,
            "non_convergence": math.nan,
            "message": "",
        }
        if efficiency is None:
            return row | self._find_efficiency(pairs, power)
        if pairs is None:
            return row | self._find_pairs(math.log(efficiency), power)
        return row | self._simulate(math.log(efficiency), pairs)

    def _find_efficiency(self, pairs: int | None, power: float) -> dict[str, object]:
        start = self._signal(power) / math.sqrt((pairs or self.design.pairs) * self._information())
        search = _Search(power, self._signal, 1, 0, math.log(LARGEST_EFFICIENCY), False)
        effect, lost = search.run(lambda x: self._simulate(x, pairs), start, self.replicates)
        if math.isinf(effect):
            message = f"Not even a {LARGEST_EFFICIENCY}-fold difference has this power. Add pairs."
            return {"relative_efficiency": effect, "non_convergence": lost, "message": message}
        return {
            "relative_efficiency": math.exp(effect),
            "relative_efficiency_se": math.exp(effect) * effect * self._relative_error(power),
            "non_convergence": lost,
        }

    def _find_pairs(self, effect: float, power: float) -> dict[str, object]:
        start = (self._signal(power) / effect) ** 2 / self._information() + 2
        search = _Search(power, self._signal, 2, _FEWEST_PAIRS, _MOST_PAIRS, True)
        pairs, lost = search.run(lambda x: self._simulate(effect, int(x)), start, self.replicates)
        if math.isinf(pairs):
            message = f"More than {_MOST_PAIRS:,} pairs are needed. Aim at a larger difference."
            return {"pairs": pairs, "non_convergence": lost, "message": message}
        se = 2 * pairs * self._relative_error(power)
        return {"pairs": int(pairs), "pairs_se": se, "non_convergence": lost}

    def _simulate(self, effect: float, pairs: int | None) -> dict[str, float]:
        point = self.truth | {"intercept": effect}
        table = _study.run(
            [make_cell(self.design, point, pairs, "normal", self.analysis)],
            {},
            replicates=self.replicates,
            seed=self.seed,
            threads=self.threads,
            executor=self.executor,
            checkpoint=None,
            progress=False,
        )
        return {name: float(table[name][0]) for name in ("power", "power_se", "non_convergence")}

    def _information(self) -> float:
        """Of a typical pair about log relative efficiency, by the normal approximation."""
        fish = self.design.totals()
        return float(np.mean(fish / (4 + fish * self.truth["var_intercept"])))

    def _signal(self, power: float) -> float:
        """The effect, in standard errors, that has this power by the normal approximation."""
        return _NORMAL.inv_cdf((1 + self.analysis.level) / 2) + _NORMAL.inv_cdf(power)

    def _relative_error(self, power: float) -> float:
        """The Monte Carlo error of that signal, over the signal."""
        se = math.sqrt(power * (1 - power) / self.replicates)
        return se / _NORMAL.pdf(_NORMAL.inv_cdf(power)) / self._signal(power)


@dataclass(frozen=True)
class _Search:
    """For the least x with the wanted power, where x grows about as signal ** exponent.

    That guess lands within a few steps. SciPy's root finders could not use it, and need a bracket
    first; each step here is a whole study.
    """

    power: float
    signal: Callable[[float], float]
    exponent: int
    least: float
    most: float
    whole: bool

    def run(
        self, simulate: Callable[[float], Mapping[str, float]], start: float, replicates: int
    ) -> tuple[float, float]:
        """x, infinite if it is out of reach, and the share of replicates lost there."""
        weak, strong = self.least - self.whole, math.inf
        guess = start
        for step in itertools.count():
            x = min(math.ceil(guess) if self.whole else guess, self.most)
            x = max(x, self.least)
            result = simulate(x)
            if not self.whole and abs(result["power"] - self.power) < result["power_se"] / 5:
                return x, result["non_convergence"]
            if result["power"] >= self.power:
                strong, lost = x, result["non_convergence"]
            elif x == self.most:
                return math.inf, result["non_convergence"]
            else:
                weak = x
            tolerance = max(1, x // 200) if self.whole else max(x / 400, 1e-9)
            if strong - weak <= 1.001 * tolerance:
                break
            seen = min(max(result["power"], 0.5 / replicates), 1 - 0.5 / replicates)
            guess = x * (self.signal(self.power) / max(self.signal(seen), 0.3)) ** self.exponent
            if step >= 4:
                guess = 1.5 * weak if strong == math.inf else (weak + strong) / 2
            guess = min(max(guess, weak + tolerance), strong - tolerance)
        return strong, lost
