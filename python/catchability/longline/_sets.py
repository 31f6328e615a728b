"""The table of sets: which hooks count as what, and its checks."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from catchability import _arguments
from catchability._errors import InputError, plural
from catchability._input.columns import Column, Kind
from catchability._input.dataset import Dataset, as_mapping, load_dataset, locate_columns, renamings
from catchability._input.frames import as_frame
from catchability._input.groups import Groups
from catchability._input.names import find_column, require_column
from catchability._input.rows import describe_row
from catchability._limits import check_limit
from catchability._records import Records
from catchability._storage import require, require_fit
from catchability._types import Array, Floats, TableLike
from catchability.longline._hooks import HOOK_COLUMNS, ROW, STATES, count_hooks, with_row_numbers
from catchability.longline._models import SKINS

CLASSES = ("baited", "empty", "target", "other")
Names = str | Sequence[str] | None

_COUNT = "Give numbers of hooks."
_SET = Column("set", Kind.LABEL, required=False)
_COLUMNS = (
    Column("soak", Kind.POSITIVE, remedy="Give the minutes that the gear fished."),
    Column("baited", Kind.COUNT, remedy=_COUNT),
    Column("empty", Kind.COUNT, remedy=_COUNT),
    Column("skin", Kind.COUNT, required=False, remedy=_COUNT),
    Column("unknown", Kind.COUNT, required=False, remedy=_COUNT),
    Column("hooks", Kind.COUNT, required=False, remedy=_COUNT),
    _SET,
    Column("target", Kind.COUNT, required=False),
    Column("other", Kind.COUNT, required=False),
)
_FAR_SOAK = 2


@dataclass(frozen=True)
class Table:
    """A frame with one row a set, and our names for its columns."""

    frame: pd.DataFrame
    found: dict[str, Hashable]
    #: The species' columns, if the frame was counted from hooks.
    species: tuple[str, ...] | None = None
    notes: tuple[str, ...] = ()

    @classmethod
    def read(
        cls, data: TableLike, columns: Mapping[str, Hashable] | None, by: Names, drop_missing: bool
    ) -> "Table":
        frame = as_frame(data)
        columns = as_mapping(columns)
        by_set = "baited" in columns or find_column(frame, "baited") is not None
        if "outcome" in columns or (not by_set and find_column(frame, "outcome") is not None):
            own = {c.name: columns.pop(c.name) for c in HOOK_COLUMNS if c.name in columns}
            frame = count_hooks(frame, by=by, columns=own, drop_missing=drop_missing)
        elif not by_set and find_column(frame, "Stlkey") is not None:
            raise InputError(
                "This is one of the two files of an IPHC download. Join them in Python with "
                "catchability.read_iphc(sets_path, catch_path), and give that table."
            )
        elif not by_set:
            require_column(
                frame,
                "baited",
                " Name yours with columns={'baited': ...} (--column baited=...); data given hook "
                "by hook need a column 'outcome' instead.",
            )
        found = locate_columns(frame, _COLUMNS, columns)
        if (species := frame.attrs.get("hook_species")) is None:
            return cls(frame, found)
        return cls(frame, found, tuple(species), tuple(frame.attrs.get("hook_notes", ())))

    def column(self, name: Hashable) -> Hashable:
        if name in ("target", "other") and name in self.found:
            return self.found[str(name)]
        remedy = " Name the target species with target=... (--target)." if name == "target" else ""
        return require_column(self.frame, name, remedy)


def load_sets(
    table: Table,
    targets: Sequence[Hashable],
    other: Names,
    skin: str | None,
    by: Names,
    drop_missing: bool,
    *,
    keep_rows: bool = False,
) -> Dataset:
    """The columns soak and CLASSES. With several targets, see `by_species`."""
    own = [table.column(name) for name in targets]
    rest = _other_columns(table, own, other)
    states = {k: v for k, v in table.found.items() if k not in ("target", "other")}
    _require_distinct([*states.values(), *own, *(rest or [])])
    skin = _skin_choice(skin, "skin" in states)

    fish = {f"fish {position}": name for position, name in enumerate([*own, *(rest or [])])}
    wanted = [
        replace(column, may_be_blank=column.name in ("hooks", "unknown") and rest is not None)
        for column in _COLUMNS
        if column.name in states
    ]
    wanted += [Column(name, Kind.COUNT, remedy="Give numbers of fish.") for name in fish]
    numbered = keep_rows or rest is None
    data = load_dataset(
        with_row_numbers(table.frame) if numbered else table.frame,
        [*wanted, ROW] if numbered else wanted,
        columns=states | fish,
        by=by,
        drop_missing=drop_missing,
    )
    given = data.columns
    caught = sum((given[name] for name in fish), np.zeros(len(data)))
    spare = _unclassed_hooks(given, caught)
    if rest is None:
        _require_room(table, given, spare)
        caught, spare = caught + spare, np.zeros(len(data))

    kept = ("soak", "baited", "empty", "set", *([ROW.name] if keep_rows else []))
    columns = {name: given[name] for name in kept if name in given}
    if skin is not None:
        columns[skin] = columns[skin] + given["skin"]
    target = np.concatenate([given[name] for name in list(fish)[: len(own)]])
    columns |= {"target": target, "other": np.tile(caught, len(own)) - target}
    doubts = _doubts(data, spare, columns["baited"] + columns["empty"] + caught)
    catches = {"target": own, "other": ["what is left of hooks"] if rest is None else rest}
    named = states | {ours: " & ".join(map(str, names)) for ours, names in catches.items() if names}
    notes = (*table.notes, *data.notes)
    data = replace(data, columns=columns, notes=notes, renamed=renamings(named))
    return data.noting(" ".join(doubts)) if doubts else data


def by_species(data: Dataset, species: Sequence[Hashable]) -> Dataset:
    """A copy of the groups for each species, whose target and other `load_sets` has stacked."""
    if "species" in data.groups.keys:
        raise InputError("The species are the table's columns, so by cannot include 'species'.")
    count, starts = len(species), data.groups.starts
    check_limit("rows", count * len(data), "Every set for every species")
    keys = {"species": np.repeat(np.array(species, dtype=object), len(data.groups))}
    keys |= {name: np.tile(values, count) for name, values in data.groups.keys.items()}
    shifted = np.add.outer(np.arange(count) * len(data), starts[:-1]).ravel()
    columns = {
        name: values if name in ("target", "other") else np.tile(values, count)
        for name, values in data.columns.items()
    }
    groups = Groups(keys, np.append(shifted, count * len(data)))
    return replace(data, columns=columns, groups=groups)


def find_species(table: Table, by: Names) -> list[Hashable]:
    """The columns of counts that, with the hooks' states, add up to the hooks."""
    frame = table.frame
    if table.species is not None:
        return [name for name in table.species if name in frame.columns]
    if "hooks" in table.found:
        numbers = frame.select_dtypes("number")
        states = [table.found[name] for name in STATES if name in table.found]
        room = numbers.get(table.found["hooks"], np.nan) - numbers.filter(states).sum(axis=1)
        used = [name for ours, name in table.found.items() if ours not in ("target", "other")]
        used += [find_column(frame, name) for name in ("year", "station", *as_names(by))]
        counts = numbers.drop(columns=used, errors="ignore")
        fitting = ((counts % 1 == 0) & (counts >= 0) & counts.le(room, axis=0)).mean() >= 0.9
        counts = counts.loc[:, fitting.to_numpy()]
        if len(counts.columns) and (counts.sum(axis=1) == room).mean() >= 0.9:
            return list(counts.columns)
    raise InputError(
        "Cannot tell which columns are species: none add up, with the hooks' states, to a column "
        "'hooks'. List them in species=[...] (--target, once for each)."
    )


