"""The smooth models on simulated data, against their definitions."""

from concurrent.futures import ThreadPoolExecutor

import mpmath
import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import catchability as cb
from catchability import _core
from dense_laplace import DenseLaplace

PARAMETERS = {"BI0": 1, "BI1": 2, "BI2": 3, "BI3": 4, "BI4": 7, "BB0": 2, "BB1": 3}
PARAMETERS |= {"BB2": 4, "BB3": 6, "BB4": 5, "BB5": 7, "BB6": 8, "BB7": 10}


def simulate(seed, pairs=14, lengths=14, phi=12.0, spread=1.0):
    """Log relative efficiency is sin(length / 4), and pairs differ in level, slope and bend."""
    random = np.random.RandomState(seed)
    length = 10 + 2.0 * np.arange(lengths)
    x = (length - length.mean()) / 10
    depth = random.uniform(50, 250, (pairs, 1))
    shapes = np.array([0.5 + 0 * x, 0.3 * x, 0.4 * np.cos(2.5 * x)])
    p = special.expit(np.sin(length / 4) + spread * random.normal(size=(pairs, 3)) @ shapes)
    if np.isfinite(phi):
        p = random.beta(p * phi, (1 - p) * phi)
    total = 1 + random.poisson(13, p.shape)
    control = random.binomial(total, p)
    columns = {"pair": np.arange(pairs)[:, None], "length": length, "depth": depth}
    columns |= {"control": control, "test": total - control}
    return pd.DataFrame({k: np.broadcast_to(v, p.shape).ravel() for k, v in columns.items()})


@pytest.fixture(scope="module")
def wavy():
    return simulate(1)


@pytest.fixture(scope="module")
def fits(wavy):
    return cb.calibration.compare(wavy, covariates="depth").fits


@pytest.mark.parametrize("model", PARAMETERS)
def test_a_fit_is_a_maximum_of_the_model_as_defined(wavy, fits, model):
    fit = fits[model]
    estimate, se = fit.params.estimate, fit.params.se
    assert fit.aic == pytest.approx(2 * (PARAMETERS[model] + 1) - 2 * fit.loglik)
    dense = DenseLaplace(wavy, fit)
    assert dense.loglik(estimate) == pytest.approx(fit.loglik, abs=1e-7)
    fitted = (wavy.control + wavy.test) * special.expit(dense.logit)
    np.testing.assert_allclose(fit.residuals()["fitted"], fitted, rtol=1e-5)
    for name in se.dropna().index:
        step = 1e-4 * se[name] * (estimate.index == name)
        slope = (dense.loglik(estimate + step) - dense.loglik(estimate - step)) / 2e-4
        assert abs(slope) < 2e-3, name


def test_the_band_holds_the_uncertainty_of_the_spline_and_of_every_parameter(wavy):
    fit = cb.calibration.fit(wavy, "BB4")
    dense, estimate = DenseLaplace(wavy, fit), fit.params.estimate
    lengths = np.array([10, 17.3, 25, 36])
    x = (lengths - fit.length_centre) / fit.length_scale

    def at(shift):
        given = estimate + shift
        loglik = dense.loglik(given)
        return np.r_[
            loglik, given["intercept"] + given["length"] * x + dense.basis(x) @ dense.spline
        ]

    steps = np.diag(0.01 * fit.params.se)
    sizes = 2 * np.diag(steps)
    hessian = np.zeros_like(steps)
    for i, j in zip(*np.triu_indices(len(steps)), strict=True):
        a, b = steps[i], steps[j]
        hessian[i, j] = hessian[j, i] = (at(a + b) - at(a - b) - at(b - a) + at(-a - b))[0]
    covariance = np.linalg.inv(-hessian / np.outer(sizes, sizes))
    np.testing.assert_allclose(np.sqrt(np.diag(covariance)), fit.params.se, rtol=2e-3)
    slopes = np.array([(at(a) - at(-a))[1:] for a in steps]).T / sizes
    curve = at(0)[1:]
    variance = (
        slopes @ covariance @ slopes.T + dense.basis(x) @ dense.spline_covariance @ dense.basis(x).T
    )
    upper = curve + stats.t.ppf(0.975, fit.pairs - 1) * np.sqrt(np.diag(variance))
    band = fit.relative_efficiency(lengths)
    np.testing.assert_allclose(np.log(band[["estimate", "upper"]].T), [curve, upper], atol=1e-3)
    assert (fit.relative_efficiency(lengths, band="simultaneous").upper > band.upper).all()


