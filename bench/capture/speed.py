"""Model 1 beside TMB, on the 25 species of the 2018 Celtic Sea survey.

The first run compiles the TMB model into build/, which takes about a minute more.
"""

import hashlib
import json
import shutil
from pathlib import Path

import pandas as pd
from bench.harness import SHARED, Comparison, best_time, run_r, show

import catchability as cb

FILE = "igfs_2018_celtic_sea.csv"
COPIES = 40
HERE = Path(__file__).parent


def tmb_fits(hauls):
    source = HERE / "model1_tmb.cpp"
    digest = hashlib.sha256(source.read_bytes()).hexdigest()[:12]
    folder = HERE.resolve().parents[1] / "build" / f"capture_tmb_{digest}"
    folder.mkdir(parents=True, exist_ok=True)
    shutil.copy(source, folder)
    return run_r(HERE / "tmb.R", hauls, folder)


def accuracy(hauls):
    cases = json.loads((SHARED / "capture/reference.json").read_text())
    fits = cb.capture.fit_many(hauls)
    worst = max(
        abs(fits[case["species"]].loglik - case["loglik"])
        for case in cases
        if (case["file"], case["model"]) == (FILE, "1")
    )
    return f"log-likelihood at most {worst:.0e} from the reference"


def comparisons():
    hauls = pd.read_csv(SHARED / "capture" / FILE)
    tmb = tmb_fits(hauls)
    laplace = cb.capture.fit_many(hauls, method="laplace").table.set_index("species")
    gap = (laplace.loglik - pd.Series(tmb["loglik"])).abs()
    assert gap.median() < 1e-4, "the peer fits another model"

    copies = pd.concat(
        [hauls.assign(species=f"{i:02} " + hauls.species) for i in range(COPIES)], ignore_index=True
    )
    jobs = {
        "Capture model 1, exact": ({}, accuracy(hauls)),
        "Capture model 1, exact, profile limits": ({"interval": "profile"}, accuracy(hauls)),
        "Capture model 1, Laplace": (
            {"method": "laplace"},
            f"log-likelihood a median {gap.median():.0e} from TMB's",
        ),
    }
    for job, (options, error) in jobs.items():
        seconds = best_time(lambda o=options: cb.capture.fit_many(copies, threads=1, **o).table)
        yield Comparison(job, "TMB, Laplace", seconds / (COPIES * len(gap)), tmb["seconds"], error)


if __name__ == "__main__":
    show(comparisons())
