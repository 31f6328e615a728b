import io

import pandas as pd
import pytest

import catchability as cb


@pytest.fixture
def run(command_line, sets, tmp_path):
    def table(options, data=sets):
        data.to_csv(tmp_path / "sets.csv", index=False)
        arguments = ["longline", tmp_path / "sets.csv", "--format", "csv", *options.split()]
        code, output, errors = command_line(*arguments)
        return pd.read_csv(io.StringIO(output)) if code == 0 else (code, errors)

    return table


def test_each_task_agrees_with_python(run, sets):
    priors = {"target_escape": (2, 98), "other_escape": (3, 7)}
    index = cb.longline.index(
        sets, ["CPUE", "MEM2"], strata="stratum", areas="stratum_area", scale=True, seed=1
    )
    posterior = cb.longline.posterior_many(
        sets, "MEM", priors=priors, between_sets=True, draws=999, seed=1
    )
    expected = {
        "--by year --model sem1": cb.longline.fit_many(sets, "SEM1").table.target_rate,
        "--result species": cb.longline.fit_species(sets).table.target_rate,
        "--target target --target other": cb.longline.fit_species(sets).table.target_rate,
        "--result adjustment": cb.longline.adjustment(sets).offset,
        "--result index --model CPUE --model MEM2 --strata stratum --areas stratum_area "
        "--scale --seed 1": index.table.upper,
        "--result posterior --by year --model MEM --prior target_escape=2,98 "
        "--prior other_escape=3,7 --between-sets --draws 999 --seed 1": posterior.table.target_rate,
    }
    for options, values in expected.items():
        assert run(options)[values.name].tolist() == pytest.approx(values.tolist(), rel=1e-9)


def test_hook_by_hook_with_own_codes(run):
    hooks = pd.DataFrame({"set": 1, "soak": 100, "catch": ["B", "B", "E", "cod"]})
    options = "--column outcome=catch --state B=baited --state E=empty --target cod"
    assert run(options, hooks).target_rate[0] == pytest.approx(0.693147 / 200)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--strata stratum", "--strata applies only with --result index"),
        ("--result index --by year --by stratum", "an index takes one column"),
        ("--model CPUE --model MEM1", "Give one --model"),
        ("--result posterior --prior rate=a", "two numbers"),
    ],
)
def test_options_that_would_be_ignored_are_refused(run, options, words):
    code, errors = run(options)
    assert code == 2
    assert words in errors
