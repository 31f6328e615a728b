"""Ctrl-C reaches the inside of one long job, and not only the gaps between jobs.

Signals that arrive during a call of the core wait, and merge, until it polls or returns. So a
handler that runs four times within one call proves that the call polls, whatever the load.
"""

import signal
from functools import partial

import numpy as np
import pytest

import catchability as cb
from catchability import _core

pytestmark = pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs interval timers")

GEAR = cb.availability.Gear(bottom=-300, door_spread=50, headline=5, beam_angle=8, trawl_time=600)
MANY_STEPS = {"step": 0.002, "fish": 100, "seed": 1}


def tows(pairs, lengths):
    random = np.random.default_rng(1)
    pair = np.repeat(np.arange(pairs), lengths)
    share = 1 / (1 + np.exp(random.normal(0, 2, pairs)[pair]))
    control = random.binomial(3, share)
    length = np.tile(np.arange(lengths), pairs)
    return {"pair": pair, "length": length, "control": control, "test": 3 - control}


def hauls(count, species=1):
    random = np.random.default_rng(1)
    return {
        "species": np.arange(count) % species,
        "count": 1 + random.poisson(200 / (1 + np.exp(random.normal(1, 1.5, count)))),
        "mean_length": random.normal(20, 2, count),
    }


def sets(count):
    random = np.random.default_rng(1)
    means = {"baited": 100, "empty": 30, "target": 10, "other": 60}
    hooks = {
        name: random.poisson(mean * random.gamma(9, 1 / 9, count)) for name, mean in means.items()
    }
    return hooks | {"soak": random.uniform(100, 140, count)}


def tracks(count, pings):
    steps = np.random.default_rng(1).normal(0, 0.02, (2, count, pings))
    y, z = steps.cumsum(axis=2).reshape(2, -1)
    time = np.tile(np.arange(pings, dtype=float), count)
    return {"track": np.repeat(np.arange(count), pings), "time": time, "y": y, "z": z - 150}


def behaviour():
    diffusion = {"beta_y": 0.1, "beta_z": 0.1, "sigma_y": 0.05, "sigma_z": 0.05}
    return cb.availability.Behaviour.from_grid(
        z=[-300, 0], time=[-600, 600], drift_y=0, drift_z=0, **diffusion
    )


def capture_fit(count):
    return cb.capture.fit(hauls(count), interval="wald")


#: The function of the core, and a call that gives it seconds of work in one or two jobs.
CALLS = {
    "calibration fit": (
        "calibration.fit_groups",
        lambda: cb.calibration.fit(tows(100_000, 3), "VLMis"),
    ),
    "smooth calibration fit": (
        "calibration_smooth.fit_groups",
        lambda: cb.calibration.fit(tows(5000, 12), "BB7"),
    ),
    "capture fit": ("capture.fit_groups", lambda: cb.capture.fit(hauls(500_000), "2b")),
    "capture fit, Laplace": (
        "capture.fit_groups",
        lambda: cb.capture.fit(hauls(1_000_000), "2b", method="laplace"),
    ),
    "capture joint fit": ("capture.fit_joint", lambda: cb.capture.fit_joint(hauls(200_000, 2))),
    "capture profile": ("capture.profile", lambda: capture_fit(50_000).profile()),
    "capture comparison": (
        "capture.sharing_ratios",
        lambda: cb.capture.compare_surveys(*2 * [capture_fit(100_000)], threads=1),
    ),
    "longline fit": ("longline.fit_groups", lambda: cb.longline.fit(sets(200_000), "censored")),
    "longline limits": (
        "longline.fit_groups",
        lambda: cb.longline.fit(sets(50_000)).confint("profile"),
    ),
    "longline bootstrap": (
        "longline.bootstrap",
        lambda: cb.longline.fit(sets(2000), "censored").bootstrap(10_000, threads=1),
    ),
    "longline posterior": (
        "longline.posterior",
        lambda: cb.longline.posterior(sets(100_000), between_sets=True),
    ),
    "paths": (
        "availability.simulate",
        lambda: cb.availability.simulate(
            behaviour(), GEAR, y=0, z=-100, keep_every=600, **MANY_STEPS
        ),
    ),
    "map": (
        "availability.probability_map",
        lambda: cb.availability.probability_map(behaviour(), GEAR, y=[0], z=[-100], **MANY_STEPS),
    ),
    "caught given seen": (
        "availability.caught_given_seen",
        lambda: cb.availability.caught_given_seen(behaviour(), GEAR, z=[-100, -90], **MANY_STEPS),
    ),
    "Kalman estimate": (
        "availability.estimate_kalman",
        lambda: cb.availability.estimate(tracks(20_000, 50)),
    ),
    "smoothing": (
        "availability.smooth",
        lambda: cb.availability.smooth(tracks(1, 1_000_000), smoother="cv_spline"),
    ),
    "moments": (
        "availability.estimate_moments",
        lambda: cb.availability.estimate(
            tracks(2000, 200), "moments", time=[0], smoother="spline", max_lag=120
        ),
    ),
}


def interrupted_at_fourth_poll(function, *arguments):
    polls = []

    def handle(*_):
        polls.append(None)
        if len(polls) == 4:
            raise KeyboardInterrupt

    previous = signal.signal(signal.SIGPROF, handle)
    signal.setitimer(signal.ITIMER_PROF, 0.01, 0.01)
    try:
        return function(*arguments)
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, previous)


@pytest.mark.parametrize(("binding", "call"), CALLS.values(), ids=CALLS)
def test_ctrl_c_stops_one_long_job(binding, call, monkeypatch):
    module, name = binding.split(".")
    module = getattr(_core, module)
    monkeypatch.setattr(module, name, partial(interrupted_at_fourth_poll, getattr(module, name)))
    with pytest.raises(KeyboardInterrupt):
        call()
