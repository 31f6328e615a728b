"""From tracks to encounters, with the error of estimating behaviour carried through."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from catchability import _arguments
from catchability._errors import InputError, warn
from catchability._records import STATUSES, USABLE
from catchability._running import Executor, over_replicates
from catchability._types import Floats, Integers
from catchability.availability._encounters import (
    MEASURES,
    Encounters,
    Resampling,
    measure,
)
from catchability.availability._estimation import fit_behaviour
from catchability.availability._profile import Profile, profile_of_depths
from catchability.availability._run import Run, is_complete
from catchability.availability._settings import Settings
from catchability.availability._tracks import Tracks

_FEWEST_UNITS = 10


@dataclass(frozen=True)
class Chain:
    """All that a replicate repeats. Without a profile, each takes one from its own tracks."""

    tracks: Tracks
    settings: Settings
    run: Run
    profile: Profile | None

    def profile_for(self, tracks: Tracks) -> Profile:
        if self.profile is not None:
            return self.profile
        first = tracks.starts[:-1]
        earliest = first[tracks.time[first] <= np.quantile(tracks.time[first], 0.2)]
        return profile_of_depths(tracks.z[earliest], self.run.gear.bottom)

    @property
    def units(self) -> str:
        return "passings" if "passing" in self.tracks.labels else "tracks"

    @property
    def unit_of_track(self) -> Integers:
        if self.units == "tracks":
            return np.arange(len(self.tracks))
        return pd.factorize(self.tracks.labels["passing"])[0]

    def replicates(self, first: int, last: int, threads: int) -> Floats:
        """A row each: the position of its status, and then the MEASURES."""
        unit = self.unit_of_track
        count = unit.max() + 1
        rows = np.full((last - first, 1 + len(MEASURES)), np.nan)
        for row, replicate in zip(rows, range(first, last), strict=True):
            # Raw words, since NumPy promises the same ones in every version.
            words = np.random.Philox(key=self.run.seed + (replicate << 64)).random_raw(count)
            times_drawn = np.bincount((words % np.uint64(count)).astype(int), minlength=count)
            tracks = self.tracks.take(np.repeat(np.arange(len(unit)), times_drawn[unit]))
            residuals = self.run.velocities == "tracks"
            behaviour = fit_behaviour(tracks, self.settings, threads, residuals=residuals)
            row[0] = STATUSES.index(behaviour.status)
            if behaviour.status in USABLE and is_complete(behaviour):
                # The simulation keeps its seed, so replicates differ by their behaviour alone.
                row[1:] = measure(behaviour, self.run, self.profile_for(tracks), threads)[0]
        return rows


def resample(
    chain: Chain,
    found: Encounters,
    replicates: int,
    level: float,
    threads: int,
    executor: Executor | None,
) -> Encounters:
    rows = over_replicates(chain.replicates, replicates, threads, executor)
    counts = {status: int(np.sum(rows[:, 0] == k)) for k, status in enumerate(STATUSES)}
    notes = []
    if lost := counts["not_identified"] + counts["failed"]:
        notes.append(
            f"{lost:,} of {replicates:,} replicates gave no estimate of behaviour. If that is more "
            "than a few per cent, the tracks are too few for a bootstrap."
        )
    if (units := chain.unit_of_track.max() + 1) < _FEWEST_UNITS:
        notes.append(f"With only {units} {chain.units}, the bootstrap's limits are too narrow.")
    for note in notes:
        warn(note)
    resampling = Resampling(rows[:, 1:].copy(), chain.units, level, counts)
    return replace(found, _resampling=resampling, _notes=(*found._notes, *notes))


def bootstrap_size(chain: Chain, replicates: int) -> int:
    """The replicates, checked against the tracks; 0 for no bootstrap."""
    if _arguments.replicate_count(replicates, 0) == 0:
        return 0
    if chain.unit_of_track.max() == 0:
        raise InputError(
            f"A bootstrap over {chain.units} needs more than one. "
            + ("Drop the passing column to resample tracks." if chain.units == "passings" else "")
        )
    return _arguments.replicate_count(replicates, 2)
