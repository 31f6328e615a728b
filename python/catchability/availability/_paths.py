"""Simulated paths of single fish, and of schools."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from catchability import _arguments, _core
from catchability._errors import InputError
from catchability._limits import check_limit
from catchability._output import text
from catchability._types import Floats
from catchability.availability import _checks, _plots
from catchability.availability._behaviour import Behaviour
from catchability.availability._gear import Gear
from catchability.availability._run import Run, Simulated

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Paths(Simulated):
    """The result of `simulate`."""

    _school_size: int
    _time: Floats
    #: Each (fish, len(time)).
    _y: Floats
    _z: Floats

    @property
    def table(self) -> pd.DataFrame:
        """The kept positions, as tracks: ``track``, ``time``, ``y``, ``z`` and ``school``."""
        track = np.repeat(np.arange(len(self._y)), len(self._time))
        time = np.tile(self._time, len(self._y))
        columns = {"track": track, "time": time, "y": self._y.flatten(), "z": self._z.flatten()}
        return pd.DataFrame(columns | {"school": track // self._school_size})

    @property
    def events(self) -> pd.DataFrame:
        """The share ``p`` of the fish in the ``beam`` and the ``trawl``, and its ``se``.

        The error is taken over schools. An event outside the simulated times is NaN.
        """
        gear = self._run.gear
        school = np.arange(len(self._y)) // self._school_size
        rows = []
        for time, holds in ((0, gear._in_beam), (gear.trawl_time, gear._in_trawl)):
            p = se = np.nan
            for k in np.flatnonzero(self._time == time):
                inside = holds(self._y[:, k], self._z[:, k])
                p = inside.mean()
                if school[-1] > 0:
                    squares = np.sum(np.bincount(school, inside - p) ** 2)
                    se = np.sqrt(squares * (1 + 1 / school[-1])) / len(school)
            rows.append((p, se))
        index = pd.Index(["beam", "trawl"], name="event")
        return pd.DataFrame(rows, index=index, columns=["p", "se"])

    def plot(self, kind: str | None = None) -> "Figure":
        """Up to 100 paths: in ``"section"`` across the vessel's path, and ``"depth"`` by time."""
        return _plots.paths(self, kind)

    def _brief(self) -> pd.DataFrame:
        return self.events.reset_index()

    def _describe(self) -> text.Description:
        return self._description(
            "Simulated paths",
            "p is the share of these fish in the echo beam, or in the trawl's opening.",
            f"{len(self._y):,} fish",
        )


def simulate(
    behaviour: Behaviour,
    gear: Gear,
    *,
    y: ArrayLike,
    z: ArrayLike,
    start: float = -600,
    stop: float | None = None,
    fish: int = 40,
    keep_every: float | None = None,
    school_size: int | None = None,
    school_share: float = 0,
    scheme: str = "exact",
    step: float | None = None,
    velocities: str = "stationary",
    seed: int | None = None,
    threads: int | None = None,
) -> Paths:
    """Follow single fish. The options not described here are those of `probability_map`.

    Parameters
    ----------
    y, z
        One start, or lists of equal length. Each start gets `fish` fish.
    keep_every
        Keep positions this many seconds apart. Otherwise only the start, the stop, and the times of
        the beam and the trawl are kept.
    school_size, school_share
        Consecutive fish form schools of this size (by default, those of one start), and this share
        of the variance of their noise is common. That leaves each fish's probabilities as they
        are, and makes catches vary more.
    """
    run = Run.checked(gear, start, fish, seed, scheme, step, velocities)
    last = gear.trawl_time if stop is None else _arguments.real_number("stop", stop)
    notes = run.check(behaviour, last)
    sides, depths = _checks.vector("y", y), gear._starts(z)
    if len(sides) != len(depths) and min(len(sides), len(depths)) > 1:
        raise InputError(f"y has {len(sides)} starts and z has {len(depths)}. Give equally many.")
    share = _arguments.real_number("school_share", school_share, 0, 1)
    default_size = run.fish if share else 1
    size = _arguments.whole_number(
        "school_size", default_size if school_size is None else school_size
    )

    total = run.fish * max(len(sides), len(depths))
    time = _kept_times(run, last, keep_every, total)
    sides, depths = (np.repeat(values, run.fish) for values in np.broadcast_arrays(sides, depths))
    run = replace(run, fish=total)
    arguments = run.for_core(behaviour, _arguments.thread_count(threads))
    from_start = np.empty(0, dtype=np.int64)
    kept = _core.availability.simulate(
        arguments, sides, depths, time, len(time), from_start, size, share
    )
    return Paths(run, notes, size, time, *kept)


def _kept_times(run: Run, stop: float, every: float | None, fish: int) -> Floats:
    events = np.unique(np.clip([run.start, 0, run.gear.trawl_time, stop], run.start, stop))
    count = (
        0
        if every is None
        else int((stop - run.start) / _arguments.positive_number("keep_every", every))
    )
    check_limit("rows", fish * (count + len(events)), "The table of paths")
    regular = run.start + (every or 0) * np.arange(count + 1.0)
    apart = np.abs(regular[:, None] - events).min(axis=1) > 1e-6
    return np.union1d(regular[apart], events)
