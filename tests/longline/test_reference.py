"""Real surveys against stored results of other software, and the paper's simulations."""

import numpy as np
import pytest

import catchability as cb
from shared_data import reference_cases, shared_table

pytestmark = pytest.mark.filterwarnings("ignore::catchability.DataWarning")
_BETA = {"Beta(1, 1)": (1, 1), "Beta(0.1, 0.1)": (0.1, 0.1)}


def survey_of(case):
    table = shared_table(f"longline/{case['file']}")
    return table[table.year == case["year"]]


@pytest.mark.parametrize(
    "case", reference_cases("longline/reference.json", "file", "year", "model")
)
def test_fits_match_the_reference(case):
    sets = survey_of(case)
    fit = cb.longline.fit(sets, case["model"], drop_missing=True)
    fisher = cb.longline.fit(sets, case["model"], se="fisher", drop_missing=True)
    assert fit.status == "converged"
    assert list(fit.params.index) == list(case["params"])
    ours = fit.params.assign(fisher_se=fisher.params.se)
    for name, values in case["params"].items():
        for column, value in values.items():
            exact = 1e-5 if case["model"].startswith("SEM") else 1e-7
            tolerance = exact if column == "estimate" else 1e-4
            assert ours.loc[name, column] == pytest.approx(value, rel=tolerance, abs=0)
    if "loglik" in case:
        assert fit.loglik == pytest.approx(case["loglik"], abs=1e-6)
    if "bootstrap_cv" in case:
        rates = fit.bootstrap(20_000, seed=1).target_rate
        # The reference's 5,000 resamples leave it an error of 1.1%, and ours 0.6%.
        assert rates.std() / ours.estimate.iloc[0] == pytest.approx(case["bootstrap_cv"], rel=0.05)


@pytest.mark.parametrize(
    "case", reference_cases("longline/reference_posterior.json", "model", "priors")
)
def test_posteriors_match_jags(case):
    sets = survey_of(case)
    priors = dict.fromkeys(["rate", "escape"], _BETA[case["priors"]])
    params = cb.longline.posterior(
        sets[sets.area.isin(case["areas"])], case["model"], draws=200_000, priors=priors, seed=1
    ).params
    for name, jags in case["params"].items():
        # Four Monte Carlo errors, for the 15,000 effective draws or so of JAGS's 30,000.
        assert params.estimate[name] == pytest.approx(jags["mean"], abs=0.033 * jags["sd"])
        assert params.se[name] == pytest.approx(jags["sd"], rel=0.023)
        assert params.lower[name] == pytest.approx(jags["q025"], abs=0.09 * jags["sd"])
        assert params.upper[name] == pytest.approx(jags["q975"], abs=0.09 * jags["sd"])


def test_the_papers_simulations_are_reproduced():
    paper = shared_table("longline/paper_simulations.csv")
    paper["model"] = paper.table.map(
        lambda name: "CPUE" if "cpue" in name else "MEM2" if "mem2" in name else "MEM1"
    )
    cells = paper.merge(cb.longline.study(replicates=2000, seed=1))
    assert len(cells) == 112
    is_cv = cells.table == "table1_cv"
    ours = 100 * np.where(is_cv, cells.cv, cells.relative_bias)
    our_error = 100 * np.where(is_cv, cells.cv_se, cells.relative_bias_se)
    error = our_error * np.sqrt(1 + 2000 / 5000)  # the paper ran 5,000
    assert (np.abs(ours - cells.paper_percent) < 4 * error + 0.05).all()


def test_a_table_from_the_halibut_survey_is_accepted():
    sets = shared_table("formats/iphc/expected.csv")
    fit = cb.longline.fit(sets, target="Yelloweye Rockfish", skin="baited")
    taken = sets.hooks - sets.unknown - sets.baited - sets.skin
    rates = fit.params.estimate
    share = rates.target_rate / (rates.target_rate + rates.other_rate)
    assert share == pytest.approx(sets["Yelloweye Rockfish"].sum() / taken.sum())


@pytest.mark.parametrize("model", ["MEM1", "MEM2", "SEM1", "SEM2", "adjusted", "censored"])
def test_no_year_of_any_species_fails(model):
    fits = cb.longline.fit_species(
        shared_table("longline/iphc_bc_species.csv"),
        model,
        species=["dogfish", "yelloweye", "quillback"],
        other=["sablefish", "redbanded", "arrowtooth", "lingcod", "other"],
        skin="baited",
        by="year",
    ).table
    unanswered = fits[~fits.status.isin(["converged", "boundary"])]
    assert unanswered.message.str.contains("hardly bound the variance").all()
    regular = fits[fits.status == "converged"]
    assert (regular.target_rate_lower < regular.target_rate).all()
    assert (regular.target_rate < regular.target_rate_upper).all()
