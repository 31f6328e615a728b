"""Simulated tracks of 3,000 fish around a trawler in 300 m of water, from 30 passings.

The behaviour is invented. Fish sink at 0.002 m/s throughout. They close on the vessel's path at up
to 0.018 m/s as it passes, and flee the warps at up to 0.066 m/s outwards and 0.0494 m/s downwards.
Beta is 0.075 per second, and the effective diffusions are 1.6 m^2/s in y and 0.054 m^2/s in z.
Tracks last 10 to 60 s at one ping a second, with position errors of 0.15 m in y and 0.03 m in z.
"""

import numpy as np
import pandas as pd

from catchability import _core
from catchability.availability import Behaviour, Gear, Profile
from catchability.availability._run import Run

_START, _STOP = -600, 600
_SHORTEST, _LONGEST = 10, 60
_BETA = 0.075
_PASSINGS = 30


def behaviour() -> Behaviour:
    """The truth behind the tracks."""
    z = np.linspace(-300, 0, 61)
    time = np.arange(_START, _STOP + _LONGEST + 1, 5.0)
    # The warps pass deeper fish later: 1.5 s for each metre.
    near_warps = np.exp(-(((time + 1.5 * z[:, None]) / 90) ** 2) / 2)
    near_vessel = np.exp(-((time / 120) ** 2) / 2)
    return Behaviour.from_grid(
        z=z,
        time=time,
        drift_y=0.066 * near_warps - 0.018 * near_vessel,
        drift_z=-0.002 - 0.0494 * near_warps,
        beta_y=_BETA,
        beta_z=_BETA,
        sigma_y=_BETA * np.sqrt(1.6),
        sigma_z=_BETA * np.sqrt(0.054),
    )


def simulate(tracks: int = 3000, seed: int = 1) -> pd.DataFrame:
    """Each fish swims from -600 s, out of the Barents Sea profile, and is seen at a random time."""
    random = np.random.default_rng(seed)
    gear = Gear()
    z = gear.bottom + Profile.barents_sea()._sample((np.arange(tracks) + 0.5) / tracks)
    y = random.uniform(-100, 100, tracks)
    first = random.integers(0, _STOP - _START, tracks)
    pings = random.integers(_SHORTEST, _LONGEST + 1, tracks) + 1
    time = np.arange(_START, _STOP + _LONGEST + 1, dtype=np.float64)

    run = Run(gear, _START, tracks, seed, "exact", 1.0, "stationary").for_core(behaviour(), 1)
    paths = _core.availability.simulate(run, y, z, time, _LONGEST + 1, first, 1, 0)
    track, ping = np.nonzero(np.arange(_LONGEST + 1) < pings[:, None])
    seen_y, seen_z = (
        (path[track, ping] + random.normal(0, error, len(track))).round(3)
        for path, error in zip(paths, (0.15, 0.03), strict=True)
    )
    passing = random.integers(1, _PASSINGS + 1, tracks)
    return pd.DataFrame(
        {
            "track": track + 1,
            "time": time[first[track] + ping],
            "y": seen_y,
            "z": seen_z,
            "passing": passing[track],
        }
    )
