"""Simulation studies of the calibration models."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import pandas as pd

from catchability import _arguments, _core, _study
from catchability._errors import InputError
from catchability._result import Result
from catchability._running import Executor
from catchability._types import Integers, TableLike
from catchability.calibration._models import METHODS, MODELS, Settings
from catchability.calibration._study_design import (
    PARAMETERS,
    STUDY_MODELS,
    StudyDesign,
    fitted_truth,
)

MOST_PAIRS = 10_000  # Far beyond any experiment, so more is likely a slip.
_EFFECTS = ("normal", "log_gamma_ratio")
_QUANTITIES = ("log_efficiency", *PARAMETERS[1:])
_LENGTHS = (0.0, 0.5, 1.0)
_LARGEST_TRUTH = 100


def study(
    design: TableLike,
    truth: _study.Truth | None = None,
    models: str | Sequence[str] | None = None,
    *,
    pairs: int | Sequence[int] | None = None,
    effects: str = "normal",
    parameters: str | Sequence[str] | None = None,
    method: str = "quadrature",
    level: float = 0.95,
    columns: Mapping[str, Hashable] | None = None,
    drop_missing: bool = False,
    replicates: int = 1000,
    seed: int | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    checkpoint: _study.Folder | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Measure the bias, coverage and power of calibration models by simulation.

    Parameters
    ----------
    design
        One species' paired tows, or a fit to them. A replicate keeps each row's total catch,
        efforts and fractions, and splits the total between the vessels anew.
    truth
        Values of ``intercept``, ``length``, ``var_intercept`` and ``var_length``, such as
        ``{"intercept": [0, 0.5], "var_intercept": 0.3}``. Every combination is run; a frame gives
        one point a row instead. Those not given are the fit's estimates, or else zero.
    models
        Any of VO, VLO, VM, VLMi, VLMis, VP, VLPi and VLPis, all fitted to the same replicates.
        The default is the fit's model; for a table VM, or VLMis if `truth` has a length effect.
    pairs
        Numbers of pairs, drawn with replacement from the design's for each replicate. By default
        the design is used as it is.
    effects
        The law of pair effects: ``"normal"``, or ``"log_gamma_ratio"`` with the same variance.
    parameters
        Which of ``log_efficiency``, ``length``, ``var_intercept`` and ``var_length`` to report; by
        default all. Leaving out the variances spares their profiles.
    method, columns, drop_missing
        As in `fit`.
    level
        Of the intervals, and of the two-sided test whose power is given.
    replicates, seed, threads, executor
        The numbers depend on the first two only. ``attrs["seed"]`` holds the seed used.
    checkpoint
        A folder in which to keep finished work. The same call resumes from it.
    progress
        Whether to show a bar. By default it is shown on a terminal or in a notebook.

    Returns
    -------
    A row for each point, model and parameter, with ``mean_bias``, ``median_bias``, ``sd``,
    ``rmse``, ``coverage``, ``below_lower``, ``above_upper``, ``power`` and ``non_convergence``,
    each followed by its Monte Carlo error ``_se``. A length model has ``log_efficiency`` at
    ``standardised_length`` 0, 0.5 and 1.
    """
    fitted = isinstance(design, Result)
    points = _study.grid(truth, fitted_truth(design) if fitted else dict.fromkeys(PARAMETERS, 0.0))
    sloped = any(point["length"] or point["var_length"] for point in points)
    default = design.model if fitted else "VLMis" if sloped else "VM"
    names = _arguments.choices("models", default if models is None else models, STUDY_MODELS)
    by_length = sloped or any(MODELS[name].by_length for name in names)
    if not fitted:
        tows = StudyDesign.from_table(design, by_length, columns, drop_missing)
    elif by_length and "length" not in design._data.columns:
        raise InputError(f"A {design.model} fit keeps no lengths. Give the table as the design.")
    else:
        tows = StudyDesign.from_dataset(design._data)

    analysis = Analysis(
        names,
        _arguments.choices(
            "parameters", _QUANTITIES if parameters is None else parameters, _QUANTITIES
        ),
        _arguments.choice("method", method, METHODS),
        _arguments.confidence_level(level),
    )
    effects = _arguments.choice("effects", effects, _EFFECTS)
    cells = [
        make_cell(tows, point, count, effects, analysis)
        for count in ([None] if pairs is None else pair_counts(pairs))
        for point in points
    ]
    return _study.run(
        cells,
        {"study": "calibration", "design": tows, "effects": effects, "resampled": pairs is not None}
        | vars(analysis),
        replicates=replicates,
        seed=seed,
        threads=threads,
        executor=executor,
        checkpoint=checkpoint,
        progress=progress,
    )


