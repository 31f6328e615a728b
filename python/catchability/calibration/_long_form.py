"""Paired tows given with a row for each vessel, or for each fish, as a row for both vessels."""

import itertools
from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import pandas as pd

from catchability._errors import InputError, plural
from catchability._input.columns import Column, Kind, as_numbers, is_blank
from catchability._input.dataset import as_names, locate_columns, unused_column_notes
from catchability._input.names import find_column, fold, require_column
from catchability._input.notes import notes_of, with_notes
from catchability._input.rows import describe_row
from catchability._limits import check_limit
from catchability._types import Array, Flags, Floats, Integers
from catchability.calibration._vessels import ROLES, vessel_roles

_COLUMNS = (
    Column("pair", Kind.LABEL),
    Column("vessel", Kind.LABEL),
    Column("count", Kind.COUNT, False, "Give the numbers measured, and a column fraction.", True),
    Column("length", Kind.NON_NEGATIVE, False, "Leave a length blank if it is unknown.", True),
    Column("effort", Kind.POSITIVE, False, "Give the tow's distance, duration or area.", True),
    Column("fraction", Kind.FRACTION, False, "Give the share measured: 0.25, not 25 or 4.", True),
)
_COUNT_NAMES = {"n", "no", "num", "number", "numbers", "catch", "counts", "freq", "frequency"}
_COUNT_NAMES |= {"nfish", "fishcount", "measured", "nmeasured", "numberatlength", "total"}


def is_long(frame: pd.DataFrame, columns: Mapping[str, Hashable]) -> bool:
    if "vessel" in columns:
        return True
    wide = any(find_column(frame, columns.get(role, role)) is not None for role in ROLES)
    return not wide and find_column(frame, "vessel") is not None


def pair_up(
    frame: pd.DataFrame, columns: Mapping[str, Hashable], by: str | Sequence[str] | None
) -> tuple[pd.DataFrame, dict[str, Hashable]]:
    """The wide table, and the `columns` that apply to it.

    `columns` may name the control or the test by its label. A value that is missing stays so, in
    a row that is indexed like the one it came from, for the usual error or for `drop_missing`.
    """
    if len(frame) == 0:
        raise InputError("The table has no rows. Check the file, and any filter applied to it.")
    check_limit("rows", len(frame), "The table")
    return _LongTable(frame, columns, by).wide()


def _number(keys: Sequence[Array | pd.Series], rows: int) -> Integers:
    """Numbers the combinations of the keys from 0. A missing value is a value like any other."""
    numbers = np.zeros(rows, dtype=np.int64)
    for key in keys:
        codes, distinct = pd.factorize(key, use_na_sentinel=False)
        numbers = pd.factorize(numbers * len(distinct) + codes)[0]
    return numbers


def _first_rows(numbers: Integers, size: int, among: Flags | None = None) -> Integers:
    """The first row that has each number, or -1."""
    rows = np.arange(len(numbers)) if among is None else np.flatnonzero(among)
    first = np.full(size, len(numbers))
    np.minimum.at(first, numbers[rows], rows)
    return np.where(first < len(numbers), first, -1)


def _agree(values: Array, numbers: Integers, known: Flags) -> Flags:
    """For each row, whether it is unknown or equals the first known row with its number."""
    first = _first_rows(numbers, int(numbers.max()) + 1, known)
    same: Flags = values == values[first[numbers]]
    return same | ~known


