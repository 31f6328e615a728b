"""The cells of an Excel or OpenDocument sheet."""

import datetime
import io
import re
import zipfile
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from catchability._errors import InputError, suggestion
from catchability._input.cells import (
    SAMPLE_ROWS,
    Cells,
    TextColumn,
    find_header,
    looks_numeric,
    tidy,
)
from catchability._input.files import Content
from catchability._limits import check_limit

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

_BYTES_A_CELL = 32
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s(?:[^<>]*\s)?r=["']([A-Za-z]+)(\d+)["'][^<>]*(?<!/)>""")

_Rows = list[list[Any]]


def split_workbook(content: Content, sheet: str | int | None, header: int | None) -> Cells:
    """`sheet` is a name, or a position from 1; `header` is the number of the row of names."""
    import pyarrow as pa

    name, rows = _load(content, sheet)
    source = f"{content.name} (sheet {name!r})"
    check_limit("rows", len(rows) - 1, source)
    if header is None:
        header = 1 + find_header(source, _sample(rows))
    elif header > len(rows) or not any(map(_as_text, rows[header - 1])):
        raise InputError(f"header is {header}, but that row of {source} is empty.")
    columns = []
    for title, *cells in zip(*rows[header - 1 :], strict=True):
        texts = pa.array([_as_text(cell) for cell in cells], pa.string())
        stored = np.array([c if type(c) in (int, float) else np.nan for c in cells], dtype=float)
        columns.append(TextColumn.from_arrow(tidy(_as_text(title)), texts, stored))
    index = pd.RangeIndex(header + 1, len(rows) + 1, name="sheet row")
    return Cells(source, columns, index).without_blanks()


def _load(content: Content, sheet: str | int | None) -> tuple[str, _Rows]:
    import python_calamine as calamine

    try:
        _refuse_vast_sheets(content)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content.data))
        if sheet is not None:
            names = [_find_sheet(content.name, book.sheet_names, sheet)]
        else:
            names = [
                about.name
                for about in book.sheets_metadata
                if about.visible == calamine.SheetVisibleEnum.Visible
                and about.typ == calamine.SheetTypeEnum.WorkSheet
            ]
        sheets = {name: _rows_of(content.name, book.get_sheet_by_name(name)) for name in names}
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # a panic in calamine is not an Exception
        raise InputError(
            f"Cannot read the workbook {content.name}: {error}. It may be damaged or need a "
            "password. Open it, and save it again as .xlsx or CSV."
        ) from None
    return _only_table(content.name, sheets)


def _rows_of(source: str, sheet: "CalamineSheet") -> _Rows:
    if sheet.end is not None:
        height, width = (last + 1 for last in sheet.end)
        _check_area(source, height, width, last_column=str(width))
    return sheet.to_python(skip_empty_area=False)


def _refuse_vast_sheets(content: Content) -> None:
    """Measures an .xlsx before calamine allocates the whole rectangle up to its last cell."""
    if not content.data.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(content.data)) as archive:
        for part in archive.infolist():
            letters, last_row = {b"A"}, 0
            for cell in _FILLED_CELL.finditer(archive.read(part)):
                letters.add(cell[1])
                last_row = max(last_row, int(cell[2]))
            last = max((name.decode().upper() for name in letters), key=lambda n: (len(n), n))
            width = sum((ord(c) - 64) * 26**power for power, c in enumerate(last[::-1][:9]))
            _check_area(content.name, last_row, width, last_column=last)


def _check_area(source: str, height: int, width: int, last_column: str) -> None:
    subject = f"{source}, whose cells reach column {last_column} and row {height},"
    check_limit("file_bytes", _BYTES_A_CELL * width * height, subject)


def _find_sheet(source: str, names: list[str], sheet: str | int) -> str:
    if isinstance(sheet, str):
        for name in names:
            if name.strip().casefold() == sheet.strip().casefold():
                return name
    if re.fullmatch(r"[1-9]\d{0,5}", str(sheet)) and int(sheet) <= len(names):
        return names[int(sheet) - 1]
    raise InputError(
        f"{source} has no sheet {sheet!r}.{suggestion(sheet, names)} Its sheets, counted from 1, "
        f"are {', '.join(map(repr, names))}."
    )


def _only_table(source: str, sheets: dict[str, _Rows]) -> tuple[str, _Rows]:
    """The one sheet with rows of numbers. Sheets of notes are passed over."""
    filled = [name for name, rows in sheets.items() if rows]
    if not filled:
        raise InputError(f"{source} is empty.")
    tables = [
        name
        for name in filled
        if sum(any(map(looks_numeric, row)) for row in _sample(sheets[name])) > 1
    ] or filled
    if len(tables) > 1:
        raise InputError(
            f"{source} has tables on the sheets {', '.join(map(repr, tables))}. Choose one, as in "
            f"read_table(..., sheet={tables[0]!r}) (--sheet {tables[0]!r})."
        )
    return tables[0], sheets[tables[0]]


def _sample(rows: _Rows) -> list[list[str]]:
    return [[tidy(_as_text(cell)) for cell in row] for row in rows[:SAMPLE_ROWS]]


def _as_text(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e18:
        return str(int(cell))
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        return str(cell.date())
    return str(cell)
