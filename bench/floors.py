"""The least time that each job could take: its exps, logs and normals at their measured cost.

The counts are worked out from the algorithm, not traced. They leave out all other arithmetic,
reading the table, the search for second maxima, and the finer rules that check a quadrature.
"""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

ROOT = Path(__file__).resolve().parents[1]
ROWS, PAIRS = 747, 99  # of the witch flounder
NODES = 7  # the coarsest Gauss-Hermite rule that reaches 1e-5 there

#: (exps, logs, normals) for each job.
COUNTS = {
    # Three Newton passes. A row and node needs a log; odds factor, and each node has a weight.
    "VM, quadrature": 3 * np.array([2 * PAIRS * NODES, PAIRS * NODES, 0]),
    "VLMi, quadrature": 3 * np.array([ROWS + 2 * PAIRS * NODES, ROWS * NODES, 0]),
    "VLMis, quadrature": 3 * np.array([(ROWS + PAIRS * NODES) * NODES, ROWS * NODES**2, 0]),
    # Five evaluations, each with three passes for the modes and a log a row.
    "VLMi, laplace": 5 * ROWS * np.array([3, 1, 0]),
    "VLMis, laplace": 5 * ROWS * np.array([3, 1, 0]),
    # Twenty evaluations a model of three passes; a beta-binomial row has about six logs.
    "13 smooth models": 20 * 3 * ROWS * np.array([13 + 3, 5 + 8 * 6, 0]),
    # Six passes over 26 hauls of 26 nodes: the node, its efficiency and its weight.
    "Capture model 1, exact": 6 * 26 * 26 * np.array([3, 1, 0]),
    # The total rate, and two Beta deviates of two gammas each.
    "MEM1 posterior, 10,000 effective draws": 10_000 * np.array([1, 5, 5]),
    # 11 depths of 240 steps and 16 of 120; position and velocity on two axes.
    "The paper's two maps": 5000 * (11 * 240 + 16 * 120) * np.array([0, 0, 4]),
}


def unit_costs():
    """Seconds for one exp, log and normal."""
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
    print("A vector exp, log and normal take {:.2f}, {:.2f} and {:.2f} ns.".format(*1e9 * costs))
    ours = pd.Series({row.job: row.our_seconds for row in comparisons})[list(COUNTS)]
    floor = pd.Series({job: counts @ costs for job, counts in COUNTS.items()})
    table = {"ours (ms)": 1e3 * ours, "floor (ms)": 1e3 * floor, "ours / floor": ours / floor}
    print(pd.DataFrame(table).to_string(float_format="{:.3g}".format))
