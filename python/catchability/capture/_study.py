"""Simulation studies of the capture models."""

import math
import numbers
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from catchability import _arguments, _core, _study
from catchability._errors import InputError
from catchability._input.frames import as_frame
from catchability._input.names import find_column
from catchability._result import Result
from catchability._running import Executor
from catchability._types import Array, Integers, TableLike
from catchability.capture._calibrated import require_enough_replicates
from catchability.capture._hauls import caught_mean, filled_means, load_hauls
from catchability.capture._models import (
    METHODS,
    OWN_PARAMETERS,
    SINGLE_MODELS,
    Settings,
)
from catchability.capture._result import Fit

#: In the order of the core's `Interval`.
_INTERVALS = ("wald", "profile", "calibrated")
#: A model's slope, and the column that it is on.
_SLOPES = {"2b": ("length_slope", "mean_length"), "3": ("mortality", "mean_age")}
_MOST_HAULS = 100_000


def study(
    design: TableLike | int,
    truth: _study.Truth | None = None,
    models: str | Sequence[str] | None = None,
    *,
    hauls: int | Sequence[int] | None = None,
    intervals: str | Sequence[str] = "profile",
    calibration_replicates: int = 499,
    method: str | None = None,
    nominal_distance: float = 2.0,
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
    """Measure the bias, coverage and power of capture models by simulation.

    Parameters
    ----------
    design
        A number of hauls of the nominal distance; or one species' hauls, or a fit to them, whose
        distances, fractions, lengths and ages are kept. A haul that comes up empty loses its
        length and age, as a real one would.
    truth
        Values of ``abundance``, ``mu``, ``log_sigma``, ``length_slope``, ``mortality`` and
        ``school_size``, such as ``{"abundance": 130, "mu": [-3, -1], "log_sigma": 0}``. Every
        combination is run; a frame gives one point a row instead. Those not given are the fit's
        estimates; otherwise the first three are required, slopes are 0 and fish do not school.
    models
        Any of 1, 2b and 3, all fitted to the same replicates. By default the fit's, or else 1.
    hauls
        Numbers of hauls, drawn with replacement from the design's for each replicate.
    intervals
        Which of abundance's ``"wald"``, ``"profile"`` and ``"calibrated"`` intervals to judge.
        The other parameters have Wald's.
    calibration_replicates
        The surveys simulated for each calibrated interval.
    method, nominal_distance, columns, drop_missing
        As in `fit`. A fit given as the design brings its own.
    level, replicates, seed, threads, executor, checkpoint, progress
        As in `catchability.calibration.study`.

    Returns
    -------
    A row for each point, model, parameter and interval, with ``mean_bias``, ``median_bias``,
    ``sd``, ``rmse``, ``coverage``, ``below_lower``, ``above_upper``, ``power`` (of a slope) and
    ``non_convergence``, each followed by its Monte Carlo error ``_se``. Coverage is a share of
    the ``intervals`` that exist, and a collapsed fit has no Wald interval.
    """
    fit = _as_fit(design)
    points = _study.grid(truth, _defaults(fit))
    default = fit.model if fit else "1"
    analysis = _Analysis(
        _arguments.choices("models", default if models is None else models, SINGLE_MODELS),
        _arguments.choices("intervals", intervals, _INTERVALS),
        _arguments.choice(
            "method", method or (fit._settings.method if fit else METHODS[0]), METHODS
        ),
        _arguments.confidence_level(level),
        _arguments.replicate_count(calibration_replicates),
    )
    if "calibrated" in analysis.intervals:
        require_enough_replicates(analysis.calibration_replicates, analysis.level)
    needed = [
        column
        for model, (slope, column) in _SLOPES.items()
        if model in analysis.models or any(point[slope] for point in points)
    ]
    arrays = _design_columns(design, needed, nominal_distance, columns, drop_missing)
    sizes = [0]
    if hauls is not None:
        given = _arguments.as_list("hauls", hauls)
        sizes = [_arguments.whole_number("hauls", size, 1, _MOST_HAULS) for size in given]
    return _study.run(
        [_cell(arrays, point, size, analysis) for size in sizes for point in points],
        {"study": "capture", "resampled": hauls is not None, **arrays, **vars(analysis)},
        replicates=replicates,
        seed=seed,
        threads=threads,
        executor=executor,
        checkpoint=checkpoint,
        progress=progress,
    )


@dataclass(frozen=True)
class _Analysis:
    models: tuple[str, ...]
    intervals: tuple[str, ...]
    method: str
    level: float
    calibration_replicates: int

    def quantities(self) -> list[tuple[str, int, str, str]]:
        """(model, position, parameter, interval) of each row of a cell."""
        return [
            (model, position, parameter, interval)
            for model in self.models
            for position, parameter in enumerate(OWN_PARAMETERS[:3] + _SLOPES.get(model, ())[:1])
            for interval in (self.intervals if position == 0 else ("wald",))
        ]


def _as_fit(design: object) -> Fit | None:
    if not isinstance(design, Result):
        return None
    if not isinstance(design, Fit) or design._data.covariates:
        raise InputError("A fit given as the design must be of model 1, 2b or 3, with no formula.")
    return design


def _defaults(fit: Fit | None) -> dict[str, float | None]:
    defaults: dict[str, float | None] = dict.fromkeys(OWN_PARAMETERS[:3])
    defaults |= {"length_slope": 0.0, "mortality": 0.0, "school_size": 1.0}
    if fit:
        for name, value in zip(fit._record.names, fit._record.estimate[0], strict=True):
            defaults[name] = float(value) if math.isfinite(value) else None
    return defaults


def _design_columns(
    design: TableLike | int,
    needed: Sequence[str],
    nominal_distance: float,
    columns: Mapping[str, Hashable] | None,
    drop_missing: bool,
) -> dict[str, Array]:
    """The core's columns. Every count is 1, so that every haul's length and age are read."""
    settings = Settings.checked("1", METHODS[0], "wald", nominal_distance)
    if isinstance(design, Fit):
        settings, data = design._settings, design._data
    else:
        if isinstance(design, numbers.Real):
            design = {"count": np.ones(_arguments.whole_number("design", design, 1, _MOST_HAULS))}
        frame = as_frame(design)
        if "count" not in (columns or {}) and find_column(frame, "count") is None:
            frame = frame.assign(count=1)
        data = load_hauls(
            frame,
            settings,
            covariates=None,
            abundance_covariates=None,
            columns=columns,
            by=None,
            drop_missing=drop_missing,
            threads=1,
            needed=needed,
        )
    arrays = {k: v for k, v in settings.core_columns(data).items() if k != settings.variable}
    for name in needed:
        if math.isnan(caught_mean(data, name)):
            raise InputError(f"The design has no {name}, which a slope or a model here needs.")
        arrays[name] = filled_means(data, name)
    return arrays | {"count": np.ones(len(data))}


def _cell(
    arrays: dict[str, Array], point: dict[str, float], size: int, analysis: _Analysis
) -> _study.Cell:
    for name, low, high in (("abundance", 1e-3, 1e12), ("mu", -50, 50), ("log_sigma", -10, 4)):
        if not low <= point[name] <= high:
            raise InputError(f"{name} is {point[name]:g}, but must lie in [{low:g}, {high:g}].")
    _arguments.whole_number("school_size", point["school_size"])
    targets = [
        _study.Target(
            model, name, point[name], 0.0 if position > 2 else math.nan, {"interval": interval}
        )
        for model, position, name, interval in analysis.quantities()
    ]
    return _study.Cell(
        point | {"hauls": size or len(arrays["count"])},
        targets,
        partial(_simulate, arrays, point, size, analysis),
    )


def _simulate(
    arrays: dict[str, Array],
    point: dict[str, float],
    size: int,
    analysis: _Analysis,
    replicates: _study.Replicates,
    threads: int,
) -> Integers:
    abundance = point["abundance"]
    truth = [abundance, point["mu"] + math.log(abundance), math.exp(point["log_sigma"])]
    truth += [point[slope] for slope, column in _SLOPES.values() if column in arrays]
    readings = [
        (SINGLE_MODELS.index(model), position, _INTERVALS.index(interval))
        for model, position, _, interval in analysis.quantities()
    ]
    return _core.capture.study(
        arrays,
        size,
        np.array(truth),
        point["school_size"],
        (analysis.method == "laplace", analysis.level, 0),
        analysis.calibration_replicates,
        readings,
        replicates,
        threads,
    )
