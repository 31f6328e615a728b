"""Results, batches, plots and the command."""

import io
import json

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import catchability as cb


def test_the_default_model_follows_the_lengths(cod):
    assert cb.calibration.fit(cod).model == "VLMis"
    totals = cod.groupby("pair")[["control", "test"]].sum()
    assert cb.calibration.fit(totals).model == "VM"


def test_every_kind_of_table_gives_the_same_fit(cod, tmp_path):
    cod.to_csv(tmp_path / "cod.csv", index=False)
    arrays = {name: cod[name].to_numpy() for name in cod}
    expected = cb.calibration.fit(cod).loglik
    for data in (tmp_path / "cod.csv", arrays, pl.from_pandas(cod), pa.Table.from_pandas(cod)):
        assert cb.calibration.fit(data).loglik == pytest.approx(expected, abs=1e-9)
    renamed = cod.rename(columns={"control": "n_old"})
    assert cb.calibration.fit(renamed, columns={"control": "n_old"}).loglik == expected


def test_a_result_cannot_be_changed(cod):
    fit = cb.calibration.fit(cod)
    before = fit.params, fit.residuals()
    cod.loc[:, ["control", "control_effort"]] = 1
    edited = fit.params
    edited.iloc[0, 0] = 99
    pd.testing.assert_frame_equal(fit.params, before[0])
    pd.testing.assert_frame_equal(fit.residuals(), before[1])
    with pytest.raises(AttributeError):
        fit.status = "failed"


def test_criteria_count_parameters_and_fitted_rows(cod):
    fit = cb.calibration.fit(cod, "VM")
    assert fit.aic == pytest.approx(4 - 2 * fit.loglik)
    assert fit.bic == pytest.approx(2 * np.log(60) - 2 * fit.loglik)


def test_a_batch_holds_the_single_fits(tows):
    fits = cb.calibration.fit_many(tows, "VLMi", by=["species", "day_night"])
    rows = tows[(tows.species == "plaice") & (tows.day_night == "night")]
    single = cb.calibration.fit(rows, "VLMi")
    pd.testing.assert_frame_equal(fits["plaice", "night"].params, single.params)
    assert list(fits) == list(zip(fits.table.species, fits.table.day_night, strict=True))
    assert list(fits.table.columns[:10]) == [
        *["species", "day_night", "status", "message", "loglik", "aic"],
        *["intercept", "intercept_se", "intercept_lower", "intercept_upper"],
    ]
    with pytest.raises(KeyError):
        fits["ling", "day"]


def test_every_summary_gives_the_direction(tows):
    fits = cb.calibration.fit_many(tows)
    for result in (fits, *fits.values()):
        for shown in (result.summary(), repr(result), result._repr_html_()):
            assert "test catch × relative efficiency = control catch" in shown


@pytest.mark.parametrize("model", ["VM", "VLMis"])
def test_plots_show_the_fitted_curve_or_say_why_not(tows, model):
    fits = cb.calibration.fit_many(tows, model)
    figure = fits["cod"].plot()
    figure.savefig(io.BytesIO())
    assert all(axes.get_xlabel() and axes.get_ylabel() for axes in figure.axes)
    x, y = figure.axes[0].lines[0].get_data()
    np.testing.assert_allclose(y, fits["cod"].relative_efficiency(x).estimate)
    (axes,) = fits["wolffish"].plot("efficiency").axes
    assert " ".join(axes.texts[0].get_text().split()) == fits["wolffish"].message


def test_the_command_writes_each_format(tows, tmp_path, command_line):
    tows.to_csv(tmp_path / "tows.csv", index=False)
    expected = cb.calibration.fit_many(tows, "VLMi").table
    arguments = ("calibration", tmp_path / "tows.csv", "--model", "VLMi", "--by", "species")

    code, output, errors = command_line(*arguments)
    assert (code, errors) == (0, "")
    assert "4 groups: 3 converged, 1 not_identified" in output
    rows = json.loads(command_line(*arguments, "--format", "json")[1])
    assert rows[0]["intercept"] == pytest.approx(expected.intercept[0])
    assert rows[-1]["intercept"] is None
    assert command_line(*arguments, "--output", tmp_path / "out.csv")[:2] == (0, "")
    np.testing.assert_allclose(pd.read_csv(tmp_path / "out.csv").length_se, expected.length_se)


def test_the_command_reports_bad_input_in_one_line(cod, tmp_path, command_line):
    cod.assign(test=cod.test / 3).to_csv(tmp_path / "raised.csv", index=False)
    for name, words in (("raised.csv", "test_fraction"), ("absent.csv", "absent.csv")):
        code, output, errors = command_line("calibration", tmp_path / name)
        assert (code, output, errors.count("\n")) == (2, "", 1)
        assert words in errors


def test_a_wild_residual_does_not_flatten_the_plot(cod):
    assert cb.calibration.fit(cod).plot("residuals").axes[0].get_yscale() == "linear"
    cod.loc[0, ["control", "test", "control_fraction"]] = 50, 0, 1e-3
    assert cb.calibration.fit(cod, "VLO").plot("residuals").axes[0].get_yscale() == "symlog"


def test_efforts_in_two_units_get_a_warning(cod):
    with pytest.warns(cb.DataWarning, match="same unit"):
        cb.calibration.fit(cod.assign(control_effort=1852 * cod.control_effort), "VO")


def test_an_unused_length_is_warned_of_once_and_kept_for_the_summary(cod):
    with pytest.warns(cb.DataWarning) as caught:
        fit = cb.calibration.fit(cod.rename(columns={"length": "Length (cm)"}))
    assert sum("was not used" in str(warning.message) for warning in caught) == 1
    assert "Length (cm)" in fit.summary()


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"Station": "pair"}, "Turn it round: {'pair': 'Station'}"),
        ({"species": "Art"}, "give by='Art'"),
    ],
)
def test_usual_mistakes_in_naming_columns(cod, columns, words):
    with pytest.raises(cb.InputError, match=words):
        cb.calibration.fit(cod, columns=columns)


def test_a_batch_without_species_asks_for_by(cod):
    with pytest.raises(cb.InputError, match="groups apart with by="):
        cb.calibration.fit_many(cod.drop(columns="species"))
