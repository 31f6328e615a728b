"""The core's tallies and the table's measures, against NumPy on outcomes made here."""

import math
from functools import partial, reduce

import numpy as np
import pytest

from catchability import _study
from catchability._core import study as core

TARGETS = [_study.Target("model", "mean", truth=0.0, null=0.5)]


def outcomes_of(estimates, margin=1.0, status=0):
    estimates = np.asarray(estimates, dtype=float)
    columns = np.broadcast_arrays(status, estimates, estimates - margin, estimates + margin)
    return np.stack(columns, axis=-1)[:, None]


def tallies_of(outcomes):
    return core.tally(_study.Replicates(TARGETS, 0, 0, len(outcomes)), outcomes)


def replay(outcomes, replicates, threads):
    return core.tally(replicates, outcomes[replicates.first : replicates.last])


def row_of(outcomes):
    cell = _study.Cell({}, TARGETS, partial(replay, outcomes))
    options = dict.fromkeys(["seed", "threads", "executor", "checkpoint", "progress"])
    return _study.run([cell], {}, replicates=len(outcomes), **options).iloc[0]


@pytest.mark.parametrize("count", [2, 7, 2048])
def test_measures_are_exact_for_studies_of_the_usual_size(count):
    errors = np.random.default_rng(count).normal(0.2, 1, count)
    row = row_of(outcomes_of(errors))
    expected = {
        "mean_bias": errors.mean(),
        "mean_bias_se": errors.std(ddof=1) / math.sqrt(count),
        "median_bias": np.median(errors),
        "sd": errors.std(ddof=1),
        "rmse": np.sqrt(np.mean(errors**2)),
        "coverage": np.mean(abs(errors) <= 1),
        "below_lower": np.mean(errors > 1),
        "above_upper": np.mean(errors < -1),
        "power": np.mean(abs(errors - 0.5) > 1),
    }
    assert row[list(expected)].to_dict() == pytest.approx(expected, rel=1e-12)


def test_monte_carlo_errors_match_the_spread_between_studies():
    random = np.random.default_rng(1)
    summaries = []
    for _ in range(1000):
        outcomes = outcomes_of(random.gamma(9, 1 / 3, 500) - 2.8, status=0)
        outcomes[random.random(500) < 0.1, 0, 0] = 3
        summaries.append(core.summarise(tallies_of(outcomes)))
    measures = _study._statistics(np.concatenate(summaries), np.zeros(1000), np.full(1000, 0.5))
    errors = [name for name in measures if name.endswith("_se")]
    assert len(errors) == 9
    for name in errors:
        spread = measures[name.removesuffix("_se")].std()
        assert measures[name].mean() == pytest.approx(spread, rel=0.08), name


@pytest.mark.parametrize("centre", [0, 1, -300])
def test_a_large_study_keeps_its_median_in_bounded_memory(centre):
    errors = centre + np.random.default_rng(2).standard_cauchy(300_000)
    tallies = tallies_of(outcomes_of(errors))
    assert tallies.nbytes < 52_000
    lower, median, upper = core.summarise(tallies)[0, -3:]
    assert abs(median - np.median(errors)) < 0.25 * (upper - lower) / 3.92


def test_a_median_on_a_boundary_stays_exact_in_a_large_study():
    errors = np.maximum(np.random.default_rng(3).normal(-0.1, 1, 50_000), 0)
    assert core.summarise(tallies_of(outcomes_of(errors)))[0, -2] == 0


def test_tallies_do_not_depend_on_order_or_chunks():
    random = np.random.default_rng(4)
    outcomes = outcomes_of(random.normal(size=20_000) * 10 ** random.uniform(-20, 20, 20_000))
    whole = tallies_of(outcomes)
    for pieces in (2, 9, 100):
        parts = np.split(random.permutation(outcomes), np.sort(random.choice(20_000, pieces)))
        np.testing.assert_array_equal(reduce(core.merge, map(tallies_of, parts)), whole)


@pytest.mark.parametrize(
    "errors", [[1e60, 1, -1e60], [5e-324, 5e-324], [-0.1] * 1000, [2.0**32, -1e-300, -(2.0**32)]]
)
def test_sums_lose_nothing_to_cancellation(errors):
    total = core.summarise(tallies_of(outcomes_of(errors)))[0, _study._SUMMARY.index("sum1")]
    assert total == pytest.approx(math.fsum(errors), rel=3e-16, abs=0)


def test_lost_replicates_are_counted_and_what_they_can_say_is_kept():
    inf, nan = math.inf, math.nan
    outcomes = [
        (0, 1, -1, 3),
        (1, 3, 2, 4),
        (2, inf, 1, inf),  # A one-sided limit counts, as does its estimate in the median.
        (2, nan, nan, nan),
        (3, -50, -60, -40),
    ]
    row = row_of(np.array(outcomes, dtype=float)[:, None])
    expected = {
        "mean_bias": 2,
        "median_bias": 3,
        "coverage": 1 / 3,
        "power": 2 / 5,
        "non_convergence": 3 / 5,
        "boundary": 1,
        "not_identified": 2,
        "failed": 1,
        "finite_estimates": 2,
        "intervals": 3,
    }
    assert row[list(expected)].to_dict() == pytest.approx(expected)


def test_a_study_without_one_estimate_has_no_measures():
    row = row_of(outcomes_of([1, 2], status=3))
    assert row[["mean_bias", "median_bias", "sd", "rmse", "coverage"]].isna().all()
    assert (row["power"], row["non_convergence"]) == (0, 1)


def test_truncated_tallies_are_refused():
    with pytest.raises(ValueError, match="cut short"):
        core.summarise(tallies_of(outcomes_of([1, 2]))[:-1])
