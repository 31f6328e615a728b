import numpy as np
import pandas as pd
import pytest
from scipy import stats

import catchability as cb
from catchability.availability import Gear, Profile, probability_map, simulate


def ends(behaviour, **options):
    table = simulate(behaviour, Gear(), seed=1, **options).table
    return table[table.time == table.time.max()]


def test_forward_scheme_is_the_papers_recursion(truth, steady):
    table = truth.table
    drifts = {name: table[name].to_numpy().reshape(61, -1) for name in ("drift_y", "drift_z")}
    calm = steady(z=table.z.unique(), time=table.time.unique(), sigma_y=0, sigma_z=0, **drifts)
    y, z = np.array([40.0, -20, 60]), np.array([-100.0, -200, -295])
    found = ends(calm, y=y, z=z, fish=1, scheme="forward")
    for time in range(-600, 600):
        drift_y, drift_z = (calm._at(name, z, np.full(3, time)) for name in drifts)
        y, z = y + np.sign(y) * drift_y, np.maximum(z + drift_z, -300)
    np.testing.assert_allclose(found[["y", "z"]], np.c_[y, z], atol=1e-9)


@pytest.mark.parametrize("step", [0.5, 7, 600])
def test_exact_scheme_has_the_variance_of_equation_5_at_any_step(steady, step):
    found = ends(steady(), y=0, z=-150, start=0, stop=40, fish=40_000, step=step)
    variance = 0.12**2 / 0.1**3 * (4 + np.expm1(-4))
    assert stats.kstest(found.y / np.sqrt(variance), "norm").pvalue > 1e-3
    assert found.y.var() == pytest.approx(variance, rel=0.03)
    assert found.z.var() == pytest.approx(variance / 36, rel=0.03)
    assert abs(found.y.corr(found.z)) < 0.02


def test_beta_and_sigma_follow_depth(steady):
    layered = steady(beta_y=[[0.05], [0.35]], sigma_y=[[0.3], [0]], sigma_z=0)
    found = ends(layered, y=0, z=[-250, -50], start=0, stop=60, fish=20_000)
    for (_, group), beta, sigma in zip(found.groupby("z"), (0.1, 0.3), (0.25, 0.05), strict=True):
        variance = sigma**2 / beta**3 * (60 * beta + np.expm1(-60 * beta))
        assert group.y.var() == pytest.approx(variance, rel=0.08)


def test_a_pulse_shorter_than_the_step_is_not_missed(steady):
    pulse = steady(time=[-600, 0.5, 1, 1.5, 600], drift_z=[[0, 0, -8, 0, 0]], sigma_z=0)
    assert ends(pulse, y=0, z=-100, fish=1).z.item() == pytest.approx(-104)


@pytest.mark.parametrize(("drift", "boundary"), [(-1, -300), (1, 0)])
def test_boundaries_are_closed(steady, gear, drift, boundary):
    paths = simulate(steady(drift_z=drift), gear, y=0, z=-150, keep_every=50, seed=1).table
    assert paths.z.between(-300, 0).all()
    assert (paths.z[paths.time == 600] == boundary).all()
    assert paths.time.nunique() == 25


def test_maps_are_mirrored_and_agree_with_independent_fish(truth, gear):
    y = np.linspace(-140, 140, 113)
    table = probability_map(truth, gear, y=y, z=-290, seed=1).table
    assert table.p_trawl.tolist() == table.p_trawl.tolist()[::-1]
    cell = table.set_index("y").loc[-35]
    events = simulate(truth, gear, y=-35, z=-290, fish=10_000, seed=2).events
    for event, (p, se) in events.iterrows():
        assert abs(cell[f"p_{event}"] - p) < 4 * np.hypot(se, cell[f"p_{event}_se"])
    far = probability_map(truth, gear, y=y[-1], z=-290, seed=1).table
    assert far.p_trawl[0] == table.p_trawl[0] > 0


def test_an_event_outside_the_times_is_nan(truth, gear):
    late = probability_map(truth, gear, y=0, z=-299, start=100, fish=100).table
    early = probability_map(truth, gear, y=0, z=-299, stop=0, fish=100).table
    assert np.isnan([late.p_beam[0], early.p_trawl[0]]).all()
    assert min(late.p_trawl[0], early.p_beam[0]) > 0


