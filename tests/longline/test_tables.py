"""The same survey, written in different ways, gives the same index."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
import pytest

import catchability as cb


@pytest.fixture
def named(survey):
    dogfish = survey.other // 3
    table = survey.assign(dogfish=dogfish, cod=survey.other - dogfish).drop(columns="other")
    return table.rename(columns={"target": "rockfish"})


@pytest.fixture
def hooks(named):
    classes = ["baited", "empty", "rockfish", "dogfish", "cod"]
    long = named.melt(["year", "stratum", "set", "soak"], classes, "outcome", "count")
    long = long.loc[long.index.repeat(long.pop("count"))]
    return long.sample(frac=1, random_state=1).reset_index(drop=True)


def assert_same(fit, survey):
    pd.testing.assert_frame_equal(fit.params, cb.longline.fit(survey).params, rtol=1e-12, atol=0)


@pytest.mark.parametrize("other", [None, "hooks", ["dogfish", "cod"]])
def test_other_is_summed_or_derived(survey, named, other):
    assert_same(cb.longline.fit(named, target="rockfish", other=other), survey)


def test_unknown_hooks_are_left_out(survey, named):
    named = named.assign(unknown=3, hooks=named.hooks + 3)
    assert_same(cb.longline.fit(named, target="rockfish"), survey)


def test_counts_beyond_the_hooks_cannot_be_derived(named):
    named.loc[4, "rockfish"] = 500
    with pytest.raises(cb.InputError, match=r"'hooks' has \d+ in row 4"):
        cb.longline.fit(named, target="rockfish")


@pytest.mark.parametrize("state", ["baited", "empty"])
def test_skin_needs_a_choice(survey, state):
    skinned = survey.assign(skin=survey[state] // 2, **{state: survey[state] - survey[state] // 2})
    with pytest.raises(cb.InputError, match="skin='baited'"):
        cb.longline.fit(skinned)
    assert_same(cb.longline.fit(skinned, skin=state), survey)


def test_every_species_shares_out_the_total_rate(survey, named):
    fits = cb.longline.fit_species(named, "MEM2")
    assert list(fits) == ["rockfish", "dogfish", "cod"]
    total = cb.longline.fit(survey, "Hovgard").params.estimate["total_rate"]
    assert fits.table.target_rate.sum() == pytest.approx(total)
    assert_same(cb.longline.fit_species(named, by="year")["rockfish", 2020], survey)
    with pytest.raises(cb.InputError, match="which columns are species"):
        cb.longline.fit_species(named.drop(columns="cod"))


def test_data_given_hook_by_hook(survey, hooks):
    assert_same(cb.longline.fit(hooks, target="rockfish"), survey)
    assert_same(cb.longline.fit_species(hooks)["rockfish"], survey)
    counted = cb.longline.count_hooks(hooks)
    assert counted.stratum.tolist() == survey.stratum.tolist()
    assert counted.hooks.tolist() == survey.hooks.tolist()


def test_set_numbers_may_start_again_each_year(hooks):
    both = pd.concat([hooks, hooks.assign(year=2021)])
    assert cb.longline.fit(both, target="rockfish").sets == 120


def test_a_species_named_other_is_not_the_only_competitor(survey, hooks):
    hooks = hooks.replace({"outcome": {"cod": "other", "rockfish": "target"}})
    assert_same(cb.longline.fit(hooks), survey)


def test_hook_codes_are_never_guessed(survey, hooks):
    coded = hooks.replace({"outcome": {"baited": "B", "empty": "E"}})
    coded = coded.rename(columns={"outcome": "species"})
    with pytest.raises(cb.InputError, match="would count as species: B, E"):
        cb.longline.fit(coded, target="rockfish", columns={"outcome": "species"})
    counted = cb.longline.count_hooks(
        coded, states={"b": "baited", "E": "empty"}, columns={"outcome": "species"}
    )
    assert_same(cb.longline.fit(counted, target="rockfish"), survey)


def test_hooks_that_were_not_read_are_not_counted_as_catch(survey, hooks):
    with pytest.warns(cb.DataWarning, match="In 60 sets the column 'hooks' differs"):
        assert_same(cb.longline.fit(hooks.assign(hooks=800), target="rockfish"), survey)


def test_doubtful_hooks_are_reported(hooks):
    with pytest.warns(cb.DataWarning, match="repeat a hook number"):
        cb.longline.count_hooks(hooks.assign(hook=1))
    hooks.loc[hooks.outcome.eq("cod").idxmax(), "outcome"] = "Cod "
    with pytest.warns(cb.DataWarning, match="counted as one species"):
        cb.longline.count_hooks(hooks)
    hooks.loc[0, "soak"] = 7
    with pytest.raises(cb.InputError, match="but a set has one"):
        cb.longline.count_hooks(hooks)


def test_results_do_not_depend_on_row_order_threads_or_workers(sets):
    def run(table, **how):
        fit = cb.longline.fit(table)
        strata = {"strata": "stratum", "areas": "stratum_area"}
        truth = {"target_rate": 1e-4, "other_rate": 5e-3}
        return [
            cb.longline.fit_many(table, **how).table,
            cb.longline.posterior_many(table, draws=300, between_sets=True, seed=1, **how).table,
            fit.bootstrap(3001, seed=1, **how),
            fit.confint("bootstrap", seed=1, **how),
            cb.longline.index(table, seed=1, replicates=101, **strata, **how).table,
            cb.longline.study(fit, truth, replicates=20, seed=1, **how),
        ]

    expected = run(sets, threads=1)
    with ProcessPoolExecutor(2) as pool:
        others = [run(sets[::-1], threads=2), run(sets, executor=pool)]
    for found in others:
        assert all(a.equals(b) for a, b in zip(expected, found, strict=True))


def test_results_can_be_saved_plotted_and_reported(sets, survey, tmp_path):
    results = [
        cb.longline.fit(survey, "MEM", target_escape=0.1),
        cb.longline.fit_species(sets, "censored", species=["target", "other"], by="year"),
        cb.longline.posterior(survey, between_sets=True, draws=500, seed=1),
        cb.longline.index(sets, ["CPUE", "MEM1"], replicates=50, seed=1),
    ]
    for result in results:
        result.save(tmp_path / "result.json")
        assert cb.load(tmp_path / "result.json").summary() == result.summary()
        if not isinstance(result, cb.Batch):
            assert all(axes.get_xlabel() and axes.get_ylabel() for axes in result.plot().axes)
    results[-1].report(tmp_path / "index.html")
    assert "The target never escapes" in (tmp_path / "index.html").read_text("utf-8")


@pytest.mark.parametrize("model", ["MEM1", "MEM2"])
def test_a_fit_simulates_its_own_parameters(survey, model):
    fit = cb.longline.fit(survey, model)
    again = cb.longline.fit(fit.simulate(50, seed=1), model, se="fisher").params
    assert np.abs((again.estimate - fit.params.estimate) / again.se).max() < 3.5
