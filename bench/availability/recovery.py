"""Both estimators on tracks of known behaviour: python -m bench.availability.recovery [DATA_SETS]

Each data set has 20,000 simulated tracks. Estimators run with their default settings.
"""

import sys

import numpy as np
import pandas as pd

import catchability as cb
from catchability.examples import _tracks

GEAR = cb.availability.Gear()
PROFILE = cb.availability.Profile.barents_sea()


def integrals(behaviour):
    found = cb.availability.encounters(behaviour, GEAR, PROFILE, fish=100_000, seed=1, threads=1)
    return found.table.estimate[["trawl_integral", "echo_integral", "fishing_height"]]


def errors(behaviour, truth, true_integrals):
    cells = behaviour.table.query("not filled and time <= 600")
    dive = cells[cells.z == -200].set_index("time").drift_z
    row = {"dive at 200 m: time (true 300 s)": dive.idxmin(), "speed (true 0.051 m/s)": -dive.min()}
    for axis, true in (("y", 1.6), ("z", 0.054)):
        row[f"diffusion_{axis}, error %"] = 100 * (cells[f"diffusion_{axis}"].mean() / true - 1)
    for name, value in (integrals(behaviour) / true_integrals).items():
        row[f"{name}, error %"] = 100 * (value - 1)
    for name in ("drift_y", "drift_z", "diffusion_y", "diffusion_z"):
        true = truth._at(name, cells.z, cells.time) if "drift" in name else truth.table[name][0]
        if f"{name}_se" in cells:
            covered = (cells[name] - true).abs() < 1.96 * cells[f"{name}_se"]
            row[f"{name}, % of cells within 1.96 se"] = 100 * covered.mean()
    return row


def recover(data_sets):
    truth = _tracks.behaviour()
    true_integrals = integrals(truth)
    for seed in range(1, data_sets + 1):
        tracks = _tracks.simulate(20_000, seed)
        for method in ("kalman", "moments"):
            behaviour = cb.availability.estimate(tracks, method, threads=1)
            yield {"method": method} | errors(behaviour, truth, true_integrals)


if __name__ == "__main__":
    results = pd.DataFrame(recover(int(sys.argv[1]) if sys.argv[1:] else 5))
    summary = results.groupby("method").agg(["mean", "min", "max"]).T.unstack(sort=False)
    print(summary.to_string(float_format=lambda x: f"{x:.3g}" if np.isfinite(x) else "-"))
