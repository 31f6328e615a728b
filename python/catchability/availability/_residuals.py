"""What is left of the tracks once the drift is taken out: a check of fit, and start velocities."""

import numpy as np

from catchability._types import Floats
from catchability.availability._behaviour import AXES, Behaviour
from catchability.availability._settings import Settings
from catchability.availability._tracks import Tracks

_MOST_VELOCITIES = 20_000
_PINGS_FOR_CURVES = 100_000


def velocities(
    behaviour: Behaviour, tracks: Tracks, settings: Settings, smoothed: dict[str, Floats]
) -> dict[str, Floats]:
    """An even sample of the pings in open water, in rising order of depth."""
    usable = np.flatnonzero(settings.in_open_water(tracks.z))
    chosen = usable[:: len(usable) // _MOST_VELOCITIES + 1]
    chosen = chosen[np.argsort(tracks.z[chosen], kind="stable")]
    z, time = tracks.z[chosen], tracks.time[chosen]
    outward = np.copysign(1, tracks.y[chosen]) * smoothed["velocity_y"][chosen]
    return {
        "time": time,
        "z": z,
        "outward": outward - behaviour._at("drift_y", z, time),
        "upward": smoothed["velocity_z"][chosen] - behaviour._at("drift_z", z, time),
    }


def curves(
    behaviour: Behaviour,
    tracks: Tracks,
    settings: Settings,
    lags: Floats | None,
    observed: Floats | None,
) -> dict[str, Floats]:
    """Displacement variances by lag, beside equation 5. The moments method brings its own."""
    tracks = tracks.thinned(_PINGS_FOR_CURVES)
    if lags is None or observed is None:
        lags, observed = _raw_moments(behaviour, tracks, settings)
    table = {"lag": lags} | dict(
        zip(("variance_y", "variance_z", "covariance"), observed.T.copy(), strict=True)
    )
    some = slice(None, None, len(tracks.time) // 1000 + 1)
    for axis, error in zip(AXES, behaviour.position_error, strict=True):
        beta, sigma = (
            behaviour._at(f"{name}_{axis}", tracks.z[some], tracks.time[some])[:, None]
            for name in ("beta", "sigma")
        )
        variance = sigma**2 / beta**3 * (beta * lags + np.expm1(-beta * lags))
        table[f"model_{axis}"] = variance.mean(axis=0) + 2 * np.nan_to_num(error) ** 2
    return table


def _raw_moments(behaviour: Behaviour, tracks: Tracks, settings: Settings) -> tuple[Floats, Floats]:
    """Over pairs of pings about as far apart as regular pinging would put them."""
    track, time = tracks.track_of_ping, tracks.time
    inside = track[1:] == track[:-1]
    interval = np.median(np.diff(time)[inside])
    elapsed = np.where(inside, np.diff(time), 0)
    side = np.sign(tracks.y)
    y, z = (
        position
        - np.append(0, np.cumsum((sign * behaviour._at(name, tracks.z, time))[:-1] * elapsed))
        for position, sign, name in ((tracks.y, side, "drift_y"), (tracks.z, 1, "drift_z"))
    )
    clear = settings.in_open_water(tracks.z)
    most = int(np.clip(settings.max_lag / interval, 1, np.diff(tracks.starts).max() - 1))
    rows = []
    for k in np.unique(np.linspace(1, most, 30).astype(int)):
        lag = time[k:] - time[:-k]
        pairs = (track[k:] == track[:-k]) & (np.abs(lag / (k * interval) - 1) < 0.25)
        vertical = pairs & clear[:-k]
        if np.count_nonzero(vertical) >= 10:
            dy, dz = (y[k:] - y[:-k]) * side[:-k], (z[k:] - z[:-k])[vertical]
            moments = (lag[pairs], dy[pairs] ** 2, dz**2, dy[vertical] * dz)
            rows.append([values.mean() for values in moments])
    table = np.array(rows, dtype=np.float64).reshape(-1, 4)
    return table[:, 0].copy(), table[:, 1:]
