"""Likelihoods, intervals, effects and tests, against calculations made another way."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import catchability as cb

GRID = np.linspace(-7, 7, 1401)


@pytest.fixture
def pooled(cod):
    """One row a pair, with small catches and no offset."""
    few = cod[cod.length.between(38, 42) & (cod.pair <= 30)]
    table = few.groupby("pair", as_index=False).agg(
        control=("control", "sum"), test=("test", "sum"), depth=("depth", "first")
    )
    return table[table.control + table.test > 0]


def brute_loglik(data, logit, sd):
    p = special.expit(np.reshape(logit, (-1, 1)) + sd * GRID)
    control, total = data[["control"]].to_numpy(), (data.control + data.test).to_numpy()[:, None]
    heights = special.xlogy(control, p) + special.xlogy(total - control, 1 - p)
    heights += -np.log1p(total) - special.betaln(control + 1, total - control + 1)
    return np.log(np.exp(heights) @ stats.norm.pdf(GRID) * 0.01).sum()


def largest(function, start):
    return -optimize.minimize(lambda x: -function(x), start, method="Nelder-Mead", tol=1e-7).fun


def test_profile_limits_with_a_covariate_lie_where_brute_force_says(pooled):
    fit = cb.calibration.fit(pooled, covariates="depth")
    depth = pooled.depth.to_numpy() / 100

    def loglik(theta):
        return brute_loglik(pooled, theta[0] + theta[1] * depth, theta[2])

    def internal(values):
        return np.array([values.iloc[0], 100 * values.iloc[1], np.sqrt(values.iloc[2])])

    best = internal(fit.params.estimate)
    assert fit.loglik == pytest.approx(loglik(best), abs=1e-5)
    assert largest(loglik, best) < fit.loglik + 1e-5
    limits = fit.confint("profile", 0.9)
    for index, side in itertools.product(range(3), ["lower", "upper"]):
        limit = internal(limits[side])[index]
        rest = np.delete(best, index)
        fall = fit.loglik - largest(lambda x, i=index, v=limit: loglik(np.insert(x, i, v)), rest)
        if limit == 0:
            assert 2 * fall < stats.chi2.ppf(0.9, 1)
        else:
            assert 2 * fall == pytest.approx(stats.chi2.ppf(0.9, 1), abs=1e-3)


def test_the_higher_of_two_maxima_is_found():
    # Two large pairs agree, which makes a maximum at zero; the small ones make a higher one beyond.
    data = pd.DataFrame(
        {
            "pair": range(8),
            "control": [900, 900, 9, 0, 8, 1, 7, 0],
            "test": [900, 900, 0, 8, 1, 8, 0, 7],
        }
    )
    heights = [brute_loglik(data, 0, sd) for sd in (0, 0.05, 2)]
    assert heights[1] < heights[0] < heights[2]
    assert cb.calibration.fit(data).loglik >= heights[2]


def test_wald_limits_are_t_limits_on_pairs_less_effects(cod):
    fit = cb.calibration.fit(cod, "VLMis")
    estimate, se = fit.params.loc["length", ["estimate", "se"]]
    limits = fit.confint("wald", 0.8).loc["length"]
    np.testing.assert_allclose(limits, stats.t.interval(0.8, 58, estimate, se))
    pd.testing.assert_frame_equal(fit.confint(), fit.params[["lower", "upper"]])
    at_median = fit.relative_efficiency([fit.length_centre]).iloc[0, 1:]
    np.testing.assert_allclose(np.log(at_median), fit.params.iloc[0, [0, 2, 3]])


def test_the_simultaneous_band_has_its_level(cod):
    fit = cb.calibration.fit(cod, "VLMis")
    band = fit.relative_efficiency(band="simultaneous")
    rows = np.column_stack([band.length**0, (band.length - fit.length_centre) / fit.length_scale])
    errors = stats.multivariate_t(shape=fit.cov.iloc[:2, :2], df=58, seed=1).rvs(100_000) @ rows.T
    covered = (np.abs(errors) < np.log(band.upper / band.estimate).to_numpy()).all(axis=1)
    assert covered.mean() == pytest.approx(0.95, abs=0.003)


def test_covariates_are_recovered_and_predicted(tows):
    haddock = tows[tows.species == "haddock"]
    fit = cb.calibration.fit(haddock, covariates="day_night + depth")
    night = fit.params.loc["day_night[T.night]"]
    assert 0 < night.lower < 0.5 < night.upper
    by_day, by_night = (
        fit.relative_efficiency([30], covariates={"day_night": time}).estimate[0]
        for time in ("day", "night")
    )
    assert np.log(by_night / by_day) == pytest.approx(night.estimate)
    in_other_units = haddock.assign(depth=haddock.depth * 1000 + 1e7)
    other = cb.calibration.fit(in_other_units, covariates="day_night + depth")
    assert other.loglik == pytest.approx(fit.loglik, abs=1e-6)
    assert 1000 * other.params.se["depth"] == pytest.approx(fit.params.se["depth"], rel=1e-4)
    with pytest.raises(cb.InputError, match="no level 'dusk'"):
        fit.relative_efficiency([30], covariates={"day_night": "dusk"})


def test_pair_effects_and_residuals(pooled):
    fit = cb.calibration.fit(pooled)
    intercept, variance = fit.params.estimate
    effects, residuals = fit.pair_effects(), fit.residuals()
    total = (pooled.control + pooled.test).to_numpy()
    p = special.expit(intercept + effects.intercept)
    assert list(effects.pair) == list(pooled.pair)
    # At the mode the binomial score balances the pull of the normal law.
    np.testing.assert_allclose(
        residuals.control - total * p, effects.intercept / variance, atol=1e-7
    )
    np.testing.assert_allclose(effects.intercept_sd**-2, total * p * (1 - p) + 1 / variance)
    np.testing.assert_allclose(residuals.fitted, total * p)
    expected = (residuals.control - total * p) / np.sqrt(total * p * (1 - p))
    np.testing.assert_allclose(residuals.residual, expected)


def test_deviance_residuals_define_the_dispersion(cod):
    residuals = cb.calibration.fit(cod, "VLO").residuals("deviance")
    assert (residuals.residual**2).sum() == pytest.approx(len(residuals) - 2)


def test_pseudo_likelihood_is_the_fixed_point_of_dense_reml(pooled):
    fit = cb.calibration.fit(pooled, "VP")
    intercept, variance = fit.params.estimate
    rows = fit.residuals()
    weight = rows.fitted * (1 - rows.fitted / (rows.control + rows.test))
    working = intercept + fit.pair_effects().intercept + (rows.control - rows.fitted) / weight

    def reml(candidate):
        precision = 1 / (candidate + 1 / weight)
        error = working - np.average(working, weights=precision)
        return np.log(precision.sum()) - np.log(precision).sum() + (precision * error**2).sum()

    best = optimize.minimize_scalar(reml, bounds=(0, 5), options={"xatol": 1e-9}).x
    assert variance == pytest.approx(best, rel=1e-5)
    assert fit.params.se["intercept"] == pytest.approx(
        (1 / (best + 1 / weight)).sum() ** -0.5, 1e-5
    )
    with pytest.raises(cb.InputError, match="no likelihood"):
        fit.confint("profile")


def test_the_bootstrap_is_repeatable_and_near_the_wald_limits(cod):
    fit = cb.calibration.fit(cod, "VM")
    limits = fit.confint("bootstrap", replicates=2000, seed=1, threads=1)
    assert limits.attrs["converged"] == 2000
    np.testing.assert_allclose(limits.iloc[0], fit.confint().iloc[0], atol=0.02)
    shuffled = cb.calibration.fit(cod.sample(frac=1, random_state=0), "VM")
    np.testing.assert_allclose(shuffled.confint("bootstrap", replicates=2000, seed=1), limits)


def test_lost_bootstrap_replicates_are_counted():
    fit = cb.calibration.fit({"pair": [1, 2, 3], "control": [5, 1, 0], "test": [4, 0, 1]})
    with pytest.warns(cb.DataWarning, match="of 1,000 replicates"):
        limits = fit.confint("bootstrap", seed=1)
    # The one pair with fish in both tows is missed with probability (2/3)^3.
    assert limits.attrs["not_identified"] == pytest.approx(1000 * 8 / 27, abs=45)


def test_the_randomisation_test_matches_enumeration():
    control, test = np.array([30, 12, 25, 7, 18, 9]), np.array([14, 15, 11, 3, 16, 10])
    fit = cb.calibration.fit({"pair": range(6), "control": control, "test": test}, "VO")
    # VO's estimate is the log ratio of the totals, so its size follows that of their difference.
    signs = np.array(list(itertools.product([-1, 1], repeat=6)))
    exact = np.mean(np.abs(signs @ (control - test)) >= (control - test).sum())
    found = fit.randomisation_test(9999, seed=1).p_value["intercept"]
    assert found == pytest.approx(exact, abs=3 * np.sqrt(exact / 9999))


@pytest.mark.parametrize("model", ["VM", "VLMis", "VO"])
def test_refitting_simulations_recovers_the_fit(cod, model):
    fit = cb.calibration.fit(cod, model)
    simulated = fit.simulate(100, seed=3)
    assert (simulated.control + simulated.test).sum() == 100 * (cod.control + cod.test).sum()
    refits = cb.calibration.fit_many(simulated, model, by="replicate").table
    for name, row in fit.params.iterrows():
        assert abs(refits[name].mean() - row.estimate) < 0.6 * refits[name].std()
    assert refits.intercept.std() == pytest.approx(fit.params.se["intercept"], rel=0.25)
