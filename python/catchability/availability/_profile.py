"""The vertical distribution of undisturbed fish."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from catchability import _arguments
from catchability._errors import InputError
from catchability._types import Floats
from catchability.availability import _checks

# Straight lines between this many nodes follow the curve's integral to about 1e-6.
_CURVE_NODES = 2000


@dataclass(frozen=True, eq=False, repr=False)
class Profile:
    """Fish density by height above the bottom, in any unit; it is scaled to integrate to 1.

    Make one with `from_table`, `from_curve`, `fit` or `barents_sea`.
    """

    _height: Floats
    _density: Floats
    _source: str
    #: k1 to k4, for a profile that is the paper's curve.
    coefficients: tuple[float, ...] | None = None

    @classmethod
    def from_table(cls, height: ArrayLike, density: ArrayLike) -> "Profile":
        """A measured profile: linear between heights (m), and zero above the greatest.

        Below the least height it keeps that height's density, down to the Gear's dead zone.
        """
        heights, densities = _measurements(height, density)
        return cls(np.append(0, heights), np.append(densities[0], densities), "a measured profile")

    @classmethod
    def from_curve(
        cls, k1: float, k2: float, k3: float, k4: float, *, top: float = 2000
    ) -> "Profile":
        """``k1 / (height + k2) + k3 * height + k4`` where that is positive, up to `top` metres."""
        k1, k3, k4 = (
            _arguments.real_number("k1", k1),
            _arguments.real_number("k3", k3),
            _arguments.real_number("k4", k4),
        )
        k2, top = _arguments.positive_number("k2", k2), _arguments.positive_number("top", top)
        height = k2 * np.expm1(np.linspace(0, np.log1p(top / k2), _CURVE_NODES))
        density = np.maximum(k1 / (height + k2) + k3 * height + k4, 0)
        return cls(height, density, "a fitted profile", (k1, k2, k3, k4))

    @classmethod
    def fit(cls, height: ArrayLike, density: ArrayLike) -> "Profile":
        """The curve of `from_curve`, fitted by least squares, up to the greatest height given."""
        from scipy import optimize

        heights, densities = _measurements(height, density)
        if len(heights) < 5:
            raise InputError("The curve has four coefficients, so it needs at least five heights.")
        top, peak = heights[-1], densities.max()
        x, target = heights / top, densities / peak

        def start(offset: float) -> Floats:
            terms = np.column_stack([1 / (x + offset), x, np.ones_like(x)])
            k1, k3, k4 = np.linalg.lstsq(terms, target, rcond=None)[0]
            return np.array([k1, np.log(offset), k3, k4])

        def misfit(k: Floats) -> Floats:
            return np.asarray(np.maximum(k[0] / (x + np.exp(k[1])) + k[2] * x + k[3], 0) - target)

        best = min(map(start, np.geomspace(1e-4, 10, 40)), key=lambda k: np.sum(misfit(k) ** 2))
        limits = np.array([np.inf, 12, np.inf, np.inf])
        k = optimize.least_squares(misfit, best, bounds=(-limits, limits), x_scale="jac").x
        return cls.from_curve(
            k[0] * peak * top, np.exp(k[1]) * top, k[2] * peak / top, k[3] * peak, top=top
        )

    @classmethod
    def barents_sea(cls) -> "Profile":
        """The curve of Figure 4 in Handegard and Tjøstheim (2009), for gadoids at 300 m."""
        curve = cls.from_curve(7.5e-2, 1.6, -2.2e-5, 5.3e-3, top=300)
        return replace(curve, _source="the paper's Barents Sea profile")

    @property
    def table(self) -> pd.DataFrame:
        """``height`` and ``density`` at the nodes, as given: not scaled."""
        return pd.DataFrame({"height": self._height, "density": self._density}, copy=True)

    def __repr__(self) -> str:
        return f"<Profile: {self._source}, up to {self._height[-1]:g} m above the bottom>"

    def _sample(self, shares: Floats) -> Floats:
        """Heights at these quantiles, by straight lines through the cumulative sum."""
        mass = np.cumsum(np.diff(self._height) * (self._density[1:] + self._density[:-1]))
        return np.asarray(np.interp(shares * mass[-1], np.append(0, mass), self._height))


def profile_of_depths(z: Floats, bottom: float) -> Profile:
    """A histogram whose layers thin towards the bottom, where the trawl is."""
    edges = -bottom * np.linspace(0, 1, 31) ** 2
    counts = np.histogram(np.clip(z - bottom, 0, edges[-1]), edges)[0]
    source = f"the depths of the earliest {len(z):,} tracks"
    return Profile(np.repeat(edges, 2)[1:-1], np.repeat(counts / np.diff(edges), 2), source)


def _measurements(height: ArrayLike, density: ArrayLike) -> tuple[Floats, Floats]:
    heights, densities = _checks.nodes("height", height), _checks.vector("density", density)
    if len(heights) != len(densities):
        raise InputError(f"There are {len(heights)} heights, but {len(densities)} densities.")
    if heights.min() < 0:
        raise InputError(
            f"height holds {heights.min():g}, but is measured upwards from the bottom. "
            "Subtract the bottom's z from yours."
        )
    if densities.min() < 0 or densities.max() == 0:
        raise InputError(
            f"density holds {densities.min():g}, but must be 0 or more, and positive somewhere. "
            "Convert decibels to a linear scale."
        )
    order = np.argsort(heights)
    return heights[order], densities[order]
