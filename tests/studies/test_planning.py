import json
import math

import numpy as np
import pytest
from scipy import optimize, stats

import catchability as cb
from catchability.calibration import plan, study
from catchability.calibration._study_design import StudyDesign

# With catches this large a pair's log ratio is all but known, and VM is a t test whose variance
# has the divisor n.
LARGE = {"mean_catch": 1e5, "catch_cv": 0, "var_intercept": 0.25, "replicates": 1000, "seed": 1}
TYPICAL = {"mean_catch": 50, "var_intercept": 0.3, "replicates": 200, "seed": 1}


def t_power(pairs, effect):
    critical = stats.t.ppf(0.975, pairs - 1) * math.sqrt((pairs - 1) / pairs)
    shift = effect * math.sqrt(pairs / (0.25 + 4e-5))
    return stats.nct.sf(critical, pairs - 1, shift) + stats.nct.sf(critical, pairs - 1, -shift)


def test_power_is_that_of_a_t_test_when_catches_are_large():
    for _, row in plan(pairs=8, relative_efficiency=[1, 1.5], **LARGE).iterrows():
        expected = t_power(8, math.log(row["relative_efficiency"]))
        assert abs(row["power"] - expected) < 3 * row["power_se"]


def test_the_effect_detected_is_that_of_a_t_test():
    row = plan(pairs=12, power=0.9, **LARGE).iloc[0]
    expected = math.exp(optimize.brentq(lambda effect: t_power(12, effect) - 0.9, 0.1, 1))
    assert abs(row["relative_efficiency"] - expected) < 3 * row["relative_efficiency_se"] < 0.06


def test_the_pairs_needed_are_those_of_a_t_test_and_the_fewest():
    row = plan(relative_efficiency=1 / 1.4, **LARGE).iloc[0]
    expected = next(n for n in range(3, 99) if t_power(n, math.log(1.4)) >= 0.8)
    assert abs(row["pairs"] - expected) <= 3 * row["pairs_se"] < 3
    around = plan(pairs=[row["pairs"] - 1, row["pairs"]], relative_efficiency=1 / 1.4, **LARGE)
    assert around["power"][0] < 0.8 <= around["power"][1]


def test_a_pilots_own_design_detects_its_answer_in_a_new_study(cod):
    pilot = cb.calibration.fit(cod, "VM")
    row = plan(pilot, replicates=500, seed=1).iloc[0]
    assert row["pairs"] == 60
    assert row["var_intercept"] == pilot.params.loc["var_intercept", "estimate"]
    truth = {"intercept": math.log(row["relative_efficiency"])}
    again = study(pilot, truth, parameters="log_efficiency", replicates=500, seed=2).iloc[0]
    assert abs(again["power"] - 0.8) < 3 * math.sqrt(2) * again["power_se"]


def test_a_table_is_fitted_first(cod):
    options = {"pairs": 10, "relative_efficiency": 1.5, "replicates": 100, "seed": 1}
    table = plan(cod, **options)
    assert table["model"][0] == "VLMis"
    assert table.equals(plan(cb.calibration.fit(cod), **options))


def test_stated_catches_have_the_mean_and_spread_asked_for():
    totals = StudyDesign.from_catch(40, 1.2).totals()
    assert totals.mean() == pytest.approx(40, rel=0.005)
    assert totals.var() == pytest.approx(40 + 48**2, rel=0.02)


def test_answers_out_of_reach_are_infinite_and_explained(monkeypatch):
    monkeypatch.setattr("catchability.calibration._planner._MOST_PAIRS", 30)
    row = plan(relative_efficiency=1.01, **TYPICAL).iloc[0]
    assert (row["pairs"], row["message"][:18]) == (np.inf, "More than 30 pairs")
    row = plan(pairs=2, **TYPICAL | {"mean_catch": 1}).iloc[0]
    assert row["relative_efficiency"] == np.inf
    assert "Add pairs" in row["message"]


def test_a_pilot_without_variance_gives_a_warning():
    pilot = {"pair": range(6), "control": [20, 21, 19, 20, 22, 18], "test": [20] * 6}
    with pytest.warns(cb.DataWarning, match="best case"):
        plan(pilot, replicates=100)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "give pairs, relative_efficiency or both"),
        ({"pairs": 9, "mean_catch": None}, "state mean_catch"),
        ({"pairs": 9, "mean_catch": 0}, "no pair has fish"),
        ({"pairs": 9, "catch_cv": 150}, "catch_cv is 150"),
        ({"pairs": 9, "var_intercept": -1}, "var_intercept is -1"),
        ({"pairs": 9, "power": 80}, "such as 0.8"),
        ({"pairs": 9, "model": "VLMis"}, "VM, VP"),
        ({"pairs": 9, "relative_efficiency": 2, "power": 0.9}, "Leave one out"),
        ({"relative_efficiency": 1}, "no difference"),
        ({"relative_efficiency": -0.2}, "such as 1.25"),
        ({"pilot": "pilot.csv"}, "leave out mean_catch"),
    ],
)
def test_bad_questions_are_refused(options, message):
    with pytest.raises(cb.InputError, match=message):
        plan(**TYPICAL | options)


def test_the_command_answers_as_python_does(command_line, cod, tmp_path):
    stated = ("--mean-catch", 50, "--var-intercept", 0.3, "--replicates", 200, "--seed", 1)
    code, output, errors = command_line("plan", *stated, "--relative-efficiency", 2)
    assert (code, errors) == (0, "")
    needed = plan(relative_efficiency=2, **TYPICAL)["pairs"][0]
    assert output.splitlines()[1].split()[:3] == ["VM", "0.3", str(needed)]
    assert "seed 1" in " ".join(output.split())

    cod.to_csv(path := tmp_path / "pilot.csv", index=False)
    piloted = ("--model", "VM", "--pairs", 10, "--pairs", 20, "--replicates", 100, "--seed", 1)
    rows = json.loads(command_line("plan", path, *piloted, "--format", "json")[1])
    expected = plan(cod, model="VM", pairs=[10, 20], replicates=100, seed=1)
    assert [row["relative_efficiency"] for row in rows] == expected["relative_efficiency"].tolist()


def test_the_command_says_what_it_lacks(command_line):
    code, output, errors = command_line("plan", "--pairs", 30)
    assert (code, output) == (2, "")
    assert "mean_catch" in errors
