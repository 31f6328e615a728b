"""How often the smooth models answer: every taxon of the 2005 experiment, and a bootstrap."""

import time
from functools import partial

import pandas as pd
from bench.harness import SHARED

import catchability as cb


def timed(work):
    start = time.process_time()
    return work(), time.process_time() - start


if __name__ == "__main__":
    survey = pd.read_csv(SHARED / "calibration/scotian_shelf_2005_multispecies.csv")
    comparison, seconds = timed(partial(cb.calibration.compare, survey, by="species", threads=1))
    table = comparison.table
    print(f"{len(table):,} fits in {seconds:.1f} s: {table.status.value_counts().to_dict()}")
    print(f"{table.best.sum()} taxa have a factor; highest log-likelihood {table.loglik.max():.2f}")
    plaice = comparison.best["Hippoglossoides platessoides"]
    limits, seconds = timed(partial(plaice.confint, "bootstrap", seed=1, threads=1))
    print(f"Plaice {plaice.model} bootstrap in {seconds:.1f} s: {limits.attrs}")
