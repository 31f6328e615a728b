"""Echoview's export of the single targets in fish tracks."""

import datetime
import re

import numpy as np
import pandas as pd

from catchability import _arguments
from catchability._errors import InputError, plural
from catchability._input.cells import Cells
from catchability._input.fields import Fields
from catchability._input.files import Content, FileLike, only_content, read_contents
from catchability._input.margins import without_margins
from catchability._input.names import fold
from catchability._input.notes import with_notes
from catchability._input.reader import ReadOptions, split_cells
from catchability._types import Floats

_FIELDS = {
    "track": ("Region_ID",),
    "date": ("Ping_date",),
    "clock": ("Ping_time",),
    "milliseconds": ("Ping_milliseconds",),
    "major": ("Distance_major_axis",),
    "minor": ("Distance_minor_axis",),
    "major_angle": ("Angle_major_axis",),
    "minor_angle": ("Angle_minor_axis",),
    "depth": ("Target_true_depth",),
    "axis_depth": ("Target_on_axis_depth", "Target_depth"),
    "range": ("Target_range",),
}
_EXPORT = "In Echoview, export the fish tracks to several files, and give 'NAME (targets).csv'."
_ADD_VARIABLE = "Export the fish tracks again with that variable."
# 999 and -1 are codes elsewhere in an export, but real depths and distances.
_NO_VALUE = (-9999, 9999, -99999)
_CLOCK = r"([01]?\d|2[0-3]):([0-5]\d):([0-5]\d)(?:[.,](\d+))?"
_DAY = 86_400


def read_echoview(
    path: FileLike, *, passage: str | datetime.datetime | None = None, axis: str = "major"
) -> pd.DataFrame:
    """Read the ``(targets)`` file of an Echoview fish-track export, for `availability`.

    Parameters
    ----------
    passage
        When the vessel passed, by the file's clock: ``"2022-07-27 19:30:00"``, or the time alone
        if the file covers one day. By default time counts from the first ping.
    axis
        The transducer's axis that lies athwartships and becomes ``y``: ``"major"`` or ``"minor"``.

    Returns
    -------
    pandas.DataFrame
        One row an echo: ``track``, ``time`` (s), ``y``, ``z`` (m, upwards) and ``x``. Horizontal
        positions are from the beam's axis; add the transducer's offset from the vessel's path.
    """
    content = only_content(read_contents(path))
    refuse_frequency_responses(content)
    cells = split_cells(content, ReadOptions())
    return parse_echoview(cells, passage, axis).reset_index(drop=True)


def is_echoview(cells: Cells) -> bool:
    """Whether this is an export of targets or tracks, and has not been given our columns."""
    names = {fold(column.name) for column in cells.columns}
    exported = {"pingdate", "pingtime"} <= names or _is_summary(cells)
    return exported and not {"time", "z"} <= names


def parse_echoview(
    cells: Cells,
    passage: str | datetime.datetime | None,
    axis: str = "major",
    decimal: str | None = None,
) -> pd.DataFrame:
    axis = _arguments.choice("axis", axis, ("major", "minor"))
    if _is_summary(cells):
        raise InputError(f"{cells.source} holds one summary a track, not its echoes. {_EXPORT}")
    cells = without_margins(cells)
    fields = Fields(cells, _FIELDS, decimal)
    fields.require("track", "date", "clock", remedy=_EXPORT)
    if not len(fields):
        raise InputError(f"{cells.source} holds no echoes. Check that it has fish tracks.")
    positions, notes = _positions(fields)
    track = fields.numbers("track")
    other = "minor" if axis == "major" else "major"
    table = {
        "track": np.where((track < 0) | (track > 2**53), np.nan, track),
        "time": _times(fields, passage),
        "y": positions[axis],
        "z": -positions["depth"],
        "x": positions[other],
    }
    tracks = pd.DataFrame(table, index=cells.index)
    unusable = tracks[["track", "y", "z"]].isna().any(axis=1).to_numpy()
    if unusable.all():
        raise InputError(f"No echo in {cells.source} has both a track and a position. {_EXPORT}")
    if unusable.any():
        notes.append(
            f"Left out {plural(int(unusable.sum()), 'target')} without a track or a position, the "
            f"first in {cells.place(int(unusable.argmax()))}."
        )
    tracks = tracks[~unusable]
    if (tracks["track"] % 1 == 0).all():
        tracks = tracks.astype({"track": np.int64})
    return with_notes(tracks, (*cells.notes, *notes))


def refuse_frequency_responses(content: Content) -> None:
    """That export is transposed, so it has no header to go by."""
    if re.match(rb'(?is)\W*Target_index\b.*?\n"?Ping_date\b', content.data[:1_000_000]):
        raise InputError(f"{content.name} holds frequency responses, not tracks. {_EXPORT}")


