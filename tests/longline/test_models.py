"""Each estimator against its definition, written again with SciPy."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import catchability as cb

CLASSES = ["baited", "empty", "target", "other"]
LIKELIHOODS = [
    ("MEM1", {}),
    ("MEM2", {}),
    ("MEM", {"target_escape": 0.2}),
    ("MEM", {"target_escape": 0.05, "other_escape": 0.3}),
    ("MEM", {"target_escape": 0.4, "other_escape": 0.25}),
    ("regular", {}),
    ("Hovgard", {}),
    ("SEM1", {}),
    ("SEM2", {}),
]


def chances(sets, model, x, target_escape=0.0, other_escape=None):
    if model == "regular":
        rate, shares = x[0], [1 - x[1] - x[2], x[1], x[2]]
    else:
        rate, other = x[0] + x[1], x[2] if other_escape is None else other_escape
        own = other if model == "MEM2" else target_escape
        shares = np.array([x[0] * own + x[1] * other, x[0] * (1 - own), x[1] * (1 - other)]) / rate
    left = np.exp(-rate * sets.soak.to_numpy())
    return np.column_stack([left, np.outer(1 - left, shares)])


def logliks(sets, model, x, **options):
    """Of each set."""
    counts, soak = sets[CLASSES].to_numpy(), sets.soak.to_numpy()
    hooks = counts.sum(axis=1)
    if model == "Hovgard":
        return stats.binom.logpmf(counts[:, 0], hooks, np.exp(-x[0] * soak))
    if model.startswith("SEM"):
        caught = counts[:, [2, 3, 1]]
        if model == "SEM1":
            caught = np.column_stack([caught[:, 0], caught[:, 1:].sum(axis=1)])
        rate = sum(x[:-1])
        mean = np.outer(hooks * -np.expm1(-rate * soak) / rate, x[:-1])
        return stats.norm.logpdf(caught, mean, np.sqrt(x[-1])).sum(axis=1)
    return stats.multinomial.logpmf(counts, hooks, chances(sets, model, x, **options))


def slopes(function, x, step=1e-4):
    """Central differences, with the parameter on the last axis."""
    moves = np.diag(step * x)
    return np.stack([(function(x + h) - function(x - h)) / (2 * h.sum()) for h in moves], axis=-1)


def assert_maximum_and_sandwich(fit, per_set):
    x = fit.params.estimate.to_numpy()
    scores = slopes(per_set, x)
    bread = np.linalg.inv(-slopes(lambda at: slopes(per_set, at).sum(axis=0), x))
    assert fit.loglik == pytest.approx(per_set(x).sum(), abs=1e-7)
    assert np.abs(bread @ scores.sum(axis=0) / x).max() < 1e-6
    scale = np.outer(fit.params.se, fit.params.se)
    assert fit.cov.to_numpy() / scale == pytest.approx(
        bread @ scores.T @ scores @ bread / scale, abs=1e-4
    )


@pytest.mark.parametrize(("model", "options"), LIKELIHOODS)
def test_estimates_maximise_the_likelihood_with_sandwich_errors(survey, model, options):
    survey["soak"] *= np.resize([0.7, 1, 1.4], len(survey))
    fit = cb.longline.fit(survey, model, **options)
    assert fit.status == "converged"
    assert_maximum_and_sandwich(fit, lambda x: logliks(survey, model, x, **options))


@pytest.mark.parametrize(("model", "options"), LIKELIHOODS[:6])
def test_fisher_errors_invert_the_expected_information(survey, model, options):
    fit = cb.longline.fit(survey, model, se="fisher", **options)
    x = fit.params.estimate.to_numpy()
    d = slopes(lambda at: chances(survey, model, at, **options), x)
    weights = survey.hooks.to_numpy()[:, None] / chances(survey, model, x, **options)
    expected = np.linalg.inv(np.einsum("sc,sci,scj->ij", weights, d, d))
    scale = np.outer(fit.params.se, fit.params.se)
    assert fit.cov.to_numpy() / scale == pytest.approx(expected / scale, abs=1e-6)


def censored_logliks(sets, x, censor_at):
    z = np.linspace(-9, 9, 3001)
    effort, caught = (sets.hooks * sets.soak).to_numpy()[:, None], sets.target.to_numpy()[:, None]
    mean = effort * x[0] * np.exp(np.sqrt(x[1]) * z - x[1] / 2)
    chance = stats.poisson.pmf(caught, mean)
    censored = (1 - sets.baited / sets.hooks >= censor_at).to_numpy()
    chance[censored] = stats.poisson.sf(caught[censored] - 1, mean[censored])
    return np.log(integrate.simpson(chance * stats.norm.pdf(z), x=z))


def test_the_censored_index_maximises_the_directly_integrated_likelihood(survey):
    survey = survey[::2]
    assert 5 < (survey.baited / survey.hooks <= 0.2).sum() < 25
    fit = cb.longline.fit(survey, "censored", censor_at=0.8)
    assert_maximum_and_sandwich(fit, lambda x: censored_logliks(survey, x, 0.8))


def test_a_censored_index_without_extra_variation_is_poisson(table_of):
    fit = cb.longline.fit(table_of(*[(100, 90, 0, n, 10 - n) for n in (4, 5, 6, 5)]), "censored")
    assert fit.status == "boundary"
    assert fit.params.estimate.tolist() == pytest.approx([5e-4, 0], rel=1e-7)
    assert 0 < fit.params.upper["variance"] < 1


@pytest.mark.parametrize("model", ["MEM1", "SEM1", "SEM2"])
def test_mean_soak_gives_the_papers_closed_form(survey, model):
    total = survey.sum(numeric_only=True)
    rate = np.log(total.hooks / total.baited) / survey.soak.mean()
    fit = cb.longline.fit(survey, model, method="mean_soak")
    expected = rate * total.target / (total.hooks - total.baited)
    assert fit.params.estimate["target_rate"] == pytest.approx(expected, rel=1e-12)


def test_cpue_is_a_ratio_estimator(survey):
    effort = survey.hooks * survey.soak
    rate = survey.target.sum() / effort.sum()
    se = np.linalg.norm(survey.target - rate * effort) / effort.sum()
    margin = np.exp(stats.t.ppf(0.975, 59) * se / rate)
    row = cb.longline.fit(survey, "CPUE").params.loc["target_rate"]
    assert row.tolist() == pytest.approx([rate, se, rate / margin, rate * margin], rel=1e-9)


def test_dispersion_is_pearsons(survey):
    fit = cb.longline.fit(survey)
    expected = survey.hooks.to_numpy()[:, None] * chances(survey, "MEM1", [*fit.params.estimate])
    pearson = ((survey[CLASSES].to_numpy() - expected) ** 2 / expected).sum()
    assert fit.dispersion == pytest.approx(pearson / (3 * 60 - 3))


def test_the_adjustment_factor(table_of):
    sets = table_of((100, 50, 10, 15, 25), (100, 0, 20, 30, 50), (100, 100, 0, 0, 0))
    table = cb.longline.adjustment(sets.set_axis(["c", "a", "b"]))
    factors = [np.log(2) / 0.5, np.log(100) / 0.99, 1]
    assert list(table.index) == ["c", "a", "b"]
    assert table.adjustment_factor.tolist() == pytest.approx(factors)
    rates = table.target / np.exp(table.offset)
    assert rates["c"] == pytest.approx(cb.longline.fit(sets[:1]).params.estimate["target_rate"])
    assert cb.longline.fit(sets, "adjusted").params.estimate.iloc[0] == pytest.approx(rates.mean())


def test_least_squares_holds_up_for_a_rare_target():
    sets = cb.longline.simulate(1e-5, 0.01, replicates=50, seed=1)
    sem, mem = (cb.longline.fit_many(sets, m, by="replicate").table for m in ("SEM1", "MEM1"))
    assert sem.target_rate.tolist() == pytest.approx(mem.target_rate.tolist(), rel=1e-9, abs=0)


@pytest.mark.parametrize("model", ["MEM2", "SEM1"])
def test_profile_limits_are_where_the_likelihood_has_fallen(survey, model):
    fit = cb.longline.fit(survey, model, se="fisher")
    others = fit.params.estimate.to_numpy()[1:]
    for limit in fit.confint("profile", 0.9).loc["target_rate"]:
        best = optimize.minimize(
            lambda y, at=limit: -logliks(survey, model, [at, *(others * np.exp(y / 50))]).sum(),
            [0, 0],
        )
        assert fit.loglik + best.fun == pytest.approx(stats.chi2.ppf(0.9, 1) / 2, abs=2e-3)


@pytest.mark.parametrize(("model", "options"), [*LIKELIHOODS, ("censored", {})])
def test_the_three_kinds_of_limit_agree_on_a_large_survey(sets, model, options):
    fit = cb.longline.fit(sets[:240], model, **options)
    wald = fit.confint("wald", 0.8)
    assert fit.confint().equals(fit.params[["lower", "upper"]])
    for method in ("profile", "bootstrap"):
        limits = fit.confint(method, 0.8, replicates=200, seed=1)
        assert (limits - wald).abs().div(fit.params.se, axis=0).to_numpy().max() < 0.5


def test_the_bootstrap_draws_every_resample_equally_often(table_of):
    rows = [(100, 80, 5, 3, 12), (130, 2, 30, 20, 48), (170, 0, 40, 1, 59)]
    drawn = cb.longline.fit(table_of(*rows)).bootstrap
    with pytest.warns(cb.DataWarning, match="gave no finite estimate"):
        rates = drawn(27_000, seed=1).target_rate.to_numpy()
    every = [rows[i] for choice in np.ndindex(3, 3, 3) for i in choice]
    exact = cb.longline.fit_many(table_of(*every).assign(year=np.arange(81) // 3)).table.target_rate
    values, counts = np.unique(exact, return_counts=True)
    seen = [np.isclose(rates, value, rtol=1e-9, atol=0).sum() for value in values]
    assert stats.chisquare(seen, 1000 * counts).pvalue > 1e-3
