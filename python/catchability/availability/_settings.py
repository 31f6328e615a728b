"""The options of an estimate of behaviour, and the defaults that follow from the tracks."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from catchability import _arguments
from catchability._errors import InputError, plural, warn
from catchability._limits import check_limit
from catchability._types import Flags, Floats
from catchability.availability import _checks
from catchability.availability._tracks import OUTSIDE_TOLERANCE, Tracks

METHODS = ("kalman", "moments")
#: In the order of the core's `Smoother`.
SMOOTHERS = ("kalman", "cv_spline", "spline")


@dataclass(frozen=True)
class Settings:
    """The arguments of `estimate`. `settle` replaces each None that has a default."""

    method: str = "kalman"
    z: tuple[float, ...] | None = None
    time: tuple[float, ...] | None = None
    depth_bandwidth: float = 35.0
    time_bandwidth: float | None = None
    diffusion_window: float = 180.0
    max_lag: float = 60.0
    bottom: float | None = None
    clearance: float | None = None
    position_error: tuple[float, ...] | None = None
    smoother: str = "kalman"
    spar: float = 0.7
    #: Not an argument: whether fish are seen to be held at the surface.
    at_surface: bool = False

    @property
    def for_core(self) -> dict[str, Any]:
        deepest, shallowest = self._open_water
        error_y, error_z = self.position_error or (math.nan, math.nan)
        errors = {"error_y": error_y, "error_z": error_z}
        water = {"deepest": deepest, "shallowest": shallowest, "run_up": 2 * (self.clearance or 0)}
        return vars(self) | errors | water

    def in_open_water(self, z: Floats) -> Flags:
        deepest, shallowest = self._open_water
        return (z > deepest) & (z < shallowest)

    @property
    def _open_water(self) -> tuple[float, float]:
        clearance = self.clearance or 0.0
        deepest = -math.inf if self.bottom is None else self.bottom + clearance
        return deepest, -clearance if self.at_surface else math.inf


def settle(tracks: Tracks, **options: Any) -> Settings:
    """Checked settings, with the grid and every default fixed, so that a bootstrap keeps them."""
    settings = _checked(options)
    clearance = _clearance(tracks) if settings.clearance is None else settings.clearance
    bottom = settings.bottom or _evident_bottom(tracks, clearance)
    if settings.bottom and (buried := int(np.sum(tracks.z < settings.bottom - OUTSIDE_TOLERANCE))):
        warn(
            f"The bottom is given as {settings.bottom:g} m, but the tracks have "
            f"{plural(buried, 'ping')} below it, down to {tracks.z.min():g} m. Check the bottom."
        )
    time_bandwidth = settings.time_bandwidth or _time_bandwidth(tracks, settings.max_lag)

    z_step = _round_number(settings.depth_bandwidth / 2)
    z_ends = (bottom or tracks.z.min(), min(tracks.z.max(), 0))
    z = settings.z or _multiples(z_step, *z_ends)
    time = settings.time or _multiples(time_bandwidth, tracks.time.min(), tracks.time.max())
    check_limit("grid_cells", len(z) * len(time), "The behaviour's grid")
    return replace(
        settings,
        z=settings.z or tuple(max(z_step * k, bottom or -math.inf) for k in z),
        time=settings.time or tuple(time_bandwidth * k for k in time),
        time_bandwidth=time_bandwidth,
        bottom=bottom,
        clearance=clearance,
        at_surface=_held_at_surface(tracks, clearance),
    )


def _checked(options: dict[str, Any]) -> Settings:
    checks: dict[str, Any] = {
        "method": lambda name, value: _arguments.choice(name, value, METHODS),
        "smoother": lambda name, value: _arguments.choice(name, value, SMOOTHERS),
        "z": _rising,
        "time": _rising,
        "diffusion_window": lambda name, value: _arguments.real_number(name, value, 0),
        "clearance": lambda name, value: _arguments.real_number(name, value, 0),
        "spar": lambda name, value: _arguments.real_number(name, value, -0.5, 2),
        "bottom": lambda _, value: _checks.sea_bed(value),
        "position_error": _position_error,
    }
    checked = {}
    for name, value in options.items():
        if value is not None:
            checked[name] = checks.get(name, _arguments.positive_number)(name, value)
    return Settings(**checked)


def _rising(name: str, values: object) -> tuple[float, ...]:
    return tuple(np.sort(_checks.nodes(name, values)).tolist())


def _position_error(name: str, values: object) -> tuple[float, ...]:
    errors = _checks.vector(name, values)
    if len(errors) != 2 or errors.min() < 0:
        raise InputError(f"{name} must be two standard deviations, in y and z: (0.15, 0.03), say.")
    return tuple(errors.tolist())


def _multiples(step: float, low: float, high: float) -> range:
    return range(math.floor(low / step), math.ceil(high / step) + 1)


def _round_number(size: float) -> float:
    """The nearest of 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(size))
    return min((power * k for k in (1, 2, 5, 10)), key=lambda near: abs(math.log(near / size)))


def _time_bandwidth(tracks: Tracks, max_lag: float) -> float:
    """30 s, or as much more as it takes to hold about 15 pieces of track."""
    durations = tracks.time[tracks.starts[1:] - 1] - tracks.time[tracks.starts[:-1]]
    pieces = np.minimum(np.ceil(durations / max_lag), np.diff(tracks.starts)).sum()
    sparse = float(np.ptp(tracks.time) * min(15 / pieces, 1))
    return 30.0 if sparse < 40 else _round_number(sparse)


def _clearance(tracks: Tracks) -> float:
    """About the most that one ping's step and error can come to, vertically."""
    steps = np.delete(np.diff(tracks.z), tracks.starts[1:-1] - 1)
    return float(4 * np.quantile(np.abs(steps), 0.9))


def _held_at_surface(tracks: Tracks, clearance: float) -> bool:
    """Fish that turn away of their own accord do not pile up there, and their steps all count."""
    held = np.count_nonzero(tracks.z > -clearance / 8)
    below = np.count_nonzero(tracks.z > -clearance / 4) - held
    return bool(held >= 10 and held > 2 * below)


def _evident_bottom(tracks: Tracks, clearance: float) -> float | None:
    """The depth at which the deepest fish pile up, if they do."""
    floor = np.quantile(tracks.z, 0.001)
    resting = tracks.z <= floor + clearance
    above = np.count_nonzero(tracks.z <= floor + 2 * clearance) - resting.sum()
    several = len(np.unique(tracks.track_of_ping[resting])) >= 5
    if several and 0.005 < resting.mean() < 0.9 and resting.sum() > 2 * above and floor < -1:
        return round(float(np.median(tracks.z[resting])), 1)
    return None