def _is_summary(cells: Cells) -> bool:
    names = {fold(column.name) for column in cells.columns}
    return "pingtime" not in names and {"numtargets", "timem"} <= names


def _measured(fields: Fields, field: str) -> Floats:
    values = fields.numbers(field)
    return np.where((np.abs(values) > 1e37) | np.isin(values, _NO_VALUE), np.nan, values)


def _positions(fields: Fields) -> tuple[dict[str, Floats], list[str]]:
    """Metres along the two axes and downwards, from the angles where they were not exported."""
    slopes = {a: np.tan(np.radians(_measured(fields, f"{a}_angle"))) for a in ("major", "minor")}
    distance = _measured(fields, "range")
    along_axis = distance / np.sqrt(1 + slopes["major"] ** 2 + slopes["minor"] ** 2)
    positions = {}
    for axis, slope in slopes.items():
        given = _measured(fields, axis)
        positions[axis] = np.where(np.isnan(given), along_axis * slope, given)
    if np.isnan(along_axis).all():
        fields.require("major", "minor", remedy=_ADD_VARIABLE)

    on_axis = _measured(fields, "axis_depth")
    off_axis = np.nan_to_num(distance - along_axis)
    depths = {
        "": _measured(fields, "depth"),
        "the depth on the beam's axis": on_axis - off_axis,
        "the range, which leaves out the transducer's own depth": distance - off_axis,
    }
    for origin, depth in depths.items():
        if not np.isnan(depth).all():
            note = (
                f"{fields.cells.source} gives no Target_true_depth, so z comes from {origin}. "
                "That assumes a transducer that points straight down."
            )
            return positions | {"depth": depth}, [note] if origin else []
    raise InputError(f"{fields.cells.source} gives no Target_true_depth. {_ADD_VARIABLE}")


def _times(fields: Fields, passage: str | datetime.datetime | None) -> Floats:
    """Whole seconds and their fractions stay apart until the origin is taken off."""
    codes, dates = pd.factorize(fields.text("date"))
    days = np.array([_day_number(date) for date in dates])[codes]
    codes, clocks = pd.factorize(fields.text("clock"))
    parts = pd.Series(clocks, dtype=object).str.extract(f"^{_CLOCK}$")
    seconds = (parts[[0, 1, 2]].astype(float).to_numpy() @ [3600, 60, 1])[codes]
    for field, values, form in (("date", days, "20220727"), ("clock", seconds, "19:27:39.7000")):
        if np.isnan(values).any():
            row = int(np.isnan(values).argmax())
            raise InputError(
                f"{_FIELDS[field][0]} is {fields.text(field)[row]!r} in {fields.cells.place(row)}, "
                f"but must look like {form}. A spreadsheet may have changed it; use the export."
            )
    fractions = np.array([float(f"0.{d}") if isinstance(d, str) else np.nan for d in parts[3]])
    milliseconds = np.nan_to_num(_measured(fields, "milliseconds"))
    fractions = np.where(np.isnan(fractions[codes]), milliseconds / 1000, fractions[codes])
    if passage is None:
        times: Floats = (days - days.min()) * _DAY + seconds + fractions
        times -= times.min()
    else:
        day, second = _passage(passage, days)
        times = (days - day) * _DAY + (seconds - second) + fractions
    return times.round(6)


def _day_number(date: str) -> float:
    parts = re.fullmatch(r"([0-9]{4})[-/]?([0-9]{2})[-/]?([0-9]{2})", date)
    try:
        return datetime.date(*map(int, parts.groups())).toordinal() if parts else np.nan
    except ValueError:
        return np.nan


def _passage(passage: object, days: Floats) -> tuple[float, float]:
    """(day number, second of that day)."""
    text = str(passage).strip()
    time_only = re.match(r"\d\d?:", text)
    if time_only and days.min() < days.max():
        raise InputError(f"passage is {text!r}, but the file covers several dates. Give the date.")
    if time_only:
        hour, _, rest = text.partition(":")
        text = f"{datetime.date.fromordinal(int(days[0]))} {hour:0>2}:{rest}"
    try:
        moment = datetime.datetime.fromisoformat(text) if ":" in text else None
    except ValueError:
        moment = None
    if moment is None or moment.tzinfo is not None:
        raise InputError(
            f"passage is {passage!r}, but must look like '2022-07-27 19:30:00'. Use the file's own "
            "clock, with no time zone."
        )
    if not days.min() - 1 <= moment.toordinal() <= days.max() + 1:
        first = datetime.date.fromordinal(int(days.min()))
        raise InputError(f"passage is {text!r}, but the pings start on {first}. Check the date.")
    midnight = datetime.datetime.combine(moment.date(), datetime.time())
    return moment.toordinal(), (moment - midnight).total_seconds()
