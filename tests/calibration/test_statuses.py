"""Hard data get a status, and bad data an error."""

import numpy as np
import pandas as pd
import pytest

import catchability as cb

MODELS = ["VO", "VLO", "VM", "VLMi", "VLMis", "VP", "VLPi", "VLPis"]
LENGTH_MODELS = [model for model in MODELS if "L" in model]


def assert_refused(fit, words):
    assert fit.status == "not_identified"
    assert words in fit.message
    assert not np.isfinite(fit.params.estimate).any()
    assert words in " ".join(fit.summary().split())


@pytest.mark.parametrize("model", MODELS)
def test_one_pair_or_no_fish(cod, model):
    assert_refused(cb.calibration.fit(cod[cod.pair == 1], model), "Only one pair")
    assert_refused(cb.calibration.fit(cod.assign(control=0, test=0), model), "Neither vessel")


def test_two_pairs_leave_no_degree_of_freedom_for_two_effects(cod):
    assert_refused(cb.calibration.fit(cod[cod.pair <= 2], "VLMis"), "random intercept only")
    assert cb.calibration.fit(cod[cod.pair <= 2], "VLMi").status != "not_identified"


@pytest.mark.parametrize("model", MODELS)
def test_all_fish_in_one_vessel_give_a_one_sided_limit(model):
    data = {"pair": [1, 2, 3], "length": [10, 12, 15], "control": [4, 1, 5], "test": [0, 0, 0]}
    fit = cb.calibration.fit(data, model)
    assert_refused(fit, "control vessel")
    p = 0.025 ** (1 / 10)  # Clopper and Pearson's limit for 10 of 10
    row = fit.relative_efficiency([12]).iloc[0]
    assert (row.estimate, row.lower, row.upper) == (np.inf, pytest.approx(p / (1 - p)), np.inf)


@pytest.mark.parametrize("model", LENGTH_MODELS)
def test_one_length_class_or_separated_lengths(cod, model):
    assert_refused(cb.calibration.fit(cod[cod.length == 40], model), "one length class")
    small = cod.length < 40
    apart = cod.assign(control=cod.control * small, test=cod.test * ~small)
    assert_refused(cb.calibration.fit(apart, model), "barely overlap")


def test_coinciding_quartiles_fall_back_on_the_range(cod):
    data = cod.assign(length=np.where(cod.length.between(30, 55), 40, cod.length))
    with pytest.warns(cb.DataWarning, match="more than one row at length 40"):
        fit = cb.calibration.fit(data, "VLO")
    assert fit.length_scale == np.ptp(data.length)
    assert "range of lengths" in fit.message


@pytest.mark.parametrize("model", ["VM", "VP"])
def test_pairs_that_agree_give_a_boundary(model):
    data = {"pair": range(6), "control": [20, 41, 9, 30, 60, 15], "test": [10, 20, 5, 15, 29, 8]}
    fit = cb.calibration.fit(data, model)
    variance = fit.params.loc["var_intercept"]
    assert fit.status == "boundary"
    assert variance.estimate == variance.lower == 0
    assert 0 < variance.upper < 1
    assert fit.params.estimate["intercept"] == pytest.approx(np.log(175 / 87))
    assert fit.params.se["intercept"] == pytest.approx(np.sqrt(1 / 175 + 1 / 87), rel=1e-4)


def test_pairs_that_never_share_a_catch(cod):
    odd = cod.pair % 2 == 1
    data = cod.assign(control=cod.control * odd, test=cod.test * ~odd)
    assert_refused(cb.calibration.fit(data, "VM"), "In no pair")


def test_a_covariate_that_says_nothing(cod):
    assert_refused(cb.calibration.fit(cod.assign(depth=90), covariates="depth"), "constant")
    night = cod.day_night == "night"
    data = cod.assign(test=cod.test * ~night)
    assert_refused(cb.calibration.fit(data, covariates="day_night"), "do not bound a coefficient")


@pytest.mark.parametrize(
    ("column", "value", "words"),
    [
        ("control", -1, "-1 in row 4.*control_fraction"),
        ("test", 2.5, "2.5 in row 4.*raised"),
        ("test", np.inf, "inf in row 4"),
        ("test_fraction", 0, "0 in row 4.*at most 1"),
        ("control_fraction", 25, "25 in row 4"),
        ("control_effort", 0, "0 in row 4.*above 0"),
        ("length", np.nan, "no value in row 4.*drop_missing"),
        ("pair", np.nan, "no value in row 4"),
    ],
)
def test_a_bad_value_is_named(cod, column, value, words):
    data = cod.astype({column: float})
    data.loc[4, column] = value
    with pytest.raises(cb.InputError, match=f"'{column}' has {words}"):
        cb.calibration.fit(data)


def test_a_bad_table_is_explained(tows, cod):
    for data, words in [
        (cod.rename(columns={"control": "contrl"}), "Did you mean 'contrl'"),
        (cod.drop(columns="test_effort"), "both efforts"),
        (cod.iloc[:0], "no rows"),
        (pd.DataFrame(), "no rows"),
        (tows, "fit_many"),
        ([1, 2], "dict of arrays"),
    ]:
        with pytest.raises(cb.InputError, match=words):
            cb.calibration.fit(data)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"model": "VLMs"}, "Did you mean 'VLMis'"),
        ({"method": "exact"}, "quadrature, laplace"),
        ({"columns": {"n_old": "control"}}, "our names to yours"),
        ({"covariates": "dept"}, "Did you mean 'depth'"),
        ({"covariates": "length"}, "model's parameters"),
        ({"covariates": "log(depth - 1000)"}, "is nan in row 0"),
        ({"covariates": "depth - 1"}, "supplies the response and the intercept"),
        ({"covariates": "I(depth.to_csv())"}, "cannot be used in a formula"),
        ({"model": "VM", "covariates": "log(length)"}, "varies within pair 1"),
    ],
)
def test_a_bad_option_is_explained(cod, options, words):
    with pytest.raises(cb.InputError, match=words):
        cb.calibration.fit(cod, **options)


def test_dropping_missing_rows_is_reported(cod):
    data = cod.astype({"test": float})
    data.loc[[3, 9], "test"] = np.nan
    with pytest.warns(cb.DataWarning, match="2 rows.*row 3, row 9"):
        fit = cb.calibration.fit(data, drop_missing=True)
    assert fit.loglik == cb.calibration.fit(cod.drop([3, 9])).loglik
    assert "Left out 2 rows" in fit.summary()