def test_the_curve_is_constant_beyond_the_lengths_observed(fits):
    band = fits["BB4"].relative_efficiency([0, 10, 36, 90]).drop(columns="length").to_numpy()
    np.testing.assert_array_equal(band[[0, 3]], band[[1, 2]])


@pytest.mark.parametrize("phi", [0.01, 0.3, 1, 7.9, 50, 1e3, 1e5, 1e8, 1e12, 1e16, 1e40, np.inf])
@pytest.mark.parametrize("logit", [-12.0, -0.4, 3.0])
def test_the_beta_binomial_matches_high_precision_values(phi, logit):
    for control, test in [(1, 0), (1, 1), (0, 8), (9, 3), (40, 17), (0, 900), (6000, 2500)]:
        columns = {"control": control, "test": test, "length": 1}
        columns = {name: np.array([value], float) for name, value in columns.items()}
        state = np.zeros(26)
        state[[5, 8]] = phi**-0.5, logit
        ours = _core.calibration_smooth.predict(columns | {"pair": np.zeros(1, int)}, state)
        with mpmath.workdps(120):
            size, p = mpmath.mpf(min(phi, 1e70)), 1 / (1 + mpmath.exp(-logit))
            exact = mpmath.log(
                mpmath.binomial(control + test, control)
                * mpmath.rf(p * size, control)
                * mpmath.rf((1 - p) * size, test)
                / mpmath.rf(size, control + test)
            )
        assert ours["loglik"] == pytest.approx(float(exact), abs=1e-12 + 2e-14 * (control + test))


def test_binomial_data_put_phi_at_its_boundary():
    table = simulate(3, phi=np.inf, spread=0)
    fits = cb.calibration.compare(table, ["BI2", "BB2"]).fits
    assert fits["BB2"].status == "boundary"
    assert "phi is infinite" in fits["BB2"].message
    assert fits["BB2"].params.estimate["phi"] == np.inf
    assert fits["BB2"].loglik == pytest.approx(fits["BI2"].loglik, abs=1e-8)
    lower, upper = fits["BB2"].confint("profile").loc["phi"]
    assert 20 < lower < upper == np.inf


def test_profile_limits_lie_where_the_likelihood_has_fallen(wavy):
    from scipy import optimize

    fit = cb.calibration.fit(wavy, "BB0", covariates="depth")
    dense, estimate = DenseLaplace(wavy, fit), fit.params.estimate
    for name, limits in fit.confint("profile").iterrows():
        free = fit.params.se.drop(name)
        for limit in limits:

            def fall(x, name=name, limit=limit, free=free):
                return fit.loglik - dense.loglik(
                    dict(estimate[free.index] + x * free) | {name: limit}
                )

            assert optimize.minimize(fall, [0, 0], tol=1e-3).fun == pytest.approx(1.9207, abs=2e-3)


def test_every_parameter_of_the_largest_model_has_profile_limits(fits):
    limits, estimate = fits["BB6"].confint("profile"), fits["BB6"].params.estimate
    assert ((limits.lower <= estimate) & (estimate <= limits.upper)).all()


@pytest.mark.parametrize("lengths", [2, 3, 6])
def test_few_lengths_use_fewer_knots_and_say_so(lengths):
    table = simulate(2, lengths=lengths)
    fit = cb.calibration.fit(table, "BI3")
    assert f"has {lengths} knots" in fit.message
    assert fit.aic == pytest.approx(2 * (3 + (lengths > 2)) - 2 * fit.loglik)
    line = cb.calibration.fit(table, "VLMi", method="laplace").loglik
    expected = line if lengths == 2 else DenseLaplace(table, fit).loglik(fit.params.estimate)
    assert fit.loglik == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda t: t.assign(control=0, test=0), "Neither vessel"),
        (lambda t: t.assign(test=0), "All fish were caught by the control"),
        (lambda t: t[t.pair == 0], "Only one pair"),
        (lambda t: t[t.length == 20], "one length class"),
        (lambda t: t.assign(control=1 * (t.length < 20), test=1 * (t.length >= 20)), "not bound"),
    ],
)
def test_hard_data_get_a_status(wavy, change, words):
    fit = cb.calibration.fit(change(wavy), "BB7")
    assert fit.status == "not_identified"
    assert words in fit.message
    assert words in " ".join(fit.summary().split())
    assert not np.isfinite(fit.relative_efficiency([20]).estimate[0])


