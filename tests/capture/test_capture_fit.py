"""Likelihood, estimates, limits and statuses, against brute force."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import catchability as cb
from shared_data import shared_table

CUTOFF = stats.chi2.ppf(0.95, 1)


def brute_force(count, fish, mu, sigma, step=0.004):
    z = np.arange(-9, 9, step)[:, None]
    terms = stats.poisson.logpmf(count, fish * special.expit(mu + sigma * z)) + stats.norm.logpdf(z)
    return special.logsumexp(terms, axis=0) + np.log(step)


def centred(values):
    return np.nan_to_num(values - values.mean())


def survey_loglik(hauls, theta):
    """From the per-haul function, for named parameters with abundance as a log."""
    mu = theta["mu"] + theta.get("length_slope", 0) * centred(hauls.mean_length)
    mu = mu + theta.get("depth", 0) * centred(hauls.depth)
    log_abundance = theta["abundance"] - theta.get("mortality", 0) * centred(hauls.mean_age)
    log_abundance += theta.get("abundance:day_night[T.night]", 0) * centred(
        hauls.day_night == "night"
    )
    arguments = (
        hauls["count"],
        hauls.distance,
        np.exp(log_abundance),
        mu,
        np.exp(theta["log_sigma"]),
    )
    return cb.capture.loglik(*arguments, theta["method"], fraction=hauls.fraction).sum()


@pytest.mark.parametrize(
    "case",
    [
        (0, 70, -2, 1),
        (68, 70, 0, 3),
        (90, 70, 1, 2),
        (3, 30, 6, 1.5),
        (0, 34, -68, 25),
        (0, 21, -62, 47),
    ],
)
def test_haul_loglik_matches_brute_force(case):
    count, abundance, mu, sigma = case
    assert cb.capture.loglik(count, 2, abundance, mu, sigma) == pytest.approx(
        brute_force(*case, step=0.001)[0], abs=1e-9
    )


def test_loglik_broadcasts_and_sums_to_one():
    mass = np.exp(cb.capture.loglik(np.arange(200)[:, None], [1, 2], 60, -1, [[0.0, 2.5]]))
    assert mass.sum(axis=0) == pytest.approx([1, 1], abs=1e-10)
    assert mass[:, 0] == pytest.approx(stats.poisson.pmf(np.arange(200), 30 * special.expit(-1)))


@pytest.mark.parametrize("method", ["quadrature", "laplace"])
@pytest.mark.parametrize(
    ("name", "model", "formulas"),
    [
        ("whiting", "1", {}),
        ("poor cod", "2b", {"abundance_covariates": "day_night"}),
        ("hake", "3", {"covariates": "depth"}),
    ],
)
def test_estimates_are_a_maximum_with_the_stated_errors(species, name, model, formulas, method):
    hauls = species(name)
    fit = cb.capture.fit(hauls, model, method=method, **formulas)
    assert fit.status == "converged"
    best, covariance = fit.params.estimate.copy(), fit.cov.to_numpy().copy()
    covariance[0] /= best["abundance"]
    covariance[:, 0] /= best["abundance"]
    best["abundance"] = np.log(best["abundance"])
    assert survey_loglik(hauls, {**best, "method": method}) == pytest.approx(fit.loglik, abs=1e-5)
    # A step of h standard errors in any direction costs h^2 / 2.
    root = np.linalg.cholesky(covariance)
    for direction in [*root.T, root.sum(axis=1) / np.sqrt(len(root))]:
        up, down = (
            survey_loglik(hauls, {**(best + h * direction), "method": method})
            for h in (0.02, -0.02)
        )
        middle = survey_loglik(hauls, {**best, "method": method})
        assert (up - down) / 0.04 == pytest.approx(0, abs=2e-3)
        assert (2 * middle - up - down) / 0.02**2 == pytest.approx(1, rel=0.01)


def test_profile_limits_of_every_parameter(species):
    hauls = species("poor cod")
    fit = cb.capture.fit(hauls, "2b")
    best, limits = fit.params.estimate.copy(), fit.confint("profile")
    assert limits.iloc[0].tolist() == pytest.approx(fit.params.iloc[0, 2:].tolist())
    best.iloc[0], limits.iloc[0] = np.log(best.iloc[0]), np.log(limits.iloc[0])
    rows = hauls["count"], hauls.distance * hauls.fraction, centred(hauls.mean_length)
    rows = [np.asarray(column, float) for column in rows]

    def cost(free, position, limit):
        log_abundance, mu, log_sigma, slope = np.insert(free, position, limit)
        theta = np.exp(log_abundance), mu + slope * rows[2], np.exp(log_sigma)
        return -cb.capture.loglik(*rows[:2], *theta).sum()

    for position, pair in enumerate(limits.to_numpy()):
        for limit in pair:
            start = np.delete(best.to_numpy(), position)
            found = optimize.minimize(cost, start, (position, limit), options={"gtol": 0.01})
            assert 2 * (fit.loglik + found.fun) == pytest.approx(CUTOFF, abs=2e-3)


def test_the_higher_of_two_maxima_is_found():
    hauls = shared_table("capture/bits_2009_arkona.csv").query("species == 'Trachurus trachurus'")
    fit = cb.capture.fit(hauls, "3", columns={"mean_age": "mean_length"})
    abundance, mu, log_sigma, mortality = fit.params.estimate
    fish = abundance * np.exp(-mortality * centred(hauls.mean_length)) * hauls.distance / 2
    exact = brute_force(hauls["count"].to_numpy(), fish.to_numpy(), mu, np.exp(log_sigma), 5e-4)
    assert fit.loglik == pytest.approx(exact.sum(), abs=1e-5)
    # The limits span both peaks and the valley between them.
    assert fit.params.lower["abundance"] < 2900 < 5900 < fit.params.upper["abundance"]
    assert (fit.profile([2900, 3600]).likelihood_ratio > CUTOFF).tolist() == [False, True]


def test_collapse_gives_the_poisson_lognormal():
    count = np.array([0, 1, 1, 2, 2, 2, 3, 3, 4, 4, 5, 6, 8, 11, 60])
    fit = cb.capture.fit({"count": count})
    assert fit.status == "not_identified"
    assert fit.params.estimate[:2].tolist() == [np.inf, -np.inf]

    def cost(x):
        return -brute_force(count, 1e12, x[0] - np.log(1e12), x[1], 0.02).sum()

    found = optimize.minimize(cost, [1, 1])
    assert fit.loglik == pytest.approx(-found.fun, abs=1e-5)
    assert fit.collapse.tolist() == pytest.approx([*found.x, 0, 1], abs=1e-4)
    lower, upper = fit.params.loc["abundance", ["lower", "upper"]]
    assert upper == np.inf
    assert fit.profile([lower]).likelihood_ratio[0] == pytest.approx(CUTOFF, abs=1e-3)


def test_the_collapse_test_halves_the_chi_square(whiting):
    ratio = whiting.profile([np.inf]).likelihood_ratio[0]
    assert whiting.collapse["likelihood_ratio"] == pytest.approx(ratio, abs=1e-3)
    assert whiting.collapse["p_value"] == pytest.approx(stats.chi2.sf(ratio, 1) / 2, rel=1e-2)


@pytest.mark.parametrize("method", ["quadrature", "laplace"])
@pytest.mark.parametrize(
    ("count", "words"),
    [
        ([0] * 20, "No haul caught any fish"),
        ([4, 90], "too few hauls"),
        ([9, 10, 11, 10, 12, 8, 10, 9], "no more than Poisson"),
        ([10**7] * 6, "no more than Poisson"),
        ([3, 0, 12, 40, 7, 1, 22, 5, 9, 2, 16, 10**7], ""),
    ],
)
def test_hard_counts_get_a_status_and_words(count, words, method):
    fit = cb.capture.fit({"count": count}, method=method)
    assert fit.status == ("not_identified" if words else "converged")
    assert words in fit.message
    assert fit.status in fit.summary()


def test_poisson_counts_have_the_poisson_likelihood_and_limit():
    count = np.array([9, 10, 11, 10, 12, 8, 10, 9])
    fit = cb.capture.fit({"count": count})
    assert fit.loglik == pytest.approx(stats.poisson.logpmf(count, count.mean()).sum(), abs=1e-7)
    at_limit = stats.poisson.logpmf(count, fit.params.lower["abundance"]).sum()
    assert 2 * (fit.loglik - at_limit) == pytest.approx(CUTOFF, abs=1e-2)


def test_one_fish_identifies_nothing():
    fit = cb.capture.fit({"count": [0] * 19 + [1]})
    assert fit.status == "not_identified"
    assert fit.loglik == pytest.approx(np.log(0.05) - 1)


def test_all_or_nothing_catches():
    fit = cb.capture.fit({"count": [0] * 10 + [48, 52, 50, 47, 55]})
    assert fit.status == "not_identified"
    assert "all the fish or none" in fit.message
    assert fit.params.estimate["abundance"] == pytest.approx(50.4, rel=0.01)


def test_constant_lengths_cannot_give_a_slope(species):
    fit = cb.capture.fit(species("gurnard").query("count > 0").assign(mean_length=20.1), "2b")
    assert fit.status == "not_identified"
    assert "same in every haul" in fit.message


def test_distance_fraction_and_nominal_distance_scale_abundance(species, whiting):
    hauls = species("whiting")
    expected = whiting.params.estimate["abundance"]
    halved = cb.capture.fit(hauls.assign(fraction=hauls.fraction / 2))
    metres = cb.capture.fit(hauls.assign(distance=hauls.distance * 1852), nominal_distance=3704)
    assert halved.params.estimate["abundance"] == pytest.approx(2 * expected)
    assert metres.params.estimate["abundance"] == pytest.approx(expected)
    with pytest.warns(cb.DataWarning, match="nautical miles"):
        cb.capture.fit(hauls.assign(distance=hauls.distance * 1852))


@pytest.mark.parametrize(
    ("column", "value"),
    [("count", -1), ("count", 2.5), ("distance", 0), ("fraction", 4), ("mean_length", np.nan)],
)
def test_bad_values_are_refused(species, column, value):
    hauls = species("whiting").astype({column: float})
    hauls.loc[3, column] = value
    with pytest.raises(cb.InputError, match=f"'{column}'.* 3"):
        cb.capture.fit(hauls, "2b")


def test_missing_lengths(species):
    hauls = species("whiting")
    hauls.loc[3, "mean_length"] = np.nan
    assert cb.capture.fit(hauls, "1").status == "converged"
    with pytest.warns(cb.DataWarning, match="Left out 1 haul"):
        fit = cb.capture.fit(hauls, "2b", drop_missing=True)
    assert fit.loglik == cb.capture.fit(hauls.drop(index=3), "2b").loglik


def test_doubtful_tables_give_warnings(species):
    hauls = species("whiting")
    with pytest.warns(cb.DataWarning, match="repeats an earlier one"):
        cb.capture.fit(pd.concat([hauls, hauls]))
    with pytest.warns(cb.DataWarning, match="raises it again"):
        cb.capture.fit(hauls.assign(raised=hauls["count"]), columns={"count": "raised"})
    hauls.loc[0, "count"] = 0
    with pytest.warns(cb.DataWarning, match="Ignored the mean_length of 1 empty haul"):
        cb.capture.fit(hauls, "2b")


@pytest.mark.parametrize(
    "arguments",
    [(-1, 2, 9, 0, 1), (1, 0, 9, 0, 1), (1, 2, 9, np.nan, 1), ([1, 2], [1, 2, 3], 9, 0, 1)],
)
def test_loglik_refuses_bad_arguments(arguments):
    with pytest.raises(cb.InputError):
        cb.capture.loglik(*arguments)


def test_a_batch_equals_single_fits(hauls, species):
    fits = cb.capture.fit_many(hauls, "2b", interval="profile", threads=2)
    for name, fit in fits.items():
        pd.testing.assert_frame_equal(fit.params, cb.capture.fit(species(name), "2b").params)
    wald = cb.capture.fit_many(hauls)["whiting"]
    pd.testing.assert_frame_equal(wald.params[["lower", "upper"]], wald.confint("wald"))


def test_joint_fit_maximises_the_sum_over_species(hauls, species):
    joint = cb.capture.fit_joint(hauls)
    slope, se = joint.params.loc["length_slope", ["estimate", "se"]]
    assert joint.table.length_slope.to_numpy() == pytest.approx(slope)
    assert joint.aic == pytest.approx(2 * 13 - 2 * joint.loglik)

    def profile(name, value):
        rows = species(name)
        arguments = rows["count"].to_numpy(), (rows.distance * rows.fraction).to_numpy()
        shift = value * centred(rows.mean_length)
        start = joint._fits()[name]._truth("")[:3]
        start[0] = 100 / start[0]

        def cost(x):
            abundance = 100 / x[0]
            mu = x[1] - np.log(abundance) + shift
            return -cb.capture.loglik(*arguments, abundance, mu, x[2]).sum()

        bounds = [(1e-9, None), (None, None), (0.01, None)]
        return -optimize.minimize(cost, start, bounds=bounds, tol=1e-11).fun

    down, middle, up = (
        sum(profile(name, slope + h * se) for name in joint.table.species) for h in (-0.3, 0, 0.3)
    )
    assert middle == pytest.approx(joint.loglik, abs=1e-4)
    assert (up - down) / 0.6 == pytest.approx(0, abs=0.01)
    assert (2 * middle - up - down) / 0.09 == pytest.approx(1, rel=0.02)


def test_joint_fit_of_one_species_is_model_2b(species):
    hauls = species("poor cod")
    absent = hauls.assign(species="absent", count=0, mean_length=np.nan)
    joint, alone = cb.capture.fit_joint(pd.concat([hauls, absent])), cb.capture.fit(hauls, "2b")
    assert "absent" in joint.message
    assert (joint.loglik, joint.aic) == pytest.approx((alone.loglik, alone.aic))
    names = ["abundance[poor cod]", "mu[poor cod]", "log_sigma[poor cod]", "length_slope"]
    assert joint.params.loc[names].to_numpy() == pytest.approx(alone.params.to_numpy(), rel=2e-3)
    assert joint.cov.loc[names, names].to_numpy() == pytest.approx(alone.cov.to_numpy(), rel=2e-2)


def test_mean_age_inverts_the_growth_curve():
    lengths = 50 * (1 - np.exp(-0.3 * (np.array([1, 4, 2]) + 0.5)))
    fish = {"haul": [1, 1, 2, 2], "length": [*lengths, 55], "count": [2, 1, 1, 1]}
    with pytest.warns(cb.DataWarning, match="1 of 5 fish"):
        ages = cb.capture.mean_age(fish, l_infinity=50, k=0.3, t0=-0.5, max_age=10)
    assert ages.mean_age.tolist() == pytest.approx([2, 6])
    assert ages.capped.tolist() == [0, 1]


def test_lengths_are_not_suggested_for_ages():
    with pytest.raises(cb.InputError, match="no column 'mean_age'") as error:
        cb.capture.fit({"count": [1, 2], "mean_length": [20, 30]}, "3")
    assert "Did you mean" not in str(error.value)
