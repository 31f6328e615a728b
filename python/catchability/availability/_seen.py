"""The probability of catching what was seen (equation 8), and the fishing height."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from catchability import _arguments, _core
from catchability._limits import check_limit
from catchability._output import text
from catchability._types import Floats
from catchability.availability import _plots
from catchability.availability._behaviour import Behaviour
from catchability.availability._gear import Gear
from catchability.availability._run import Run, Simulated

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class CaughtGivenSeen(Simulated):
    """The result of `caught_given_seen`."""

    _z: Floats
    _p: Floats
    _se: Floats

    @property
    def table(self) -> pd.DataFrame:
        """A row a depth: ``z``, ``height`` above the bottom, ``p_trawl`` and ``p_trawl_se``."""
        height = self._z - self._run.gear.bottom
        columns = {"z": self._z, "height": height, "p_trawl": self._p, "p_trawl_se": self._se}
        return pd.DataFrame(columns, copy=True)

    @property
    def fishing_height(self) -> float:
        """The height, in metres, at which the probability has fallen to half its greatest.

        It is NaN if that does not happen among the depths simulated.
        """
        return self._halving()[0]

    @property
    def fishing_height_se(self) -> float:
        """Its Monte Carlo error."""
        return self._halving()[1]

    def plot(self, kind: str | None = None) -> "Figure":
        """The probability by height, as in the paper's Figure 10."""
        return _plots.caught_given_seen(self, kind)

    def _halving(self) -> tuple[float, float]:
        order = np.argsort(self._z)
        height, p, se = self._z[order] - self._run.gear.bottom, self._p[order], self._se[order]
        peak = int(p.argmax())
        # The greatest of many noisy values is too great, so those level with it are averaged.
        level = p >= p[peak] - 2.5 * se[peak]
        half = p[level].mean() / 2
        below = peak + np.flatnonzero(p[peak:] < half)
        if not below.size:
            return np.nan, np.nan
        k = below[0]
        share = (p[k - 1] - half) / (p[k - 1] - p[k])
        # The delta method; depths are simulated independently.
        weights = -0.5 * level / level.sum()
        weights[[k - 1, k]] += 1 - share, share
        rise = height[k] - height[k - 1]
        error = np.linalg.norm(weights * se) * rise / (p[k - 1] - p[k])
        return float(height[k - 1] + share * rise), float(error)

    def _describe(self) -> text.Description:
        height, error = self._halving()
        finding = (
            "The probability does not halve among these depths."
            if np.isnan(height)
            else f"The fishing height, where it halves, is {height:.1f} m (error {error:.2g} m)."
        )
        return self._description(
            "Probability that the trawl meets a fish seen on the echo sounder",
            "z is where the fish was seen. Errors are those of the simulation alone.",
            f"{self._run.fish:,} fish a depth",
            (finding,),
        )


def caught_given_seen(
    behaviour: Behaviour,
    gear: Gear,
    *,
    z: ArrayLike | None = None,
    fish: int = 5000,
    scheme: str = "exact",
    step: float | None = None,
    velocities: str = "stationary",
    seed: int | None = None,
    threads: int | None = None,
) -> CaughtGivenSeen:
    """The probability that a fish in the echo beam at time 0 is later in the trawl's opening.

    The options not described here are those of `probability_map`.

    Parameters
    ----------
    z
        The depths at which fish are seen. By default 31, from the bottom to where none is caught.
    fish
        For each depth, rounded up to an even number. They start evenly across the beam.
    """
    run = Run.checked(gear, 0, fish, seed, scheme, step, velocities)
    notes = run.check(behaviour, gear.trawl_time)
    depths = None if z is None else gear._starts(z)
    followed = follow_seen(behaviour, run, depths, _arguments.thread_count(threads))
    return replace(followed, _notes=notes)


def follow_seen(behaviour: Behaviour, run: Run, z: Floats | None, threads: int) -> CaughtGivenSeen:
    run = replace(run, start=0.0, fish=run.fish + run.fish % 2)
    if z is None:
        # A small pilot run finds how high the trawl reaches.
        coarse = run.gear.bottom * (1 - np.linspace(0, 1, 31) ** 2)
        pilot = follow_seen(behaviour, replace(run, fish=256), coarse, threads)
        reached = np.flatnonzero(pilot._p).max(initial=0)
        z = np.linspace(run.gear.bottom, coarse[min(reached + 1, len(coarse) - 1)], 31)
    check_limit("grid_cells", len(z), "z")
    p, se = _core.availability.caught_given_seen(run.for_core(behaviour, threads), z)
    return CaughtGivenSeen(run, (), z, p, se)
