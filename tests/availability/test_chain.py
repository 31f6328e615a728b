"""The bootstrap, files, plots and the command."""

import io
import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pandas as pd
import pytest

import catchability as cb
from catchability.availability import Profile, analyse

QUICK = {"fish": 2000, "step": 60, "seed": 1}


@pytest.fixture
def file(tracks, tmp_path):
    tracks.to_csv(tmp_path / "tracks.csv", index=False)
    return tmp_path / "tracks.csv"


def test_bootstrap_over_passings_sees_what_they_share(tracks, gear):
    # Nine copies of a track in one passing say no more than one does.
    few = tracks[tracks.track % 8 == 0]
    copies = pd.concat([few.assign(track=few.track + 1000 * k) for k in range(9)])
    options = {"replicates": 12, "profile": Profile.barents_sea(), "time": [0], **QUICK}
    options |= {"z": -250, "depth_bandwidth": 100, "time_bandwidth": 600}
    by_passing = analyse(copies, gear, **options).encounters
    by_track = analyse(copies.drop(columns="passing"), gear, **options).encounters
    assert "12 bootstrap samples of passings" in " ".join(by_passing.summary().split())
    assert by_passing.table.se["trawl_integral"] > 1.5 * by_track.table.se["trawl_integral"]
    row = by_track.table.loc["trawl_encounters"]
    assert row.lower < row.estimate < row.upper
    assert row.se > row.simulation_se
    assert by_track.table.attrs["converged"] == 12


def test_an_executor_changes_nothing(tracks, gear):
    here = analyse(tracks, gear, replicates=3, **QUICK).encounters.table
    with ThreadPoolExecutor(2) as executor:
        there = analyse(tracks, gear, replicates=3, executor=executor, **QUICK).encounters.table
    pd.testing.assert_frame_equal(here, there, check_exact=True)


def test_saved_behaviour_simulates_the_same(estimated, steady, gear, tmp_path):
    for behaviour, velocities in ((estimated, "tracks"), (steady(), "stationary")):
        behaviour.save(tmp_path / "behaviour.json")
        loaded = cb.load(tmp_path / "behaviour.json")
        assert loaded.summary() == behaviour.summary()
        assert loaded.table.equals(behaviour.table)
        maps = [
            cb.availability.probability_map(b, gear, z=-290, velocities=velocities, **QUICK).table
            for b in (behaviour, loaded)
        ]
        assert maps[0].equals(maps[1])
    with pytest.raises(cb.InputError, match="off the grid"):
        replace(estimated, _z=estimated._z[1:]).save(tmp_path / "broken.json")


def test_plots_label_their_axes(estimated, steady, gear):
    paths = cb.availability.simulate(estimated, gear, y=35, z=-280, keep_every=60)
    one_cell = cb.availability.probability_map(steady(), gear, y=0, z=-290, fish=10)
    for figure in (paths.plot(), one_cell.plot(), steady().plot("drift_z")):
        assert figure.axes[0].get_xlabel().endswith(("(m)", "(min)"))
        assert figure.axes[0].get_ylabel().endswith("(m)")


def test_command_equals_python(command_line, file, tracks, gear, tmp_path):
    report, saved = tmp_path / "report.html", tmp_path / "behaviour.json"
    options = ["--fish", 2000, "--step", 60, "--seed", 1, "--dead-zone-share", 0.2]
    options += ["--profile", "barents_sea", "--format", "csv", "--report", report, "--save", saved]
    code, output, errors = command_line("availability", file, *options)
    assert (code, errors) == (0, "")
    analysis = analyse(tracks, gear, Profile.barents_sea(), dead_zone_share=0.2, **QUICK)
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(output), index_col=0), analysis.table)
    pd.testing.assert_frame_equal(cb.load(saved).table, analysis.behaviour.table)
    page = report.read_text()
    assert page.count("data:image/png") == 5
    assert "fishing_height" in page


def test_command_reads_a_profile_and_writes_the_map(command_line, file, tmp_path):
    (tmp_path / "profile.csv").write_text("height,density\n0,1\n100,1\n")
    options = ["--fish", 100, "--format", "json", "--profile", tmp_path / "profile.csv"]
    rows = json.loads(command_line("availability", file, *options)[1])
    assert rows[2]["estimate"] == pytest.approx(2.5)
    rows = json.loads(command_line("availability", file, *options, "--result", "map")[1])
    assert list(rows[0]) == ["y", "z", "p_beam", "p_beam_se", "p_trawl", "p_trawl_se"]


def test_command_on_tracks_without_a_passage(command_line, tracks, file):
    tracks.assign(time=tracks.time + 700).to_csv(file, index=False)
    code, output, errors = command_line("availability", file)
    assert code == 0
    assert "diffusion_y" in output
    assert "Only the behaviour is given" in errors
    code, output, errors = command_line("availability", file, "--start", -300)
    assert (code, output) == (2, "")
    assert "does not span" in errors


def test_command_by_group(command_line, file, tracks, gear, tmp_path):
    groups = {
        "whole": tracks,
        "half": tracks[tracks.track % 2 == 0],
        "late": tracks.assign(time=tracks.time + 700),
        "short": tracks.head(3),
    }
    pd.concat(rows.assign(species=name) for name, rows in groups.items()).to_csv(file, index=False)
    options = ["--by", "species", "--fish", 2000, "--step", 60, "--seed", 1, "--bottom", -300]
    report = tmp_path / "report.html"
    code, output, _ = command_line(
        "availability", file, *options, "--format", "csv", "--report", report
    )
    assert code == 0
    table = pd.read_csv(io.StringIO(output), index_col="species")
    for name in ("whole", "half"):
        alone = analyse(groups[name], gear, **QUICK).table.estimate
        assert table.estimate[name].tolist() == pytest.approx(alone.tolist(), nan_ok=True)
    assert table.status[["late", "short"]].tolist() == ["not_identified"] * 2
    assert "does not span" in table.message["late"]
    assert report.read_text().count("data:image/png") == 2

    output = command_line("availability", file, *options, "--result", "behaviour")[1]
    assert output.count("Fish behaviour") == 3
    assert "No track has the 4 pings needed" in output
    assert "a loop over groupby('species') (--by species)" in command_line("availability", file)[2]
    assert "with --by" in command_line("availability", file, *options, "--save", "a.json")[2]


def test_command_names_the_group_of_a_warning_or_error(command_line, file, tracks):
    few = tracks[tracks.track < 30].assign(year=2020)
    options = ["availability", file, "--by", "year", "--result", "behaviour"]
    pd.concat([few, few.head(1).assign(track=99)]).to_csv(file, index=False)
    assert "In group 2020: Left out" in command_line(*options)[2]
    pd.concat([few, few.head(1)]).to_csv(file, index=False)
    errors = command_line(*options)[2]
    assert "In group 2020: Column 'time'" in errors
    assert f"line {len(few) + 2}" in errors
