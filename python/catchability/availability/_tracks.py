"""Reading and checking a table of tracks."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from catchability._errors import InputError, plural, warn
from catchability._input.columns import Column, Kind, is_blank
from catchability._input.dataset import load_dataset, locate_columns, refuse_mixed_species
from catchability._input.frames import as_frame
from catchability._input.rows import describe_row
from catchability._types import Array, Flags, Floats, Integers, TableLike
from catchability.availability._checks import UPWARDS

COLUMNS = (
    Column("track", Kind.LABEL),
    Column("time", Kind.FINITE),
    Column("y", Kind.FINITE),
    Column("z", Kind.FINITE),
    Column("passing", Kind.LABEL, required=False),
)
FEWEST_PINGS = 4
# Position error and waves can put a ping this many metres outside the water.
OUTSIDE_TOLERANCE = 2.0


@dataclass(frozen=True)
class Tracks:
    """Track i has the pings starts[i] to starts[i + 1], in rising order of time."""

    starts: Integers
    time: Floats
    y: Floats
    z: Floats
    #: "track", and "passing" if there is one: the label of each track.
    labels: dict[str, Array]
    too_short: int = 0
    notes: tuple[str, ...] = ()
    renamed: dict[str, str] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.starts) - 1

    @property
    def pings(self) -> dict[str, Array]:
        return {"starts": self.starts, "time": self.time, "y": self.y, "z": self.z}

    @property
    def track_of_ping(self) -> Integers:
        return np.repeat(np.arange(len(self)), np.diff(self.starts))

    @property
    def long_enough(self) -> Flags:
        return np.diff(self.starts) >= FEWEST_PINGS

    def take(self, chosen: Integers) -> "Tracks":
        """These tracks, which may repeat."""
        lengths = np.diff(self.starts)[chosen]
        starts = np.append(0, np.cumsum(lengths))
        rows = np.repeat(self.starts[chosen] - starts[:-1], lengths) + np.arange(starts[-1])
        labels = {name: values[chosen] for name, values in self.labels.items()}
        return replace(
            self, starts=starts, time=self.time[rows], y=self.y[rows], z=self.z[rows], labels=labels
        )

    def thinned(self, pings: int) -> "Tracks":
        """Evenly chosen tracks, with about this many pings in all."""
        stride = len(self.time) // pings
        return self if stride < 2 else self.take(np.arange(0, len(self), stride))

    def noting(self, message: str) -> "Tracks":
        warn(message)
        return replace(self, notes=(*self.notes, message))


def load_tracks(
    data: TableLike, columns: Mapping[str, Hashable] | None, drop_missing: bool
) -> Tracks:
    return without_short_tracks(read_tracks(data, columns, drop_missing))


def read_tracks(
    data: TableLike, columns: Mapping[str, Hashable] | None, drop_missing: bool
) -> Tracks:
    frame = as_frame(data)
    refuse_mixed_species(frame, "a loop over groupby({!r})")
    dataset = load_dataset(frame, COLUMNS, columns=columns, drop_missing=drop_missing)
    values = dataset.columns
    key = values["track"] + len(dataset.labels["track"]) * values.get("passing", 0)
    order = np.argsort(key, kind="stable")
    starts = np.concatenate([[0], np.flatnonzero(np.diff(key[order])) + 1, [len(key)]])
    first_rows = order[starts[:-1]]
    labels = {name: known[values[name][first_rows]] for name, known in dataset.labels.items()}
    time, y, z = (values[name][order] for name in ("time", "y", "z"))
    tracks = Tracks(starts, time, y, z, labels, notes=dataset.notes, renamed=dataset.renamed)
    _check(tracks, _Places(frame, locate_columns(frame, COLUMNS, columns), order))
    return tracks


@dataclass(frozen=True)
class _Places:
    """Names a ping by the user's own column and row."""

    frame: pd.DataFrame
    theirs: dict[str, Hashable]
    order: Integers

    def of(self, name: str, value: float, ping: int) -> str:
        blank = np.logical_or.reduce([is_blank(self.frame[c]) for c in self.theirs.values()])
        row = describe_row(self.frame.index[~blank], int(self.order[ping]))
        return f"Column {self.theirs[name]!r} has {value:.15g} in {row}"


def _check(tracks: Tracks, places: _Places) -> None:
    for name in ("time", "y", "z"):
        values = tracks.pings[name]
        if abs(values[ping := int(np.abs(values).argmax())]) > 1e11:
            raise InputError(
                f"{places.of(name, values[ping], ping)}, which is no plausible number of seconds "
                "or metres. If it is a code for a missing value, blank it."
            )
    highest = int(tracks.z.argmax())
    if tracks.z[highest] > OUTSIDE_TOLERANCE or np.mean(tracks.z > 0) > 0.5:
        raise InputError(
            f"{places.of('z', tracks.z[highest], highest)}, which is above the surface. {UPWARDS}"
        )
    stalls = np.diff(tracks.time) <= 0
    stalls[tracks.starts[1:-1] - 1] = False
    if stalls.any():
        ping = int(stalls.argmax()) + 1
        before, now = tracks.time[ping - 1 : ping + 1]
        label = str(tracks.labels["track"][tracks.track_of_ping[ping]])
        raise InputError(
            f"{places.of('time', now, ping)}, after {before:.15g}: time "
            f"{'runs backwards' if now < before else 'stands still'} within track {label!r}. Sort "
            "each track by time and remove repeated pings. If track names repeat between passings, "
            "add a column 'passing'."
        )


def without_short_tracks(tracks: Tracks) -> Tracks:
    usable = tracks.long_enough
    if usable.all():
        return tracks
    if not usable.any():
        raise InputError(
            f"All tracks ({len(tracks):,}) are too short to use: each needs {FEWEST_PINGS} pings. "
            "Check that the track column names the fish, not the ping."
        )
    short = tracks.labels["track"][~usable]
    return replace(tracks.take(np.flatnonzero(usable)), too_short=len(short)).noting(
        f"Left out {plural(len(short), 'track')} too short to use, with fewer than {FEWEST_PINGS} "
        f"pings: {', '.join(map(str, short[:5]))}{', ...' if len(short) > 5 else ''}."
    )
