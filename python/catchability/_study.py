"""What all simulation studies share: the grid of true values, the run and the table.

A method's ``study(design, truth, models, *, ...)`` expands `truth` with `grid`, makes a `Cell` of
each point, and returns `run` of them. Its binding passes one replicate to ``run_study``
(cpp/bindings/study.hpp). See calibration/_study.py.
"""

import itertools
import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from catchability import _arguments
from catchability._errors import InputError, suggestion
from catchability._records import STATUSES
from catchability._running import Executor
from catchability._running.cells import run_cells
from catchability._running.checkpoints import Checkpoint
from catchability._running.chunks import Chunk
from catchability._types import Floats, Integers

#: Names to values, of which every combination is run; or a frame with one point a row.
Truth: TypeAlias = Mapping[str, Any] | pd.DataFrame
Folder: TypeAlias = str | os.PathLike[str]

_MOST_CELLS = 100_000
# The columns of the core's summary.
_SUMMARY = (
    *STATUSES,
    *("finite", "intervals", "below_lower", "above_upper", "rejections"),
    *("sum1", "sum2", "sum3", "sum4", "median_lower", "median", "median_upper"),
)


@dataclass(frozen=True)
class Target:
    """One quantity that one model estimates: a row of the table."""

    model: str
    parameter: str
    truth: float
    #: Power is the share of intervals that exclude this value; NaN if there is no such test.
    null: float = math.nan
    #: Further columns that tell targets apart.
    labels: Mapping[str, object] = field(default_factory=dict)


@dataclass(frozen=True)
class Replicates:
    """One chunk of one cell, to be handed to the binding as it is."""

    targets: Sequence[Target]
    seed: int
    first: int
    last: int


@dataclass(frozen=True)
class Cell:
    """One point of the grid."""

    #: The columns that name it in the table.
    values: Mapping[str, object]
    targets: Sequence[Target]
    #: ``simulate(replicates, threads)`` gives the binding's tallies. It must be picklable.
    simulate: Callable[[Replicates, int], Integers]


def grid(truth: Truth | None, defaults: Mapping[str, float | None]) -> list[dict[str, float]]:
    """The points of `truth`, each with every name in `defaults`. None marks a required name."""
    given = {} if truth is None else truth
    if not isinstance(given, Mapping | pd.DataFrame):
        raise InputError(
            f"truth is {truth!r}, but must map names to values, such as "
            f"{{{next(iter(defaults))!r}: [0.1, 0.5]}}, or be a frame with one point a row."
        )
    for name in given:
        if name not in defaults:
            raise InputError(
                f"truth has {name!r}, which is not one of {', '.join(defaults)}."
                f"{suggestion(name, defaults)}"
            )
    if absent := [name for name, value in defaults.items() if value is None and name not in given]:
        raise InputError(f"truth must give {' and '.join(absent)}.")
    values = {
        name: _arguments.real_numbers(name, given[name]) for name in defaults if name in given
    }
    if isinstance(given, pd.DataFrame) and values:
        points: Iterable[tuple[float, ...]] = zip(*values.values(), strict=True)
    else:
        _require_few_cells(math.prod(map(len, values.values())))
        points = itertools.product(*values.values())
    fixed = {name: math.nan if value is None else float(value) for name, value in defaults.items()}
    return [fixed | dict(zip(values, point, strict=True)) for point in points]


