"""The marginal models beside lme4 and GPBoost, on the witch flounder of the 2005 experiment."""

import json
import time
from pathlib import Path

import numpy as np
import pandas as pd
from bench.harness import SHARED, Comparison, best_time, run_r, show

import catchability as cb

SPECIES = "Glyptocephalus cynoglossus"
COPIES = 1000


def witch_flounder():
    data = pd.read_csv(SHARED / "calibration/scotian_shelf_2005_multispecies.csv")
    return data[data.species == SPECIES]


def copies_of(witch):
    return pd.concat([witch.assign(species=f"{i:04}") for i in range(COPIES)], ignore_index=True)


def fitted_rows(witch, model):
    """The rows as we fit them, so that the peers are not timed on preparing them."""
    fit = cb.calibration.fit(witch, model)
    rows = {name: fit._rows[name] for name in ("control", "test", "offset")}
    return pd.DataFrame(rows).assign(
        pair=fit._pair_of_row(), x=fit._rows["x"][:, -1], pooled=int(model == "VM")
    )


def gpboost_fit(rows, slopes):
    import gpboost

    total = (rows.control + rows.test).to_numpy()
    design = np.column_stack([np.ones(len(rows)), rows.x])
    slope = {"group_rand_coef_data": design[:, 1:], "ind_effect_group_rand_coef": [1]}
    pair, share, offset = (x.to_numpy() for x in (rows.pair, rows.control / total, rows.offset))

    def fit():
        model = gpboost.GPModel(
            group_data=pair,
            likelihood="binomial_logit",
            weights=total,
            num_parallel_threads=1,
            matrix_inversion_method="cholesky",
            **(slope if slopes else {}),
        )
        model.fit(y=share, X=design, offset=offset)
        return np.asarray(model.get_coef(std_err=True))[0, 0]

    return fit


def loglik_error(fit, method):
    cases = json.loads((SHARED / "calibration/reference.json").read_text())
    key = (SPECIES, fit.model, method)
    (case,) = (c for c in cases if (c["species"], c["model"], c["method"]) == key)
    return f"log-likelihood {abs(fit.loglik - case['loglik']):.0e} from the reference"


def comparisons():
    witch = witch_flounder()
    copies = copies_of(witch)
    rows = fitted_rows(witch, "VLMi")

    def compare(model, method, peer, seconds, intercept):
        fit = cb.calibration.fit(witch, model, method=method)
        assert abs(intercept - fit.params.estimate["intercept"]) < 0.01, (
            "the peer fits another model"
        )
        ours = best_time(
            lambda: cb.calibration.fit_many(copies, model, method=method, threads=1).table
        )
        job = f"{model}, {method}"
        return Comparison(job, peer, ours / COPIES, seconds, loglik_error(fit, method))

    glmer = run_r(Path(__file__).with_name("glmer.R"), pd.concat([rows, fitted_rows(witch, "VM")]))
    for model, peer in (("VM", "9 nodes"), ("VLMi", "9 nodes"), ("VLMis", "Laplace")):
        yield compare(model, "quadrature", f"glmer, {peer}", **glmer[model])
    for model in ("VLMi", "VLMis"):
        peer = gpboost_fit(rows, slopes=model == "VLMis")
        seconds = best_time(peer, 20)
        yield compare(model, "laplace", "GPBoost", seconds, peer())
        single = best_time(lambda model=model: cb.calibration.fit(witch, model).params, 20)
        accuracy = loglik_error(cb.calibration.fit(witch, model), "quadrature")
        yield Comparison(f"{model}, one fit() call", "GPBoost", single, seconds, accuracy)


def thread_scaling():
    copies = copies_of(witch_flounder())

    def wall_time(model, threads):
        return best_time(
            lambda: cb.calibration.fit_many(copies, model, threads=threads).table,
            repeats=1,
            clock=time.perf_counter,
        )

    for model in ("VM", "VLMi", "VLMis"):
        # Taking turns puts both under the same load from elsewhere.
        times = [[wall_time(model, threads) for threads in (1, 2)] for _ in range(15)]
        one, two = np.min(times, axis=0)
        print(f"{model}: two threads are {one / two:.2f} times as fast as one")


if __name__ == "__main__":
    show(comparisons())
    thread_scaling()
