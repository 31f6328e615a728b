"""Simulated comparative fishing: 60 pairs of tows, lengths in cm and efforts in nautical miles.

True log relative efficiency, and the sd between pairs of its intercept and its slope per 10 cm:

- cod: 0.35 - 0.20 (length - 40) / 10; sds 0.45 and 0.15.
- haddock: 0.10, and 0.50 more at night; sds 0.40 and 0.20.
- plaice: -0.40 + 0.30 (length - 28) / 10; sds 0.50 and 0.
- wolffish: 0, but so rare that the data say little; sds 0.30 and 0.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd


class _Species(NamedTuple):
    mean_catch: float
    mean_length: float
    intercept: float
    slope: float
    night: float
    sd_intercept: float
    sd_slope: float


_SPECIES = {
    "cod": _Species(70, 40, 0.35, -0.2, 0, 0.45, 0.15),
    "haddock": _Species(150, 32, 0.1, 0, 0.5, 0.4, 0.2),
    "plaice": _Species(40, 28, -0.4, 0.3, 0, 0.5, 0),
    "wolffish": _Species(0.04, 55, 0, 0, 0, 0.3, 0),
}
_PAIRS = 60
_MOST_MEASURED = 200


def simulate() -> pd.DataFrame:
    # The legacy generator is the one whose streams NumPy promises never to change.
    random = np.random.RandomState(2010)
    stations = pd.DataFrame(
        {
            "pair": np.arange(1, _PAIRS + 1),
            "control_effort": random.normal(1.75, 0.08, _PAIRS).round(2),
            "test_effort": random.normal(1.75, 0.08, _PAIRS).round(2),
            "day_night": random.choice(["day", "night"], _PAIRS),
            "depth": random.uniform(50, 300, _PAIRS).round(),
        }
    )
    catches = [
        _catches(stations, species, random).assign(species=name)
        for name, species in _SPECIES.items()
    ]
    table = pd.concat(catches, ignore_index=True).merge(stations, on="pair")
    first = ["species", "pair", "length", "control", "test"]
    return table[first + [name for name in table if name not in first]]


def _catches(
    stations: pd.DataFrame, species: _Species, random: np.random.RandomState
) -> pd.DataFrame:
    def per_pair(mean: float, sd: float) -> np.ndarray:
        return random.normal(mean, sd, (_PAIRS, 1))

    lengths = np.arange(round(0.4 * species.mean_length), round(1.8 * species.mean_length))
    shape = np.exp(-0.5 * (np.log(lengths / species.mean_length) - per_pair(0, 0.1)) ** 2 / 0.04)
    density = species.mean_catch * np.exp(per_pair(-0.5, 1)) * shape / shape.sum(1, keepdims=True)
    log_efficiency = (
        per_pair(species.intercept, species.sd_intercept)
        + per_pair(species.slope, species.sd_slope) * (lengths - species.mean_length) / 10
        + species.night * (stations[["day_night"]] == "night").to_numpy()
    )
    rows = {
        "pair": np.repeat(stations["pair"].to_numpy(), len(lengths)),
        "length": np.tile(lengths, _PAIRS),
    }
    for vessel, sign in (("control", 0.5), ("test", -0.5)):
        effort = stations[[f"{vessel}_effort"]].to_numpy() / 1.75
        expected = density * effort * np.exp(sign * log_efficiency)
        fraction = np.minimum(1, _MOST_MEASURED / expected.sum(1, keepdims=True)).round(2)
        rows[vessel] = random.poisson(expected * fraction).ravel()
        rows[f"{vessel}_fraction"] = np.repeat(fraction, len(lengths))
    return pd.DataFrame(rows).query("control + test > 0")
