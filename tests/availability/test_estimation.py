import numpy as np
import pandas as pd
import pytest
from scipy import interpolate, optimize

import catchability as cb
from catchability.availability import Gear, Profile, estimate, smooth
from catchability.examples import _tracks


def pinged(behaviour, fish, stop=40, every=1, errors=(0.15, 0.03), z=-150):
    options = {"start": 0, "stop": stop, "keep_every": every, "step": every, "seed": 1}
    table = cb.availability.simulate(behaviour, Gear(), y=500, z=z, fish=fish, **options).table
    table[["y", "z"]] += np.random.default_rng(1).normal(0, errors, (len(table), 2))
    return table


@pytest.fixture
def ragged():
    random = np.random.default_rng(3)
    time = np.cumsum(random.uniform(0.3, 2, 30)) + 8 * (np.arange(30) > 17)
    y = np.sin(time / 5) + random.normal(0, 0.1, 30)
    return pd.DataFrame({"track": "a", "time": time, "y": y, "z": y - 50})


def spline(time, values, spar):
    stiffness = 3 / 16 * np.diff(time).mean() ** 3 * 256 ** (3 * spar - 1)
    return interpolate.make_smoothing_spline(time, values, lam=stiffness)


@pytest.mark.parametrize("spar", [0.3, 0.9])
def test_fixed_spline_agrees_with_scipy(ragged, spar):
    curve = spline(ragged.time, ragged.y, spar)
    found = smooth(ragged, "spline", spar=spar)
    np.testing.assert_allclose(found.y, curve(ragged.time), atol=1e-6)
    np.testing.assert_allclose(found.velocity_z, curve(ragged.time, 1), atol=1e-6)


def test_cross_validation_finds_the_least_leave_one_out_error(ragged):
    time, y = ragged.time.to_numpy(), ragged.y.to_numpy()

    def left_out(spar):
        hat = np.column_stack([spline(time, unit, spar)(time) for unit in np.eye(30)])
        return np.sum(((y - hat @ y) / (1 - np.diag(hat))) ** 2)

    best = optimize.minimize_scalar(left_out, bounds=(0.2, 0.9), options={"xatol": 5e-3}).x
    np.testing.assert_allclose(
        smooth(ragged, "cv_spline").y, spline(time, y, best)(time), atol=5e-3
    )


def test_kalman_smoother_beats_the_pings_and_the_splines(steady):
    true, noisy = pinged(steady(), 200, errors=(0, 0)), pinged(steady(), 200)
    errors = {name: (smooth(noisy, name).y - true.y).std() for name in ("cv_spline", "spline")}
    error = (smooth(noisy).y - true.y).std()
    assert error < min(errors.values())
    # The least possible, from the dense covariance; a large constant frees the start position.
    lag = np.abs(np.subtract.outer(np.arange(41), np.arange(41)))
    prior = 1e4 - 0.12**2 / 0.1**3 * (0.1 * lag + np.expm1(-0.1 * lag)) / 2
    posterior = 0.15**2 * np.linalg.solve(prior + 0.15**2 * np.eye(41), prior)
    assert error == pytest.approx(np.sqrt(np.diag(posterior).mean()), rel=0.04)


def test_moments_agree_with_the_appendix_written_plainly(steady):
    table = pinged(steady(drift_y=0.05, drift_z=-0.02), 40, stop=12, z=[-100, -140, -170])
    table["y"] -= 500
    options = {"smoother": "spline", "spar": 0.3}
    paths = smooth(table, **options)
    y, z = (paths[axis].to_numpy().reshape(120, 13) for axis in "yz")
    kernel = np.exp(-(((z[:, 0] + 120) / 35) ** 2) / 2)
    lags = np.arange(1.0, 13)
    # The second node takes every start but the first ping.
    found = estimate(
        table, "moments", z=-120, time=[0, 0.5], max_lag=12, diffusion_window=0, **options
    )
    cell = found.table.iloc[0]
    centred = {}
    for axis, moves in (
        ("y", (y[:, 1:] - y[:, :1]) * np.sign(y[:, :1])),
        ("z", z[:, 1:] - z[:, :1]),
    ):
        mean = kernel @ moves / kernel.sum()
        first, third = np.quantile(moves, [0.25, 0.75], axis=0)
        kept = np.abs(moves - (first + third) / 2) <= 2 * (third - first)
        weights, squares = kernel[:, None] * kept, (moves - mean) ** 2
        variance = np.average(squares, 0, weights)
        spread = np.sqrt(np.average((squares - variance) ** 2, 0, weights))
        weight = weights.sum(0) / spread

        def misfit(logs, variance=variance, weight=weight):
            beta, sigma = np.exp(logs)
            curve = sigma**2 / beta**3 * (beta * lags + np.expm1(-beta * lags))
            return np.sum(weight * (curve - variance) ** 2)

        tight = {"xatol": 1e-7, "fatol": 1e-12}
        best = np.exp(optimize.minimize(misfit, [-2, -3], method="Nelder-Mead", options=tight).x)
        assert cell[f"drift_{axis}"] == pytest.approx(mean[0], rel=1e-9)
        assert cell[[f"beta_{axis}", f"sigma_{axis}"]].tolist() == pytest.approx(best, rel=1e-3)
        centred[axis] = ((moves - mean) / np.sqrt(variance), kept, weights.sum(0))
    (dy, kept_y, _), (dz, kept_z, count) = centred.values()
    by_lag = np.average(dy * dz, 0, kernel[:, None] * kept_y * kept_z)
    assert cell["correlation"] == pytest.approx(np.average(by_lag, weights=count), rel=1e-8)


