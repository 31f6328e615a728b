"""The index series, the simulator and studies."""

import numpy as np
import pandas as pd
import pytest

import catchability as cb

AREAS = {"shallow": 300, "deep": 150}


def series(sets, **options):
    options = {"strata": "stratum", "areas": AREAS, "seed": 1} | options
    return cb.longline.index(sets, **options).table.set_index("year")


def test_strata_are_weighted_by_area_and_resampled_apart(sets):
    table = series(sets, replicates=10_000)
    strata = cb.longline.fit_many(sets, by=["year", "stratum"]).table
    weight = strata.stratum.map(AREAS) / 450
    index = (weight * strata.target_rate).groupby(strata.year).sum()
    se = ((weight * strata.target_rate_se) ** 2).groupby(strata.year).sum() ** 0.5
    assert table["index"].tolist() == pytest.approx(index.tolist(), rel=1e-12)
    assert table.cv.tolist() == pytest.approx((se / index).tolist(), rel=0.04)
    width = (table.upper - table.lower) / se
    assert width.tolist() == pytest.approx([3.92] * 8, rel=0.05)


def test_areas_may_be_a_column_a_table_or_a_file(sets, tmp_path):
    table = pd.DataFrame({"stratum": list(AREAS), "blocks": list(AREAS.values())})
    table.to_csv(tmp_path / "areas.csv", index=False)
    for areas in ("stratum_area", table, str(tmp_path / "areas.csv"), pd.Series(AREAS)):
        assert series(sets, areas=areas).equals(series(sets))


def test_scaling_keeps_the_cv(sets):
    plain, scaled = series(sets), series(sets, scale=True)
    assert scaled["index"].mean() == pytest.approx(1)
    assert scaled.cv.equals(plain.cv)
    assert (scaled.upper / scaled["index"]).tolist() == pytest.approx(
        (plain.upper / plain["index"]).tolist()
    )


def test_hard_years_say_what_is_missing(sets):
    sets = sets.drop(columns="hooks")
    sets.loc[(sets.year == 2015) & (sets.stratum == "deep"), "baited"] = 0
    sets.loc[sets.year == 2016, "target"] = 0
    spare = sets.duplicated(["year", "stratum"])
    thinned = spare & ((sets.year == 2018) | ((sets.year == 2017) & (sets.stratum == "deep")))
    sets = sets[~thinned & ~((sets.year == 2019) & (sets.stratum == "deep"))]
    with pytest.warns(cb.DataWarning) as caught:
        table = series(sets)
    assert "do not cover the same strata" in str(caught[0].message)
    assert "In 4 years" in str(caught[1].message)
    assert table.status[:4].tolist() == ["not_identified", "boundary", "boundary", "not_identified"]
    assert 0 < table.lower[2015] < table["index"][2015] == np.inf
    assert 0 == table["index"][2016] < table.upper[2016] < 1e-5
    assert "One set only in deep" in table.message[2017]
    assert np.isnan(table.cv[2018])
    assert table.area_share[2019] == pytest.approx(2 / 3)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"areas": None}, "together"),
        ({"areas": {"deep": 1}}, "no area for the strata shallow"),
        ({"areas": {"deep": 1, "shallow": -2}}, "has -2"),
        ({"areas": "hooks"}, "has the areas"),
        ({"models": "Hovgard"}, "target_rate"),
    ],
)
def test_bad_options_are_refused(sets, options, words):
    with pytest.raises(cb.InputError, match=words):
        series(sets, **options)


def test_the_simulator_has_the_models_means():
    sets = cb.longline.simulate(1e-3, 4e-3, target_escape=0.1, other_escape=0.3, sets=5000, seed=1)
    taken = 1 - np.exp(-0.6)
    chance = np.array([1 - taken, 0.26 * taken, 0.18 * taken, 0.56 * taken])
    error = sets[["baited", "empty", "target", "other"]].mean() / 220 - chance
    assert np.abs(error / np.sqrt(chance * (1 - chance) / (220 * 5000))).max() < 3.5


def test_a_study_tallies_the_fits_to_simulated_surveys():
    truth = {"target_rate": 2e-4, "other_rate": 5e-3, "other_escape": 0.2, "set_sd": 0.5}
    row = cb.longline.study(None, truth, "MEM1", reference_rate=3e-4, replicates=300, seed=1).iloc[
        0
    ]
    surveys = cb.longline.simulate(**truth, replicates=300, seed=1)
    fits = cb.longline.fit_many(surveys, by="replicate").table
    lower, upper = fits.target_rate_lower, fits.target_rate_upper
    assert row.relative_bias == pytest.approx(fits.target_rate.mean() / 2e-4 - 1)
    assert row.coverage == pytest.approx(((lower < 2e-4) & (upper > 2e-4)).mean())
    assert row.power == pytest.approx(((lower > 3e-4) | (upper < 3e-4)).mean())


def test_only_sandwich_limits_cover_when_sets_differ():
    design = {"hooks": [220] * 60, "soak": [120] * 60}
    truth = {"target_rate": 5e-4, "other_rate": 1e-3, "set_sd": 0.5}
    sandwich, fisher = (
        cb.longline.study(design, truth, "MEM1", se=se, seed=1).coverage[0]
        for se in ("sandwich", "fisher")
    )
    assert 0.92 < sandwich < 0.97
    assert fisher < 0.8


def test_resamples_without_bait_are_counted_and_too_many_leave_no_cv(table_of):
    baited, stripped = (120, 50, 10, 5, 35), (120, 0, 30, 8, 62)
    sets = table_of(baited, stripped, *[baited] * 2, *[stripped] * 2, baited)
    with pytest.warns(cb.DataWarning, match="In 2 years"):
        table = cb.longline.index(sets.assign(year=[1, 1, 2, 2, 2, 2, 2]), seed=1).table
    assert table.status.tolist() == ["not_identified", "converged"]
    assert table.cv.isna().tolist() == [True, False]
    assert np.isinf(table.upper).tolist() == [True, False]


def test_the_table_names_the_surveys_as_asked(sets, tmp_path):
    options = {"replicates": 20, "seed": 1}
    expected = cb.longline.index(sets, **options).table.rename(columns={"year": "trip"})
    cb.longline.index(sets.rename(columns={"year": "trip"}), by="trip", **options).save(
        tmp_path / "index.json"
    )
    series = cb.load(tmp_path / "index.json")
    assert series.table.equals(expected)
    assert series.plot("index").axes[0].get_xlabel() == "trip"
    with pytest.raises(cb.InputError, match="name of a result"):
        cb.longline.index(sets.assign(model=1), by="model")


def test_the_legend_explains_an_open_limit(sets):
    stripped = sets.assign(baited=sets.baited.where(sets.year < 2022, 0)).drop(columns="hooks")
    with pytest.warns(cb.DataWarning):
        index = cb.longline.index(stripped, replicates=20, seed=1)
    labels = [text.get_text() for text in index.plot("index").axes[0].get_legend().get_texts()]
    assert labels == ["MEM1", "No upper limit"]