def check_stored(data: Dataset, records: Records, names: Sequence[str], target: str) -> None:
    """What a loaded result must hold."""
    columns = [_COLUMNS[0], *(Column(name, Kind.COUNT) for name in CLASSES), _SET]
    extras = ("dispersion", "error_ratio")
    require_fit(data, records, columns=columns, names=names, extras=extras)
    require(all(records.extras[name].ndim == 1 for name in extras), "a result is malformed")
    require(all(values.ndim == 1 for values in data.columns.values()), "a column is malformed")
    require(len(data) > 0 and (target or "species" in data.groups.keys), "the target is missing")


def as_names(names: Names) -> list[str]:
    if names is None:
        return []
    return [names] if isinstance(names, str | int) else list(names)


def hooks_fished(columns: Mapping[str, Array]) -> Floats:
    return np.asarray(sum(columns[name] for name in CLASSES), dtype=np.float64)


def _other_columns(table: Table, targets: list[Hashable], other: Names) -> list[Hashable] | None:
    """The columns of the rest of the catch; None if it is what is left of the hooks."""
    found = table.found
    if other is None:
        if table.species is None and "other" in found and found["other"] not in targets:
            return [found["other"]]
        if "hooks" in found:
            return None
        if len(targets) > 1:
            return []
        raise InputError(
            "The table gives neither the other species' catch nor the number of hooks. Add a "
            "column 'other' or 'hooks', or name yours with other=[...] (--other)."
        )
    names = as_names(other)
    if names == ["hooks"] or (len(names) == 1 and names[0] == found.get("hooks")):
        if "hooks" not in found:
            require_column(table.frame, "hooks", " Name yours with columns={'hooks': ...}.")
        return None
    return [table.column(name) for name in names]


