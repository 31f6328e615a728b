"""The validated arrays that every method fits."""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from catchability import _core
from catchability._errors import InputError, plural, suggestion, warn
from catchability._input.columns import Column, Kind, as_codes, as_numbers, is_blank
from catchability._input.formula import Covariates, build_covariates, formula_variables
from catchability._input.frames import as_frame
from catchability._input.groups import Groups, find_groups
from catchability._input.names import find_column, look_alike_note, near_miss_note, require_column
from catchability._input.notes import notes_of
from catchability._input.rows import describe_row
from catchability._limits import check_limit
from catchability._types import Array, Integers, TableLike

_BY_REMEDY = " Name the column that tells the groups apart with by= (--by)."
# Below this many rows, starting threads costs more than converting the columns.
_ROWS_WORTH_THREADS = 100_000


@dataclass(frozen=True)
class Dataset:
    """Copies of the user's columns, under our names, with each group's rows together."""

    #: Contiguous float64; int64 codes for a label column; (rows, k) for a formula's design.
    columns: dict[str, Array]
    #: For a label column, the label of each code.
    labels: dict[str, Array]
    groups: Groups
    #: For each design in `columns`, where it came from.
    covariates: dict[str, Covariates] = field(default_factory=dict)
    #: Each row's position in `Covariates.values`; None if there are no covariates.
    positions: Integers | None = None
    #: The warnings that reading gave.
    notes: tuple[str, ...] = ()
    #: Our name to the user's, where they differ; for reports.
    renamed: dict[str, str] = field(default_factory=dict)

    def __len__(self) -> int:
        return int(self.groups.starts[-1])

    def part(self, first: int, last: int) -> "Dataset":
        """Groups [first, last), as views."""
        starts = self.groups.starts[first : last + 1]
        keys = {name: values[first:last] for name, values in self.groups.keys.items()}
        rows = slice(starts[0], starts[-1])
        return replace(
            self,
            columns={name: values[rows] for name, values in self.columns.items()},
            groups=Groups(keys, starts - starts[0]),
            positions=None if self.positions is None else self.positions[rows],
        )

    def frame(self, rows: Integers | slice = slice(None)) -> pd.DataFrame:
        """These rows as a table that can be fitted again, covariates' variables included."""
        table: dict[str, Array] = {}
        for name, values in self.columns.items():
            if name in self.labels:
                table[name] = self.labels[name][values[rows]]
            elif name not in self.covariates:
                table[name] = values[rows]
        for covariates in self.covariates.values():
            assert self.positions is not None
            for name, values in covariates.values.items():
                table.setdefault(name, values[self.positions[rows]])
        return pd.DataFrame(table)

    def noting(self, message: str) -> "Dataset":
        """Warn, and keep the warning for summaries."""
        warn(message)
        return replace(self, notes=(*self.notes, message))


def as_mapping(columns: Mapping[str, Hashable] | None) -> dict[str, Hashable]:
    """A copy of the ``columns`` argument."""
    if not isinstance(columns, Mapping | None):
        raise InputError(f"columns is {columns!r}, but must be a dict from our names to yours.")
    return dict(columns or {})


def locate_columns(
    frame: pd.DataFrame, wanted: Sequence[Column], columns: Mapping[str, Hashable] | None
) -> dict[str, Hashable]:
    """Our name to the user's, for each wanted column that the table has."""
    renamed = as_mapping(columns)
    ours = [column.name for column in wanted]
    for name, given in renamed.items():
        if name not in ours:
            hint = suggestion(name, ours)
            if isinstance(given, str) and given in ours:
                hint = f" Turn it round: {{{given!r}: {name!r}}} (--column {f'{given}={name}'!r})."
            elif name in ("species", "year"):
                hint = f" To fit its groups apart, give by={given!r} (--by) instead."
            raise InputError(
                f"columns= maps our names to yours, and {name!r} is not one of ours: "
                f"{', '.join(ours)}.{hint}"
            )
    found = {name: require_column(frame, theirs) for name, theirs in renamed.items()}
    for column in wanted:
        if column.name in found:
            continue
        if column.required:
            remedy = (
                f" Name yours with columns={{{column.name!r}: ...}} (--column {column.name}=...)."
            )
            found[column.name] = require_column(frame, column.name, remedy)
        elif (theirs := find_column(frame, column.name)) is not None:
            found[column.name] = theirs
    return found


