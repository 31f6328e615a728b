import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import catchability as cb
from catchability.calibration import study

TOTALS = (5, 9, 3, 6)
EFFORTS = (1, 1.5, 1, 0.8)
SMALL = {"pair": range(4), "control": TOTALS, "test": [0] * 4}
SMALL |= {"control_effort": EFFORTS, "test_effort": [1] * 4}


def assert_within_error(row, expected):
    for name, value in expected.items():
        assert abs(row[name] - value) <= 4 * row[f"{name}_se"] + 1e-3, name


def split_probabilities(total, logit, variance, effects):
    effect = np.linspace(-40, 40, 4001)
    if effects == "normal":
        density = stats.norm.pdf(effect, scale=np.sqrt(variance))
    else:
        shape = optimize.brentq(lambda k: 2 * special.polygamma(1, k) - variance, 0.01, 100)
        density = stats.betaprime.pdf(np.exp(effect), shape, shape) * np.exp(effect)
    binomial = stats.binom.pmf(np.arange(total + 1)[:, None], total, special.expit(logit + effect))
    return binomial @ density / density.sum()


@pytest.mark.parametrize(
    ("model", "effects", "variance"),
    [("VO", "normal", 0.5), ("VM", "normal", 0.5), ("VO", "log_gamma_ratio", 8)],
)
def test_a_small_study_agrees_with_fits_to_every_possible_outcome(model, effects, variance):
    splits = np.array(list(itertools.product(*(range(total + 1) for total in TOTALS))))
    weight = np.ones(len(splits))
    for pair, (total, effort) in enumerate(zip(TOTALS, EFFORTS, strict=True)):
        weight *= split_probabilities(total, 0.7 + np.log(effort), variance, effects)[
            splits[:, pair]
        ]
    outcomes = pd.concat([pd.DataFrame(SMALL)] * len(splits), ignore_index=True).assign(
        outcome=np.repeat(np.arange(len(splits)), 4),
        control=splits.ravel(),
        test=(TOTALS - splits).ravel(),
    )
    fits = cb.calibration.fit_many(outcomes, model, by="outcome", threads=1).table
    finite = np.isfinite(fits["intercept"])
    lower, upper = fits["intercept_lower"], fits["intercept_upper"]
    limited = lower.notna() & upper.notna()
    expected = {
        "mean_bias": np.average(fits["intercept"][finite] - 0.7, weights=weight[finite]),
        "below_lower": np.average(lower[limited] > 0.7, weights=weight[limited]),
        "above_upper": np.average(upper[limited] < 0.7, weights=weight[limited]),
        "power": weight @ ((lower > 0) | (upper < 0)),
        "non_convergence": weight @ ~fits["status"].isin(["converged", "boundary"]),
    }
    truth = {"intercept": 0.7, "var_intercept": variance}
    table = study(
        SMALL, truth, model, effects=effects, parameters="log_efficiency", replicates=10_000, seed=1
    )
    assert_within_error(table.iloc[0], expected)


def test_length_and_pooled_models_agree_with_fits_to_simulated_tables(cod):
    pilot = cb.calibration.fit(cod[cod["pair"] <= 15], "VLMis")
    table = study(pilot, models=["VLO", "VO"], replicates=2000, seed=1)
    simulated = pilot.simulate(1000, seed=2)
    truth = pilot.params["estimate"]

    def check(row, estimates, lower, upper):
        # The two simulations' errors add up.
        row = row.copy()
        row[["mean_bias_se", "sd_se", "coverage_se"]] *= np.sqrt(3)
        coverage = np.mean((lower <= row["truth"]) & (row["truth"] <= upper))
        bias = estimates.mean() - row["truth"]
        assert_within_error(row, {"mean_bias": bias, "sd": estimates.std(), "coverage": coverage})

    batch = cb.calibration.fit_many(simulated, "VLO", by="replicate", threads=1)
    for position, length in enumerate((0, 0.5, 1)):
        row = table.iloc[position]
        assert row["standardised_length"] == length
        assert row["truth"] == pytest.approx(truth["intercept"] + length * truth["length"])
        estimates = batch._records.estimate[:, :2] @ (1, length)
        margin = 1.966 * np.sqrt(batch._records.covariance[:, :2, :2] @ (1, length) @ (1, length))
        check(row, estimates, estimates - margin, estimates + margin)
    pooled = cb.calibration.fit_many(simulated, "VO", by="replicate", threads=1).table
    check(table.iloc[-1], *(pooled[f"intercept{end}"] for end in ("", "_lower", "_upper")))