def _require_distinct(used: Sequence[Hashable]) -> None:
    for position, name in enumerate(used):
        if name in used[:position]:
            raise InputError(
                f"Column {name!r} is used twice, so its hooks would count twice. Name it once "
                "among target, other and columns."
            )


def _skin_choice(skin: str | None, present: bool) -> str | None:
    if skin is None and present:
        raise InputError(
            "Some hooks came back with only the bait's skin. Surveys differ on whether that is "
            "still a bait, and the choice moves the index: give skin='baited', as DFO does, or "
            "skin='empty' (--skin)."
        )
    choice = None if skin is None else _arguments.choice("skin", skin, SKINS)
    return choice if present else None


def _unclassed_hooks(given: Mapping[str, Array], caught: Floats) -> Floats:
    """Hooks reported less hooks accounted for; 0 where none are reported."""
    if "hooks" not in given:
        return np.zeros(len(caught))
    classed = caught + sum(np.nan_to_num(given[name]) for name in STATES if name in given)
    return np.asarray(np.nan_to_num(given["hooks"] - classed))


def _require_room(table: Table, given: Mapping[str, Array], spare: Floats) -> None:
    if (over := np.flatnonzero(spare < 0)).size:
        first = over[0]
        hooks = given["hooks"][first]
        raise InputError(
            f"Column {table.found['hooks']!r} has {hooks:.0f} in "
            f"{describe_row(table.frame.index, int(given[ROW.name][first]))}, but the other "
            f"columns count {hooks - spare[first]:.0f} hooks ({plural(over.size, 'such set')}), so "
            "the other species' catch cannot be derived. Check that all counts cover the same "
            "hooks, leave those sets out, or name the other species with other=[...] (--other)."
        )


def _doubts(data: Dataset, spare: Floats, fished: Floats) -> list[str]:
    doubts = []
    if spare.any():
        doubts.append(
            f"In {plural(int(np.count_nonzero(spare)), 'set')} of {len(data):,} the classes do not "
            f"add up to the hooks reported ({np.sum(spare > 0):,} short and {np.sum(spare < 0):,} "
            f"over, by up to {np.abs(spare).max():.0f}); their sum was used. If a species is left "
            "out, add it to other, or use other='hooks'."
        )
    soak = data.columns["soak"]
    if soak.max() > _FAR_SOAK * soak.min():
        usual = np.median(soak)
        far = soak[(soak > _FAR_SOAK * usual) | (soak * _FAR_SOAK < usual)]
        if far.size:
            doubts.append(
                f"In {plural(far.size, 'set')} the soak is under half or over twice the usual "
                f"{usual:g} ({', '.join(f'{time:g}' for time in far[:5])}"
                f"{', ...' if far.size > 5 else ''}); they were used as given, so check them."
            )
    if not fished.all():
        doubts.append(
            f"Left out {plural(int(np.sum(fished == 0)), 'set')} with no hook of known state."
        )
    return doubts