def renamings(found: Mapping[str, Hashable]) -> dict[str, str]:
    return {ours: str(theirs) for ours, theirs in found.items() if ours != theirs}


def load_dataset(
    data: TableLike,
    wanted: Sequence[Column],
    *,
    columns: Mapping[str, Hashable] | None = None,
    by: str | Sequence[str] | None = None,
    formulas: Mapping[str, str | None] | None = None,
    reserved: Collection[str] = (),
    drop_missing: bool = False,
    threads: int = 0,
) -> Dataset:
    """Validate a table. `formulas` maps the name of a design to its formula, if it has one.

    `reserved` holds the model's parameter names, which no covariate may take.
    """
    frame = as_frame(data)
    if len(frame) == 0:
        raise InputError("The table has no rows. Check the file, and any filter applied to it.")
    check_limit("rows", len(frame), "The table")
    found = locate_columns(frame, wanted, columns)
    present = [column for column in wanted if column.name in found]
    # Results name a group as it was asked for, however the table spells its header.
    asked = {require_column(frame, name, _BY_REMEDY): str(name) for name in as_names(by)}
    by_names = list(asked)
    given = {name: formula for name, formula in (formulas or {}).items() if formula is not None}
    variables = {
        name: {v: found.get(v) or require_column(frame, v) for v in formula_variables(formula)}
        for name, formula in given.items()
    }

    notes = notes_of(frame)
    if drop_missing:
        needed = [found[column.name] for column in present if not column.may_be_blank] + by_names
        needed += [theirs for names in variables.values() for theirs in names.values()]
        frame, dropped = _drop_incomplete_rows(frame, needed)
        notes += dropped
    if not by_names:
        refuse_mixed_species(frame)

    keys = [frame[name].rename(asked[name]) for name in by_names]
    groups, order, arrays, labels = _arrange(
        {c: frame[found[c.name]] for c in present}, keys, threads
    )
    covariates = {}
    for name, formula in given.items():
        series = {ours: frame[theirs] for ours, theirs in variables[name].items()}
        covariates[name], design = build_covariates(formula, series, reserved)
        arrays[name] = design if order is None else design[order]
    positions = (np.arange(len(frame)) if order is None else order) if covariates else None
    dataset = Dataset(arrays, labels, groups, covariates, positions, notes, renamings(found))
    for note in (*unused_column_notes(frame, wanted, found), *_look_alike_notes(dataset, found)):
        dataset = dataset.noting(note)
    return dataset


def unused_column_notes(
    frame: pd.DataFrame, wanted: Sequence[Column], found: Mapping[str, Hashable]
) -> list[str]:
    """An optional column under a slightly different name would otherwise be ignored unseen."""
    absent = [c.name for c in wanted if c.name not in found and c.kind is not Kind.LABEL]
    unused = tuple(name for name in frame.columns.tolist() if name not in found.values())
    return [note for name in absent if (note := near_miss_note(name, unused))]


def _look_alike_notes(data: Dataset, found: Mapping[str, Hashable]) -> list[str]:
    """For whatever groups rows: `by`, covariates, and the first label (the pair, haul or set)."""
    labels: dict[Hashable, Array] = {found[n]: data.labels[n] for n in list(data.labels)[:1]}
    for covariates in data.covariates.values():
        labels.update(covariates.values.items())
    labels.update(data.groups.keys.items())
    return [
        note
        for name, values in labels.items()
        if values.dtype == object
        and (note := look_alike_note(name, dict.fromkeys(values.tolist())))
    ]


