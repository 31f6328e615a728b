"""Planning a paired-tow experiment: its pairs, the difference that it detects, and its power."""

import itertools
import math
import numbers
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import pandas as pd

from catchability import _arguments, _study
from catchability._errors import InputError, warn
from catchability._result import Result
from catchability._running import Executor
from catchability._running.progress import progress_bar
from catchability._types import TableLike
from catchability.calibration._fitting import fit
from catchability.calibration._models import MODELS
from catchability.calibration._study import Analysis, make_cell, pair_counts
from catchability.calibration._study_design import PARAMETERS, StudyDesign, fitted_truth

_FEWEST_PAIRS, _MOST_PAIRS = 3, 5000
_LARGEST_EFFICIENCY = 1000
_NORMAL = NormalDist()


def plan(
    pilot: TableLike | None = None,
    *,
    pairs: int | Sequence[int] | None = None,
    relative_efficiency: float | Sequence[float] | None = None,
    power: float | Sequence[float] | None = None,
    var_intercept: float | Sequence[float] | None = None,
    mean_catch: float | None = None,
    catch_cv: float | None = None,
    model: str | None = None,
    level: float = 0.95,
    columns: Mapping[str, Hashable] | None = None,
    drop_missing: bool = False,
    replicates: int = 2000,
    seed: int | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Find by simulation the pairs needed, the difference detected, or the power.

    Give `relative_efficiency` to find the pairs, `pairs` to find the relative efficiency, or both
    to find the power. With neither, it finds what the pilot's own pairs detect. Lists give a row
    for each combination.

    Parameters
    ----------
    pilot
        A fit by an M or a P model, or one species' paired tows, which are then fitted. Planned
        pairs are drawn from the pilot's, those without fish included.
    pairs
        Pairs of tows to be made.
    relative_efficiency
        The ratio of catchabilities to detect, at the median length: 1.25 is a 25% difference.
    power
        The wanted chance that the interval excludes 1; by default 0.8.
    var_intercept
        The variance of log relative efficiency between pairs; by default the pilot's estimate.
    mean_catch, catch_cv
        In place of a pilot: the mean number of fish measured in a pair, both tows together, and
        the coefficient of variation of density between stations (by default 1.5).
    model, columns, drop_missing
        For fitting a pilot table, as in `fit`. Stated values are analysed by VM.
    level, replicates, seed, threads, executor, progress
        As in `study`. The replicates are for each step of the search.

    Returns
    -------
    ``model``, ``var_intercept``, ``pairs``, ``relative_efficiency`` and ``power``; the ``_se``
    column of the one found holds its Monte Carlo error. An answer out of reach is infinite, and
    ``message`` says why. ``non_convergence`` is the share of replicates without an estimate.
    """
    level = _arguments.confidence_level(level)
    questions = _questions(pairs, relative_efficiency, power, level)
    if pilot is None:
        if pairs is None and relative_efficiency is None:
            raise InputError("Without a pilot, give pairs, relative_efficiency or both.")
        basis = _stated(mean_catch, catch_cv, var_intercept, model)
    elif mean_catch is not None or catch_cv is not None:
        raise InputError("The pilot gives the catches, so leave out mean_catch and catch_cv.")
    else:
        if not isinstance(pilot, Result):
            pilot = fit(pilot, model, columns=columns, drop_missing=drop_missing)
        basis = _piloted(pilot, var_intercept, model)
    design, truth, model = basis

    stated = truth["var_intercept"] if var_intercept is None else var_intercept
    variances = _numbers("var_intercept", stated, lambda x: 0 <= x <= 100, "between 0 and 100")
    analysis = Analysis((model,), ("log_efficiency",), "quadrature", level)
    replicates = _arguments.replicate_count(replicates, 100)
    seed = _arguments.seed_value(seed)
    rows = []
    with progress_bar(progress, len(variances) * len(questions), "plans") as advance:
        for variance, question in itertools.product(variances, questions):
            point = truth | {"var_intercept": variance}
            planner = _Planner(design, point, analysis, replicates, seed, threads, executor)
            rows.append({"model": model, "var_intercept": variance} | planner.answer(*question))
            advance(1)
    table = pd.DataFrame(rows)
    table.attrs = {"seed": seed, "replicates": replicates}
    return table


def _numbers(name: str, values: object, valid: Callable[[float], bool], rule: str) -> list[float]:
    listed = _study.real_numbers(name, values)
    for value in listed:
        if not valid(value):
            raise InputError(f"{name} is {value:g}, but must be {rule}.")
    return listed


def _one_number(name: str, value: object, most: float) -> float:
    if not (isinstance(value, numbers.Real) and 0 <= float(value) <= most):
        raise InputError(f"{name} is {value!r}, but must be one number from 0 to {most:,.0f}.")
    return float(value)


def _questions(
    pairs: object, efficiency: object, power: object, level: float
) -> list[tuple[int | None, float | None, float]]:
    if pairs is not None and efficiency is not None and power is not None:
        raise InputError("pairs, relative_efficiency and power fix one another. Leave one out.")
    counts: Sequence[int | None] = [None] if pairs is None else pair_counts(pairs)
    ratios: Sequence[float | None] = [None]
    if efficiency is not None:
        ratios = _numbers(
            "relative_efficiency",
            efficiency,
            lambda x: 1 / _LARGEST_EFFICIENCY <= x <= _LARGEST_EFFICIENCY,
            "a ratio between 0.001 and 1000, such as 1.25 for a difference of 25%",
        )
        if pairs is None and 1 in ratios:
            raise InputError("A relative_efficiency of 1 is no difference, which no pairs detect.")
    powers = _numbers(
        "power",
        0.8 if power is None else power,
        lambda x: 1 - level < x < 1,
        f"between {1 - level:g} and 1, such as 0.8",
    )
    return list(itertools.product(counts, ratios, powers))


def _stated(
    mean_catch: object, catch_cv: object, variance: object, model: str | None
) -> tuple[StudyDesign, dict[str, float], str]:
    if mean_catch is None or variance is None:
        raise InputError(
            "Give a pilot, or state mean_catch (fish measured in a pair) and var_intercept (the "
            "variance between pairs; Cadigan and Dowden report 0.1 to 1)."
        )
    catch_cv = 1.5 if catch_cv is None else catch_cv
    mean, cv = _one_number("mean_catch", mean_catch, 1e7), _one_number("catch_cv", catch_cv, 10)
    name = _arguments.choice("model", model or "VM", ("VM", "VP"))
    return StudyDesign.from_catch(mean, cv), dict.fromkeys(PARAMETERS, 0.0), name


def _piloted(
    pilot: TableLike, variance: object, model: str | None
) -> tuple[StudyDesign, dict[str, float], str]:
    truth = fitted_truth(pilot)
    if model is not None and _arguments.choice("model", model, MODELS) != pilot.model:
        raise InputError(f"The pilot is a {pilot.model} fit. To plan for {model}, give its table.")
    if variance is None and truth["var_intercept"] == 0:
        warn(
            "The pilot's var_intercept is zero, so this plan is a best case. Also try "
            f"var_intercept={pilot.params.loc['var_intercept', 'upper']:.2g}, its upper limit."
        )
    return StudyDesign.from_dataset(pilot._data), truth, pilot.model


@dataclass(frozen=True)
class _Planner:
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
        search = _Search(power, self._signal, 1, 0, math.log(_LARGEST_EFFICIENCY), False)
        effect, lost = search.run(lambda x: self._simulate(x, pairs), start, self.replicates)
        if math.isinf(effect):
            message = f"Not even a {_LARGEST_EFFICIENCY}-fold difference has this power. Add pairs."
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
