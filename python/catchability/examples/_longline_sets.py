"""A simulated longline survey: 60 sets a year from 2015 to 2022, with soaks in minutes.

The target's true mean rate never changes: 0.0003 per hook and minute in the shallow stratum (300
km²) and 0.0007 in the deep one (150 km²). The other species' rate rises steadily from 0.003 to
0.015, so the target's CPUE falls. Between sets the log rates vary with sds of 0.7 and 0.35. The
target never escapes; 30% of the other fish do, and leave empty hooks.
"""

import numpy as np
import pandas as pd


def simulate() -> pd.DataFrame:
    random = np.random.RandomState(4)  # Its numbers never change between NumPy's versions.
    years = np.repeat(np.arange(2015, 2023), 60)
    count = len(years)
    deep = np.arange(count) % 60 >= 35
    soak = np.round(random.normal(120, 6, count)).astype(np.int64)
    hooks = random.randint(218, 229, count)

    def between_sets(sd: float) -> np.ndarray:
        return random.lognormal(-(sd**2) / 2, sd, count)

    target_rate = np.where(deep, 7e-4, 3e-4) * between_sets(0.7)
    other_rate = np.interp(years, (2015, 2022), (0.003, 0.015)) * between_sets(0.35)
    rate = target_rate + other_rate
    taken = random.binomial(hooks, -np.expm1(-rate * soak))
    target = random.binomial(taken, target_rate / rate)
    empty = random.binomial(taken - target, 0.3)
    return pd.DataFrame(
        {
            "year": years,
            "stratum": np.where(deep, "deep", "shallow"),
            "stratum_area": np.where(deep, 150, 300),
            "set": np.arange(1, count + 1),
            "soak": soak,
            "hooks": hooks,
            "baited": hooks - taken,
            "empty": empty,
            "target": target,
            "other": taken - target - empty,
        }
    )
