"""The least time that each job could take: its exps, logs and normals at their measured cost.

The counts follow the passes that each fit of the benchmark makes. They leave out all other
arithmetic, such as the products that stand in for most of the quadrature's logs, and reading the
table.
"""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

ROOT = Path(__file__).resolve().parents[1]
ROWS, PAIRS = 747, 99  # of the witch flounder
PASS = np.array([1, 1, 0, 0])  # An exp and a log for each row.
EXP = np.array([1, 0, 0, 0])

#: (exps, logs, normals, single-precision normals) for each job.
COUNTS = {
    # Before quadrature: the GLM's passes, two of Laplace's, and five exps a row for the modes.
    # Then rules of 5, 7, 9 and 7 nodes, each node with its odds and its weight.
    "VM, quadrature": PAIRS * (3 * PASS + (5 + 4) * EXP + 28 * (PASS + EXP)),
    "VLMi, quadrature": ROWS * (4 * PASS + (5 + 4) * EXP) + PAIRS * 28 * 2 * EXP,
    # Rules of 5 x 5, 7 x 5, 9 x 5, 7 x 7 and 7 x 5: an exp for each row and outer node (27), and
    # for each pair and inner node (35) or node (189).
    "VLMis, quadrature": ROWS * (4 * PASS + (5 + 27) * EXP) + PAIRS * (35 + 189) * EXP,
    # Two passes for the GLM, and four evaluations with one more exp for the modes.
    "VLMi, laplace": ROWS * (6 * PASS + 4 * EXP),
    "VLMis, laplace": ROWS * (6 * PASS + 4 * EXP),
    # 1,100 passes in all; about half have an exp for the dispersion, and most a second log.
    "13 smooth models": 1100 * ROWS * np.array([1.5, 2, 0, 0]),
    # Twelve passes over 26 hauls of 21 nodes: the efficiency and the weight.
    "Capture model 1, exact": 12 * 26 * 21 * np.array([2, 1, 0, 0]),
    # The total rate, and two Beta deviates of two gammas each.
    "MEM1 posterior, 10,000 effective draws": 10_000 * np.array([1, 5, 5, 0]),
    # 11 depths of 240 steps and 16 of 120; position and velocity on two axes.
    "The paper's two maps": 5000 * (11 * 240 + 16 * 120) * np.array([0, 0, 0, 4]),
}


def unit_costs():
    """Seconds for one of each."""
    flags = ["-std=c++17", "-O3", "-fno-math-errno", "-fno-trapping-math", "-ffp-contract=fast"]
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder, "unit_costs")
        source = ROOT / "bench/unit_costs.cpp"
        subprocess.run(
            ["c++", *flags, "-I", ROOT / "cpp/include", source, "-o", program], check=True
        )
        return 1e-9 * np.array(subprocess.check_output(program).split(), dtype=float)


def show(comparisons):
    costs = unit_costs()
    print("A vector exp, log, normal and single-precision normal, in ns:", (1e9 * costs).round(2))
    ours = pd.Series({row.job: row.our_seconds for row in comparisons})[list(COUNTS)]
    floor = pd.Series({job: counts @ costs for job, counts in COUNTS.items()})
    table = {"ours (ms)": 1e3 * ours, "floor (ms)": 1e3 * floor, "ours / floor": ours / floor}
    print(pd.DataFrame(table).to_string(float_format="{:.3g}".format))
