"""Real experiments, against lme4, glmmTMB, glm and independent code."""

import numpy as np
import pytest

import catchability as cb
from shared_data import reference_cases, shared_table

MODELS = ["VO", "VLO", "VM", "VLMi", "VLMis", "VP", "VLPi", "VLPis"]


@pytest.mark.parametrize(
    "case", reference_cases("calibration/reference.json", "file", "species", "model", "method")
)
def test_reference_case(case):
    data = shared_table(f"calibration/{case['file']}")
    if case["species"]:
        data = data[data.species == case["species"]]
    fit = cb.calibration.fit(data, case["model"], method=case["method"] or "quadrature")

    assert fit.status == case["status"]
    assert list(fit.params.index) == list(case["params"])
    for name, expected in case["params"].items():
        found = fit.params.loc[name]
        se = expected.get("se", found["se"])
        # The dispersion and a zero variance have no standard error.
        tolerance = 1e-6 * max(expected["estimate"], 1e-2) if np.isnan(se) else 0.005 * se
        for key in expected.keys() - {"se"}:
            assert found[key] == pytest.approx(expected[key], abs=tolerance, rel=0), (name, key)
        if "se" in expected:
            assert found["se"] == pytest.approx(se, rel=0.005)
    if case.get("loglik") is None:
        assert np.isnan(fit.loglik)
    else:
        assert fit.loglik == pytest.approx(case["loglik"], abs=1e-4, rel=0)
    if case["method"] == "quadrature":
        assert fit.quadrature_error <= 1e-5
    if "length" in case["params"] and case.get("length_quartiles"):
        low, middle, high = case["length_quartiles"]
        assert (fit.length_centre, fit.length_scale) == (middle, high - low)


@pytest.mark.parametrize(
    ("model", "method"),
    [(model, "quadrature") for model in MODELS] + [(m, "laplace") for m in MODELS if "M" in m],
)
def test_every_taxon_gets_a_sensible_answer(model, method):
    data = shared_table("calibration/scotian_shelf_2005_multispecies.csv")
    table = cb.calibration.fit_many(data, model, by="species", method=method).table

    assert len(table) == 127
    assert "failed" not in set(table.status)
    refused = table[table.status == "not_identified"]
    assert refused.message.str.contains("Use|Pool|add pairs").all()
    answered = table[table.status != "not_identified"]
    assert len(answered) > 50
    assert answered.filter(regex="^(intercept|length)$").abs().max().max() < 8
    assert (answered.filter(regex="^(intercept|length)_se$") <= 5).all().all()
    assert (answered.filter(regex="^var_(intercept|length)$") < 50).all().all()
    assert answered.filter(regex="^(intercept|length|var).*_(lower|upper)$").notna().all().all()


@pytest.mark.parametrize("method", ["quadrature", "laplace"])
def test_no_taxon_fits_worse_with_random_slopes(method):
    data = shared_table("calibration/scotian_shelf_2005_multispecies.csv")
    small, large = (
        cb.calibration.fit_many(data, m, method=method).table for m in ("VLMi", "VLMis")
    )
    gain = (large.loglik - small.loglik).dropna()
    assert len(gain) > 50
    assert gain.min() > -1e-5