def test_one_factor_needs_no_lengths(wavy):
    pooled = wavy.groupby("pair", as_index=False)[["control", "test"]].sum()
    fit = cb.calibration.fit(pooled, "BI1")
    same = cb.calibration.fit(pooled, "VM", method="laplace")
    assert fit.loglik == pytest.approx(same.loglik, abs=1e-6)
    assert (fit.params - same.params).div(same.params.se, axis=0).abs().max(axis=None) < 1e-3
    np.testing.assert_allclose(fit.pair_effects(), same.pair_effects(), atol=1e-4)
    with pytest.raises(cb.InputError, match="length"):
        cb.calibration.fit(pooled, "BB4")


def test_quantile_residuals_are_normal_only_under_the_right_model():
    table = simulate(4, pairs=60, phi=4, spread=0)
    right, wrong = (cb.calibration.fit(table, model) for model in ("BB2", "BI2"))
    rows = right.residuals("quantile", seed=1)
    assert stats.kstest(rows.residual, "norm").pvalue > 0.1
    assert stats.kstest(wrong.residuals("quantile", seed=1).residual, "norm").pvalue < 1e-6
    assert rows.equals(right.residuals("quantile", seed=rows.attrs["seed"]))
    total, phi = rows.control + rows.test, right.params.estimate["phi"]
    law = stats.betabinom(total, phi * rows.fitted / total, phi * (1 - rows.fitted / total))
    share = stats.norm.cdf(rows.residual)
    assert ((law.cdf(rows.control - 1) < share) & (share < law.cdf(rows.control))).all()
    np.testing.assert_allclose(right.residuals().residual, (rows.control - law.mean()) / law.std())
    with pytest.raises(cb.InputError, match="no deviance residuals"):
        right.residuals("deviance")


def test_simulated_catches_give_the_parameters_back(wavy):
    fit = cb.calibration.fit(wavy, "BB1")
    refits = cb.calibration.fit_many(fit.simulate(60, seed=1), "BB1", by="replicate").table
    error = refits[fit.params.index].median() - fit.params.estimate
    assert (error.abs() < 0.6 * fit.params.se).all()


def test_the_bootstrap_agrees_with_the_band_however_it_is_run(wavy):
    fit = cb.calibration.fit(wavy, "BI3")
    options = {"band": "bootstrap", "replicates": 120, "seed": 5}
    band = fit.relative_efficiency([14, 24], threads=1, **options)
    with ThreadPoolExecutor(2) as executor:
        assert band.equals(fit.relative_efficiency([14, 24], executor=executor, **options))
    assert band.attrs["converged"] + band.attrs["boundary"] == 120
    np.testing.assert_allclose(np.log(band), np.log(fit.relative_efficiency([14, 24])), atol=0.15)


def test_the_randomisation_test_finds_a_real_difference(wavy):
    fit = cb.calibration.fit(wavy.assign(control=4 * wavy.control), "BB1")
    assert fit.randomisation_test(39, seed=1).p_value["intercept"] == pytest.approx(1 / 40)


def test_a_batch_matches_single_fits_in_any_row_order(tows):
    with ThreadPoolExecutor(2) as executor:
        batch = cb.calibration.fit_many(tows, "BB4", executor=executor)
    single = cb.calibration.fit(
        tows[tows.species == "plaice"].sample(frac=1, random_state=1), "BB4"
    )
    pd.testing.assert_frame_equal(batch["plaice"].params, single.params, check_exact=True)


def test_plots_show_quantile_residuals(fits):
    labels = [axes.get_ylabel() for axes in fits["BB4"].plot().axes]
    assert sum(label.startswith("Quantile residual") for label in labels) == 2
