import json
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import catchability as cb
from catchability._core import calibration_study
from catchability._running import checkpoints
from catchability.calibration import study

DESIGN = {"pair": list(range(30)), "control": [9, 40, 3] * 10, "test": [5] * 30}
SMALL = {"design": DESIGN, "truth": {"intercept": [0, 1]}, "replicates": 30, "seed": 1}


@pytest.fixture
def replicates_run(monkeypatch):
    """The size of each chunk that this process runs."""
    sizes, run = [], calibration_study.run

    def counted(*arguments):
        sizes.append(arguments[-2].last - arguments[-2].first)
        return run(*arguments)

    monkeypatch.setattr(calibration_study, "run", counted)
    return sizes


# Chunks are of one replicate, and one never ends, so the kill falls midway on any machine.
STALLING = """
import json, sys, time
from catchability._core import calibration_study
from catchability.calibration import _study
from catchability._running import chunks

chunks._CHUNK_SECONDS = 0
run = calibration_study.run

def stall(*arguments):
    replicates = arguments[-2]
    if replicates.targets[0].truth == 1 and replicates.first == 17:
        print("stalled", flush=True)
        time.sleep(600)
    return run(*arguments)

calibration_study.run = stall
_study.study(**json.loads(sys.argv[1]), checkpoint=sys.argv[2], threads=1)
"""


def test_a_killed_study_resumes_and_loses_only_the_chunk_under_way(
    tmp_path, python_process, replicates_run
):
    process = python_process(STALLING, json.dumps(SMALL), tmp_path)
    assert process.stdout.readline() == "stalled\n"
    process.kill()
    process.wait()
    resumed = study(**SMALL, checkpoint=tmp_path)
    assert sum(replicates_run) == 30 - 17
    pd.testing.assert_frame_equal(resumed, study(**SMALL), check_exact=True)


def test_a_gap_left_by_a_slow_worker_is_filled(tmp_path, monkeypatch):
    run = calibration_study.run

    def fail_first(*arguments):
        replicates = arguments[-2]
        if replicates.first == 0 and replicates.targets[0].truth == 0:
            while not (tmp_path / "cell-1.npz").exists():
                time.sleep(0.01)
            raise MemoryError
        return run(*arguments)

    with monkeypatch.context() as patch, ThreadPoolExecutor(2) as pool:
        patch.setattr(calibration_study, "run", fail_first)
        with pytest.raises(MemoryError):
            study(**SMALL, checkpoint=tmp_path, executor=pool)
    with np.load(tmp_path / "cell-0.npz") as cell:
        assert cell["missing"][0].tolist() == [0, 1]
    assert study(**SMALL, checkpoint=tmp_path).equals(study(**SMALL))


def test_a_finished_study_is_read_back_with_its_seed(tmp_path, replicates_run):
    unseeded = SMALL | {"seed": None, "checkpoint": tmp_path / "new" / "folder"}
    first = study(**unseeded)
    replicates_run.clear()
    second = study(**unseeded, threads=2)
    assert not replicates_run
    assert second.equals(first)
    assert second.attrs == first.attrs


def test_another_build_is_refused(tmp_path, monkeypatch):
    study(**SMALL, checkpoint=tmp_path)
    monkeypatch.setattr(checkpoints, "_build", lambda: "rebuilt")
    with pytest.raises(cb.InputError, match="'build' was"):
        study(**SMALL, checkpoint=tmp_path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 2}, "'seed' was 1, and is now 2"),
        ({"replicates": 31}, "'replicates' was 30, and is now 31"),
        ({"truth": {"intercept": [0, 1 + 1e-15]}}, "'grid' differs"),
        ({"design": DESIGN | {"test": [5] * 29 + [6]}}, "'design' differs"),
        ({"models": "VP"}, "'models'"),
        ({"method": "laplace"}, "'method'"),
        ({"level": 0.9}, "'level'"),
        ({"effects": "log_gamma_ratio"}, "'effects'"),
        ({"pairs": 30}, "'resampled'"),
    ],
)
def test_other_settings_are_refused(tmp_path, change, message):
    study(**SMALL, checkpoint=tmp_path)
    with pytest.raises(cb.InputError, match=message):
        study(**SMALL | change, checkpoint=tmp_path)


def test_a_damaged_cell_is_run_again(tmp_path, replicates_run):
    expected = study(**SMALL, checkpoint=tmp_path)
    path = tmp_path / "cell-1.npz"
    whole = path.read_bytes()
    for damaged in (b"", whole[:300], whole[:400] + b"\x55" * 8 + whole[408:]):
        path.write_bytes(damaged)
        replicates_run.clear()
        with pytest.warns(cb.DataWarning, match="damaged"):
            assert study(**SMALL, checkpoint=tmp_path).equals(expected)
        assert sum(replicates_run) == 30


def test_unusable_folders_are_refused(tmp_path):
    study(**SMALL, checkpoint=tmp_path)
    manifest = tmp_path / "study.json"
    with pytest.raises(cb.InputError, match="Cannot keep a checkpoint"):
        study(**SMALL, checkpoint=manifest)
    for content, message in [('{"format": 2}', "has format 2"), ("[]", "not that of a checkpoint")]:
        manifest.write_text(content)
        with pytest.raises(cb.InputError, match=message):
            study(**SMALL, checkpoint=tmp_path)
    manifest.unlink()
    with pytest.raises(cb.InputError, match="has lost"):
        study(**SMALL, checkpoint=tmp_path)
