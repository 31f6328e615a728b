"""Paired tows in long form, and the warnings about labels and names."""

import numpy as np
import pandas as pd
import pytest

import catchability as cb
from catchability.calibration._tows import paired_frame

NEEDLER = {"control": "Needler"}


def long_form(tows, empty_tows=False):
    """Without rows for zeros, in a shuffled order."""
    sides = [
        tows[["species", "pair", "length", "day_night"]].assign(
            vessel=vessel,
            count=tows[role],
            effort=tows[f"{role}_effort"],
            fraction=tows[f"{role}_fraction"],
        )
        for role, vessel in (("control", "Needler"), ("test", "Teleost"))
    ]
    long = pd.concat(sides, ignore_index=True)
    caught = long[long["count"] > 0]
    if empty_tows:
        listed = long.drop_duplicates(["pair", "vessel"]).assign(
            count=0, length=None, fraction=None
        )
        caught = pd.concat([caught, listed], ignore_index=True)
    return caught.sample(frac=1, random_state=1)


def table(text):
    header, *rows = (line.split(",") for line in text.split())
    return pd.DataFrame(rows, columns=header)


def wide(text, by=None, **columns):
    frame, names = paired_frame(table(text), columns, by)
    return frame.rename(columns={theirs: ours for ours, theirs in names.items()})


@pytest.mark.parametrize("model", ["VM", "VLMi"])
@pytest.mark.parametrize("one_row_a_fish", [False, True])
def test_long_form_gives_the_fits_of_the_wide(tows, model, one_row_a_fish):
    long = long_form(tows)
    if one_row_a_fish:
        long = long.loc[long.index.repeat(long.pop("count"))]
    expected = cb.calibration.fit_many(tows, model, covariates="day_night").table
    found = cb.calibration.fit_many(long, model, covariates="day_night", columns=NEEDLER).table
    pd.testing.assert_frame_equal(found, expected, rtol=1e-6, atol=1e-8)


def test_rows_for_empty_tows_give_their_effort(tows):
    rare = tows[tows.species == "wolffish"]
    found = cb.calibration.fit(long_form(rare, empty_tows=True), "VO", columns=NEEDLER)
    np.testing.assert_allclose(found.params, cb.calibration.fit(rare, "VO").params)
    with (
        pytest.warns(cb.DataWarning, match="has no row for .* effort is unknown"),
        pytest.raises(cb.InputError, match=r"'effort of \w+' has no value"),
    ):
        cb.calibration.fit(long_form(rare), "VO", columns=NEEDLER)


def test_the_control_is_never_guessed(cod, tmp_path, command_line):
    long = long_form(cod, empty_tows=True)
    with pytest.raises(cb.InputError, match="Say which is the control"):
        cb.calibration.fit(long)
    with pytest.raises(cb.InputError, match="control is given as 'Hudson'"):
        cb.calibration.fit(long, columns={"control": "Hudson"})

    def intercept(data, **columns):
        return cb.calibration.fit(data, "VO", columns=columns).params.estimate["intercept"]

    expected = intercept(cod)
    assert intercept(long, test="teleost") == pytest.approx(expected)
    assert intercept(long, control="Teleost") == pytest.approx(-expected)
    assert intercept(long.replace({"Needler": "Old", "Teleost": "NEW "})) == pytest.approx(expected)
    long.rename(columns={"vessel": "ship"}).to_csv(tmp_path / "long.csv", index=False)
    names = ("--column", "vessel=ship", "--column", "control=Needler")
    _, output, _ = command_line("calibration", tmp_path / "long.csv", "--model", "VO", *names)
    assert f"{expected:.3f}"[:-1] in output


def test_pair_numbers_may_restart_in_each_group():
    text = """trip,species,pair,vessel,count,effort a,cod,1,old,4,1.1 a,eel,1,new,2,1.2
              b,cod,1,new,5,2.2 b,eel,1,old,3,2.1"""
    found = wide(text, by=["trip", "species"])
    columns = ["control", "test", "control_effort", "test_effort"]
    assert found[columns].to_numpy().tolist() == [
        [4, 0, 1.1, 1.2],
        [0, 2, 1.1, 1.2],
        [0, 5, 2.1, 2.2],
        [3, 0, 2.1, 2.2],
    ]
    with pytest.raises(cb.InputError, match=r"more than one 'effort'.*restart"):
        wide(text.replace("eel", "cod"))


