import numpy as np
import pandas as pd
import pytest

import catchability as cb
from catchability.availability import Gear, Profile, analyse, estimate, probability_map, simulate


def test_positive_depths(tracks):
    with pytest.raises(
        cb.InputError, match=r"'depth' has 300\.\d+ in row \d+.*multiply yours by -1"
    ):
        estimate(tracks.assign(depth=-tracks.z), columns={"z": "depth"})


@pytest.mark.parametrize(("change", "words"), [(-5, "runs backwards"), (-1, "stands still")])
def test_time_must_rise_within_a_track(tracks, change, words):
    table = tracks.copy()
    table.loc[7, "time"] += change
    table.loc[2, "y"] = np.nan
    with (
        pytest.warns(cb.DataWarning, match="Left out 1 row"),
        pytest.raises(cb.InputError, match=f"in row 7, .*{words} within track '1'"),
    ):
        estimate(table, drop_missing=True)


def test_interleaved_tracks_and_repeated_names_change_nothing(tracks, estimated):
    renamed = tracks.assign(track=tracks.groupby("passing").track.rank("dense"))
    table = estimate(renamed.sort_values("time", kind="stable")).table
    pd.testing.assert_frame_equal(table, estimated.table, check_exact=True)


def test_short_tracks_are_counted(tracks):
    table = tracks[(tracks.track > 7) | (tracks.groupby("track").cumcount() < 3)]
    with pytest.warns(cb.DataWarning, match="Left out 7 tracks too short"):
        behaviour = estimate(table)
    assert (behaviour.tracks_too_short, behaviour.tracks_used) == (7, 793)
    assert "7 tracks too short" in behaviour.summary()
    with pytest.raises(cb.InputError, match="too short"):
        estimate(tracks.groupby("track").head(2))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"z": 280}, "outside the water, above the surface"),
        ({"z": -301}, "outside the water, below the bottom"),
        ({"start": -700}, "does not span the simulated times, -700 to 600"),
        ({"start": 700}, "must be 600 s or earlier"),
        ({"start": 10, "stop": 20}, "Neither the beam"),
        ({"y": [0, np.nan]}, "y holds nan"),
        ({"y": []}, "list of numbers"),
        ({"fish": 0}, "fish is 0"),
        ({"step": 1e-6}, "longer step"),
        ({"scheme": "forward", "step": 30}, "unstable"),
        ({"velocities": "tracks"}, "estimated from tracks"),
        ({"y": np.arange(5000), "z": np.linspace(-300, 0, 5000)}, "MAX_GRID_CELLS"),
    ],
)
def test_bad_simulations(steady, gear, options, words):
    with pytest.raises(cb.InputError, match=words):
        probability_map(steady(), gear, **options)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"z": [0, 300]}, "depths are negative"),
        ({"time": [0, 0]}, "twice"),
        ({"beta_y": 0}, "above 0"),
        ({"sigma_z": -1}, "0 or more"),
        ({"drift_y": [1, 2]}, r"\(len\(z\), len\(time\)\)"),
        ({"drift_z": "fast"}, "must be a number"),
    ],
)
def test_bad_grids(steady, changes, words):
    with pytest.raises(cb.InputError, match=words):
        steady(**changes)


def test_a_grid_may_run_downwards(steady):
    table = steady(z=[0, -300], drift_z=[[1, 2], [3, 4]]).table
    assert table.set_index(["z", "time"]).drift_z[0, 600] == 2


def test_other_refusals(tracks, steady, gear):
    for call, words in [
        (lambda: Gear(bottom=300), "depths are negative"),
        (lambda: Gear(headline=400), "water is 300 m deep"),
        (lambda: Gear(dead_zone=6), "below the headline"),
        (lambda: Profile.from_table([-290, -280], [1, 1]), "upwards from the bottom"),
        (lambda: Profile.from_table([1, 2], [-70, -60]), "decibels"),
        (lambda: estimate(tracks, "kalmann"), "Did you mean 'kalman'"),
        (lambda: estimate(tracks, time_bandwidth=1e-5), "MAX_GRID_CELLS"),
        (lambda: estimate(tracks, "moments", max_lag=2), "three pings"),
        (lambda: analyse(tracks, gear, max_lag=0), "max_lag is 0"),
        (lambda: analyse(tracks, gear, replicates=10**8), "MAX_REPLICATES"),
        (lambda: analyse(tracks.assign(passing=1), gear, replicates=9), "more than one"),
        (lambda: simulate(steady(), gear, y=0, z=-9, fish=10**6, keep_every=1), "MAX_ROWS"),
        (lambda: probability_map(gear, steady()), "must be a cb.availability.Gear"),
    ]:
        with pytest.raises(cb.InputError, match=words):
            call()