def test_schools_share_noise_and_keep_each_fishs_law(steady):
    options = {"y": 0, "z": -150, "start": 0, "stop": 60, "fish": 20_000}
    found = ends(steady(), school_size=10, school_share=0.6, **options)
    variance = 0.12**2 / 0.1**3 * (6 + np.expm1(-6))
    assert found.y.var() == pytest.approx(variance, rel=0.08)
    assert found.groupby("school").y.var().mean() == pytest.approx(0.4 * variance, rel=0.04)
    options = {"y": 0, "z": -150, "stop": 0, "fish": 4000, "seed": 1}
    alone = simulate(steady(), Gear(), **options).events
    as_one = simulate(steady(), Gear(), school_size=16, school_share=1, **options).events
    assert as_one.se["beam"] / alone.se["beam"] == pytest.approx(4, rel=0.15)


def test_start_velocities_can_come_from_tracks(tracks, gear):
    # The fish of the upper water are made three times as fast.
    by_track = tracks.groupby("track")
    pace = np.where(by_track.z.transform("first") > -200, 3, 1)
    middle = by_track.y.transform("first")
    behaviour = cb.availability.estimate(tracks.assign(y=middle + pace * (tracks.y - middle)))
    options = {"start": 0, "stop": 0.01, "step": 0.01, "scheme": "forward", "fish": 4000}
    found = ends(behaviour, y=50, z=[-280, -130], velocities="tracks", **options)
    deep, shallow = found.y[:4000], found.y[4000:]
    assert deep.nunique() <= 50
    assert 2 < shallow.std() / deep.std() < 5


def test_monte_carlo_errors_match_the_scatter(truth, gear):
    profile = Profile.barents_sea()
    runs = [
        cb.availability.encounters(truth, gear, profile, fish=1000, seed=seed, step=60).table
        for seed in range(100)
    ]
    grouped = pd.concat(runs).groupby("quantity")
    ratio = (grouped.estimate.std() / grouped.simulation_se.mean()).filter(regex="^(?!undist)")
    assert len(ratio) == 9
    assert ratio.between(0.72, 1.28).all(), ratio


def test_the_lattice_reaches_fish_herded_from_afar(steady, gear):
    herded = steady(drift_y=-0.5, sigma_y=0, sigma_z=0)
    low = Profile.from_table([0, 4], [1, 1])
    table = cb.availability.encounters(herded, gear, low, fish=2000, seed=1).table
    assert table.estimate["trawl_integral"] == pytest.approx(50 + 2 * 600, rel=0.005)
    assert np.isnan(table.estimate["equal_share"])


def test_threads_change_nothing(tracks, gear):
    one, three = (
        cb.availability.analyse(tracks, gear, fish=5000, step=30, seed=5, threads=threads)
        for threads in (1, 3)
    )
    for part in ("behaviour", "probability_map", "caught_given_seen", "encounters"):
        a, b = getattr(one, part).table, getattr(three, part).table
        pd.testing.assert_frame_equal(a, b, check_exact=True)
    one, three, other = (
        probability_map(three.behaviour, gear, y=[0, 9], z=-290, seed=seed, threads=threads).table
        for seed, threads in ((1, 1), (1, 3), (2, 3))
    )
    assert one.equals(three)
    assert not one.equals(other)


def test_a_fitted_profile_recovers_its_curve():
    height = np.arange(1, 300, 4.0)
    density = np.maximum(0.075 / (height + 1.6) - 2.2e-5 * height + 5.3e-3, 0)
    assert Profile.fit(height, density).coefficients == pytest.approx(
        (0.075, 1.6, -2.2e-5, 5.3e-3), rel=1e-4
    )


def test_the_profile_begins_above_the_dead_zone(steady):
    even = Profile.from_table([3, 101], [2, 2])
    table = cb.availability.encounters(steady(), Gear(dead_zone=1), even, fish=2, step=600).table
    assert table.estimate["undisturbed_integral"] == pytest.approx(50 * 4 / 100)
