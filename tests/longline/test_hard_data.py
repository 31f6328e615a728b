"""Hard data get a status, and bad input an InputError."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import catchability as cb

RATED = ["MEM1", "MEM2", "SEM1", "SEM2", "censored"]


@pytest.mark.parametrize("model", RATED)
def test_no_bait_left_gives_a_lower_limit(survey, model):
    survey = survey.assign(other=survey.other + survey.baited, baited=0)
    fit = cb.longline.fit(survey, model)
    row = fit.params.loc["target_rate"]
    assert fit.status == "not_identified"
    assert row.estimate == row.upper == np.inf
    assert 0 < row.lower < 0.1


def test_the_least_total_rate_empties_every_hook_in_one_tail(table_of):
    sets = table_of((100, 0, 5, 5, 40), (150, 0, 10, 0, 20))
    rate = cb.longline.fit(sets, "Hovgard").params.lower["total_rate"]
    chance = (1 - np.exp(-100 * rate)) ** 50 * (1 - np.exp(-150 * rate)) ** 30
    assert chance == pytest.approx(0.025)


@pytest.mark.parametrize("model", [*RATED, "CPUE", "adjusted"])
def test_no_target_gives_an_upper_limit(survey, model):
    fit = cb.longline.fit(survey.assign(other=survey.other + survey.target, target=0), model)
    row = fit.params.loc["target_rate"]
    assert fit.status == "boundary"
    assert "No target fish" in fit.message
    assert row.estimate == row.lower == 0
    assert 0.99 < row.upper * (survey.hooks * survey.soak).sum() / -np.log(0.025) < 3


@pytest.mark.parametrize("model", [*RATED, "CPUE", "adjusted"])
def test_one_set_gives_a_rate_but_no_error(survey, model):
    fit = cb.longline.fit(survey[:1], model)
    assert fit.status == "not_identified"
    assert "One set" in fit.message
    assert fit.params.estimate["target_rate"] > 0
    assert fit.params.loc["target_rate", ["se", "lower", "upper"]].isna().all()


@pytest.mark.parametrize(
    ("row", "model", "options", "status", "words"),
    [
        ((50, 0, 0, 0), "MEM1", {}, "boundary", "No bait was taken"),
        ((50, 0, 3, 9), "MEM1", {}, "boundary", "no hook came back empty"),
        ((50, 9, 0, 0), "MEM2", {}, "not_identified", "tells the species apart"),
        ((50, 1, 9, 9), "MEM", {"target_escape": 0.5}, "boundary", "alone explains"),
        ((5, 5, 5, 5), "MEM", {"target_escape": 0, "other_escape": 0}, "not_identified", "fixed"),
        ((5, 5, 5, 5), "MEM1", {}, "converged", "agree exactly"),
        ((0, 5, 5, 5), "CPUE", {}, "converged", "understates"),
    ],
)
def test_degenerate_surveys_are_explained(table_of, row, model, options, status, words):
    fit = cb.longline.fit(table_of((120, *row), (120, *row)), model, **options)
    assert fit.status == status
    assert words in fit.message


_COUNTS = st.sampled_from([0, 0, 1, 2, 30, 700])
_ROWS = st.tuples(st.sampled_from([1, 119.5, 120, 1340]), _COUNTS, _COUNTS, _COUNTS, _COUNTS)


@pytest.mark.filterwarnings("ignore::catchability.DataWarning")
@settings(max_examples=25)
@given(st.lists(_ROWS, min_size=1, max_size=4))
def test_no_table_fails_or_gives_limits_that_miss_the_estimate(rows):
    sets = dict(zip(["soak", "baited", "empty", "target", "other"], np.array(rows).T, strict=True))
    fits = [cb.longline.fit(sets, m) for m in [*RATED, "CPUE", "adjusted", "regular", "Hovgard"]]
    fits.append(cb.longline.fit(sets, "MEM", target_escape=0.3, other_escape=0.1))
    for fit in fits:
        params = fit.params
        assert fit.status != "failed"
        assert fit.status == "converged" or fit.message
        assert not (params.lower > params.estimate * (1 + 1e-12)).any()
        assert not (params.upper < params.estimate * (1 - 1e-12)).any()
        assert fit.status == "not_identified" or np.isfinite(params.estimate.iloc[0])


@pytest.mark.parametrize(
    ("column", "value", "words"),
    [
        ("soak", np.nan, "'soak' has no value in row 7"),
        ("soak", 0, "'soak' has 0 in row 7"),
        ("empty", -1, "'empty' has -1 in row 7"),
        ("target", 1.5, "'target' has 1.5 in row 7"),
    ],
)
def test_bad_values_are_named(survey, column, value, words):
    survey[column] = survey[column].where(survey.index != 7, value)
    with pytest.raises(cb.InputError, match=words):
        cb.longline.fit(survey)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"model": "MEM3"}, "must be one of"),
        ({"model": "MEM"}, "needs target_escape"),
        ({"model": "MEM", "target_escape": 1}, "not 1 itself"),
        ({"target_escape": 0.1}, "only to the model 'MEM'"),
        ({"censor_at": 0.9}, "only to the model 'censored'"),
        ({"model": "adjusted", "se": "fisher"}, "no Fisher error"),
        ({"target": "quillback"}, "no column 'quillback'"),
        ({"other": ["other", "target"]}, "used twice"),
    ],
)
def test_bad_options_are_refused(survey, options, words):
    with pytest.raises(cb.InputError, match=words):
        cb.longline.fit(survey, **options)


def test_doubtful_sets_get_one_warning_that_counts_them(survey):
    survey.loc[:2, "hooks"] += 4
    survey.loc[[10, 11], "soak"] = [1, 1340]
    with pytest.warns(cb.DataWarning, match="In 3 sets of 60 the classes.*In 2 sets the") as caught:
        fit = cb.longline.fit(survey)
    assert len(caught) == 1
    assert "In 3 sets" in fit.summary()


def test_a_censored_rate_that_the_sets_hardly_bound_is_refused(table_of):
    sets = table_of(*[(120, 100, 20, 0, 80)] * 6, (120, 40, 20, 60, 80), (120, 0, 20, 90, 90))
    fit = cb.longline.fit(sets, "censored")
    assert fit.status == "not_identified"
    assert "hardly bound" in fit.message


def test_least_squares_never_passes_off_a_caught_target_as_absent(table_of):
    sets = table_of((100, 30, 0, 1, 69), (150, 10, 0, 0, 90))
    fit = cb.longline.fit(sets, "SEM1")
    assert fit.params.estimate["target_rate"] == 0
    assert fit.status == "not_identified"
    with pytest.warns(cb.DataWarning, match="needs care"):
        assert "prefer MEM1" in cb.longline.index(sets.assign(year=1), "SEM1").table.message[0]
