"""The one reader behind every method."""

import io
from dataclasses import dataclass

import pandas as pd

from catchability import _arguments
from catchability._errors import InputError
from catchability._input.cells import Cells
from catchability._input.decoding import as_utf8
from catchability._input.delimited import split_text
from catchability._input.files import Content, FileLike, only_content, read_contents
from catchability._input.margins import without_margins
from catchability._input.notes import with_notes
from catchability._input.values import typed_frame
from catchability._input.workbook import split_workbook
from catchability._limits import check_limit


@dataclass(frozen=True)
class ReadOptions:
    """The options of `read_table`."""

    sheet: str | int | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header: int | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal is {self.decimal!r}, but must be '.' or ','.")
        if self.header is not None:
            header = _arguments.whole_number("header (a line, counted from 1)", self.header)
            object.__setattr__(self, "header", header)


def read_table(
    path: FileLike,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
) -> pd.DataFrame:
    """Read delimited text, a workbook or Parquet, compressed or not.

    The options are found from the file; where it is ambiguous, the error names the one to give.
    Identifiers such as ``007`` and ``28E0`` stay text, and so do dates.

    Parameters
    ----------
    path
        A path, ``"-"`` for standard input, or an open file.
    sheet
        A workbook's sheet, by name or by position from 1.
    encoding
        Such as ``"cp1251"``. Unicode and Windows-1252 need none.
    separator
        The character between cells.
    decimal
        ``"."`` or ``","``. The other one may then separate thousands.
    header
        The line or row that holds the column names, counted from 1.

    Raises
    ------
    InputError
        If the file cannot be read, is ambiguous, or is past a limit.
    """
    options = ReadOptions(sheet, encoding, separator, decimal, header)
    return parse_table(only_content(read_contents(path)), options).reset_index(drop=True)


def parse_table(content: Content, options: ReadOptions) -> pd.DataFrame:
    """The table, whose index says where each row is in the file."""
    if content.is_parquet:
        return _parse_parquet(content)
    return frame_from_cells(split_cells(content, options), options)


def split_cells(content: Content, options: ReadOptions) -> Cells:
    if content.is_workbook:
        return split_workbook(content, options.sheet, options.header)
    if content.is_parquet:
        text = _parse_parquet(content).to_csv(index=False).encode()
        return split_text(content.name, text, separator=",", header=1)
    if options.sheet is not None:
        raise InputError(f"A sheet was chosen, but {content.name} is not a workbook.")
    text = as_utf8(content, options.encoding)
    return split_text(content.name, text, separator=options.separator, header=options.header)


def frame_from_cells(cells: Cells, options: ReadOptions) -> pd.DataFrame:
    cells = without_margins(cells)
    frame, notes = typed_frame(cells, options.decimal)
    return with_notes(frame, cells.notes + notes)


def _parse_parquet(content: Content) -> pd.DataFrame:
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(io.BytesIO(content.data))
        about = file.metadata
        check_limit("rows", about.num_rows, content.name)
        size = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        size = max(size, about.num_rows * about.num_columns)
        check_limit("file_bytes", size, f"{content.name} unpacked")
        table = file.read(use_threads=False)
        table.validate(full=True)
        frame = pd.DataFrame(table.replace_schema_metadata().to_pandas(use_threads=False))
    except InputError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError, OverflowError) as error:
        reason = str(error).partition("\n")[0]
        raise InputError(f"Cannot read {content.name} as Parquet: {reason}") from None
    frame = frame.drop(columns="__index_level_0__", errors="ignore")
    return frame.set_axis(pd.RangeIndex(1, len(frame) + 1, name="data row"))