def test_recovery_from_20000_tracks(truth, gear):
    many = _tracks.simulate(20_000)
    kalman = estimate(many)
    for behaviour in (kalman, estimate(many[many.track % 4 == 0], "moments")):
        dive = behaviour.table.query("z == -200").set_index("time").drift_z
        assert 240 <= dive.idxmin() <= 360
        assert dive.min() < -0.035
    cells = kalman.table.query("not filled")
    assert cells.diffusion_y.mean() == pytest.approx(1.6, rel=0.1)
    assert cells.diffusion_z.mean() == pytest.approx(0.054, rel=0.1)
    assert kalman.position_error == pytest.approx((0.15, 0.03), rel=0.02)
    ours, true = (
        cb.availability.encounters(b, gear, Profile.barents_sea(), seed=1).table.estimate
        for b in (kalman, truth)
    )
    assert ours["trawl_integral"] == pytest.approx(true["trawl_integral"], rel=0.15)


def test_standard_errors_match_the_scatter(steady):
    # Sixty depths, too far apart to share tracks, are sixty independent estimates.
    z = np.linspace(-290, -10, 60)
    table = pinged(steady(sigma_z=0.002, drift_y=0.05), 60, z=z, errors=(0.15, 0.003))
    table = table.sample(frac=0.8, random_state=1).sort_index()
    cells = estimate(table, z=z, time=20, depth_bandwidth=1).table
    for name, true in {
        "drift_y": 0.05,
        "beta_y": 0.1,
        "sigma_y": 0.12,
        "diffusion_y": 1.44,
    }.items():
        scatter = cells[name].std()
        assert abs(cells[name].mean() - true) < 0.5 * scatter
        assert 0.7 < scatter / cells[f"{name}_se"].mean() < 1.3


@pytest.mark.parametrize("method", ["kalman", "moments"])
@pytest.mark.parametrize(("drift", "start"), [(-0.1, -299.5), (0.1, -6.5)])
def test_fish_held_at_a_boundary_do_not_dilute_the_drift(steady, method, drift, start):
    table = pinged(steady(drift_z=drift), 10, stop=60, z=start + np.linspace(0, 6, 60))
    cells = estimate(table, method, z=start, time=30).table
    assert cells.drift_z[0] == pytest.approx(drift, rel=0.1)
    assert abs(table.groupby("track").z.diff().mean()) < 0.06


@pytest.mark.parametrize("method", ["kalman", "moments"])
def test_the_side_of_the_vessel_does_not_matter(tracks, method):
    flipped = tracks.assign(y=tracks.y * np.where(tracks.track % 2, -1, 1))
    pd.testing.assert_frame_equal(estimate(tracks, method).table, estimate(flipped, method).table)


@pytest.mark.parametrize("method", ["kalman", "moments"])
def test_cells_without_tracks_are_filled_and_marked(tracks, method):
    middle = tracks.groupby("track").time.transform("mean")
    table = estimate(tracks[middle.abs() > 200], method, time_bandwidth=30).table
    assert table.query("time == 0").filled.all()
    line = table.query("z == -300").set_index("time")
    assert not line.filled[[-420, 420]].all()
    assert line.drift_y[0] == pytest.approx((line.drift_y[-30] + line.drift_y[30]) / 2)


def test_pings_that_cannot_resolve_beta_get_a_status(steady):
    behaviour = estimate(pinged(steady(beta_y=20, sigma_y=20), 200, errors=(0, 0.03)))
    assert behaviour.status == "not_identified"
    assert behaviour.message.startswith("In y, the pings are too far apart")
    assert behaviour.table.diffusion_y.mean() == pytest.approx(1, rel=0.2)
    with pytest.warns(cb.DataWarning, match="not_identified"):
        cb.availability.simulate(behaviour, Gear(), y=0, z=-100, start=0, stop=30)


def test_a_known_position_error_is_kept(tracks):
    assert estimate(tracks, position_error=(0.2, 0.02)).position_error == pytest.approx((0.2, 0.02))


@pytest.mark.parametrize("method", ["kalman", "moments"])
@pytest.mark.parametrize("kind", ["still", "straight", "noise", "tiny", "outlier"])
def test_hard_tracks_get_a_status(tracks, method, kind):
    some = tracks[tracks.track % 8 == 0]
    noise = np.random.default_rng(1).normal(size=len(some))
    table = {
        "still": some.assign(y=1.0, z=-5.0),
        "straight": some.assign(y=100 + some.time / 10, z=-200 + some.time / 10),
        "noise": some.assign(y=noise, z=noise - 50),
        "tiny": some.head(4),
        "outlier": some.assign(y=some.y + 1e6 * (noise > 3), z=some.z - 1e3 * (noise > 3)),
    }[kind]
    behaviour = estimate(table, method)
    assert behaviour.status != "failed"
    if kind in ("still", "straight", "tiny"):
        assert behaviour.status == "not_identified"
        assert behaviour.message in " ".join(behaviour.summary().split())


def test_table_1(tracks):
    some = tracks[tracks.track % 2 == 0]
    table = cb.availability.compare_smoothers(some, max_lags=[20, 40], spars=[0.3])
    assert table.smoother.tolist() == ["spline"] * 2 + ["cv_spline"] * 2 + ["kalman"] * 2
    assert table.max_lag.tolist() == [20, 40] * 3
    grid = {"time_bandwidth": estimate(some, "moments")._evidence.settings.time_bandwidth}
    cells = estimate(some, "moments", max_lag=40, smoother="cv_spline", **grid).table
    assert table.diffusion_y[3] == pytest.approx(cells.diffusion_y[~cells.filled_y].mean())
