"""Reading a file that was given to a method, whichever format it turns out to have."""

import pandas as pd

from catchability._errors import InputError
from catchability._input import datras, echoview
from catchability._input.files import FileLike, only_content, read_contents
from catchability._input.notes import with_notes
from catchability._input.reader import ReadOptions, frame_from_cells, parse_table, split_cells

_NO_PASSAGE = (
    "This Echoview export does not say when the vessel passed, so time counts from its first "
    "ping, and y from the beam's axis. Give the time with read_echoview(..., passage=...) "
    "(--passage)."
)


def read_any(
    file: FileLike, options: ReadOptions | None = None, passage: str | None = None
) -> pd.DataFrame:
    """A DATRAS download as hauls, an Echoview export as tracks, and any other table as it is."""
    options = options or ReadOptions()
    contents = read_contents(file)
    if downloads := [content for content in contents if datras.is_datras(content)]:
        frame = datras.parse_datras(downloads, options)
    elif contents[0].is_parquet:
        frame = parse_table(only_content(contents), options)
    else:
        echoview.refuse_frequency_responses(contents[0])
        cells = split_cells(only_content(contents), options)
        if echoview.is_echoview(cells):
            tracks = echoview.parse_echoview(cells, passage, decimal=options.decimal)
            return with_notes(tracks, [_NO_PASSAGE] if passage is None else [])
        frame = frame_from_cells(cells, options)
    if passage is not None:
        raise InputError(f"--passage is for Echoview exports, and {contents[0].name} is not one.")
    return frame
