import io
import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import catchability as cb
from catchability._storage import load
from catchability.calibration import convert


@pytest.fixture(scope="module")
def fits():
    tows = cb.examples.load("paired_tows")
    tows.loc[tows.species == "wolffish", "test"] = 0
    return cb.calibration.fit_many(tows, "BI3")


@pytest.fixture
def catches():
    return pd.DataFrame(
        {
            "year": [2020, 2021, 2020, 2021, 2020, 2020],
            "species": ["cod", "plaice", "cod", "cod", "plaice", "cod"],
            "length": [30, 25.5, 45, 500, 1, 30],
            "count": [10, 4, 2.5, 1, 3, 7],
        },
        index=list("uvwxyz"),
    )


@pytest.mark.parametrize(("to", "power"), [("control", 1), ("test", -1)])
def test_each_row_gets_its_species_factor_in_the_named_direction(fits, catches, to, power):
    table = convert(catches, fits, to=to).table
    pd.testing.assert_frame_equal(table[catches.columns], catches)
    for row in table.itertuples():
        band = fits[row.species].relative_efficiency([row.length]).iloc[0, 1:] ** power
        assert [row.factor_lower, row.factor, row.factor_upper] == pytest.approx(sorted(band))
    np.testing.assert_allclose(table.converted, table["count"] * table.factor)
    assert table.index[table.conversion == "outside_lengths"].tolist() == ["x", "y"]
    assert set(table.converted_to) == {to}


def test_a_straight_line_is_also_held_beyond_the_lengths_observed(cod, catches):
    fit = cb.calibration.fit(cod, "VLMi")
    row = convert(catches.loc[["x"]], fit, to="control").table.iloc[0]
    assert row.factor == pytest.approx(fit.relative_efficiency([cod.length.max()]).estimate[0])


def test_a_species_without_a_factor_is_reported_and_never_given_one(fits, catches):
    catches.loc[["u", "v"], "species"] = ["wolffish", "skate"]
    with pytest.warns(cb.DataWarning, match=r"2 groups \(skate, wolffish\)"):
        conversion = convert(catches, fits, to="control")
    rows = conversion.table.loc[["u", "v"]]
    assert rows[["factor", "converted"]].isna().all(axis=None)
    assert set(rows.conversion) == {"no_factor"}
    assert "not_identified" in conversion.missing.set_index("species").reason["wolffish"]
    totals = conversion.totals().set_index("species")
    assert np.isnan(totals.converted["skate"])
    assert totals.unconverted["skate"] == 4


def test_a_blank_length_blanks_its_total_unless_the_tow_was_empty(fits, catches):
    catches.loc[["u", "x"], ["length", "count"]] = [[np.nan, 0], [np.nan, 5]]
    with pytest.warns(cb.DataWarning, match="1 row with fish but no length"):
        totals = convert(catches, fits, to="control").totals()
    assert totals.converted[totals.species == "cod"].isna().tolist() == [False, True]


def test_converting_twice_is_refused(fits, catches):
    table = convert(catches, fits, to="control").table
    renamed = table.drop(columns="count").rename(columns={"converted": "count"})
    for again in (table, renamed):
        with pytest.raises(cb.InputError, match="converted already"):
            convert(again, fits, to="control")


def test_only_the_other_vessels_catches_are_converted(fits, catches):
    catches["vessel"] = np.where(catches.year == 2020, "Old", "New")
    with pytest.raises(cb.InputError, match="which vessel is which"):
        convert(catches, fits, to="control")
    with pytest.raises(cb.InputError, match="Give two names"):
        convert(catches, fits, to="control", columns={"control": "Old"})
    conversion = convert(catches, fits, to="control", columns={"control": "Old", "test": "New"})
    assert ((conversion.table.factor == 1) == (catches.vessel == "Old")).all()
    old = conversion.totals().query("year == 2020")
    assert (old.se == 0).all()
    assert (old.raw == old[["converted", "lower", "upper"]].T).all(axis=None)


