"""The geometry of trawl, echo sounder and water."""

from dataclasses import dataclass

import numpy as np

from catchability import _arguments
from catchability._errors import InputError
from catchability._types import Flags, Floats
from catchability.availability import _checks


@dataclass(frozen=True, kw_only=True)
class Gear:
    """Where and when the trawl and the echo beam pass. The defaults are the paper's.

    Parameters
    ----------
    bottom
        The z of the sea bed, in metres; negative.
    door_spread, headline
        The width and height of the trawl's opening, in metres.
    beam_angle
        The full opening of the echo beam, in degrees. It passes at time 0.
    trawl_time
        Seconds from the vessel to the trawl doors.
    dead_zone
        The height of the acoustic dead zone, in metres. Profiles begin above it.
    """

    bottom: float = -300.0
    door_spread: float = 50.0
    headline: float = 5.0
    beam_angle: float = 8.0
    trawl_time: float = 600.0
    dead_zone: float = 0.0

    def __post_init__(self) -> None:
        checked = {"bottom": _checks.sea_bed(self.bottom)}
        for name in ("door_spread", "headline", "beam_angle", "trawl_time"):
            checked[name] = _arguments.positive_number(name, getattr(self, name))
        checked["dead_zone"] = _arguments.real_number("dead_zone", self.dead_zone, 0)
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.beam_angle >= 180:
            raise InputError(f"beam_angle is {self.beam_angle:g}, but must be below 180 degrees.")
        if self.headline > -self.bottom:
            raise InputError(
                f"headline is {self.headline:g} m, but the water is {-self.bottom:g} m deep. "
                "Give the headline's height above the bottom."
            )
        if self.dead_zone > self.headline or self.dead_zone == -self.bottom:
            raise InputError(
                f"dead_zone is {self.dead_zone:g} m, but must lie below the headline "
                f"({self.headline:g} m): its fish are counted as in the trawl's path."
            )

    def _beam_half_width(self, z: Floats) -> Floats:
        return np.asarray(-z * np.tan(np.radians(self.beam_angle / 2)))

    def _in_beam(self, y: Floats, z: Floats) -> Flags:
        return np.abs(y) <= self._beam_half_width(z)

    def _in_trawl(self, y: Floats, z: Floats) -> Flags:
        return (np.abs(y) <= self.door_spread / 2) & (z <= self.bottom + self.headline)

    def _starts(self, z: object) -> Floats:
        depths = _checks.vector("z", z)
        if depths.max() > 0:
            raise InputError(
                f"A start at z = {depths.max():g} is outside the water, above the surface. "
                f"{_checks.UPWARDS}"
            )
        if depths.min() < self.bottom:
            raise InputError(
                f"A start at z = {depths.min():g} is outside the water, below the bottom at "
                f"{self.bottom:g}. Change z, or the Gear's bottom."
            )
        return depths

    def _words(self) -> str:
        return (
            f"Bottom at {self.bottom:g} m; beam of {self.beam_angle:g} degrees; doors "
            f"{self.door_spread:g} m apart and headline {self.headline:g} m up, passing at "
            f"{self.trawl_time:g} s."
        )
