"""The table of hauls, and its checks."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import astuple, replace

import numpy as np
import pandas as pd

from catchability._errors import InputError, plural
from catchability._input.columns import Column, Kind, as_numbers, is_blank
from catchability._input.dataset import Dataset, load_dataset, locate_columns
from catchability._input.frames import as_frame
from catchability._input.names import find_column
from catchability._input.rows import describe_row
from catchability._records import Records
from catchability._storage import require, require_fit
from catchability._types import Floats, TableLike
from catchability.capture._models import COLLAPSE, OWN_PARAMETERS, Settings

_COUNT = Column(
    "count",
    Kind.COUNT,
    remedy="Give the number of fish counted, and any subsampling in the column fraction.",
)
_COLUMNS = (
    _COUNT,
    Column("haul", Kind.LABEL, required=False),
    Column(
        "distance",
        Kind.POSITIVE,
        required=False,
        remedy="Give the distance towed, even for an empty haul, or leave the haul out.",
    ),
    Column(
        "fraction",
        Kind.FRACTION,
        required=False,
        remedy="Give the share of the catch counted: 0.25, not 25 or a raising factor of 4.",
    ),
)
_MEANS = {
    "mean_length": Column("mean_length", Kind.NON_NEGATIVE, required=False, may_be_blank=True),
    "mean_age": Column("mean_age", Kind.FINITE, required=False, may_be_blank=True),
}
# A typical haul this many times longer or shorter than the nominal one suggests another unit.
_ODD_DISTANCE = 20


def has_values(frame: pd.DataFrame, name: str, columns: Mapping[str, Hashable] | None) -> bool:
    theirs = find_column(frame, name)
    return name in (columns or {}) or (theirs is not None and not is_blank(frame[theirs]).all())


def load_hauls(
    data: TableLike,
    settings: Settings,
    *,
    covariates: str | None,
    abundance_covariates: str | None,
    columns: Mapping[str, Hashable] | None,
    by: str | Sequence[str] | None,
    drop_missing: bool,
    threads: int,
    needed: Sequence[str] | None = None,
) -> Dataset:
    """`needed` names the means that every haul with fish must have; by default the model's."""
    frame = as_frame(data)
    if needed is None:
        needed = [settings.variable] if settings.variable else []
    means = [replace(column, required=name in needed) for name, column in _MEANS.items()]
    found = locate_columns(frame, (*_COLUMNS, *means), columns)
    # A mean that the model does not use is kept for plots, and only if it is in good order.
    means = [c for c in means if c.required or (c.name in found and _is_valid(frame, found, c))]
    wanted = (*_COLUMNS, *means)
    notes = []
    for name in needed:
        frame, dropped = _without_unmeasured(frame, found["count"], found[name], drop_missing)
        notes += dropped
    hauls = load_dataset(
        frame,
        wanted,
        columns={column.name: found[column.name] for column in wanted if column.name in found},
        by=by,
        formulas={"covariates": covariates, "abundance_covariates": abundance_covariates},
        reserved=OWN_PARAMETERS,
        drop_missing=drop_missing,
        threads=threads,
    )
    if "fraction" in found and str(found["count"]).casefold().startswith("raised"):
        notes.append(
            f"Column {found['count']!r} looks raised already, and the fraction raises it again. "
            "Give the numbers counted, or drop the column of fractions."
        )
    for note in notes + _doubts(hauls, settings, needed):
        hauls = hauls.noting(note)
    return hauls


def _is_valid(frame: pd.DataFrame, found: Mapping[str, Hashable], column: Column) -> bool:
    try:
        as_numbers(frame[found[column.name]], column)
    except InputError:
        return False
    return True


def _without_unmeasured(
    frame: pd.DataFrame, count: Hashable, mean: Hashable, drop_missing: bool
) -> tuple[pd.DataFrame, list[str]]:
    caught = as_numbers(frame[count], replace(_COUNT, may_be_blank=True)) > 0
    unmeasured = caught & is_blank(frame[mean])
    if not unmeasured.any():
        return frame, []
    hauls = plural(int(unmeasured.sum()), "haul")
    first = describe_row(frame.index, int(unmeasured.argmax()))
    if not drop_missing:
        raise InputError(
            f"Column {mean!r} has no value in {first}, which caught fish ({hauls} in all). Fill it "
            "in, use model 1, or leave such rows out with drop_missing=True (--drop-missing)."
        )
    return frame[~unmeasured], [f"Left out {hauls} with fish but no {mean!r}, from {first}."]


def _doubts(hauls: Dataset, settings: Settings, needed: Sequence[str]) -> list[str]:
    doubts = []
    columns = hauls.columns
    for name in needed:
        if given := int(((columns["count"] == 0) & ~np.isnan(columns[name])).sum()):
            doubts.append(
                f"Ignored the {name} of {plural(given, 'empty haul')}: an empty haul takes the "
                "mean of the others. For a variable known in every haul, use covariates."
            )
    if "distance" in columns:
        typical = float(columns["distance"].mean())
        if not 1 / _ODD_DISTANCE < typical / settings.nominal_distance < _ODD_DISTANCE:
            doubts.append(
                f"Hauls average a distance of {typical:.4g}, but abundance is for a nominal "
                f"distance of {settings.nominal_distance:g}. Give distances in nautical miles, "
                "or nominal_distance (--nominal-distance) in their unit."
            )
    if "haul" in columns and (repeats := _repeated_hauls(hauls)):
        doubts.append(
            f"The haul label of {plural(repeats, 'row')} repeats an earlier one, and each row was "
            "taken as a haul. If rows are length classes or sexes, sum them by haul first."
        )
    return doubts


def _repeated_hauls(hauls: Dataset) -> int:
    groups = np.repeat(np.arange(len(hauls.groups)), np.diff(hauls.groups.starts))
    keys = groups * len(hauls.labels["haul"]) + hauls.columns["haul"]
    return int(np.count_nonzero(np.diff(np.sort(keys, kind="stable")) == 0))


def require_sound(hauls: Dataset, settings: Settings, records: Records) -> None:
    """Check what was loaded from a file."""
    require(Settings.checked(*astuple(settings)) == settings, "the settings are unknown")
    means = [replace(c, required=name == settings.variable) for name, c in _MEANS.items()]
    require_fit(
        hauls,
        records,
        columns=(*_COLUMNS, *means),
        names=settings.parameter_names(hauls),
        extras=("location", *COLLAPSE),
    )


def exposure(hauls: Dataset, settings: Settings) -> Floats:
    """Each haul's fraction × distance / nominal distance."""
    columns = settings.core_columns(hauls)
    return np.ones(len(hauls)) * columns.get("distance", 1.0) * columns.get("fraction", 1.0)


def caught_mean(hauls: Dataset, name: str) -> float:
    """The mean of a haul's mean length or age, over the hauls with fish; NaN if there is none."""
    values = hauls.columns.get(name, np.full(len(hauls), np.nan))
    known = values[(hauls.columns["count"] > 0) & ~np.isnan(values)]
    return float(known.mean()) if known.size else np.nan


def filled_means(hauls: Dataset, name: str) -> Floats:
    """Mean lengths or ages as a fit sees them: a haul without one has the mean of the others."""
    values = hauls.columns[name]
    known = (hauls.columns["count"] > 0) & ~np.isnan(values)
    return np.where(known, values, caught_mean(hauls, name))
