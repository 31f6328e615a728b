"""An index series by year, as a stock assessment takes it."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from catchability import _arguments
from catchability._errors import InputError, plural, warn
from catchability._input.dataset import Dataset
from catchability._input.frames import find_column, require_column
from catchability._limits import check_limit
from catchability._output import text
from catchability._output.report import Reportable
from catchability._records import STATUSES, Records
from catchability._result import percentile_limits
from catchability._running import Executor, over_replicates
from catchability._storage import Storable, require
from catchability._types import Floats, Integers, TableLike
from catchability.longline import _plots, _wording
from catchability.longline._models import Settings, settings_for
from catchability.longline._sets import Names, Table, as_names, load_sets
from catchability.longline._strata import Key, areas_of, list_strata, read_areas, stratum_key

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: The share of resamples without a finite index that a CV may leave out.
_MOST_LOST = 0.05
_NUMBERS = ("index", "cv", "lower", "upper")
_TABLE = ("model", "year", *_NUMBERS, "sets", "area_share", "status", "message")


@dataclass(frozen=True, repr=False, eq=False)
class Index(Storable, Reportable):
    """An abundance index by year. It comes from `index`; the constructor is private."""

    _years: pd.DataFrame
    _models: tuple[Settings, ...]
    _strata: tuple[str, ...]
    _scaled: bool
    _level: float
    _replicates: int
    _seed: int
    _notes: tuple[str, ...]

    @property
    def table(self) -> pd.DataFrame:
        """One row for each model and year.

        It holds ``model``, ``year``, ``index``, ``cv``, ``lower``, ``upper``, ``sets``,
        ``area_share`` (the part of the area in strata fished that year), ``status``, ``message``.
        """
        return self._years.copy()

    @property
    def seed(self) -> int:
        """The seed that repeats the bootstrap."""
        return self._seed

    def summary(self) -> str:
        """The table, and what each message says."""
        description = self._describe()
        marks = {m: f"[{i}]" for i, m in enumerate(filter(None, self._years.message.unique()), 1)}
        brief = self._years[["model", "year", *_NUMBERS, "sets"]].astype({"year": str})
        brief["status"] = self._years["status"] + " " + self._years["message"].map(marks | {"": ""})
        closing = [description.reading, *text.warnings_of(description)]
        blocks = [
            "\n".join(map(text.paragraph, [description.title, description.data])),
            text.table(brief),
            "\n".join(text.paragraph(f"{mark} {words}", "    ") for words, mark in marks.items()),
            "\n".join(map(text.paragraph, closing)),
        ]
        return "\n\n".join(block for block in blocks if block)

    def plot(self, kind: str | None = None) -> "Figure":
        """Plot the ``"index"``, or its ``"trend"``, each model over its mean; by default both."""
        return _plots.plot_index(self, kind)

    def __repr__(self) -> str:
        return self.summary()

    def _describe(self) -> text.Description:
        first = self._years[self._years["model"] == self._years["model"].iloc[0]]
        strata = f"weighted by area over {' and '.join(self._strata)}" if self._strata else "pooled"
        options = dict.fromkeys(word for model in self._models for word in _wording.options(model))
        units = "Each index is divided by its mean." if self._scaled else _wording.UNITS
        names = [settings.model for settings in self._models]
        lost = int((self._years["status"] == "not_identified").sum())
        return text.Description(
            title=f"Longline index by year: {', '.join(names)}"
            + f" ({', '.join(options)})" * bool(options),
            reading=(
                f"{units} CVs and {100 * self._level:g}% limits are from {self._replicates:,} "
                f"resamples of sets within years and strata (seed {self._seed})."
            ),
            data=(
                f"{self._models[0].target}: {plural(int(first['sets'].sum()), 'set')} in "
                f"{plural(len(first), 'year')}, {strata}."
            ),
            findings=(f"{lost:,} of the indices or their CVs are not identified; see below.",)
            * (lost > 0),
            notes=self._notes,
            assumptions=tuple(
                f"{name}: {words}" for name in names for words in _wording.assumptions(name)
            ),
        )

    def _options(self) -> dict[str, str]:
        options = super()._options()
        for settings in self._models:
            given = {name: value for name, value in vars(settings).items() if value is not None}
            options[settings.model] = ", ".join(f"{k}={v}" for k, v in given.items() if k != "se")
        return options

    def _check(self) -> None:
        table = self._years
        require(self._models and len(table) and tuple(table) == _TABLE, "the table is malformed")
        for settings in self._models:
            settings.check()
        numbers = [*_NUMBERS, "sets", "area_share"]
        require(all(table[name].dtype.kind in "fi" for name in numbers), "a number is not one")
        require(all(isinstance(words, str) for words in table["message"]), "a message is not text")
        require(table["status"].isin(STATUSES).all(), "a status is unknown")
        years = list(table["year"].unique())
        rows = [(settings.model, year) for settings in self._models for year in years]
        listed = list(zip(table["model"], table["year"], strict=True))
        require(table["sets"].dtype.kind == "i" and listed == rows, "a year is missing")


def index(
    data: TableLike,
    models: str | Sequence[str] = "MEM1",
    *,
    year: str = "year",
    strata: Names = None,
    areas: TableLike | None = None,
    scale: bool = False,
    level: float = 0.95,
    target: str = "target",
    other: Names = None,
    skin: str | None = None,
    method: str = "exact",
    target_escape: float | None = None,
    other_escape: float | None = None,
    censor_at: float | None = None,
    columns: Mapping[str, Hashable] | None = None,
    drop_missing: bool = False,
    replicates: int = 1000,
    seed: int | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
) -> Index:
    """The target's index in each year, with its CV and limits. Other arguments are as in `fit`.

    Parameters
    ----------
    models
        One model or several. Their resamples are the same.
    year
        The column that tells the surveys apart.
    strata
        The column or columns that define strata. Each is fitted apart, and a year's index is the
        mean of those fished that year, weighted by area.
    areas
        The strata's areas, in any unit: a column of the data, a mapping from stratum to area, or
        a table (or its path) with the `strata` columns and one more.
    scale
        Divide each model's series by its mean.
    replicates, seed, threads, executor
        For the bootstrap of sets within years and strata. Only the first two affect the numbers.
    """
    chosen = settings_for(
        as_names(models), target, "sandwich", method, target_escape, other_escape, censor_at, skin
    )
    if not chosen or any(settings.parameters[0] != "target_rate" for settings in chosen):
        raise InputError("An index needs a model with a target_rate, such as MEM1 or CPUE.")
    names = as_names(strata)
    if bool(names) != (areas is not None):
        raise InputError("Give strata and their areas together (--strata, --areas), or neither.")
    level = _arguments.confidence_level(level)
    replicates = _arguments.whole_number("replicates", replicates, 2)
    seed, count = _arguments.seed_value(seed), _arguments.thread_count(threads)

    table = Table.read(data, columns, [year, *names], drop_missing)
    _require_one_species(table.frame, year, names)
    sets = load_sets(table, [target], other, skin, [year, *names], drop_missing)
    check_limit("replicates", replicates * len(sets.groups), "The bootstrap, over all strata,")
    years = _years(sets, read_areas(areas, table.frame, names) if names else {(): 1.0})
    parts = []
    for settings in chosen:
        work = partial(_resample_years, settings, sets, years, seed)
        resampled = over_replicates(work, replicates, count, executor)
        parts.append(_series(settings, sets, years, resampled, level, count))
    series = pd.concat([_scaled(part) if scale else part for part in parts], ignore_index=True)
    notes = _doubts(years, series)
    for note in notes:
        warn(note)
    return Index(
        series,
        tuple(chosen),
        tuple(names),
        bool(scale),
        level,
        replicates,
        seed,
        sets.notes + notes,
    )


@dataclass(frozen=True)
class _Year:
    label: Any
    groups: slice
    strata: list[Key]
    weights: Floats
    area_share: float


def _require_one_species(frame: pd.DataFrame, year: str, strata: Sequence[str]) -> None:
    if require_column(frame, year, " Name it with year=... (--year).") in [
        require_column(frame, name) for name in strata
    ]:
        raise InputError(f"{year!r} is the year, so it cannot also be among the strata.")
    name = find_column(frame, "species")
    if name is not None and frame[name].nunique() > 1:
        raise InputError(
            f"Column {name!r} holds several species, which would be mixed. Select one."
        )


def _years(sets: Dataset, areas: Mapping[Key, float]) -> list[_Year]:
    labels, *others = (values.tolist() for values in sets.groups.keys.values())
    keys = [stratum_key(row[1:]) for row in zip(labels, *others, strict=True)]
    sizes = areas_of(keys, areas)
    firsts = [i for i, label in enumerate(labels) if i == 0 or label != labels[i - 1]]
    years = []
    for part in map(slice, firsts, [*firsts[1:], len(labels)]):
        covered = sizes[part].sum()
        share = covered / sum(areas.values())
        years.append(_Year(labels[part][0], part, keys[part], sizes[part] / covered, float(share)))
    return years


def _resample_years(
    settings: Settings,
    sets: Dataset,
    years: Sequence[_Year],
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


def _series(
    settings: Settings,
    sets: Dataset,
    years: Sequence[_Year],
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
    return pd.DataFrame(rows, columns=list(_TABLE))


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


def _with_spread(row: _Row, values: Floats, level: float, year: _Year, counts: Integers) -> _Row:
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


def _with_cautions(row: _Row, fits: Records, year: _Year) -> _Row:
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


def _scaled(series: pd.DataFrame) -> pd.DataFrame:
    values = series["index"]
    mean = values[np.isfinite(values)].mean()
    if not mean > 0:
        raise InputError(
            f"No year has a finite {series['model'].iloc[0]} index above zero, so there is no "
            "mean to scale to. Leave scale out to see why."
        )
    return series.assign(**{name: series[name] / mean for name in ("index", "lower", "upper")})


def _doubts(years: Sequence[_Year], series: pd.DataFrame) -> tuple[str, ...]:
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
