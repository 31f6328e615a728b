"""Against closed forms, an independent integrator, the paper's arithmetic and real tracks."""

import json

import numpy as np
import pytest

import catchability as cb
from catchability.availability import Encounters, Gear, Profile
from shared_data import shared_path, shared_table


def reference(name):
    return json.loads(shared_path(f"availability/{name}.json").read_text())


@pytest.mark.parametrize(("scheme", "suffix"), [("exact", ""), ("forward", "_euler")])
@pytest.mark.parametrize("position", range(3))
def test_closed_forms(steady, position, scheme, suffix):
    case = reference("closed_forms")["cases"][position]
    beta, sigma_y = case["beta"], case["sigma_y"]
    behaviour = steady(beta_y=beta, beta_z=beta, sigma_y=sigma_y, sigma_z=case["sigma_z"])
    options = {"y": [0, 15, 35, 70], "fish": 10_000, "seed": 1, "scheme": scheme}
    beam = cb.availability.probability_map(
        behaviour, Gear(), z=[-100, -150, -250], stop=0, **options
    ).table
    expected = [row[f"p_beam{suffix}"] for row in case["beam"]]
    assert (abs(beam.p_beam - expected) < 4 * beam.p_beam_se).all()
    for start, rows in ((0, case["doors"][:4]), (-600, case["doors"][4:])):
        doors = cb.availability.probability_map(
            behaviour, Gear(headline=300), z=-150, start=start, **options
        ).table
        expected = [row[f"p_doors{suffix}"] for row in rows]
        assert (abs(doors.p_trawl - expected) < 4 * doors.p_trawl_se).all()


def test_transitions(steady):
    fish = 40_000
    for case in reference("closed_forms")["transition"]:
        beta, sigma, h = case["beta"], case["sigma"], case["h"]
        options = {"y": 0, "z": -100, "start": 0, "stop": h, "step": h, "fish": fish, "seed": 1}
        paths = cb.availability.simulate(steady(beta_y=beta, sigma_y=sigma), Gear(), **options)
        variance = case["Qxx"] + case["phi"] ** 2 * sigma**2 / (2 * beta)
        ends = paths.table.query("time > 0")
        assert ends.y.var() == pytest.approx(variance, rel=4 * np.sqrt(2 / fish))


@pytest.mark.parametrize("scheme", ["exact", "forward"])
def test_stand_in_field(truth, gear, scheme):
    expected = reference("barents_standin")
    table = cb.availability.encounters(
        truth, gear, Profile.barents_sea(), fish=20_000, seed=1, scheme=scheme
    ).table
    for ours, theirs in [
        ("trawl_integral", "trawl_integral"),
        ("echo_integral", "echo_integral"),
        ("caught_given_seen", "profile_weighted"),
    ]:
        value, se = expected["results"][theirs]
        assert abs(table.estimate[ours] - value) < 3 * np.hypot(se, table.simulation_se[ours])
    height, error = table.loc["fishing_height"]
    assert abs(height - expected["fishing_height"]["seen_half_of_max"]) < 3 * error

    height, p, se = np.array([list(r.values()) for r in expected["p_trawl_given_seen"][:13]]).T
    seen = cb.availability.caught_given_seen(truth, gear, z=height - 300, seed=1, scheme=scheme)
    assert (abs(seen.table.p_trawl - p) < 4 * np.hypot(se, seen.table.p_trawl_se)).all()


def test_profile_integrals(steady, gear):
    expected = reference("closed_forms")["profile"]
    table = Profile.barents_sea().table
    integral = (np.diff(table.height) * table.density.rolling(2).mean()[1:]).sum()
    assert integral == pytest.approx(expected["integral"], rel=1e-5)
    still = steady(sigma_y=0, sigma_z=0)
    found = cb.availability.encounters(still, gear, Profile.barents_sea(), fish=4000, seed=1).table
    undisturbed = 50 * expected["bottom_5m"] / expected["integral"]
    assert found.estimate["undisturbed_integral"] == pytest.approx(undisturbed, rel=1e-5)
    width = expected["beam_width_weighted_normalised"]
    for name, value in (("trawl_integral", undisturbed), ("echo_integral", width)):
        assert abs(found.estimate[name] - value) < 4 * found.simulation_se[name] + 50 / 4000


def test_the_papers_arithmetic(gear):
    paper = Encounters.from_integrals(gear, trawl=8.4, echo=37, undisturbed=7.58)
    values = paper.table.estimate
    assert values[["trawl_to_echo", "equal_share"]].round(3).tolist() == [0.227, 0.364]
    values = paper.with_dead_zone(0.2).table.estimate
    assert values["trawl_encounters"] == pytest.approx(16.72)
    assert values["echo_encounters"] == pytest.approx(29.6)
    assert values["k_h3_k_v3"] == pytest.approx(0.3344)
    assert values["undisturbed_encounters"] == pytest.approx(16.064)
    assert values["undisturbed_k_v3"] == pytest.approx(0.32128)
    equal = paper.with_dead_zone(0, 0.5).table.estimate["equal_share"]
    assert paper.with_dead_zone(equal, 0.5).table.estimate["trawl_to_echo"] == pytest.approx(1)


@pytest.mark.parametrize(("method", "max_lag"), [("kalman", 60), ("moments", 10), ("moments", 60)])
def test_sea_bass(method, max_lag):
    bass = shared_table("availability/sea_bass_pen.csv")
    behaviour = cb.availability.estimate(bass, method, max_lag=max_lag)
    table = behaviour.table
    # Over 60 s the pen flattens the vertical curve, which equation 5 cannot follow.
    confined = (method, max_lag) == ("moments", 60)
    assert behaviour.status == ("not_identified" if confined else "converged")
    assert np.isfinite(table.loc[:, "drift_y":"diffusion_z"].to_numpy()).all()
    assert abs(table.drift_z.mean()) < 0.01
    if not confined:
        speed = (bass.groupby("track").y.diff() / bass.groupby("track").time.diff()).std()
        modelled = (table.sigma_y / np.sqrt(2 * table.beta_y)).median()
        assert modelled == pytest.approx(speed, rel=0.35)
