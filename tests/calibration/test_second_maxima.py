"""Simulated tables whose likelihood has two maxima, of which the lower is nearer the start."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import catchability as cb

# With one length a pair, either a random intercept or a random slope can explain the variation.
ONE_LENGTH_A_PAIR = [
    ([24, 33, 10], [81028, 57662, 11003], [29906, 10222, 8333]),
    (
        [10, 31, 47, 36, 54],
        [10570, 40889, 35736, 18585, 602850],
        [14795, 26817, 141983, 11657, 7579],
    ),
]


def best_with_random_slopes_alone(table):
    """Each pair's logit is then normal, and its likelihood a narrow peak that a grid can cover."""
    total = (table.control + table.test).to_numpy()
    quartiles = np.quantile(
        np.repeat(table.length, total), [0.25, 0.5, 0.75], method="inverted_cdf"
    )
    x = (table.length.to_numpy() - quartiles[1]) / (quartiles[2] - quartiles[0])
    control = table.control.to_numpy()
    width = np.sqrt(1 / control + 1 / (total - control))
    logits = special.logit(control / total) + np.linspace(-10, 10, 401)[:, None] * width
    heights = stats.binom.logpmf(control, total, special.expit(logits)) + np.log(0.05 * width)
    varies = x != 0

    def loglik(intercept, slope, log_sd):
        mean = intercept + slope * x
        prior = stats.norm.logpdf(logits[:, varies], mean[varies], np.exp(log_sd) * abs(x[varies]))
        fixed = stats.binom.logpmf(control, total, special.expit(mean))[~varies]
        return special.logsumexp(heights[:, varies] + prior, axis=0).sum() + fixed.sum()

    start = [logits[200, ~varies][0], 0, 0]
    return -optimize.minimize(lambda p: -loglik(*p), start, method="Nelder-Mead", tol=1e-8).fun


@pytest.mark.parametrize(("length", "control", "test"), ONE_LENGTH_A_PAIR)
def test_the_slope_may_take_up_all_the_variation(length, control, test):
    table = pd.DataFrame(
        {"pair": range(len(length)), "length": length, "control": control, "test": test}
    )
    fit = cb.calibration.fit(table, "VLMis")
    assert fit.params.estimate["var_intercept"] == 0
    assert fit.loglik == pytest.approx(best_with_random_slopes_alone(table), abs=1e-4)


def test_a_higher_likelihood_at_an_endless_variance_is_not_hidden_by_a_maximum_at_zero():
    table = {
        "pair": [0, 0, 1, 2, 3, 4],
        "length": [52, 51, 13, 38, 22, 20],
        "control": [1, 1, 0, 0, 1, 1],
        "test": [0, 0, 1, 1, 0, 1],
    }
    fit = cb.calibration.fit(table, "VLMis")
    assert fit.status == "not_identified"
    assert "variance of the length slope" in fit.message
