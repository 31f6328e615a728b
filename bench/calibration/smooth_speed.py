"""The thirteen smooth models beside TMB, on the witch flounder of the 2005 experiment.

The first run also compiles the TMB model, which is not timed.
"""

from pathlib import Path

import pandas as pd
from bench.calibration.speed import fitted_rows, witch_flounder
from bench.harness import Comparison, best_time, run_r, show

import catchability as cb

HERE = Path(__file__).resolve().parent


def comparisons():
    witch = witch_flounder()
    peer = run_r(HERE / "smooth.R", fitted_rows(witch, "VLMi"), HERE / "smooth_tmb.cpp")
    ours = cb.calibration.compare(witch).table.set_index("model")["loglik"]
    gain = ours - pd.Series(peer["loglik"])
    assert gain.abs().median() < 1e-3, "the peer fits other models"
    yield Comparison(
        "13 smooth models",
        "TMB",
        best_time(lambda: cb.calibration.compare(witch, threads=1)),
        peer["seconds"],
        f"log-likelihoods {gain.min():+.0e} to {gain.max():+.0e} from TMB's",
    )


def scaling():
    """The time for all thirteen, as copies of the pairs are added."""
    witch = witch_flounder()
    for copies in (1, 2, 4, 8, 16):
        data = pd.concat([witch.assign(pair=witch.pair + 1000 * i) for i in range(copies)])
        seconds = best_time(lambda data=data: cb.calibration.compare(data, threads=1), repeats=1)
        pairs = data.pair.nunique()
        yield {"pairs": pairs, "ms": round(1e3 * seconds), "ms a pair": 1e3 * seconds / pairs}


if __name__ == "__main__":
    show(comparisons())
    print(pd.DataFrame(scaling()).round(2).to_string(index=False))
