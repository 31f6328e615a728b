"""Each year's index from its strata, with its spread and its status."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from catchability._errors import InputError, plural
from catchability._input.dataset import Dataset
from catchability._records import STATUSES, Records
from catchability._result import percentile_limits
from catchability._types import Floats, Integers
from catchability.longline._models import Settings
from catchability.longline._strata import Key, areas_of, list_strata, stratum_key

#: The share of resamples without a finite index that a CV may leave out.
_MOST_LOST = 0.05
NUMBERS = ("index", "cv", "lower", "upper")
COLUMNS = ("model", "year", *NUMBERS, "sets", "area_share", "status", "message")


@dataclass(frozen=True)
class Year:
    label: Any
    groups: slice
    strata: list[Key]
    weights: Floats
    area_share: float


def find_years(sets: Dataset, areas: Mapping[Key, float]) -> list[Year]:
    labels, *others = (values.tolist() for values in sets.groups.keys.values())
    keys = [stratum_key(row[1:]) for row in zip(labels, *others, strict=True)]
    sizes = areas_of(keys, areas)
    firsts = [i for i, label in enumerate(labels) if i == 0 or label != labels[i - 1]]
    years = []
    for part in map(slice, firsts, [*firsts[1:], len(labels)]):
        covered = sizes[part].sum()
        share = covered / sum(areas.values())
        years.append(Year(labels[part][0], part, keys[part], sizes[part] / covered, float(share)))
    return years


def resample_years(
    settings: Settings,
    sets: Dataset,
    years: Sequence[Year],
    seed: int,
    first: int,
    last: int,
    threads: int,
) -> Floats:
    """(replicates, years). The sums run in one order, however the replicates are cut."""
    rates = settings.resample(sets.columns, sets.groups.starts, seed, first, last, threads)[..., 0]
    return np.column_stack(
        [sum(map(np.multiply, year.weights, rates.T[year.groups])) for year in years]
    )


def series_of(
    settings: Settings,
    sets: Dataset,
    years: Sequence[Year],
    resampled: Floats,
    level: float,
    threads: int,
) -> pd.DataFrame:
    fits = settings.fit_groups(sets, threads, level)
    rows = []
    for year, values in zip(years, resampled.T, strict=True):
        rates, _, lower, upper = fits.table[year.groups, :, 0].T
        counts = fits.rows[year.groups]
        row = _Row(float(year.weights @ rates))
        if (unknown := np.flatnonzero(~np.isfinite(rates))).size:
            where = _where([year.strata[i] for i in unknown])
            row = row.noting("not_identified", where + fits.message[year.groups][unknown[0]])
            row = replace(row, lower=float(year.weights @ np.nan_to_num(lower)), upper=np.inf)
        elif row.index == 0:
            # Under Pr(no catch) = one tail, the index is largest with all fish in one stratum.
            row = replace(row, lower=0.0, upper=float(np.max(year.weights * upper)))
            row = row.noting("boundary", "The index is zero; its limit takes hooks as independent.")
        else:
            row = _with_spread(row, values, level, year, counts)
        if np.isfinite(row.index):
            row = _with_cautions(row, fits, year)
        known = {"model": settings.model, "year": year.label, "sets": int(counts.sum())}
        rows.append(known | {"area_share": year.area_share} | vars(row))
    return pd.DataFrame(rows, columns=list(COLUMNS))


@dataclass(frozen=True)
class _Row:
    index: float
    cv: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    status: str = "converged"
    message: str = ""

    def noting(self, status: str, words: str) -> "_Row":
        return replace(self, status=status, message=f"{self.message} {words}".strip())


def _with_spread(row: _Row, values: Floats, level: float, year: Year, counts: Integers) -> _Row:
    if np.all(counts == 1):
        return row.noting(
            "not_identified",
            "With one set a stratum, the variation between sets, and so the CV, cannot be "
            "estimated. Merge strata, or add sets.",
        )
    finite = values[np.isfinite(values)]
    lower, upper = percentile_limits(values[:, None], level)[:, 0]
    cv = finite.std(ddof=1) / row.index if finite.size > 1 else np.nan
    row = replace(row, cv=float(cv), lower=float(lower), upper=float(upper))
    if single := [year.strata[i] for i in np.flatnonzero(counts == 1)]:
        row = row.noting(
            "boundary",
            f"One set only in {list_strata(single)}: the variance there cannot be estimated and "
            "counts as zero, so the CV is too small. Merge strata.",
        )
    if lost := len(values) - finite.size:
        few = lost <= _MOST_LOST * len(values)
        row = row.noting(
            row.status if few else "not_identified",
            f"{lost:,} of {len(values):,} resamples had a stratum with no finite rate, as when no "
            f"bait is left; {'the CV leaves them out' if few else 'that is too many for a CV'}. "
            "Merge strata, or use the adjusted index.",
        )
        row = row if few else replace(row, cv=np.nan)
    return row


def _with_cautions(row: _Row, fits: Records, year: Year) -> _Row:
    """Passes on what the strata's fits say against their own finite rates."""
    doubted = (fits.status[year.groups] != STATUSES.index("boundary")) & (
        fits.rows[year.groups] > 1
    )
    strata: dict[str, list[Key]] = {}
    for key, message, kept in zip(year.strata, fits.message[year.groups], doubted, strict=True):
        if kept and message:
            strata.setdefault(message, []).append(key)
    for message, keys in strata.items():
        row = row.noting(row.status, _where(keys) + message)
    return row


def _where(strata: Sequence[Key]) -> str:
    return f"In {list_strata(strata)}: " if strata[0] else ""


def scaled(series: pd.DataFrame) -> pd.DataFrame:
    values = series["index"]
    mean = values[np.isfinite(values)].mean()
    if not mean > 0:
        raise InputError(
            f"No year has a finite {series['model'].iloc[0]} index above zero, so there is no "
            "mean to scale to. Leave scale out to see why."
        )
    return series.assign(**{name: series[name] / mean for name in ("index", "lower", "upper")})


def doubts_about(years: Sequence[Year], series: pd.DataFrame) -> tuple[str, ...]:
    doubts = []
    if len({tuple(year.strata) for year in years}) > 1:
        least = min(year.area_share for year in years)
        doubts.append(
            f"The years do not cover the same strata (one has {least:.0%} of the area). Each index "
            "is the mean over its own, so part of the trend may be a change of ground."
        )
    if noted := series.loc[series["message"] != "", "year"].nunique():
        doubts.append(
            f"In {plural(noted, 'year')} the index or its CV needs care; see the table's message."
        )
    return tuple(doubts)
