"""Checks that the built examples give Python's numbers. The argument is their build folder."""

import io
import subprocess
import sys
from pathlib import Path

import numpy as np
from scipy import special, stats

import catchability as cb


def check(name, expected, table=None):
    rows = "" if table is None else table.to_csv(sep=" ", header=False, index=False)
    program = Path(sys.argv[1], name).resolve()
    output = subprocess.run(program, input=rows, capture_output=True, text=True, check=True).stdout
    np.testing.assert_allclose(np.loadtxt(io.StringIO(output)), expected, rtol=1e-6)
    print(name, "agrees")


tows = cb.examples.load("paired_tows").query("species == 'cod'")
tows = tows[["pair", "length", "control", "test", "control_effort", "test_effort"]]
check("calibration", cb.calibration.fit(tows).params, tows)

hauls = cb.examples.load("hauls").query("species == 'whiting'")[["count", "distance"]]
check("capture", cb.capture.fit(hauls).params, hauls)

sets = cb.examples.load("longline_sets")
sets = sets.loc[sets.year == sets.year.min(), ["soak", "baited", "empty", "target", "other"]]
check("longline", cb.longline.fit(sets).params, sets)

behaviour = cb.availability.Behaviour.from_grid(
    z=[-300, 0], time=[-600, 600], drift_z=-0.02, beta_y=0.1, beta_z=0.2, sigma_y=0.08, sigma_z=0.04
)
gear = cb.availability.Gear(bottom=-300, door_spread=50, headline=5, beam_angle=8, trawl_time=600)
chances = cb.availability.probability_map(
    behaviour, gear, y=[10], z=[-290, -280, -270], seed=1, step=5
)
check("availability", chances.table[["p_beam", "p_trawl"]])

p = special.expit(0.4)
check("derivatives", [stats.binom.logpmf(7, 10, p), 7 - 10 * p])