def test_a_constant_factors_error_does_not_average_out_over_rows(cod):
    fit = cb.calibration.fit(cod, "BB1")
    total = convert({"year": [1] * 50, "count": [2] * 50}, fit, to="control").totals().iloc[0]
    expected = 100 * np.exp(fit.params.loc["intercept", ["estimate", "lower", "upper"]])
    np.testing.assert_allclose(total[["converted", "lower", "upper"]].astype(float), expected)


def test_a_totals_error_matches_draws_of_the_coefficients(cod, catches):
    fit = cb.calibration.fit(cod, "VLMi")
    rows = catches.loc[["u", "w", "z"]]
    names = ["intercept", "length"]
    law = stats.multivariate_normal(fit.params.estimate[names], fit.cov.loc[names, names])
    x = (rows.length.to_numpy() - fit.length_centre) / fit.length_scale
    draws = np.exp(-law.rvs(100_000, random_state=1) @ [np.ones(3), x]) @ rows["count"].to_numpy()
    assert convert(rows, fit, to="test").totals().se[0] == pytest.approx(draws.std(), rel=0.02)


def test_covariates_come_from_the_catches_or_are_averaged(tows):
    fit = cb.calibration.fit(tows[tows.species == "haddock"], "BI3", covariates="day_night + depth")
    catches = pd.DataFrame({"length": 30, "count": 1, "day_night": ["night", "day", "night"]})
    for given in (catches.assign(depth=[80, 80, 200]), catches):
        if "depth" in given:
            table = convert(given, fit, to="control").table
        else:
            with pytest.warns(cb.DataWarning, match="no column 'depth'"):
                table = convert(given, fit, to="control").table
        settings = given.drop(columns=["length", "count"]).to_dict("records")
        expected = [fit.relative_efficiency([30], covariates=s).estimate[0] for s in settings]
        np.testing.assert_allclose(table.factor, expected)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda t: t.drop(columns="length"), "depends on length"),
        (lambda t: t.drop(columns="species"), "no column 'species'"),
        (lambda t: t.assign(count=-1), "0 or more"),
        (lambda t: t.assign(factor=1), "name of a result"),
        (lambda t: t[:0], "no rows"),
    ],
)
def test_bad_catches_are_refused(fits, catches, change, words):
    with pytest.raises(cb.InputError, match=words):
        convert(change(catches), fits, to="control")


def test_one_fit_is_not_applied_to_several_species(cod, catches):
    with pytest.raises(cb.InputError, match="holds 2 species"):
        convert(catches, cb.calibration.fit(cod, "BI0"), to="control")


def test_saved_fits_convert_without_refitting(fits, catches, tmp_path, monkeypatch):
    fits.save(path := tmp_path / "fits.json")
    monkeypatch.delattr(cb._core.calibration_smooth, "fit_groups")
    loaded = convert(catches, load(path), to="control").table
    pd.testing.assert_frame_equal(loaded, convert(catches, fits, to="control").table)
    path.write_text(json.dumps(json.loads(path.read_text())).replace('"knots"', '"knits"'))
    with pytest.raises(cb.InputError, match="damaged"):
        load(path)


def test_conversion_on_the_command_line(fits, catches, tmp_path, command_line):
    fits.save(saved := tmp_path / "fits.json")
    catches.to_csv(raw := tmp_path / "raw.csv", index=False)
    common = ("--fits", saved, "--to", "control")
    assert command_line("convert", raw, *common, "--output", tmp_path / "out.csv")[0] == 0
    expected = convert(catches, fits, to="control")
    np.testing.assert_allclose(
        pd.read_csv(tmp_path / "out.csv").converted, expected.table.converted
    )
    output = command_line("convert", raw, *common, "--totals", "year", "--format", "csv")[1]
    np.testing.assert_allclose(pd.read_csv(io.StringIO(output)).upper, expected.totals().upper)
    code, _, errors = command_line("convert", tmp_path / "out.csv", *common)
    assert code == 2
    assert "converted already" in errors


def test_a_report_gives_totals_and_what_was_not_converted(fits, catches, tmp_path):
    with pytest.warns(cb.DataWarning, match="No usable factor"):
        conversion = convert(catches.assign(species="eel"), fits, to="control")
    conversion.report(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert page.index("eel: It is not among the fits.") < page.index("Totals") < page.index("Rows")
