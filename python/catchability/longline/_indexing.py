"""`index`."""

from collections.abc import Hashable, Mapping, Sequence
from functools import partial

import pandas as pd

from catchability import _arguments
from catchability._errors import InputError, warn
from catchability._input.names import find_column, require_column
from catchability._limits import check_limit
from catchability._running import Executor, over_replicates
from catchability._types import TableLike
from catchability.longline._index import Index
from catchability.longline._models import settings_for
from catchability.longline._series import (
    COLUMNS,
    doubts_about,
    find_years,
    resample_years,
    scaled,
    series_of,
)
from catchability.longline._sets import Names, Table, as_names, load_sets
from catchability.longline._strata import read_areas


def index(
    data: TableLike,
    models: str | Sequence[str] = "MEM1",
    *,
    by: str = "year",
    strata: Names = None,
    areas: TableLike | None = None,
    scale: bool = False,
    target: str = "target",
    other: Names = None,
    skin: str | None = None,
    method: str = "exact",
    target_escape: float | None = None,
    other_escape: float | None = None,
    censor_at: float | None = None,
    level: float = 0.95,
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
    by
        The one column that tells the surveys apart.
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
    year, names = _survey_column(by), as_names(strata)
    if bool(names) != (areas is not None):
        raise InputError("Give strata and their areas together (--strata, --areas), or neither.")
    level = _arguments.confidence_level(level)
    replicates = _arguments.replicate_count(replicates, 2)
    seed, count = _arguments.seed_value(seed), _arguments.thread_count(threads)

    table = Table.read(data, columns, [year, *names], drop_missing)
    _require_one_species(table.frame, year, names)
    sets = load_sets(table, [target], other, skin, [year, *names], drop_missing)
    check_limit("replicates", replicates * len(sets.groups), "The bootstrap, over all strata,")
    years = find_years(sets, read_areas(areas, table.frame, names) if names else {(): 1.0})
    parts = []
    for settings in chosen:
        work = partial(resample_years, settings, sets, years, seed)
        resampled = over_replicates(work, replicates, count, executor)
        parts.append(series_of(settings, sets, years, resampled, level, count))
    series = pd.concat([scaled(part) if scale else part for part in parts], ignore_index=True)
    notes = doubts_about(years, series)
    for note in notes:
        warn(note)
    return Index(
        series.rename(columns={"year": str(year)}),
        tuple(chosen),
        tuple(names),
        bool(scale),
        level,
        replicates,
        seed,
        sets.notes + notes,
        sets.renamed,
    )


def _survey_column(by: Names) -> str:
    names = as_names(by)
    if len(names) != 1:
        raise InputError(
            f"by is {by!r}, but an index takes one column, such as 'year'. Name any others in "
            "strata, or select their rows."
        )
    if names[0] != "year" and names[0] in COLUMNS:
        raise InputError(f"The by column {names[0]!r} has the name of a result. Rename it.")
    return names[0]


def _require_one_species(frame: pd.DataFrame, year: str, strata: Sequence[str]) -> None:
    if require_column(frame, year, " Name it with by=... (--by).") in [
        require_column(frame, name) for name in strata
    ]:
        raise InputError(f"{year!r} is the year, so it cannot also be among the strata.")
    name = find_column(frame, "species")
    if name is not None and frame[name].nunique() > 1:
        raise InputError(
            f"Column {name!r} holds several species, which would be mixed. Select one."
        )