class _LongTable:
    """A cell is one group, pair and length: a row of the result. Its sides are the two vessels."""

    def __init__(
        self, frame: pd.DataFrame, columns: Mapping[str, Hashable], by: str | Sequence[str] | None
    ) -> None:
        self.frame, self.rows = frame, len(frame)
        renamed = {ours: theirs for ours, theirs in columns.items() if ours not in ROLES}
        self.found = locate_columns(frame, _COLUMNS, renamed)
        self.notes = unused_column_notes(frame, _COLUMNS, self.found)
        self.side, self.vessels = vessel_roles(frame[self.found["vessel"]], columns)
        self.values = {
            column.name: as_numbers(frame[self.found[column.name]], column)
            for column in _COLUMNS
            if column.kind is not Kind.LABEL and column.name in self.found
        }
        if np.isnan(self.values.get("length", np.zeros(1))).all():
            del self.values["length"]
        self.species = find_column(frame, "species")
        groups = [require_column(frame, name) for name in as_names(by)]
        self.groups = list(dict.fromkeys(groups + [self.species] * (self.species is not None)))
        self.pair = frame[self.found["pair"]]
        self.blank = {name: is_blank(frame[name]) for name in (*self.groups, self.found["pair"])}
        #: Numbers each pair within each group.
        self.catch = _number([*(frame[name] for name in self.groups), self.pair], self.rows)
        self.count = self._counts()

    def wide(self) -> tuple[pd.DataFrame, dict[str, Hashable]]:
        length = self.values.get("length")
        self.cell = self.catch if length is None else _number([self.catch, length], self.rows)
        self.cells = int(self.cell.max()) + 1
        self.first = _first_rows(self.cell, self.cells)
        counts = self._sum(self.count)
        sides = {"": counts, "_effort": self._efforts(), "_fraction": self._fractions(counts)}
        self._note_repeats()

        kept = ["pair"] if length is None else ["pair", "length"]
        columns = {name: self.found[name] for name in kept}
        table = {
            name: self.frame[name].array[self.first] for name in (*self.groups, *columns.values())
        }
        for (suffix, values), side in itertools.product(sides.items(), (0, 1)):
            if values is not None:
                name = f"{self.found.get(suffix[1:] or 'count', 'count')} of {self.vessels[side]}"
                table[name], columns[ROLES[side] + suffix] = values[:, side], name
        table = self._other_columns() | table

        unknown = np.isnan(self.count) | (
            np.isnan(self.values.get("fraction", 0)) & (self.count > 0)
        )
        blamed = _first_rows(self.cell, self.cells, unknown)
        wide = pd.DataFrame(table, self.frame.index[np.where(blamed < 0, self.first, blamed)])
        # A row that only records an empty tow has now given its effort.
        empty_tow = self._lacks_detail()[self.first] & (counts.sum(axis=1) == 0)
        if empty_tow.all():
            raise InputError("Every tow in the table is empty. Check the column of counts.")
        return with_notes(wide[~empty_tow].copy(), self.notes, notes_of(self.frame)), columns

    def _lacks_detail(self) -> Flags:
        no_length = np.isnan(self.values.get("length", np.zeros(self.rows)))
        return no_length | self.blank[self.species] if self.species is not None else no_length

    def _counts(self) -> Floats:
        no_length = np.isnan(self.values.get("length", np.full(self.rows, np.nan)))
        nothing = no_length & (self.blank[self.species] if self.species is not None else False)
        if "count" in self.values:
            return np.where(nothing & np.isnan(self.values["count"]), 0, self.values["count"])
        others = [name for name in self.frame.columns if fold(name) in _COUNT_NAMES]
        if others or "length" not in self.values:
            yours = others[0] if others else "..."
            raise InputError(
                f"The table has a row for each vessel, but no column 'count'. Name yours with "
                f"columns={{'count': {yours!r}}} (--column count={yours}). If each row is one "
                "fish, add a column count of ones."
            )
        tow = 2 * self.catch + self.side
        alone = no_length & ~nothing & (np.bincount(tow)[tow] == 1)
        if alone.any():
            self.notes.append(
                f"A tow whose only row has no length is taken as empty, as in "
                f"{self._place(alone)} ({plural(int(alone.sum()), 'tow')})."
            )
        if _number([tow, self.values["length"]], self.rows).max() + 1 == self.rows:
            self.notes.append(
                "The table has no column 'count', so each row is taken as one fish, yet no length "
                "occurs twice in a tow. If there are counts, name them with columns={'count': ...} "
                "(--column count=...)."
            )
        return np.where(nothing | alone, 0.0, 1.0)

    def _place(self, rows: Flags) -> str:
        return describe_row(self.frame.index, int(rows.argmax()))

    def _sum(self, values: Floats) -> Floats:
        """(cells, 2)."""
        sums = np.bincount(2 * self.cell + self.side, values, 2 * self.cells)
        return np.asarray(sums, dtype=np.float64).reshape(-1, 2)

    def _stations(self) -> Integers:
        """Numbers the pairs across species, so that a tow's effort serves for what it missed.

        Pair labels may restart within a group such as a year. The efforts show which groups.
        """
        effort = self.values.get("effort", np.ones(self.rows))
        known = ~np.isnan(effort) & ~self.blank[self.found["pair"]]
        always = [name for name in self.groups if fold(name) == "year"]
        optional = [name for name in self.groups if name not in always][:6]
        for size in range(len(optional) + 1):
            for names in itertools.combinations(optional, size):
                keys = [self.frame[name] for name in (*always, *names)]
                station = _number([*keys, self.pair], self.rows)
                if (agree := _agree(effort, 2 * station + self.side, known)).all():
                    return station
        row = int(agree.argmin())
        raise InputError(
            f"The tow of {self.vessels[self.side[row]]} in pair {self.pair.iloc[row]} has more "
            f"than one {self.found['effort']!r}: see {self._place(~agree)}. If pair numbers "
            "restart each year or trip, give each pair its own label, or use by=."
        )

    def _efforts(self) -> Floats | None:
        self.station = self._stations()
        tow, size = 2 * self.station + self.side, 2 * int(self.station.max()) + 2
        absent = np.bincount(tow, minlength=size) == 0
        alone = absent[tow ^ 1] & ~self.blank[self.found["pair"]]
        effort = self.values.get("effort")
        if alone.any():
            row = int(alone.argmax())
            outcome = "its catch is taken as zero" if effort is None else "its effort is unknown"
            self.notes.append(
                f"Pair {self.pair.iloc[row]} has no row for {self.vessels[1 - self.side[row]]} "
                f"({plural(len(np.unique(tow[alone])), 'such tow')}), so {outcome}. If that tow "
                "was made, add a row with a count of 0, or give all species together with by=; "
                "leaving the pair out would bias the result. If it was not, remove the pair."
            )
        if effort is None:
            return None
        of_tow = np.append(effort, np.nan)[_first_rows(tow, size, ~np.isnan(effort))]
        efforts: Floats = of_tow.reshape(-1, 2)[self.station[self.first]]
        return efforts

    def _fractions(self, counts: Floats) -> Floats | None:
        """Measured over raised; where a side has no fish, that of the tow's nearest length."""
        if (fraction := self.values.get("fraction")) is None:
            return None
        slot, known = 2 * self.cell + self.side, ~np.isnan(fraction)
        given = np.append(fraction, np.nan)[_first_rows(slot, 2 * self.cells, known)].reshape(-1, 2)
        raised = self._sum(np.where(self.count > 0, self.count / fraction, 0))
        mixed = self._sum((fraction != given.ravel()[slot]) * (self.count > 0) * 1.0) > 0
        fractions: Floats = np.divide(counts, raised, out=given.copy(), where=mixed)

        length = np.nan_to_num(self.values.get("length", np.zeros(self.rows)))
        rows = pd.DataFrame({"tow": 2 * self.catch + self.side, "length": length})
        cell, side = np.nonzero(np.isnan(fractions) & ~(counts > 0))
        gaps = pd.DataFrame(
            {"tow": 2 * self.catch[self.first[cell]] + side, "length": length[self.first[cell]]}
        )
        filled = pd.merge_asof(
            gaps.assign(cell=cell, side=side).sort_values("length"),
            rows.assign(fraction=fraction)[known].sort_values(["length", "fraction"]),
            on="length",
            by="tow",
            direction="nearest",
        )
        fractions[filled["cell"], filled["side"]] = filled["fraction"].fillna(1.0)
        if len(filled) and not (agree := _agree(fraction, rows["tow"].to_numpy(), known)).all():
            self.notes.append(
                f"The fraction varies within a tow, as in {self._place(~agree)}. At a length where "
                "a tow has no row, it is taken from the nearest length; add rows with a count of 0 "
                "to give it exactly."
            )
        return fractions

    def _note_repeats(self) -> None:
        year = find_column(self.frame, "year")
        named = ~self.blank[self.found["pair"]]
        if year is not None:
            years = pd.factorize(self.frame[year])[0]
            if not (agree := _agree(years, self.catch, named & (years >= 0))).all():
                self.notes.append(
                    f"Pair {self.pair.iloc[int(agree.argmin())]} occurs in more than one {year!r}, "
                    "and its rows were added up. Give each pair its own label, or use by=."
                )
                return
        if "count" in self.values and (self.count > 1).any():
            slots = pd.Index(2 * self.cell + self.side)
            if (repeated := slots.duplicated() & named & ~self._lacks_detail()).any():
                self.notes.append(
                    f"Rows for the same tow and length were added up, as in {self._place(repeated)}"
                    f" ({plural(int(repeated.sum()), 'repeat')}). That is fine if rows are split "
                    "by sex or the like, but not if pair numbers restart each year or trip."
                )

    def _other_columns(self) -> dict[Hashable, Array]:
        """Possible covariates. One that differs between a pair's tows becomes one for each."""
        table: dict[Hashable, Array] = {}
        used = [*self.groups, *self.found.values()]
        tow = 2 * self.station + self.side
        for name in self.frame.columns[~self.frame.columns.duplicated(keep=False)]:
            if name in used or fold(name) == "length":
                continue
            try:
                codes = pd.factorize(self.frame[name])[0]
            except TypeError:  # cells that are lists or the like
                continue
            known = codes >= 0
            for numbers, picks in (
                (self.station, {name: self.station}),
                (tow, {f"{role}_{name}": 2 * self.station + i for i, role in enumerate(ROLES)}),
                (self.cell, {name: self.cell}),
            ):
                if _agree(codes, numbers, known).all():
                    first = _first_rows(numbers, int(numbers.max()) + 2, known)
                    for new, pick in picks.items():
                        values = self.frame[name].array.take(
                            first[pick[self.first]], allow_fill=True
                        )
                        table[new] = np.asarray(values)
                    break
        return table
