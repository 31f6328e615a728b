"""`fit`, `fit_many` and `fit_species`."""

from collections.abc import Hashable, Mapping, Sequence

from catchability import _arguments
from catchability._batch import Batch
from catchability._errors import InputError
from catchability._running import Executor, over_groups
from catchability._types import TableLike
from catchability.longline._models import settings_for
from catchability.longline._result import Fit
from catchability.longline._sets import Table, as_names, by_species, find_species, load_sets


def fit(
    data: TableLike,
    model: str = "MEM1",
    *,
    target: str = "target",
    other: str | Sequence[str] | None = None,
    skin: str | None = None,
    se: str = "sandwich",
    method: str = "exact",
    target_escape: float | None = None,
    other_escape: float | None = None,
    censor_at: float | None = None,
    columns: Mapping[str, Hashable] | None = None,
    drop_missing: bool = False,
) -> Fit:
    """Estimate one species' abundance index from one survey.

    Parameters
    ----------
    data
        A path or table with one row a set: ``soak`` (minutes) and the numbers of ``baited``,
        ``empty``, ``target`` and ``other`` hooks, and optionally ``set``, ``hooks``, ``skin`` and
        ``unknown``. Or one row a hook, as for `count_hooks`.
    model
        MEM1, MEM2, MEM, SEM1, SEM2, CPUE, regular, Hovgard, adjusted or censored.
    target
        The column with the target species' catch.
    other
        The column or columns with the rest of the catch, or ``"hooks"`` for whatever is left of
        that column. By default ``other`` if the table has it, and otherwise what is left.
    skin
        ``"baited"`` or ``"empty"``: what a hook with only bait skin counts as. Required if there
        is a ``skin`` column.
    se
        ``"sandwich"``, which takes sets to be independent, or ``"fisher"``, which takes hooks to
        be and is several times too small on real surveys.
    method
        ``"exact"`` keeps each set's soak; ``"mean_soak"`` gives the paper's closed forms.
    target_escape, other_escape
        For MEM: the chances that a hooked fish gets away. The second is estimated if not given.
    censor_at
        For the censored index: the share of baits lost from which a set is censored; 0.95.
    columns
        Our names to yours, such as ``{"soak": "soak_minutes"}``.
    drop_missing
        Leave out rows with a missing value, with a warning, instead of raising.

    Raises
    ------
    InputError
        If the data or an option is wrong. Data that are merely hard get a `Fit.status`.
    """
    (settings,) = settings_for(
        [model], target, se, method, target_escape, other_escape, censor_at, skin
    )
    table = Table.read(data, columns, None, drop_missing)
    sets = load_sets(table, [target], other, skin, None, drop_missing)
    return Fit(settings, sets, settings.fit_groups(sets, 1))


def fit_many(
    data: TableLike,
    model: str = "MEM1",
    *,
    by: str | Sequence[str] = "year",
    target: str = "target",
    other: str | Sequence[str] | None = None,
    skin: str | None = None,
    se: str = "sandwich",
    method: str = "exact",
    target_escape: float | None = None,
    other_escape: float | None = None,
    censor_at: float | None = None,
    columns: Mapping[str, Hashable] | None = None,
    drop_missing: bool = False,
    threads: int | None = None,
    executor: Executor | None = None,
) -> Batch[Fit]:
    """Fit one model to each group of sets. The other arguments are those of `fit`.

    Parameters
    ----------
    by
        The column or columns that tell groups apart.
    threads
        By default as many as OpenMP allows. The results do not depend on it.
    executor
        A ``concurrent.futures`` executor or a Dask client, to share out the groups.
    """
    _arguments.require_by(by)
    count = _arguments.thread_count(threads)
    (settings,) = settings_for(
        [model], target, se, method, target_escape, other_escape, censor_at, skin
    )
    table = Table.read(data, columns, by, drop_missing)
    sets = load_sets(table, [target], other, skin, by, drop_missing)
    return Batch(Fit, settings, sets, over_groups(settings.fit_groups, sets, count, executor))


def fit_species(
    data: TableLike,
    model: str = "MEM1",
    *,
    species: Sequence[str] | None = None,
    by: str | Sequence[str] | None = None,
    other: str | Sequence[str] | None = None,
    skin: str | None = None,
    se: str = "sandwich",
    method: str = "exact",
    target_escape: float | None = None,
    other_escape: float | None = None,
    censor_at: float | None = None,
    columns: Mapping[str, Hashable] | None = None,
    drop_missing: bool = False,
    threads: int | None = None,
    executor: Executor | None = None,
) -> Batch[Fit]:
    """The rates of every species: each in turn is the target, and the rest compete with it.

    The batch's keys are species, followed by any `by` columns. The other arguments are those of
    `fit_many`.

    Parameters
    ----------
    species
        The columns of catches. By default those that, with the hooks' states, add up to ``hooks``.
    other
        Any catch besides `species`, as in `fit`.
    """
    count = _arguments.thread_count(threads)
    (settings,) = settings_for(
        [model], "", se, method, target_escape, other_escape, censor_at, skin
    )
    table = Table.read(data, columns, by, drop_missing)
    names = find_species(table, by) if species is None else as_names(species)
    if not names:
        raise InputError("There are no species to fit. List their columns in species=[...].")
    sets = by_species(load_sets(table, names, other, skin, by, drop_missing), names)
    return Batch(Fit, settings, sets, over_groups(settings.fit_groups, sets, count, executor))
