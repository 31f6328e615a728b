"""The smooth models on real data: TMB's values, and a whole survey."""

import functools
import itertools

import numpy as np
import pytest

import catchability as cb
from dense_laplace import DenseLaplace
from shared_data import reference_cases, shared_table

SURVEY = "scotian_shelf_2005_multispecies.csv"
PLAICE = "Hippoglossoides platessoides"
#: How the mean, the pair effect and the dispersion depend on length.
FORMS = {"BI0": "100", "BI1": "110", "BI2": "200", "BI3": "210", "BI4": "220", "BB0": "101"}
FORMS |= {"BB1": "111", "BB2": "201", "BB3": "202", "BB4": "211", "BB5": "212", "BB6": "221"}
FORMS |= {"BB7": "222"}


@functools.cache
def compared(file):
    by = "species" if file == SURVEY else None
    return cb.calibration.compare(shared_table(f"calibration/{file}"), by=by)


def fitted(file, species, model):
    fits = compared(file).fits[model]
    return fits[species] if species else fits


@pytest.mark.parametrize(
    "case", reference_cases("calibration/reference_smooth.json", "species", "model")
)
def test_reference_values(case):
    fit = fitted(case["file"], case["species"], case["model"])
    assert len(fit.params) == case["parameters"]
    assert fit.loglik == pytest.approx(case["loglik"], abs=1e-3)
    curve = np.log(fit.relative_efficiency(case["lengths"]).estimate)
    np.testing.assert_allclose(curve, case["log_relative_efficiency"], atol=0.01)


@pytest.mark.parametrize(
    ("file", "species", "model"),
    [
        ("haddock_day_night.csv", None, "BB5"),
        ("haddock_day_night.csv", None, "BB7"),
        (SURVEY, PLAICE, "BB7"),
    ],
)
def test_fits_that_tmb_cannot_make_agree_with_dense_algebra(file, species, model):
    fit, table = fitted(file, species, model), shared_table(f"calibration/{file}")
    dense = DenseLaplace(table[table.species == species] if species else table, fit)
    assert dense.loglik(fit.params.estimate) == pytest.approx(fit.loglik, abs=1e-6)


def test_every_taxon_gets_an_answer():
    table = compared(SURVEY).table
    assert len(table) == 127 * 13
    assert (table.status == "failed").mean() < 0.01
    usable = table.status.isin(["converged", "boundary"])
    assert (table.loglik[usable] < 0).all()
    assert (table.message[~usable] != "").all()


def test_no_model_falls_below_one_that_it_contains():
    loglik = compared(SURVEY).table.pivot(index="species", columns="model", values="loglik")
    for large, small in itertools.permutations(FORMS, 2):
        if all(a >= b for a, b in zip(FORMS[large], FORMS[small], strict=True)):
            assert (loglik[large] - loglik[small]).min() > -1e-8, (large, small)


def test_plaice_bootstraps_give_estimates():
    counts = compared(SURVEY).best[PLAICE].confint("bootstrap", replicates=20, seed=1).attrs
    assert counts["converged"] + counts["boundary"] == 20
