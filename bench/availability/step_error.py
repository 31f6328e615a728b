"""The step's error in the paper's two maps: python -m bench.availability.step_error

Each step is set against the exact scheme at 1 s. Runs are independent, so the differences hold
Monte Carlo noise too; its expected share is taken out of the root mean square.
"""

import numpy as np
import pandas as pd
from bench.availability.speed import FISH, paper_maps

from catchability.examples import _tracks

MANY = 20_000


def step_errors():
    truth = _tracks.behaviour()
    reference = paper_maps(truth, MANY, seed=0, step=1)
    busy = reference > 0.02
    unit = np.sqrt(reference * (1 - reference) / FISH)[busy]
    noise = 2 * FISH / MANY
    for seed, step in enumerate((5, 10, 60), 1):
        errors = (paper_maps(truth, MANY, seed, step=step) - reference)[busy] / unit
        mean_square = np.mean(errors**2)
        yield {
            "step (s)": step,
            "rms": np.sqrt(mean_square),
            "rms of noise alone": np.sqrt(noise),
            "rms less noise": np.sqrt(max(mean_square - noise, 0)),
            "largest": np.abs(errors).max(),
        }


if __name__ == "__main__":
    print(f"Differences, in Monte Carlo errors of {FISH:,} fish, over cells with p > 0.02")
    print(pd.DataFrame(step_errors()).round(2).to_string(index=False))
