import io
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import catchability as cb
from catchability._storage import load

FEW = ["BI0", "BI1", "BI3", "BB4"]


@pytest.mark.parametrize("criterion", ["aic", "bic"])
def test_the_lowest_criterion_is_chosen(cod, criterion):
    comparison = cb.calibration.compare(cod, [*FEW, "VLMis"], criterion=criterion)
    table = comparison.table.set_index("model")
    assert comparison.best.model == table[criterion].idxmin() == table.best.idxmax()
    np.testing.assert_allclose(table.delta, table[criterion] - table[criterion].min())
    for model in table.index:
        fit = cb.calibration.fit(cod, model, method="laplace")
        assert table.loc[model, ["loglik", "aic", "bic"]].tolist() == [fit.loglik, fit.aic, fit.bic]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"models": ["BI1", "VM"]}, "do not compare"),
        ({"models": ["BI1", "VLO"]}, "no likelihood"),
        ({"models": ["VLPi"]}, "no likelihood"),
        ({"models": ["BI1", "VLMi"], "criterion": "cv"}, "Cross-validation is for"),
        ({"models": []}, "models is empty"),
        ({"models": ["BB8"]}, "must be one of"),
        ({"criterion": "cv", "folds": 1}, "folds is 1"),
    ],
)
def test_what_cannot_be_ranked_is_refused(cod, options, words):
    with pytest.raises(cb.InputError, match=words):
        cb.calibration.compare(cod, **options)


def test_without_lengths_the_models_with_one_factor_compete(cod):
    pooled = cod.groupby("pair", as_index=False)[["control", "test"]].sum()
    assert cb.calibration.compare(pooled).table.model.tolist() == ["BI0", "BI1", "BB0", "BB1"]


def test_leaving_out_each_pair_matches_the_closed_form(cod):
    table = cod[["pair", "length", "control", "test"]]
    expected = 0
    for pair, held in table.groupby("pair"):
        rest = table[table.pair != pair]
        share = rest.control.sum() / (rest.control + rest.test).sum()
        expected -= 2 * stats.binom.logpmf(held.control, held.control + held.test, share).sum()
    comparison = cb.calibration.compare(table, ["BI0"], criterion="cv", folds=100)
    assert comparison.table.cv[0] == pytest.approx(expected, abs=1e-3)


def test_cross_validation_prefers_the_true_structure_however_it_is_run(tows):
    options = {"by": "species", "criterion": "cv", "folds": 3, "seed": 2}
    comparison = cb.calibration.compare(tows, FEW[:3], threads=1, **options)
    assert comparison.best["plaice"].model == "BI3"
    with ThreadPoolExecutor(2) as executor:
        again = cb.calibration.compare(tows, FEW[:3], executor=executor, **options)
    pd.testing.assert_frame_equal(comparison.table, again.table, check_exact=True)
    assert "seed 2" in comparison.summary()


def test_a_group_without_estimates_has_no_best_model(tows):
    tows.loc[tows.species == "wolffish", "test"] = 0
    comparison = cb.calibration.compare(tows, FEW, by="species")
    wins = comparison.table.groupby("species").best.sum()
    assert wins.to_dict() == {"cod": 1, "haddock": 1, "plaice": 1, "wolffish": 0}
    assert comparison.best["wolffish"].status == "not_identified"
    assert "3 of 4 groups have a factor" in comparison.summary()
    assert [bar.get_width() for bar in comparison.plot().axes[0].patches] == list(
        comparison.table.groupby("model", sort=False).best.sum()
    )


def test_a_comparison_is_saved_and_reported(cod, tmp_path):
    comparison = cb.calibration.compare(cod, FEW, criterion="cv", folds=2, seed=1)
    comparison.save(tmp_path / "cod.json")
    assert load(tmp_path / "cod.json").summary() == comparison.summary()
    comparison.report(tmp_path / "cod.html")
    assert f"{comparison.best.model} is chosen" in (tmp_path / "cod.html").read_text()


def test_model_best_on_the_command_line(cod, tmp_path, command_line):
    cod[cod.pair < 15].to_csv(path := tmp_path / "cod.csv", index=False)
    code, output, _ = command_line("calibration", path, "--model", "best", "--format", "csv")
    table = pd.read_csv(io.StringIO(output))
    assert (code, len(table)) == (0, 13)
    assert table.model[table.best].item() == cb.calibration.compare(path).best.model
    code, _, errors = command_line("calibration", path, "--criterion", "bic")
    assert code == 2
    assert "only with --model best" in errors


def test_the_chosen_model_is_named_clear_of_the_data(cod):
    comparison = cb.calibration.compare(cod, FEW)
    axes = comparison.plot("estimates").axes[0]
    assert comparison.best.model in axes.get_legend().get_title().get_text()
    assert not axes.texts
