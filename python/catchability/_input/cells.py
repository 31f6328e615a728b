"""A table whose header has been found, and whose cells are still text."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from catchability._errors import InputError
from catchability._types import Array, Flags, Floats

#: How many rows are looked at to find the separator and the header.
SAMPLE_ROWS = 200
#: In lower case.
MISSING = ("", "na", "n/a", "n.a.", "nan", "null", "#n/a", "<na>", "\\n", "-", "--", ".", "?")
_NUMBER_LIKE = re.compile(r"[-+−]?[.,]?\d[\d.,' ]*(?:[eE][-+]?\d+)?")


@dataclass(frozen=True)
class TextColumn:
    """Each distinct cell once, so that the work of parsing does not grow with the rows."""

    name: str
    #: An Arrow array of tidied text; row i holds texts[codes[i]].
    texts: Any
    codes: Array
    #: The cells that a workbook stores as numbers, and NaN for the others.
    stored: Floats | None = None

    @classmethod
    def from_arrow(cls, name: str, cells: Any, stored: Floats | None = None) -> "TextColumn":
        import pyarrow as pa
        import pyarrow.compute as pc

        encoded = pc.dictionary_encode(cells)
        if isinstance(encoded, pa.ChunkedArray):
            encoded = encoded.combine_chunks()
        texts = pc.utf8_trim_whitespace(encoded.dictionary)
        if pc.all(pc.string_is_ascii(texts)).as_py() is False:
            texts = pa.array([tidy(text) for text in texts.to_pylist()], pa.string())
        return cls(name, texts, encoded.indices.to_numpy(), stored)

    def cell(self, row: int) -> str:
        return str(self.texts[int(self.codes[row])].as_py())

    def filled(self) -> Flags:
        import pyarrow.compute as pc

        filled: Flags = (pc.binary_length(self.texts).to_numpy() > 0)[self.codes]
        return filled

    def strings(self) -> Array:
        strings: Array = self.texts.to_numpy(zero_copy_only=False)[self.codes]
        return strings

    def take(self, rows: Flags | slice) -> "TextColumn":
        stored = None if self.stored is None else self.stored[rows]
        return replace(self, codes=self.codes[rows], stored=stored)


@dataclass(frozen=True)
class Cells:
    #: What messages call the file.
    source: str
    columns: list[TextColumn]
    #: Each row's number in the file, named "line" or "sheet row".
    index: pd.Index
    #: Empty for a workbook.
    separator: str = ""
    #: What deserves a warning.
    notes: tuple[str, ...] = ()

    def take(self, rows: Flags | slice) -> "Cells":
        columns = [column.take(rows) for column in self.columns]
        return replace(self, columns=columns, index=self.index[rows])

    def noting(self, message: str) -> "Cells":
        return replace(self, notes=(*self.notes, message))

    def place(self, row: int) -> str:
        return f"{self.index.name} {self.index[row]} of {self.source}"

    def without_blanks(self) -> "Cells":
        """Without empty rows, nor columns that have neither a name nor a value."""
        used = np.zeros(len(self.index), dtype=bool)
        cells = replace(self, columns=[])
        for position, column in enumerate(self.columns):
            filled = column.filled()
            used |= filled
            if column.name:
                cells.columns.append(column)
            elif filled.any():
                # R and pandas write their row labels in a first column without a name.
                if cells.columns:
                    row = int(filled.argmax())
                    cells = cells.noting(
                        f"Column {position + 1} has no name, but {self.place(row)} has "
                        f"{column.cell(row)!r} there. Check that the row has not shifted."
                    )
                cells.columns.append(replace(column, name=f"column {position + 1}"))
        return cells if used.all() else cells.take(used)


def tidy(text: str) -> str:
    """One spelling for what looks the same: accents, no-break spaces and outer spaces."""
    if not text.isascii():
        text = re.sub("[\xa0\u2009\u202f]", " ", unicodedata.normalize("NFC", text))
        text = text.replace("\u200b", "")
    return text.strip()


def looks_numeric(text: str) -> bool:
    return _NUMBER_LIKE.fullmatch(text) is not None


def find_header(source: str, rows: Sequence[Sequence[str]]) -> int:
    """The position of the column names among the first rows, whose cells are tidy.

    It is the first row with most words above the data. A title has fewer, and so have the data.
    """
    filled = [position for position, row in enumerate(rows) if any(row)]
    if not filled:
        raise InputError(f"{source} is empty.")
    body = [rows[position] for position in filled[len(filled) // 2 :]]
    used = sorted({place for row in body for place, cell in enumerate(row) if cell})
    width = Counter(map(len, body)).most_common(1)[0][0]

    def score(position: int) -> float:
        row = rows[position]
        cells = [row[place] for place in used if place < len(row) and row[place]]
        words = [cell for cell in cells if not looks_numeric(cell) and cell.lower() not in MISSING]
        stands_apart = position + 1 < len(rows) and not any(rows[position + 1])
        return (
            len(words)
            + 0.25 * (len(cells) - len(words) + (not row[0]))
            - 0.05 * (len(words) - len(set(words)))
            + 0.2 * (len(row) == width)
            - 0.1 * (stands_apart or row[0].startswith("# "))
        )

    # A header stands above the first row that is as full as the data and mostly numbers.
    first_data = next((p for p in filled[1:] if _is_data(rows[p], len(used))), filled[-1])
    best = max((p for p in filled if p <= first_data), key=score)
    if all(looks_numeric(cell) for cell in rows[best] if cell):
        raise InputError(
            f"{source} has no row of column names above its numbers. Add one; or, if the file "
            "has one, say where with read_table(..., header=...) (--header)."
        )
    return best


def _is_data(row: Sequence[str], width: int) -> bool:
    return 2 * sum(map(looks_numeric, row)) > max(width, 2)
