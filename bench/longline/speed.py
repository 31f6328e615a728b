"""The posterior beside JAGS and the bootstrap beside NumPy, on the quillback survey of 2007."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from bench.harness import SHARED, Comparison, best_time, run_r, show

import catchability as cb

DRAWS = 10_000
RESAMPLES = 5000


def quillback():
    sets = pd.read_csv(SHARED / "longline/hbll_inside_quillback.csv")
    return sets[sets.year == 2007]


def numpy_bootstrap(sets):
    """MEM1 for all resamples at once: a matrix product, then Newton's method by distinct soak."""
    soak, baited, target, other, empty = (
        sets[name].to_numpy(float) for name in ("soak", "baited", "target", "other", "empty")
    )
    count, taken = len(soak), target + other + empty
    soaks, position = np.unique(soak, return_inverse=True)
    by_soak = np.eye(len(soaks))[position] * (taken * soak)[:, None]
    terms = np.column_stack([baited, baited * soak, taken, target, other, by_soak])

    def run():
        chosen = np.random.default_rng(1).integers(count, size=(RESAMPLES, count))
        chosen += count * np.arange(RESAMPLES)[:, None]
        copies = np.bincount(chosen.ravel(), minlength=chosen.size).reshape(chosen.shape)
        sums = copies.astype(float) @ terms
        left, left_time, lost, caught, others = sums[:, :5].T
        rate = np.log1p(lost / left) / soak.mean()
        for _ in range(3):
            odds = 1 / np.expm1(rate[:, None] * soaks)
            weighted = sums[:, 5:] * odds
            rate += (weighted.sum(axis=1) - left_time) / ((weighted * (1 + odds)) @ soaks)
        share = caught / lost
        return np.column_stack([rate * share, rate * (1 - share), 1 - others / (lost - caught)])

    return run


def posteriors(sets):
    for model, jags in run_r(Path(__file__).with_name("jags.R"), sets).items():

        def draw(model=model):
            with warnings.catch_warnings(action="ignore", category=cb.DataWarning):
                return cb.longline.posterior(sets, model, draws=DRAWS, seed=1, threads=1)

        result = draw()
        row = result.params.loc["target_rate"]
        yield Comparison(
            f"{model} posterior, {DRAWS:,} effective draws",
            "JAGS",
            best_time(lambda: draw().params, 50) * DRAWS / result.diagnostics.ess["target_rate"],
            jags["seconds"] * DRAWS / jags["effective"],
            f"mean {abs(row.estimate - jags['mean']) / row.se:.3f} sd from JAGS's",
        )


def bootstrap(sets):
    fit, peer = cb.longline.fit(sets), numpy_bootstrap(sets)

    def ours():
        return fit.bootstrap(RESAMPLES, seed=1, threads=1)

    ratio = ours().target_rate.std() / peer()[:, 0].std()
    return Comparison(
        f"MEM1 bootstrap, {RESAMPLES:,} resamples",
        "NumPy",
        best_time(ours, 200),
        best_time(peer, 30),
        f"sd {ratio:.3f} times NumPy's",
    )


def comparisons():
    sets = quillback()
    yield from posteriors(sets)
    yield bootstrap(sets)


if __name__ == "__main__":
    show(comparisons())
