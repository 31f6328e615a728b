"""The probability of meeting the beam and the trawl, by starting position (equations 6 and 7)."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from catchability import _arguments, _core
from catchability._errors import InputError, plural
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
class ProbabilityMap(Simulated):
    """The result of `probability_map`."""

    _y: Floats
    _z: Floats
    #: "beam" and "trawl", each (len(z), len(y)).
    _shares: dict[str, Floats]

    @property
    def table(self) -> pd.DataFrame:
        """A row a start: ``y``, ``z``, ``p_beam``, ``p_beam_se``, ``p_trawl``, ``p_trawl_se``.

        Errors are binomial. Starts at one depth share their paths, so their errors are correlated:
        integrate with `encounters`. An event outside the simulated times is NaN.
        """
        y, z = np.meshgrid(self._y, self._z)
        table = {"y": y.flatten(), "z": z.flatten()}
        for event, shares in self._shares.items():
            p = table[f"p_{event}"] = shares.flatten()
            table[f"p_{event}_se"] = np.sqrt(p * (1 - p) / self._run.fish)
        return pd.DataFrame(table)

    def plot(self, kind: str | None = None) -> "Figure":
        """Both maps, as in the paper's Figure 8, or only ``"beam"`` or ``"trawl"``."""
        return _plots.probability_map(self, kind)

    def _brief(self) -> pd.DataFrame:
        table = self.table
        return table.iloc[:: len(table) // 20 + 1]

    def _describe(self) -> text.Description:
        cells = self._y.size * self._z.size
        return self._description(
            "Probability of being in the echo beam, and in the trawl's opening",
            "y and z are where a fish starts. Errors are those of the simulation alone.",
            f"{plural(cells, 'start')} of {self._run.fish:,} fish",
            ("These are some of the starts; see .table for all.",) if cells >= 20 else (),
        )


def probability_map(
    behaviour: Behaviour,
    gear: Gear,
    *,
    y: ArrayLike | None = None,
    z: ArrayLike | None = None,
    start: float = -600,
    stop: float | None = None,
    fish: int = 5000,
    scheme: str = "exact",
    step: float | None = None,
    velocities: str = "stationary",
    seed: int | None = None,
    threads: int | None = None,
) -> ProbabilityMap:
    """The probability that a fish is in the beam at time 0, and in the trawl's opening later.

    Parameters
    ----------
    y, z
        Fish start at every combination. By default y runs out to twice the door spread, and z over
        the whole water column, more finely near the bottom.
    start, stop
        Seconds. `stop` is the trawl's time by default; 0 gives the beam's map alone, for less work.
    fish
        For each start.
    seed
        By default a fresh one, which the result reports.
    scheme, step
        ``"exact"``, the exact transition, in steps of at most 5 s by default; or ``"forward"``,
        the paper's scheme, in steps of 1 s.
    velocities
        Start velocities come from the ``"stationary"`` law, or from nearby ``"tracks"``.
    threads
        By default all. The result does not depend on it.
    """
    run = Run.checked(gear, start, fish, seed, scheme, step, velocities)
    last = (
        gear.trawl_time
        if stop is None
        else min(_arguments.real_number("stop", stop), gear.trawl_time)
    )
    if last < gear.trawl_time and not run.start <= 0 <= last:
        raise InputError(
            f"Neither the beam (0 s) nor the trawl ({gear.trawl_time:g} s) passes between "
            f"start = {run.start:g} and stop = {last:g}."
        )
    last = last if last == gear.trawl_time else 0
    notes = run.check(behaviour, last)
    return map_starts(behaviour, run, y, z, last, _arguments.thread_count(threads), notes)


def map_starts(
    behaviour: Behaviour,
    run: Run,
    y: ArrayLike | None,
    z: ArrayLike | None,
    stop: float,
    threads: int,
    notes: tuple[str, ...] = (),
) -> ProbabilityMap:
    gear = run.gear
    sides = np.linspace(0, 2 * gear.door_spread, 21) if y is None else _checks.vector("y", y)
    depths = _default_depths(gear) if z is None else gear._starts(z)
    check_limit("grid_cells", sides.size * depths.size, "The map")
    distances, mirror = np.unique(np.abs(sides), return_inverse=True)
    arguments = run.for_core(behaviour, threads)
    beam, trawl = _core.availability.probability_map(arguments, distances, depths, stop)
    shares = {"beam": beam[:, mirror], "trawl": trawl[:, mirror]}
    return ProbabilityMap(run, notes, sides, depths, shares)


def _default_depths(gear: Gear) -> Floats:
    near_bottom = gear.bottom + gear.headline * np.arange(11.0)
    depths = np.append(near_bottom[near_bottom < 0], np.linspace(gear.bottom, 0, 16))
    return np.unique(depths)
