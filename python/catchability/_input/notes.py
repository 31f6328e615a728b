"""Warnings that travel with a table, so that a fit's summary and report can repeat them."""

from collections.abc import Iterable

import pandas as pd

from catchability._errors import warn

_KEY = "catchability_notes"


def notes_of(frame: pd.DataFrame) -> tuple[str, ...]:
    return tuple(frame.attrs.get(_KEY, ()))


def with_notes(
    frame: pd.DataFrame, new: Iterable[str], earlier: Iterable[str] = ()
) -> pd.DataFrame:
    """Warn of each new note, and keep all in the frame, which must be our own."""
    new = tuple(new)
    for note in new:
        warn(note)
    if notes := (*earlier, *notes_of(frame), *new):
        frame.attrs[_KEY] = notes
    return frame