# The binding reads these three by their fields, which are those of calibration/study.hpp.
class PairLaw(NamedTuple):
    mean: float
    sd: float
    gamma_shape: float


class Scenario(NamedTuple):
    intercept: PairLaw
    slope: PairLaw
    pairs: int


class Reading(NamedTuple):
    model: int
    parameter: int
    length: float


@dataclass(frozen=True)
class Analysis:
    """What is fitted to each replicate, and what is read from the fits."""

    models: tuple[str, ...]
    parameters: tuple[str, ...]
    method: str
    level: float

    def readings(self) -> list[tuple[str, Reading]]:
        found = []
        for position, name in enumerate(self.models):
            model = MODELS[name]
            lengths = _LENGTHS if model.by_length else (math.nan,)
            found += [("log_efficiency", Reading(position, 0, length)) for length in lengths]
            own = enumerate(model.own_coefficients + model.scales)
            found += [(parameter, Reading(position, index, math.nan)) for index, parameter in own]
        return [(name, reading) for name, reading in found if name in self.parameters]

    def core_options(self, name: str) -> _core.calibration.Options:
        """Profiles stand in for some Wald limits; they are worked out only if those are read."""
        profiled = {"VO": {"log_efficiency"}, "VLO": {"length"}}.get(name, set(MODELS[name].scales))
        refine = not profiled.isdisjoint(self.parameters)
        return Settings(name, self.method).core_options(self.level, refine_limits=refine)


def pair_counts(pairs: object) -> list[int]:
    listed = _arguments.as_list("pairs", pairs)
    return [_arguments.whole_number("pairs", count, 2, MOST_PAIRS) for count in listed]


def make_cell(
    design: StudyDesign,
    point: Mapping[str, float],
    pairs: int | None,
    effects: str,
    analysis: Analysis,
) -> _study.Cell:
    for name, value in point.items():
        least = 0 if name.startswith("var_") else -_LARGEST_TRUTH
        if not least <= value <= _LARGEST_TRUTH:
            raise InputError(
                f"{name} is {value:g}, but must lie between {least} and {_LARGEST_TRUTH}: it is on "
                "the scale of log relative efficiency."
            )
    scenario = Scenario(
        _pair_law(point["intercept"], point["var_intercept"], effects),
        _pair_law(point["length"], point["var_length"], effects),
        pairs or 0,
    )
    targets = [
        _target(analysis.models[reading.model], name, reading.length, point)
        for name, reading in analysis.readings()
    ]
    if not targets:
        raise InputError(f"None of these models has {' or '.join(analysis.parameters)}.")
    values = {"pairs": pairs or design.pairs, **point}
    return _study.Cell(values, targets, partial(_simulate, design, scenario, analysis))


def _target(model: str, name: str, length: float, point: Mapping[str, float]) -> _study.Target:
    if name == "log_efficiency":
        truth = point["intercept"] + (0 if math.isnan(length) else point["length"] * length)
    else:
        truth = point[name]
    null = math.nan if name.startswith("var_") else 0.0
    return _study.Target(model, name, truth, null, {"standardised_length": length})


def _pair_law(mean: float, variance: float, effects: str) -> PairLaw:
    if effects == "normal" or variance < 1e-12:
        return PairLaw(mean, math.sqrt(variance), 0)
    from scipy import optimize, special

    # log(G1 / G2) has variance 2 trigamma(k), and 1/k < trigamma(k) < 1/k + 1/k².
    shape = optimize.brentq(
        lambda k: 2 * special.polygamma(1, k) - variance, 1 / variance, 2 / variance + 2
    )
    return PairLaw(mean, math.sqrt(variance), float(shape))


def _simulate(
    design: StudyDesign,
    scenario: Scenario,
    analysis: Analysis,
    replicates: _study.Replicates,
    threads: int,
) -> Integers:
    options = [analysis.core_options(name) for name in analysis.models]
    readings = [reading for _, reading in analysis.readings()]
    return _core.calibration_study.run(
        design.columns, design.pairs, scenario, options, readings, replicates, threads
    )
