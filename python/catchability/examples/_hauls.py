"""Simulated repeated trawling of one ground: 60 hauls, in nautical miles, cm and years.

True abundance in a haul of 2 miles, and the mean and sd of logit efficiency:

- whiting: 800; -1.2 and 1.8.
- poor cod: 400; -1.5 + 0.6 (mean length - 14), and 1.3.
- hake: 130 exp(-0.5 (mean age - 2)); -0.5 and 1.3.
- gurnard: 3000; -6 and 0.8, an efficiency too low for the data to tell from zero.

Catches of more than about 500 fish were subsampled.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd


class _Species(NamedTuple):
    abundance: float
    mu: float
    sigma: float
    length: float
    age: float
    length_slope: float = 0
    mortality: float = 0


_SPECIES = {
    "whiting": _Species(800, -1.2, 1.8, 26, 2.5),
    "poor cod": _Species(400, -1.5, 1.3, 14, 1.5, length_slope=0.6),
    "hake": _Species(130, -0.5, 1.3, 30, 2, mortality=0.5),
    "gurnard": _Species(3000, -6, 0.8, 24, 3),
}
_HAULS = 60


def simulate() -> pd.DataFrame:
    # The legacy generator is the one whose streams NumPy promises never to change.
    random = np.random.RandomState(1996)
    stations = pd.DataFrame(
        {
            "haul": np.arange(1, _HAULS + 1),
            "distance": random.normal(2, 0.12, _HAULS).round(2),
            "depth": random.uniform(120, 160, _HAULS).round(),
            "day_night": random.choice(["day", "night"], _HAULS),
        }
    )
    tables = [
        _catches(stations, species, random).assign(species=name)
        for name, species in _SPECIES.items()
    ]
    first = ["species", "haul", "count", "distance", "fraction", "mean_length", "mean_age"]
    return pd.concat(tables, ignore_index=True)[[*first, "depth", "day_night"]]


def _catches(
    stations: pd.DataFrame, species: _Species, random: np.random.RandomState
) -> pd.DataFrame:
    size = random.normal(0, 1, _HAULS)
    length = (species.length * (1 + 0.12 * size)).round(1)
    age = (species.age * np.exp(0.25 * size + random.normal(0, 0.15, _HAULS))).round(2)
    logit = random.normal(
        species.mu + species.length_slope * (length - species.length), species.sigma
    )
    abundance = species.abundance * np.exp(-species.mortality * (age - species.age))
    expected = abundance * stations["distance"].to_numpy() / 2 / (1 + np.exp(-logit))
    fraction = np.where(expected > 500, 0.5, 1.0)
    count = random.poisson(expected * fraction)
    return stations.assign(
        count=count,
        fraction=fraction,
        mean_length=np.where(count > 0, length, np.nan),
        mean_age=np.where(count > 0, age, np.nan),
    )