def test_the_right_model_recovers_every_parameter_and_the_wrong_one_under_covers(cod):
    truth = {"intercept": 0.3, "length": 0.5, "var_intercept": 0.2, "var_length": 0.6}
    table = study(cod, truth, ["VLMis", "VLMi"], replicates=200, seed=1)
    right = table[table["model"] == "VLMis"]
    assert right["truth"].tolist() == pytest.approx([0.3, 0.55, 0.8, 0.5, 0.2, 0.6])
    assert (right["coverage"] > 0.88).all()
    assert (right["mean_bias"].abs() < 0.04).all()
    assert right["power"].isna().tolist() == [False] * 4 + [True] * 2
    assert table.query("model == 'VLMi' and parameter == 'length'")["coverage"].item() < 0.7


def test_a_variance_on_its_boundary_still_has_an_interval(cod):
    row = study(cod, {"var_intercept": 0}, parameters="var_intercept", replicates=100, seed=1).iloc[
        0
    ]
    assert row["boundary"] > 30
    assert row["intervals"] == 100


def test_drawn_pairs_include_those_without_fish():
    design = {"pair": range(4), "control": [400, 0, 0, 0], "test": [0] * 4}
    table = study(design, models="VO", pairs=[100, 400], replicates=1000, seed=1)
    for (_, row), pairs in zip(table.iterrows(), (100, 400), strict=True):
        assert row["pairs"] == pairs
        assert_within_error(row, {"sd": np.sqrt(4 / (400 * pairs / 4) * (1 + 3 / pairs))})


def test_a_cell_depends_on_neither_threads_nor_the_rest_of_the_grid(cod):
    options = {"models": ["VM", "VP"], "replicates": 150, "seed": 7}
    grid = study(cod, {"intercept": [0, 1], "var_intercept": [0.1, 0.5]}, threads=3, **options)
    point = pd.DataFrame({"var_intercept": [0.1], "intercept": [1]})
    alone = study(cod, point, threads=1, **options)
    within = grid.query("intercept == 1 and var_intercept == 0.1").reset_index(drop=True)
    pd.testing.assert_frame_equal(within, alone, check_exact=True)
    assert not alone.equals(study(cod, point, **options | {"seed": 8}))


def test_a_fresh_seed_is_reported():
    table = study(SMALL, replicates=20)
    assert table.equals(study(SMALL, replicates=20, seed=table.attrs["seed"]))


def test_covariates_of_a_fit_are_averaged_into_its_truth(tows):
    fit = cb.calibration.fit(tows[tows.species == "haddock"], "VM", covariates="day_night")
    typical = np.log(fit.relative_efficiency()["estimate"].item())
    assert study(fit, replicates=2)["truth"][0] == pytest.approx(typical)


def test_the_bar_goes_to_standard_error_and_only_if_wanted(capsys):
    study(SMALL, replicates=5)
    assert capsys.readouterr() == ("", "")
    study(SMALL, replicates=5, progress=True)
    output, errors = capsys.readouterr()
    assert not output
    assert "/5" in errors


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"truth": {"intercpt": 1}}, "Did you mean 'intercept'"),
        ({"truth": [1, 2]}, "must map names to values"),
        ({"truth": {"intercept": []}}, "intercept is empty"),
        ({"truth": {"intercept": [0, np.nan]}}, "finite numbers"),
        ({"truth": {"var_intercept": -1}}, "var_intercept is -1"),
        ({"truth": {"length": 1}}, "length"),
        ({"truth": dict.fromkeys(["intercept", "var_intercept"], range(1000))}, "1,000,000 points"),
        ({"models": "VX"}, "must be one of"),
        ({"models": "VO", "parameters": "var_length"}, "None of these models"),
        ({"pairs": 2.5}, "whole number"),
        ({"effects": "gamma"}, "log_gamma_ratio"),
        ({"replicates": 0}, "replicates is 0"),
        ({"replicates": 10**9}, "past the limit"),
        ({"executor": 4}, "concurrent.futures"),
        ({"checkpoint": True}, "path of a folder"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(cb.InputError, match=message):
        study(SMALL, **options)


def test_unusable_designs_are_refused(tows, cod):
    for design, models, message in [
        (tows, None, "4 species"),
        ({"pair": [1], "control": [0], "test": [0]}, None, "no fish"),
        (cb.calibration.fit(cod, "VO"), None, "no variance between pairs"),
        (cb.calibration.fit(cod, "VM"), "VLMi", "keeps no lengths"),
        (cb.calibration.fit(SMALL), None, "not_identified"),
    ]:
        with pytest.raises(cb.InputError, match=message):
            study(design, models=models)