def as_names(by: str | Sequence[str] | None) -> list[Hashable]:
    if by is None:
        return []
    try:
        names: list[Hashable] = [by] if isinstance(by, str | int) else list(dict.fromkeys(by))
    except TypeError:
        raise InputError(f"by is {by!r}, but must name a column, or several in a list.") from None
    if not names:
        raise InputError("by is empty. Name the column that tells the groups apart.")
    return names


def _arrange(
    sources: Mapping[Column, pd.Series], keys: Sequence[pd.Series], threads: int
) -> tuple[Groups, Integers | None, dict[str, Array], dict[str, Array]]:
    """The groups, the order of rows that gathers them, and the columns and labels in that order."""
    rows = len(next(iter(sources.values())))
    # One allocation for all the numbers halves the time that the system takes to provide it.
    spaces = iter(np.empty((sum(column.kind is not Kind.LABEL for column in sources), rows)))
    tasks: list[Callable[[], Any]] = [
        partial(find_groups, keys) if keys else lambda: (Groups.single(rows), None),
        *(
            partial(_convert, series, column, None if column.kind is Kind.LABEL else next(spaces))
            for column, series in sources.items()
        ),
    ]
    threads = (threads or _core.numerics.default_threads()) if rows >= _ROWS_WORTH_THREADS else 1
    (groups, order), *converted = _run_all(tasks, threads)
    values, labels = zip(*converted, strict=True)
    if order is not None:
        values = tuple(_run_all([partial(column.take, order) for column in values], threads))
    names = [column.name for column in sources]
    labelled = {name: own for name, own in zip(names, labels, strict=True) if own is not None}
    return groups, order, dict(zip(names, values, strict=True)), labelled


def _convert(series: pd.Series, column: Column, out: Array | None) -> tuple[Array, Array | None]:
    return (
        as_codes(series) if column.kind is Kind.LABEL else (as_numbers(series, column, out), None)
    )


def _run_all(tasks: Sequence[Callable[[], Any]], threads: int) -> list[Any]:
    if threads == 1:
        return [task() for task in tasks]
    with ThreadPoolExecutor(min(threads, len(tasks))) as pool:
        return list(pool.map(lambda task: task(), tasks))


def _drop_incomplete_rows(
    frame: pd.DataFrame, needed: Sequence[Hashable]
) -> tuple[pd.DataFrame, tuple[str, ...]]:
    blanks = {name: is_blank(frame[name]) for name in needed}
    incomplete = np.logical_or.reduce(list(blanks.values()))
    if not incomplete.any():
        return frame, ()
    where = ", ".join(
        f"{name!r} ({blank.sum():,})" for name, blank in blanks.items() if blank.any()
    )
    if incomplete.all():
        raise InputError(f"Every row has a missing value, in {where}. Fill them in.")
    first = ", ".join(describe_row(frame.index, row) for row in np.flatnonzero(incomplete)[:5])
    note = (
        f"Left out {plural(int(incomplete.sum()), 'row')} with missing values in {where}: "
        f"{first}{', ...' if incomplete.sum() > 5 else ''}."
    )
    warn(note)
    return frame[~incomplete], (note,)


def refuse_mixed_species(frame: pd.DataFrame, remedy: str = "fit_many(..., by={!r})") -> None:
    """`remedy` is how to fit them apart in Python, with a place for the column's name."""
    name = find_column(frame, "species")
    if name is not None and (count := frame[name].nunique()) > 1:
        alike = look_alike_note(name, frame[name].dropna().unique())
        raise InputError(
            f"Column {name!r} holds {count:,} species, and a single fit would mix them. Use "
            f"{remedy.format(name)} (--by {name}), or select one. To pool them on purpose, "
            f"drop that column. {alike or ''}".rstrip()
        )
