"""Cutting delimited text into cells."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from catchability._errors import InputError, plural
from catchability._input.cells import (
    SAMPLE_ROWS,
    Cells,
    TextColumn,
    find_header,
    looks_numeric,
    tidy,
)
from catchability._limits import check_limit
from catchability._types import Integers

# A tie goes to the first: commas are common inside cells, and the others are not.
_SEPARATORS = "\t;|,"
_CHUNK_ROWS = 20_000


def split_text(
    source: str,
    text: bytes,
    *,
    separator: str | None = None,
    header: int | None = None,
    first_line: int = 1,
    warn_if_ragged: bool = True,
) -> Cells:
    """The cells of UTF-8 text. `header` is the number of the line that holds the names."""
    check_limit("rows", text.count(b"\n", 0, len(text) - 1), source)
    stream = io.BytesIO(text)
    wanted = SAMPLE_ROWS + (header - first_line if header else 0)
    lines = [line.decode() for line in itertools.islice(stream, wanted)]
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?[,;\t]*\n', lines[0], re.IGNORECASE)):
        separator, lines[0] = separator or declared[1], "\n"
    separator = _checked(separator) if separator is not None else _find_separator(lines)

    skipped = header - first_line if header else 0
    sample = list(_records(source, iter(lines[skipped:]), separator, first_line + skipped))
    rows = [[tidy(cell) for cell in row] for _, _, row in sample]
    if header and not (rows and any(rows[0])):
        raise InputError(f"header is {header}, but that line of {source} is empty.")
    position = 0 if header else find_header(source, rows)
    names, body_line = rows[position], sample[position][1] + 1

    stream.seek(0)
    start = sum(map(len, itertools.islice(stream, body_line - first_line)))
    line_count = text.count(b"\n", start, len(text) - 1) + (start < len(text))
    padding = line_count * len(names) - len(text)
    check_limit("file_bytes", 8 * padding, f"{source}, with its short lines filled out,")
    notes: tuple[str, ...] = ()
    columns = _split_regular(text, start, separator, len(names), line_count)
    if columns is not None:
        index: pd.Index = pd.RangeIndex(body_line, body_line + line_count, name="line")
    else:
        records = _records(source, (line.decode() for line in stream), separator, body_line)
        columns, numbers, widths = _split_any(source, records, separator, len(names))
        index = pd.Index(numbers, name="line")
        notes = _ragged_note(source, numbers, widths, len(names)) if warn_if_ragged else ()
    parsed = [TextColumn.from_arrow(*column) for column in zip(names, columns, strict=True)]
    return Cells(source, parsed, index, separator, notes).without_blanks()


def _checked(separator: object) -> str:
    separator = {"tab": "\t", "\\t": "\t", "space": " "}.get(str(separator), separator)
    if not isinstance(separator, str) or not re.fullmatch(r"[\t !#-~]", separator):
        raise InputError(f"separator is {separator!r}, but must be one character, or 'tab'.")
    return separator


def _find_separator(lines: list[str]) -> str:
    """The one that cuts most lines into the same number of cells.

    General sniffers weigh the look of the cells, which a title or decimal commas mislead.
    """

    def cut(separator: str) -> list[list[str]]:
        try:
            rows = csv.reader(lines, delimiter=separator, skipinitialspace=True)
            return [row for row in rows if "".join(row).strip()]
        except csv.Error:
            return []

    def agreement(separator: str) -> float:
        widths = [len(row) for row in cut(separator)]
        split = Counter(width for width in widths if width > 1)
        # Lines that it cuts at all count first, since a file may be ragged.
        return split.total() + max(split.values(), default=0) / (len(lines) + 1)

    best = max(_SEPARATORS, key=agreement)
    words = [[cell for cell in row if cell] for row in cut(" ")]
    if agreement(best) >= max(2, len(words) / 2) or (len(words) == 1 and agreement(best)):
        return best
    spaced = [row for row in words if len(row) > 1 and any(map(looks_numeric, row[1:]))]
    if words and len(words[0]) > 1 and len(spaced) >= max(1, len(words) / 2):
        return " "
    return best if agreement(best) else ","


def _records(
    source: str, lines: Iterator[str], separator: str, first_line: int
) -> Iterator[tuple[int, int, list[str]]]:
    """(first line, last line, cells) of each row."""
    if separator == " ":
        lines = (line.strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = first_line
    try:
        for row in reader:
            last = first_line + reader.line_num - 1
            if last > line and _swallows_rows(row, separator):
                raise _open_quote(source, line)
            yield line, last, row
            line = last + 1
    except csv.Error:
        raise _open_quote(source, line) from None


def _swallows_rows(row: list[str], separator: str) -> bool:
    """Whether a quoted cell that runs over several lines holds what look like further rows."""
    for cell in row:
        for line in cell.split("\n")[1:]:
            parts = [part.strip() for part in line.split(separator)]
            if len(parts) >= max(2, len(row)) and any(map(looks_numeric, parts)):
                return True
    return row[-1].endswith("\n") and row[-1].count("\n") > 1


def _open_quote(source: str, line: int) -> InputError:
    return InputError(
        f"A cell in line {line} of {source} does not end where it should. Look there for a "
        'quotation mark (") that is not closed.'
    )


def _split_regular(
    text: bytes, start: int, separator: str, width: int, line_count: int
) -> list[Any] | None:
    """The columns by Arrow's faster parser, if every line is one row of the right width."""
    import pyarrow as pa
    import pyarrow.csv

    if separator == " " or text.find(b' "', start) >= 0:
        return None
    names = [str(place) for place in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(text)[start:]),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
            pyarrow.csv.ParseOptions(
                delimiter=separator, newlines_in_values=True, ignore_empty_lines=False
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowException:
        return None
    return list(table.columns) if table.num_rows == line_count else None


def _split_any(
    source: str, records: Iterator[tuple[int, int, list[str]]], separator: str, width: int
) -> tuple[list[Any], Integers, Integers]:
    """The columns, and each row's line and number of cells. Short rows are filled out."""
    import pyarrow as pa

    chunks: list[list[Any]] = [[] for _ in range(width)]
    lines, widths = [], []
    filled = (record for record in records if "".join(record[2]).strip())
    while batch := list(itertools.islice(filled, _CHUNK_ROWS)):
        for line, _, row in batch:
            lines.append(line)
            widths.append(len(row))
            if len(row) != width:
                if "".join(row[width:]).strip():
                    raise _too_long(source, line, len(row), width, separator)
                row[:] = row[:width] + [""] * (width - len(row))
        columns = zip(*(row for _, _, row in batch), strict=True)
        for chunk, cells in zip(chunks, columns, strict=True):
            chunk.append(pa.array(cells, pa.string()))
    arrays = [pa.chunked_array(chunk, pa.string()) for chunk in chunks]
    return arrays, np.array(lines, dtype=np.int64), np.array(widths, dtype=np.int64)


def _too_long(source: str, line: int, cells: int, width: int, separator: str) -> InputError:
    example = ", such as a decimal comma," if separator == "," else ""
    return InputError(
        f"Line {line} of {source} has {cells} cells, but the header has {plural(width, 'name')}. "
        f"Name every column, and put a cell that holds {separator!r}{example} in quotes. If the "
        "file was cut wrongly, give read_table a separator= or header= (--separator, --header)."
    )


def _ragged_note(source: str, lines: Integers, widths: Integers, width: int) -> tuple[str, ...]:
    # A separator at the end of every line shifts nothing.
    odd = np.flatnonzero(widths != width)
    if not odd.size or (widths[0] > width and (widths == widths[0]).all()):
        return ()
    return (
        f"Line {lines[odd[0]]} of {source} has {plural(int(widths[odd[0]]), 'cell')} under "
        f"{plural(width, 'name')} ({plural(odd.size, 'such line')}). Cells were matched to names "
        "from the left: check that none has shifted, and that the file is not cut short.",
    )