def test_fractions_of_size_categories():
    with pytest.warns(cb.DataWarning, match="added up|nearest length"):
        found = wide(
            """pair,vessel,length,count,fraction 1,old,10,2,0.1 1,old,10,4,0.4 1,old,50,1,1
               1,new,45,3,0.5 1,new,12,1,0.5"""
        )
    assert found.control.tolist() == [6, 1, 0, 0]
    assert found.control_fraction.tolist() == [6 / 30, 1, 1, 0.4]
    assert found.test_fraction.tolist() == [0.5] * 4


def test_a_covariate_that_differs_between_the_tows_is_given_for_each():
    found = wide("pair,vessel,count,depth,area 1,old,4,100,A 1,new,2,110,A")
    assert found[["control_depth", "test_depth", "area"]].to_numpy().tolist() == [
        ["100", "110", "A"]
    ]
    assert "depth" not in found


def test_a_missing_count_is_not_a_zero():
    long = table("pair,vessel,count 1,old,4 1,new,2 2,old,9 2,new, 3,old,1 3,new,3")
    with pytest.raises(cb.InputError, match="'count of new' has no value in row 3"):
        cb.calibration.fit(long, "VO")
    with pytest.warns(cb.DataWarning, match="Left out 1 row"):
        fit = cb.calibration.fit(long, "VO", drop_missing=True)
    assert fit.params.estimate["intercept"] == pytest.approx(0, abs=1e-8)


def test_counts_under_another_name_are_not_taken_for_single_fish():
    with pytest.raises(cb.InputError, match="'count': 'Number'"):
        wide("pair,vessel,length,Number 1,old,10,4 1,new,10,2")
    with pytest.warns(cb.DataWarning, match="each row is taken as one fish"):
        wide("pair,vessel,length,antall 1,old,10,4 1,new,10,2")
    with pytest.raises(cb.InputError, match="two vessels or gears, but has 3"):
        wide("pair,vessel,count 1,old,4 1,new,2 1,newer,2")


@pytest.mark.parametrize("order", ["as given", "sorted", "shuffled"])
def test_pair_numbers_reused_across_years(cod, order):
    def arranged(frame):
        if order == "shuffled":
            return frame.sample(frac=1, random_state=1)
        return frame.sort_values(["pair", "length"]) if order == "sorted" else frame

    reused = arranged(cod.assign(year=cod.pair // 31, pair=cod.pair % 31))
    with pytest.warns(cb.DataWarning, match="more than one row at length .* control_effort"):
        fit = cb.calibration.fit(reused, "VLO")
    assert "restart each year" in " ".join(fit.summary().split())
    with pytest.warns(cb.DataWarning, match="more than one control_effort"):
        cb.calibration.fit(reused, "VO")
    # Warnings are errors here, so these show that sound data get none.
    cb.calibration.fit_many(reused, "VLO", by="year")
    cb.calibration.fit(arranged(cod), "VLO")


def test_a_pair_repeated_in_a_table_without_lengths():
    with pytest.warns(cb.DataWarning, match="Pair 1 has more than one row"):
        cb.calibration.fit({"pair": [1, 2, 1], "control": [3, 4, 5], "test": [2, 6, 4]}, "VO")


def test_results_do_not_depend_on_the_case_of_headers(tows):
    found = cb.calibration.fit_many(tows.rename(columns=str.upper), "VO", by="species")
    pd.testing.assert_frame_equal(found.table, cb.calibration.fit_many(tows, "VO").table)


def test_labels_that_differ_in_case_or_spacing(tows, cod):
    tows.loc[:20, "species"] = "Cod "
    with pytest.warns(cb.DataWarning, match="'Cod ' and 'cod'"):
        assert len(cb.calibration.fit_many(tows, "VO")) == 5
    cod.loc[cod.pair < 20, "day_night"] = cod.day_night.str.title()
    with pytest.warns(cb.DataWarning, match="'day_night' has labels that differ"):
        cb.calibration.fit(cod, "VO", covariates="day_night")


@pytest.mark.parametrize(
    ("ours", "theirs"), [("test_fraction", "test_fracton"), ("length", "Length (cm)")]
)
def test_an_optional_column_is_not_missed_in_silence(cod, ours, theirs):
    with pytest.warns(cb.DataWarning) as caught:
        cb.calibration.fit(cod.rename(columns={ours: theirs}))
    assert f"Column {theirs!r} was not used" in str(caught[0].message)
