"""Agreement with high-precision integrals, independent fits of real surveys, and the paper."""

import numpy as np
import pytest

import catchability as cb
from shared_data import reference_cases, shared_path, shared_table

# The reference stops at a lower maximum here. Ours is confirmed by brute force in the fit tests.
HIGHER_MAXIMUM = {("bits_2009_arkona.csv", "Trachurus trachurus", "3"): -155.741468}


@pytest.mark.parametrize(
    ("method", "column"), [("quadrature", "loglik"), ("laplace", "laplace_loglik")]
)
def test_haul_loglik(method, column):
    rows = shared_table("capture/haul_loglik.csv")
    ours = cb.capture.loglik(
        rows["count"], rows.distance, rows.abundance, rows.mu, rows.sigma, method
    )
    assert ours == pytest.approx(rows[column].to_numpy(), rel=1e-8, abs=1e-8)


@pytest.mark.parametrize("case", reference_cases("capture/reference.json", "species", "model"))
def test_reference_fit(case):
    hauls = shared_table(f"capture/{case['file']}")
    hauls = hauls[hauls.species == case["species"]]
    fit = cb.capture.fit(hauls, case["model"], columns={"mean_age": "mean_length"})
    assert fit.status == case["status"]
    lower, upper = case["abundance_profile"]
    if higher := HIGHER_MAXIMUM.get((case["file"], case["species"], case["model"])):
        assert fit.loglik == pytest.approx(higher, abs=1e-5)
        at = fit.profile([case["params"]["abundance"]["estimate"], lower, upper]).loglik
        assert at.to_numpy() == pytest.approx(
            case["loglik"] - np.array([0, 1.9207, 1.9207]), abs=1e-3
        )
        return
    assert fit.loglik == pytest.approx(case["loglik"], abs=1e-5)
    params = fit.params
    for name, value in case["params"].items():
        assert params.estimate[name] == pytest.approx(value["estimate"], rel=2e-3, abs=2e-3)
    limits = params.lower["abundance"], params.upper["abundance"]
    assert limits == pytest.approx((lower, upper or np.inf), rel=5e-3)


def test_mean_efficiencies_of_table_2():
    # Horse mackerel under model 1 is printed as 0.08, but its parameters give 0.085.
    mu = [-2.41, -5.10, -4.04, -1.55, -2.59, -5.21, -2.06]
    mu += [-2.37, -4.29, -4.0, -0.45, -1.64, -4.6, -1.97]
    log_sigma = [0.60, 1.20, 0.51, 0.08, 1.03, 1.21, 1.11, 0.57, 1.27, 0.51, 0.25, 0.91, 1.12, 1.12]
    printed = [0.17, 0.09, 0.05, 0.22, 0.22, 0.085, 0.28, 0.17, 0.14, 0.05, 0.42, 0.29, 0.10, 0.29]
    table = cb.capture.efficiency_distribution(mu, np.exp(log_sigma))
    assert table["mean"].to_numpy() == pytest.approx(printed, abs=0.005)


@pytest.mark.filterwarnings("ignore::catchability.DataWarning")
@pytest.mark.parametrize("file", ["IE-IGFS_2018_Q4_exchange.csv", "NS-IBTS_2009_Q3_exchange.csv"])
def test_every_species_of_a_datras_survey_gets_an_answer(file):
    hauls = cb.read_datras(shared_path(f"formats/datras/{file}"))
    table = cb.capture.fit_many(hauls, drop_missing=True).table
    assert len(table) == hauls.species.nunique()
    assert "failed" not in set(table.status)
    assert table.abundance_lower[np.isfinite(table.loglik)].notna().all()
