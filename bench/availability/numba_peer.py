"""The paper's forward scheme as a plain Numba loop over fish and steps.

The drift comes from a table, a metre by a second, with time contiguous so that it stays in cache.
"""

import numba
import numpy as np

from catchability.examples import _tracks

START = -600


def tables():
    truth = _tracks.behaviour()
    time, z = np.meshgrid(np.arange(START, 600.0), np.arange(-300, 1.0))
    drift = np.stack([truth._at(name, z, time) for name in ("drift_y", "drift_z")], axis=-1)
    first = truth.table.iloc[0]
    return drift, first.beta_y, first.sigma_y, first.beta_z, first.sigma_z


@numba.njit(fastmath=True)
def follow(random, y0, z0, fish, steps, drift, beta_y, sigma_y, beta_z, sigma_z):
    """The share in the beam after 600 steps, or in the trawl after 1,200."""
    hits = 0
    for _ in range(fish):
        y, z = y0, z0
        u = random.standard_normal() * sigma_y / np.sqrt(2 * beta_y)
        w = random.standard_normal() * sigma_z / np.sqrt(2 * beta_z)
        for k in range(steps):
            layer = int(z + 300.5)
            y += u + np.sign(y) * drift[layer, k, 0]
            z = min(max(z + w + drift[layer, k, 1], -300.0), 0.0)
            u += -beta_y * u + sigma_y * random.standard_normal()
            w += -beta_z * w + sigma_z * random.standard_normal()
        if steps == 600:
            hits += abs(y) <= -z * np.tan(np.radians(4.0))
        else:
            hits += abs(y) <= 25 and z <= -295
    return hits / fish
