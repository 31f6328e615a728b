"""From cells of text to columns of numbers or labels."""

import re
import unicodedata
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from catchability._errors import InputError
from catchability._input.cells import MISSING, Cells, TextColumn
from catchability._types import Array, Flags, Floats

_OTHER_MARK = {".": ",", ",": "."}
# 007, the rectangle 28E0, and more digits than a double holds.
_IDENTIFIER = r"^(?:0\d+|\d+E\d+|\d{16,})$"
_IDENTIFIER_NAME = re.compile(
    r"(?:^|[\W_])(?:pair|haul|tow|set|track|station|stratum|id|code)[\W_]?(?:id|no|nr|number)?$",
    re.IGNORECASE,
)


def _number_pattern(decimal: str) -> str:
    grouped = "|".join(rf"(?:[{mark}]\d{{3}})+" for mark in (_OTHER_MARK[decimal], " ", "'"))
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{grouped}))"
    finite = rf"(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:e[-+]?\d{{1,3}})?"
    return rf"^[-+]?(?:{finite}|inf|infinity)$"


def typed_frame(
    cells: Cells, decimal: str | None = None, *, usual: str | None = None
) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """The table, and what deserves a warning.

    `decimal` is the decimal mark. Otherwise each column's own cells show it, or else the other
    columns do, or else it is `usual`; with no usual mark, a cell such as 1,234 is refused.
    """
    readings = [_Reading(column, decimal) for column in cells.columns]
    shown = {r.marks[0] for r in readings if len(r.marks) == 1}
    arrays, notes = [], []
    for reading in readings:
        mark = reading.marks[0] if reading.marks else None
        if len(reading.marks) == 2 and reading.doubtful.any():
            if usual is not None:
                mark = next(iter(shown)) if len(shown) == 1 else usual
            else:
                mark, note = _settle(cells, reading, shown)
                notes += note
        arrays.append(reading.labels() if mark is None else reading.numbers(mark))
    frame = pd.DataFrame(dict(enumerate(arrays)), index=cells.index, copy=False)
    return frame.set_axis([column.name for column in cells.columns], axis=1), tuple(notes)


def _settle(cells: Cells, reading: "_Reading", shown: Collection[str]) -> tuple[str, list[str]]:
    """The decimal mark of a column such as 1,234 or 1.234, and a note if that rests on little."""
    row = int(reading.doubtful[reading.column.codes].argmax())
    example = reading.column.cell(row)
    written = "," if "," in example else "."
    where = f"Column {reading.column.name!r} has {example!r} in {cells.place(row)}"
    options = "read_table(..., decimal='.') or decimal=',' (--decimal)"
    # Counts on both sides of a thousand look like this; measurements seldom do.
    among_whole_numbers = (reading.typed & ~reading.doubtful).any()

    if cells.separator == ",":
        if written == "." and set(shown) != {","}:
            return ".", []
        if set(shown) == {"."}:
            return ".", []
        settled = "." if not shown and among_whole_numbers else None
    elif len(shown) == 1:
        settled = next(iter(shown))
    elif not shown and written == "." and cells.separator != ";" and not among_whole_numbers:
        settled = "."
    else:
        settled = None
    if settled is None and set(shown) == {written}:
        settled = written
    if settled is None:
        raise InputError(
            f"{where}, where {written!r} may mark decimals or thousands. Give the decimal mark "
            f"with {options}."
        )
    if settled == written:
        return settled, []
    return settled, [f"{where}, read as {example.replace(written, '')}. To be sure, use {options}."]


class _Reading:
    """What a column's distinct cells could be."""

    def __init__(self, column: TextColumn, decimal: str | None) -> None:
        import pyarrow as pa
        import pyarrow.compute as pc

        self.column = column
        self._plain = pc.utf8_lower(_plain_digits(column.texts))
        self._missing = _flags(pc.is_in(self._plain, pa.array(MISSING)))
        codes = column.codes if column.stored is None else column.codes[np.isnan(column.stored)]
        #: The cells that were typed as text, are still in the table, and hold something.
        self.typed: Flags = np.bincount(codes, minlength=len(column.texts)) > 0
        self.typed &= ~self._missing & ~_flags(pc.equal(self._plain, "none"))
        #: The decimal marks with which all of them are numbers.
        self.marks: list[str] = []
        #: Those that hold a point or a comma.
        self.doubtful: Flags = np.zeros_like(self.typed)
        if not self._matches(column.texts, _IDENTIFIER).any():
            self.marks = [
                mark
                for mark in ([decimal] if decimal else _OTHER_MARK)
                if (self._matches(self._plain, _number_pattern(mark)) == self.typed).all()
            ]
        if len(self.marks) == 2:
            self.doubtful = self._matches(self._plain, "[.,]")

    def _matches(self, texts: Any, pattern: str) -> Flags:
        import pyarrow.compute as pc

        return _flags(pc.match_substring_regex(texts, pattern)) & self.typed

    def labels(self) -> Array:
        texts = self.column.texts.to_numpy(zero_copy_only=False)
        labels: Array = np.where(self._missing, np.nan, texts)[self.column.codes]
        return labels

    def numbers(self, mark: str) -> Array:
        import pyarrow as pa
        import pyarrow.compute as pc

        texts = self._plain.filter(pa.array(self.typed))
        for old, new in ((_OTHER_MARK[mark], ""), (" ", ""), ("'", ""), (",", ".")):
            texts = pc.replace_substring(texts, old, new)
        parsed = pc.cast(texts, pa.float64()).to_numpy()
        if _IDENTIFIER_NAME.search(self.column.name) and self._merges_labels(texts, parsed):
            return self.labels()
        distinct = np.full(len(self.typed), np.nan)
        distinct[self.typed] = parsed
        values: Floats = distinct[self.column.codes]
        if (stored := self.column.stored) is not None:
            values = np.where(np.isnan(stored), values, stored)
        whole = (np.abs(values) < 2**53).all() and (values == np.rint(values)).all()
        return values.astype(np.int64) if whole else values

    @staticmethod
    def _merges_labels(texts: Any, parsed: Floats) -> bool:
        """Stations 3.1 and 3.10 are two, but 3 and 3.0 are one."""
        fractional = parsed != np.rint(parsed)
        return len(texts.filter(fractional).unique()) > len(np.unique(parsed[fractional]))


def _plain_digits(texts: Any) -> Any:
    import pyarrow as pa
    import pyarrow.compute as pc

    if pc.all(pc.string_is_ascii(texts)).as_py() is not False:
        return texts
    table = {0x2212: "-", 0x2013: "-", 0x2014: "-", 0x2019: "'"}
    table |= {wide: unicodedata.normalize("NFKC", chr(wide)) for wide in range(0xFF0B, 0xFF1A)}
    return pa.array([text.translate(table) for text in texts.to_pylist()], pa.string())


def _flags(booleans: Any) -> Flags:
    flags: Flags = booleans.to_numpy(zero_copy_only=False)
    return flags
