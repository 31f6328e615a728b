"""What must hold for any data set."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import catchability as cb

MODELS = ["VO", "VLO", "VM", "VLMi", "VLMis", "VP", "VLPi", "VLPis"]
SEEDS = st.integers(0, 2**32 - 1)


def experiment(seed, pairs=14, mean_catch=4.0, sd=0.7):
    random = np.random.default_rng(seed)
    pair, length = (grid.ravel() for grid in np.meshgrid(np.arange(pairs), np.arange(20, 30)))
    effort = random.uniform(0.8, 1.2, (2, pairs))[:, pair]
    logit = random.normal(0.3, sd, pairs)[pair] + random.normal(0, 0.15, pairs)[pair] * (
        length - 25
    )
    total = random.poisson(mean_catch * random.lognormal(0, 0.8, pairs)[pair])
    control = random.binomial(total, 1 / (1 + np.exp(-logit)))
    columns = {"pair": pair, "length": length, "control": control, "test": total - control}
    fraction = np.where(length < 24, 0.5, 1)
    efforts = {"control_effort": effort[0], "test_effort": effort[1]}
    return pd.DataFrame(columns | efforts | {"control_fraction": fraction, "test_fraction": 0.9})


def assert_same_fit(fit, other, estimate):
    assert other.status == fit.status
    slack = 1e-4 * fit.params.se.fillna(1e-3)
    assert ((other.params.estimate - estimate).abs() <= slack).all()
    np.testing.assert_allclose(other.params.se, fit.params.se, rtol=1e-3)
    np.testing.assert_allclose(other.loglik, fit.loglik, atol=1e-5, rtol=0)


@pytest.mark.parametrize("model", MODELS)
@settings(max_examples=5)
@given(seed=SEEDS)
def test_swapping_the_vessels_inverts_relative_efficiency(model, seed):
    data = experiment(seed)
    swapped = data.rename(columns=lambda c: c.replace("control", "x").replace("test", "control"))
    swapped = swapped.rename(columns=lambda c: c.replace("x", "test"))
    fit, other = cb.calibration.fit(data, model), cb.calibration.fit(swapped, model)
    sign = np.where(fit.params.index.isin(["intercept", "length"]), -1, 1)
    assert_same_fit(fit, other, sign * fit.params.estimate)
    curve, inverse = (f.relative_efficiency([21, 28]) for f in (fit, other))
    np.testing.assert_allclose(curve.lower * inverse.upper, 1, rtol=1e-3)


@pytest.mark.parametrize("model", MODELS)
@settings(max_examples=5)
@given(seed=SEEDS)
def test_doubling_the_test_effort_adds_log_two(model, seed):
    data = experiment(seed)
    fit = cb.calibration.fit(data, model)
    other = cb.calibration.fit(data.assign(test_effort=2 * data.test_effort), model)
    assert_same_fit(fit, other, fit.params.estimate + np.log(2) * (fit.params.index == "intercept"))


@pytest.mark.parametrize("model", MODELS)
def test_row_order_and_threads_change_nothing(model):
    data = pd.concat([experiment(seed).assign(species=f"s{seed}") for seed in range(6)])
    expected = cb.calibration.fit_many(data, model, threads=1).table
    shuffled = cb.calibration.fit_many(data.sample(frac=1, random_state=1), model, threads=3).table
    pd.testing.assert_frame_equal(shuffled, expected, rtol=1e-9)
    threaded = cb.calibration.fit_many(data, model, threads=3).table
    pd.testing.assert_frame_equal(threaded, expected, check_exact=True)


@pytest.mark.parametrize("model", MODELS)
def test_thin_and_wild_data_always_get_a_status(model):
    shapes = [(3, 0.3, 0.5), (5, 0.2, 2), (8, 0.1, 1), (6, 30, 4), (30, 0.1, 0), (4, 3000, 1)]
    data = pd.concat(
        experiment(seed, *shape).assign(species=f"{shape} {seed}")
        for shape in shapes
        for seed in range(12)
    )
    table = cb.calibration.fit_many(data, model).table
    assert "failed" not in set(table.status)
    answered = table[table.status != "not_identified"]
    assert len(answered) > 20
    assert (answered.intercept_lower < answered.intercept).all()
    assert (answered.intercept < answered.intercept_upper).all()
    assert (answered.filter(regex="^var.*_lower") >= 0).all().all()


@pytest.mark.parametrize("fish", [1e4, 1e6, 1e9])
def test_huge_catches_approach_the_normal_model_of_log_ratios(fish):
    log_ratio = np.random.default_rng(5).normal(0.2, 0.6, 21)
    control = np.round(fish / (1 + np.exp(-log_ratio)))
    fit = cb.calibration.fit({"pair": np.arange(21), "control": control, "test": fish - control})
    variance = log_ratio.var()
    assert fit.status == "converged"
    np.testing.assert_allclose(fit.params.estimate, [log_ratio.mean(), variance], rtol=2e-3)
    np.testing.assert_allclose(fit.params.se, np.sqrt([variance / 21, 2 * variance**2 / 21]), 2e-3)
