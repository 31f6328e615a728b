"""Simulation studies of the longline indices."""

import math
from collections.abc import Hashable, Mapping, Sequence
from functools import partial

import pandas as pd

from catchability import _arguments, _core, _study
from catchability._errors import InputError
from catchability._input.columns import Column, Kind
from catchability._input.dataset import load_dataset
from catchability._running import Executor
from catchability._types import Floats, Integers, TableLike
from catchability.longline import _simulation
from catchability.longline._models import MODELS, Settings, settings_for
from catchability.longline._result import Fit
from catchability.longline._sets import hooks_fished

_INDICES = [name for name, model in MODELS.items() if model.parameters[0] == "target_rate"]
_DEFAULTS: dict[str, float | None] = {
    "target_rate": None,
    "other_rate": None,
    "target_escape": 0.0,
    "other_escape": 0.0,
    "set_sd": 0.0,
}
_DESIGN = (Column("hooks", Kind.COUNT), Column("soak", Kind.POSITIVE))


def study(
    design: TableLike | None = None,
    truth: _study.Truth | None = None,
    models: str | Sequence[str] = ("CPUE", "MEM1", "MEM2"),
    *,
    se: str = "sandwich",
    reference_rate: float | None = None,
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
    """Measure the bias, coverage and power of the target's index by simulation.

    With no arguments this is the paper's study: three scenarios of escape, at 16 pairs of rates.

    Parameters
    ----------
    design
        A table with each set's ``hooks`` and ``soak``, or a fit. By default the paper's 20 sets of
        220 hooks, soaked for 120 minutes.
    truth
        Values of the first five arguments of `simulate`, such as ``{"target_rate": [1e-4, 5e-4],
        "other_rate": 0.005}``. Every combination is run; a frame gives one point a row instead.
        Those not given are the fit's estimates, or else zero.
    models
        Any that have a ``target_rate``, all fitted to the same replicates. MEM is told the true
        escape probabilities.
    reference_rate
        ``power`` is the share of intervals that exclude this target rate.
    se, columns, drop_missing
        As in `fit`.
    replicates, seed, threads, executor
        The numbers depend on the first two only. ``attrs["seed"]`` holds the seed used.
    checkpoint
        A folder in which to keep finished work. The same call resumes from it.
    progress
        Whether to show a bar. By default it is shown on a terminal or in a notebook.

    Returns
    -------
    A row for each point and model, with ``relative_bias``, ``cv`` (the sd over the truth),
    ``mean_bias``, ``median_bias``, ``sd``, ``rmse``, ``coverage``, ``below_lower``,
    ``above_upper``, ``power`` and ``non_convergence``, each with its Monte Carlo error ``_se``.
    """
    defaults = _DEFAULTS
    if isinstance(design, Fit):
        defaults = defaults | design._truth()
        hooks, soak = hooks_fished(design._data.columns), design._data.columns["soak"]
    elif design is None:
        hooks, soak = _simulation.design(20, 220, 120)
    else:
        given = load_dataset(design, _DESIGN, columns=columns, drop_missing=drop_missing).columns
        hooks, soak = given["hooks"], given["soak"]
    if not hooks.any():
        raise InputError("The design has no hooks.")
    paper = truth is None and not isinstance(design, Fit)
    points = _study.grid(_paper_scenarios() if paper else truth, defaults)
    names = _arguments.choices("models", models, _INDICES)
    level = _arguments.confidence_level(level)
    null = math.nan
    if reference_rate is not None:
        null = _arguments.real_number("reference_rate", reference_rate)

    cells = []
    for point in points:
        _simulation.make_truth(point)
        escapes = (point["target_escape"], point["other_escape"]) if "MEM" in names else ()
        fitted = settings_for(names, "target", se, "exact", *escapes)
        targets = [_study.Target(name, "target_rate", point["target_rate"], null) for name in names]
        work = partial(_simulate, point, hooks, soak, fitted, level)
        cells.append(_study.Cell(point, targets, work))
    table = _study.run(
        cells,
        {"study": "longline", "hooks": hooks, "soak": soak, "se": fitted[0].se, "level": level},
        replicates=replicates,
        seed=seed,
        threads=threads,
        executor=executor,
        checkpoint=checkpoint,
        progress=progress,
    )
    scale = table["truth"].where(table["truth"] > 0)
    for name, source in (("relative_bias", "mean_bias"), ("cv", "sd")):
        for suffix in ("", "_se"):
            position = list(table).index("mean_bias")
            table.insert(position, name + suffix, table[source + suffix] / scale)
    return table


def _paper_scenarios() -> pd.DataFrame:
    rows = [
        (target_rate, other_rate, *escapes)
        for escapes in ((0, 0), (0.2, 0.2), (0.02, 0.2))
        for target_rate in (1e-5, 5e-5, 1e-4, 5e-4)
        for other_rate in (5e-4, 1e-3, 5e-3, 1e-2)
    ]
    return pd.DataFrame(rows, columns=list(_DEFAULTS)[:4])


def _simulate(
    point: Mapping[str, float],
    hooks: Floats,
    soak: Floats,
    models: Sequence[Settings],
    level: float,
    replicates: _study.Replicates,
    threads: int,
) -> Integers:
    options = [settings.core_options(level) for settings in models]
    truth = _simulation.make_truth(point)
    return _core.longline.study(truth, hooks, soak, options, replicates, threads)
