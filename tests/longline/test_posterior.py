import numpy as np
import pytest
from scipy import signal, stats

import catchability as cb
from catchability.longline import _chains

pytestmark = pytest.mark.filterwarnings("ignore:The posterior is too narrow")
FULL = {"target_escape": (4, 16), "other_escape": (6, 9)}


def weighted_prior_draws(sets, model, priors):
    """Importance sampling from the priors: slow, but free of any algebra."""
    random = np.random.default_rng(1)
    names = ["rate", "rate", *(FULL if model == "MEM" else ["escape"])]
    x = np.array([random.beta(*priors.get(name, (1, 1)), 400_000) for name in names])
    own, rate = 0 if model == "MEM1" else x[2], x[0] + x[1]
    shares = np.array([x[0] * own + x[1] * x[-1], x[0] * (1 - own), x[1] * (1 - x[-1])]) / rate
    log_weight = sets[["empty", "target", "other"]].sum().to_numpy() @ np.log(shares)
    for row in sets.itertuples():
        taken = row.empty + row.target + row.other
        log_weight += taken * np.log(-np.expm1(-rate * row.soak)) - row.baited * rate * row.soak
    weight = np.exp(log_weight - log_weight.max())
    return x, weight / weight.sum()


@pytest.mark.parametrize(
    ("model", "priors", "unit"),
    [
        ("MEM1", {}, 1),  # the priors' end at 1 cuts this posterior
        ("MEM2", {"rate": (2, 5), "escape": (3, 2)}, 1),
        ("MEM1", {"rate": (0.5, 0.5)}, 10),
        ("MEM", {"rate": (1, 3), **FULL}, 2),
    ],
)
def test_draws_follow_the_exact_posterior(table_of, model, priors, unit):
    sets = table_of((unit, 3, 2, 1, 1), (2 * unit, 2, 2, 1, 3))
    x, weight = weighted_prior_draws(sets, model, priors)
    params = cb.longline.posterior(sets, model, priors=priors, draws=100_000, seed=1).params
    mean = x @ weight
    sd = np.sqrt((x - mean[:, None]) ** 2 @ weight)
    error = np.sqrt(weight @ weight + 1e-5)
    assert error < 0.03
    assert np.abs((params.estimate - mean) / sd).max() < 4 * error
    assert np.abs(params.se / sd - 1).max() < 4 * error


def test_the_total_rate_has_its_closed_form_law(table_of):
    # With one soak and rate priors of shape 1/2, the chance that a bait survives is Beta.
    sets = table_of((120, 2, 3, 1, 4), (120, 1, 3, 2, 4))
    draws = cb.longline.posterior(sets, priors={"rate": (0.5, 1)}, draws=300_000, seed=1).draws
    left = np.exp(-120 * (draws.target_rate + draws.other_rate))
    assert stats.kstest(left, stats.beta(3, 18).cdf).pvalue > 1e-3


@pytest.mark.parametrize("model", ["MEM1", "MEM2"])
def test_variation_between_sets_widens_the_posterior_to_the_sandwich(survey, model):
    with pytest.warns(cb.DataWarning, match="too narrow.*between_sets=True"):
        cb.longline.posterior(survey, model, seed=1)
    wide = cb.longline.posterior(survey, model, between_sets=True, seed=1)
    assert (wide.params.se / cb.longline.fit(survey, model).params.se).between(0.9, 1.1).all()
    assert wide.diagnostics.ess.min() > 3000
    assert wide.diagnostics.r_hat.max() < 1.01
    assert "R-hat" in wide.summary()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("model", "priors"), [("MEM1", {"escape": (90, 90)}), ("MEM", FULL)])
def test_both_samplers_agree_when_hooks_are_independent(model, priors):
    sets = cb.longline.simulate(2e-3, 5e-3, other_escape=0.4, sets=300, hooks=1, seed=1)
    exact, chain = (
        cb.longline.posterior(sets, model, priors=priors, between_sets=option, seed=1).params
        for option in (False, True)
    )
    assert np.abs((chain.estimate - exact.estimate) / exact.se).max() < 0.2
    assert np.abs(chain.se / exact.se - 1).max() < 0.08


def test_a_chain_that_does_not_mix_has_failed(survey):
    result = cb.longline.posterior(survey, priors={"escape": (9e4, 1e4)}, between_sets=True, seed=1)
    assert result.status == "failed"


def test_chain_diagnostics_on_a_known_chain():
    chain = signal.lfilter([1], [1, -0.8], np.random.default_rng(1).normal(size=100_000))
    assert _chains.effective_size(chain) == pytest.approx(100_000 / 9, rel=0.1)
    assert _chains.split_r_hat(chain) < 1.001
    assert _chains.split_r_hat(chain + np.linspace(0, 5, chain.size)) > 1.2


@pytest.mark.parametrize("between_sets", [False, True])
def test_draws_depend_on_the_seed_alone(survey, between_sets):
    first, second, other = (
        cb.longline.posterior(survey, between_sets=between_sets, seed=seed, threads=threads)
        for seed, threads in ((1, 1), (1, 2), (2, 1))
    )
    assert first.draws.equals(second.draws)
    assert not first.draws.equals(other.draws)
    quartiles = first.draws.quantile([0.25, 0.75]).T.to_numpy()
    assert first.confint(level=0.5).to_numpy() == pytest.approx(quartiles, rel=1e-12)


def test_groups_draws_are_independent(sets):
    fits = cb.longline.posterior_many(sets, seed=1)
    assert abs(fits[2015].draws.target_rate.corr(fits[2016].draws.target_rate)) < 0.04


def test_hard_data_get_a_status(survey):
    survey = survey.drop(columns="hooks")
    stripped = cb.longline.posterior(survey.assign(baited=0), seed=1)
    assert stripped.status == "not_identified"
    assert stripped.params.lower["target_rate"] > 0
    assert cb.longline.posterior(survey.assign(target=0), seed=1).status == "boundary"
    assert cb.longline.posterior(survey[:1], between_sets=True).status == "not_identified"
    in_days = cb.longline.posterior(survey.assign(soak=survey.soak / 1440), seed=1)
    assert in_days.status == "not_identified"
    assert "minutes" in in_days.message


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"model": "MEM"}, "needs a prior on each"),
        ({"priors": {"target_escape": (1, 2)}}, "no prior 'target_escape'"),
        ({"priors": {"rate": (0, 1)}}, "two shapes"),
        ({"draws": 10**9}, "past the limit"),
    ],
)
def test_bad_options_are_refused(survey, options, words):
    with pytest.raises(cb.InputError, match=words):
        cb.longline.posterior(survey, **options)
