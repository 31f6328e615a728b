"""Coverage of three 95% intervals for abundance, for the paper's seven species in 31 hauls.

The study judges the calibrated interval by its test at the true abundance, which is far cheaper
than finding its limits. With --limits, this finds the limits themselves, in fewer surveys.
"""

import argparse

import numpy as np
import pandas as pd

import catchability as cb

# Model 1 in Tables 1 and 2 of Trenkel and Skaug (2005).
SPECIES = pd.DataFrame(
    [
        ("argentine", 655.4, -2.41, 0.60),
        ("silvery cod", 134.1, -5.10, 1.20),
        ("haddock", 66.5, -4.04, 0.51),
        ("hake", 129.7, -1.55, 0.08),
        ("blue whiting", 4829.7, -2.59, 1.03),
        ("horse mackerel", 5137.3, -5.21, 1.21),
        ("poor cod", 806.2, -2.06, 1.11),
    ],
    columns=["species", "abundance", "mu", "log_sigma"],
).set_index("species")
HAULS = 31
INTERVALS = ["wald", "profile", "calibrated"]


def coverage(surveys, seed):
    """Per cent of all surveys: one with no interval counts as a miss."""
    rows = {}
    for position, (species, truth) in enumerate(SPECIES.iterrows()):
        table = cb.capture.study(
            HAULS, truth.to_dict(), intervals=INTERVALS, replicates=surveys, seed=seed + position
        )
        table = table[table.parameter == "abundance"].set_index("interval")
        rows[species] = {
            **(100 * table.coverage * table.intervals / surveys),
            "not identified": table.not_identified.iloc[0],
            "failed": table.failed.iloc[0],
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def coverage_of_limits(surveys, seed):
    random = np.random.default_rng(seed)
    covered = dict.fromkeys(SPECIES.index, 0)
    for species, (abundance, mu, log_sigma) in SPECIES.iterrows():
        for _ in range(surveys):
            logit = random.normal(mu, np.exp(log_sigma), HAULS)
            fit = cb.capture.fit({"count": random.poisson(abundance / (1 + np.exp(-logit)))})
            limits = fit.confint("calibrated", replicates=99, seed=int(random.integers(2**32)))
            covered[species] += limits.lower["abundance"] <= abundance <= limits.upper["abundance"]
    covered["all"] = np.mean(list(covered.values()))
    return pd.DataFrame({"calibrated limits": 100 * pd.Series(covered) / surveys})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--surveys", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=2005)
    parser.add_argument("--limits", action="store_true")
    given = parser.parse_args()
    measure = coverage_of_limits if given.limits else coverage
    print(measure(given.surveys, given.seed).round(1).to_string())
    print(f"Monte Carlo error near 95%: {100 * np.sqrt(0.95 * 0.05 / given.surveys):.1f} points")
