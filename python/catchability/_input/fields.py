"""Picking the fields of a known format out of a table of cells."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from catchability._errors import InputError
from catchability._input.cells import Cells, TextColumn
from catchability._input.columns import Column, Kind, as_numbers
from catchability._input.names import fold
from catchability._input.values import typed_frame
from catchability._types import Array, Floats


class Fields:
    """`spellings` gives the names, best first, under which a file may hold each field."""

    def __init__(
        self, cells: Cells, spellings: Mapping[str, Sequence[str]], decimal: str | None = None
    ) -> None:
        self.cells = cells
        self._spellings = spellings
        self._decimal = decimal
        present = {fold(column.name): column for column in reversed(cells.columns)}
        self._columns: dict[str, TextColumn] = {}
        for field, names in spellings.items():
            if found := [present[fold(name)] for name in names if fold(name) in present]:
                self._columns[field] = found[0]

    def __contains__(self, field: str) -> bool:
        return field in self._columns

    def __len__(self) -> int:
        return len(self.cells.index)

    def require(self, *fields: str, remedy: str) -> None:
        for field in fields:
            if field not in self:
                names = " or ".join(self._spellings[field][:2])
                raise InputError(f"{self.cells.source} has no column {names}. {remedy}")

    def text(self, field: str) -> Array:
        """As written, but 12.0 is 12 and 20,220,727 is 20220727. Empty if the field is absent."""
        import pyarrow.compute as pc

        if field not in self:
            return np.full(len(self), "", dtype=object)
        column = self._columns[field]
        texts = pc.replace_substring_regex(column.texts, r"^(-?\d+)[.,]0+$", r"\1")
        grouped = pc.match_substring_regex(texts, r"^\d{1,3}(?:[., ]\d{3}){2,}$")
        texts = pc.if_else(grouped, pc.replace_substring_regex(texts, "[., ]", ""), texts)
        return replace(column, texts=texts).strings()

    def values(self, field: str) -> pd.Series:
        """Numbers or labels, as `read_table` would give them."""
        cells = replace(self.cells, columns=[self._columns[field]])
        usual = "," if cells.separator == ";" and self._has_decimal_commas() else "."
        return typed_frame(cells, self._decimal, usual=usual)[0].iloc[:, 0]

    def numbers(self, field: str, kind: Kind = Kind.FINITE, *, blanks: bool = True) -> Floats:
        """NaN where blank, and throughout if the file lacks the field."""
        if field not in self:
            return np.full(len(self), np.nan)
        values = self.values(field)
        if not blanks and values.isna().any():
            place = self.cells.place(int(values.isna().to_numpy().argmax()))
            raise InputError(f"Column {values.name!r} has no value in {place}. Fill it in.")
        try:
            return as_numbers(values, Column(field, kind, may_be_blank=True))
        except InputError as error:
            raise InputError(f"In {self.cells.source}: {error}") from None

    def _has_decimal_commas(self) -> bool:
        import pyarrow.compute as pc

        return any(
            pc.any(pc.match_substring_regex(column.texts, r"^-?[\d. ]+,\d+$")).as_py()
            for column in self.cells.columns
        )