def run(
    cells: Sequence[Cell],
    settings: Mapping[str, object],
    *,
    replicates: int,
    seed: int | None,
    threads: int | None,
    executor: Executor | None,
    checkpoint: Folder | None,
    progress: bool | None,
) -> pd.DataFrame:
    """The study's table. The keywords are the user's own, and are checked here.

    `settings` holds whatever else decides the numbers, the design's arrays included, so that a
    checkpoint can be told from another study's. Every cell uses the same streams, and therefore
    does not depend on the rest of the grid.
    """
    _require_few_cells(len(cells))
    replicates = _arguments.replicate_count(replicates)
    thread_count = _arguments.thread_count(threads)
    store = None if checkpoint is None else Checkpoint(checkpoint)
    chosen_seed = _arguments.seed_value(store.seed if store and seed is None else seed)
    labels = pd.DataFrame([_labels(cell, target) for cell in cells for target in cell.targets])
    nulls = np.array([target.null for cell in cells for target in cell.targets])
    if store:
        rows = np.array([labels.to_csv(), str(nulls.tolist())], dtype=object)
        store.claim({**settings, "replicates": replicates, "seed": chosen_seed, "grid": rows})

    def task_for(chunk: Chunk) -> Callable[[int], Integers]:
        cell = cells[chunk.job]
        return partial(
            cell.simulate, Replicates(cell.targets, chosen_seed, chunk.first, chunk.last)
        )

    summary = run_cells(
        len(cells),
        replicates,
        task_for,
        threads=thread_count,
        executor=executor,
        checkpoint=store,
        progress=progress,
    )
    statistics = _statistics(summary, labels["truth"].to_numpy(), nulls)
    table = pd.concat([labels, pd.DataFrame(statistics)], axis=1)
    table.attrs = {"seed": chosen_seed}
    return table


def _require_few_cells(count: int) -> None:
    if count > _MOST_CELLS:
        raise InputError(
            f"The grid has {count:,} points, and a study takes at most {_MOST_CELLS:,}. "
            "Use fewer values, or give truth as a frame with one point a row."
        )


def _labels(cell: Cell, target: Target) -> dict[str, object]:
    names = {"model": target.model, "parameter": target.parameter}
    return {**cell.values, **names, **target.labels, "truth": target.truth}


def _statistics(summary: Floats, truths: Floats, nulls: Floats) -> dict[str, Any]:
    """Each measure beside its Monte Carlo standard error."""
    tally = dict(zip(_SUMMARY, summary.T, strict=True))
    replicates = sum(tally[status] for status in STATUSES)
    intervals = np.where(np.isnan(truths), np.nan, tally["intervals"])
    missed = tally["below_lower"] + tally["above_upper"]
    with np.errstate(divide="ignore", invalid="ignore"):
        measures = _error_measures(tally) | {
            "coverage": _share(intervals - missed, intervals),
            "below_lower": _share(tally["below_lower"], intervals),
            "above_upper": _share(tally["above_upper"], intervals),
            "power": _share(np.where(np.isnan(nulls), np.nan, tally["rejections"]), replicates),
            "non_convergence": _share(tally["not_identified"] + tally["failed"], replicates),
        }
    columns: dict[str, Any] = {}
    for name, (value, se) in measures.items():
        columns[name], columns[f"{name}_se"] = value, se
    counts = {"replicates": replicates} | {status: tally[status] for status in STATUSES[1:]}
    counts |= {"finite_estimates": tally["finite"], "intervals": tally["intervals"]}
    return columns | {name: np.asarray(count, dtype=np.int64) for name, count in counts.items()}


def _share(count: Floats, total: Any) -> tuple[Floats, Floats]:
    share = count / total
    return share, np.sqrt(share * (1 - share) / total)


def _error_measures(tally: Mapping[str, Floats]) -> dict[str, tuple[Floats, Floats]]:
    m1, m2, m3, m4 = (tally[f"sum{power}"] / tally["finite"] for power in (1, 2, 3, 4))
    n = np.where(tally["finite"] > 1, tally["finite"], np.nan)
    spread = np.maximum(m2 - m1**2, 0)
    fourth = m4 - 4 * m3 * m1 + 6 * m2 * m1**2 - 3 * m1**4
    sd = np.sqrt(spread * n / (n - 1))

    def root_se(mean_square: Floats, mean_fourth: Floats) -> Floats:
        """Of the root of a mean square, by the delta method."""
        variance = np.maximum(mean_fourth - mean_square**2, 0) / (n - 1)
        se: Floats = np.where(mean_square == 0, variance, np.sqrt(variance / (4 * mean_square)))
        return se

    # The order statistics that bound a 95% interval for the median lie 2 × 1.96 errors apart.
    median_se = (tally["median_upper"] - tally["median_lower"]) / (2 * 1.96)
    return {
        "mean_bias": (m1, sd / np.sqrt(n)),
        "median_bias": (tally["median"], np.where(np.isnan(n), np.nan, median_se)),
        "sd": (sd, root_se(spread, fourth)),
        "rmse": (np.sqrt(m2), root_se(m2, m4)),
    }
