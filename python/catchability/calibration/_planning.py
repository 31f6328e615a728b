"""Planning a paired-tow experiment: its pairs, the difference that it detects, and its power."""

import itertools
from collections.abc import Callable, Hashable, Mapping, Sequence

import pandas as pd

from catchability import _arguments
from catchability._errors import InputError, warn
from catchability._result import Result
from catchability._running import Executor
from catchability._running.progress import progress_bar
from catchability._types import TableLike
from catchability.calibration._fitting import fit
from catchability.calibration._models import MODELS
from catchability.calibration._planner import LARGEST_EFFICIENCY, Planner
from catchability.calibration._study import Analysis, pair_counts
from catchability.calibration._study_design import PARAMETERS, StudyDesign, fitted_truth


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
            planner = Planner(design, point, analysis, replicates, seed, threads, executor)
            rows.append({"model": model, "var_intercept": variance} | planner.answer(*question))
            advance(1)
    table = pd.DataFrame(rows)
    table.attrs = {"seed": seed, "replicates": replicates}
    return table


def _numbers(name: str, values: object, valid: Callable[[float], bool], rule: str) -> list[float]:
    listed = _arguments.real_numbers(name, values)
    for value in listed:
        if not valid(value):
            raise InputError(f"{name} is {value:g}, but must be {rule}.")
    return listed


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
            lambda x: 1 / LARGEST_EFFICIENCY <= x <= LARGEST_EFFICIENCY,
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
    mean = _arguments.real_number("mean_catch", mean_catch, 0, 1e7)
    cv = _arguments.real_number("catch_cv", catch_cv, 0, 10)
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
