import multiprocessing
import os
import signal
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
import pytest

import catchability as cb
from catchability._running import chunks, over_replicates
from catchability.calibration import study

TRUTH = {"intercept": [0, 1], "var_intercept": 0.3}
STUDY = {"models": "VM", "parameters": "log_efficiency", "replicates": 60, "seed": 1}
assert_same = partial(pd.testing.assert_frame_equal, check_exact=True)


@pytest.fixture(params=["threads", "fork", "spawn"])
def executor(request):
    if request.param == "threads":
        pool = ThreadPoolExecutor(3)
    elif request.param in multiprocessing.get_all_start_methods():
        pool = ProcessPoolExecutor(1, multiprocessing.get_context(request.param))
    else:
        pytest.skip(f"this system cannot {request.param}")
    yield pool
    pool.shutdown(cancel_futures=True)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_an_executor_gives_the_local_results(executor, tows, cod):
    # Threads run here before the workers start, and then in the workers: a fork must survive that.
    expected = study(cod, TRUTH, threads=2, **STUDY)
    assert_same(study(cod, TRUTH, threads=2, executor=executor, **STUDY), expected)

    options = {"covariates": "day_night", "threads": 1}
    batch = cb.calibration.fit_many(tows, "VLMi", **options)
    shared = cb.calibration.fit_many(tows, "VLMi", executor=executor, **options)
    np.testing.assert_equal(vars(shared._records), vars(batch._records))

    bootstrap = partial(batch["cod"].confint, "bootstrap", replicates=20, seed=1)
    assert_same(bootstrap(executor=executor), bootstrap())

    with pytest.raises(cb.InputError, match="no_such_table"):
        executor.submit(cb.calibration.fit, "no_such_table.csv").result()


def test_calls_from_several_threads_agree_with_one(cod):
    def work(seed):
        fit = cb.calibration.fit(cod, "VLMis")
        return fit.params, study(cod, TRUTH, threads=2, **STUDY | {"seed": seed})

    expected = [work(seed) for seed in range(2)]
    with ThreadPoolExecutor(4) as pool:
        for seed, frames in enumerate(pool.map(work, [0, 1, 0, 1])):
            for frame, wanted in zip(frames, expected[seed % 2], strict=True):
                assert_same(frame, wanted)


def test_chunks_that_finish_out_of_order_are_joined_in_order():
    def work(first, last, threads):
        time.sleep(0.05 if first == 0 else 0)
        return {"number": np.arange(first, last), "threads": [threads] * (last - first)}

    with ThreadPoolExecutor(3) as pool:
        joined = over_replicates(work, 1000, 0, pool)
    assert joined["number"].tolist() == list(range(1000))
    assert joined["threads"] == [1] * 1000


def test_an_error_in_one_chunk_is_raised_and_stops_the_rest():
    started = []

    def work(first, last, threads):
        started.append(first)
        raise cb.InputError("no good")

    with ThreadPoolExecutor(1) as pool, pytest.raises(cb.InputError, match="no good"):
        over_replicates(work, 1000, 0, pool)
    assert len(started) <= 2


def test_a_worker_of_another_version_is_refused():
    with pytest.raises(cb.InputError, match="same version on every machine"):
        chunks._Timed(int, 1, "0.0.0")()


INTERRUPTED = """
import concurrent.futures, contextlib, signal, time
import catchability as cb
from catchability.calibration import plan, study

signal.signal(signal.SIGINT, signal.default_int_handler)
cod = cb.examples.load("paired_tows").query("species == 'cod'")
fit = cb.calibration.fit(cod)

def on_threads():
    with concurrent.futures.ThreadPoolExecutor(2) as pool:
        study(fit, replicates=10**7, executor=pool)

for call in (
    lambda: study(fit, replicates=10**7, threads=2),
    on_threads,
    lambda: plan(fit, replicates=10**7, threads=1),
    lambda: fit.confint("bootstrap", replicates=10**6, threads=2),
):
    try:
        print("started", flush=True)
        call()
    except KeyboardInterrupt:
        print("stopped", flush=True)
print(study(fit, replicates=3)["replicates"][0])
"""


@pytest.mark.skipif(os.name != "posix", reason="needs SIGINT")
def test_ctrl_c_stops_long_calls_and_leaves_the_library_usable(python_process):
    process = python_process(INTERRUPTED)
    for _ in range(4):
        assert process.stdout.readline() == "started\n"
        time.sleep(0.4)
        process.send_signal(signal.SIGINT)
        sent = time.monotonic()
        assert process.stdout.readline() == "stopped\n"
        assert time.monotonic() - sent < 1
    assert process.stdout.readline() == "3\n"
