"""The largest differences from the stored results of other software, and from the paper."""

import json
import warnings
from collections import defaultdict

import numpy as np
import pandas as pd
from bench.harness import SHARED

import catchability as cb


def cases(name):
    for case in json.loads((SHARED / "longline" / name).read_text()):
        sets = pd.read_csv(SHARED / "longline" / case["file"])
        yield case, sets[sets.year == case["year"]].dropna(subset="soak")


def fits(gaps):
    for case, sets in cases("reference.json"):
        fit = cb.longline.fit(sets, case["model"])
        fisher = cb.longline.fit(sets, case["model"], se="fisher")
        ours = fit.params.assign(fisher_se=fisher.params.se)
        for name, values in case["params"].items():
            for column, value in values.items():
                label = "estimates" if column == "estimate" else "errors"
                gaps[f"{label}, relative"].append(ours.loc[name, column] / value - 1)
        if "loglik" in case:
            gaps["log-likelihoods"].append(fit.loglik - case["loglik"])
        if "bootstrap_cv" in case:
            cv = fit.bootstrap(50_000, seed=1).target_rate.std() / ours.estimate.iloc[0]
            gaps["bootstrap CVs, relative"].append(cv / case["bootstrap_cv"] - 1)


def posteriors(gaps):
    for case, sets in cases("reference_posterior.json"):
        shape = 1 if case["priors"] == "Beta(1, 1)" else 0.1
        priors = dict.fromkeys(["rate", "escape"], (shape, shape))
        sets = sets[sets.area.isin(case["areas"])]
        ours = cb.longline.posterior(sets, case["model"], draws=10**6, priors=priors, seed=1).params
        for name, jags in case["params"].items():
            for column, theirs in zip(ours, ("mean", "sd", "q025", "q975"), strict=True):
                gap = (ours.loc[name, column] - jags[theirs]) / jags["sd"]
                gaps["posterior means, sds and limits, in sds"].append(gap)


def simulations(gaps):
    paper = pd.read_csv(SHARED / "longline/paper_simulations.csv")
    paper["model"] = paper.table.map(
        lambda name: "CPUE" if "cpue" in name else "MEM2" if "mem2" in name else "MEM1"
    )
    cells = paper.merge(cb.longline.study(replicates=5000, seed=1))
    is_cv = cells.table == "table1_cv"
    ours = np.where(is_cv, cells.cv, cells.relative_bias)
    error = np.sqrt(2) * np.where(is_cv, cells.cv_se, cells.relative_bias_se)
    gaps["the paper's cells, in Monte Carlo errors"] = (ours - cells.paper_percent / 100) / error


if __name__ == "__main__":
    warnings.simplefilter("ignore", cb.DataWarning)
    found = defaultdict(list)
    for measure in (fits, posteriors, simulations):
        measure(found)
    for label, values in found.items():
        print(f"{label}: {np.abs(values).max():.2g} at most, among {len(values)}")
