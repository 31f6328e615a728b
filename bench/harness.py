"""Timing and printing for all benchmarks."""

import json
import os
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

SHARED = Path(os.environ.get("CATCHABILITY_SHARED", Path(__file__).parents[2] / "shared"))
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


@dataclass(frozen=True)
class Comparison:
    """One job, done by us and by a peer. Times are CPU seconds for the same unit of work."""

    job: str
    peer: str
    our_seconds: float
    peer_seconds: float
    accuracy: str


def best_time(work, repeats=5, clock=time.process_time):
    """The shortest of several runs, after one that warms caches."""
    work()
    times = []
    for _ in range(repeats):
        start = clock()
        work()
        times.append(clock() - start)
    return min(times)


def run_r(script, table, *arguments):
    """Runs an R script on one thread, with the table as a CSV file, and returns its JSON.

    The script's arguments are that file, the file for its JSON, and then `arguments`.
    """
    with tempfile.TemporaryDirectory() as folder:
        data, result = Path(folder, "data.csv"), Path(folder, "result.json")
        table.to_csv(data, index=False)
        command = ["Rscript", Path(script).resolve(), data, result, *map(str, arguments)]
        environment = os.environ | ONE_THREAD
        subprocess.run(command, check=True, cwd=folder, env=environment, stdout=subprocess.DEVNULL)
        return json.loads(result.read_text())


def show(comparisons):
    rows = [
        {
            "job": row.job,
            "ours (ms)": f"{1e3 * row.our_seconds:.4g}",
            "peer": row.peer,
            "peer (ms)": f"{1e3 * row.peer_seconds:.4g}",
            "ratio": f"{row.peer_seconds / row.our_seconds:.4g}",
            "our accuracy": row.accuracy,
        }
        for row in comparisons
    ]
    print(pd.DataFrame(rows).to_string(index=False))
