"""What is computed from a fit: predictions, simulation, tests, studies, files and commands."""

import io
import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import catchability as cb


def survey(seed, abundance, mu, sigma, hauls=40):
    random = np.random.default_rng(seed)
    return {"count": random.poisson(abundance * special.expit(random.normal(mu, sigma, hauls)))}


def test_efficiency_and_predictions_match_brute_force(whiting):
    abundance, mu, log_sigma = whiting.params.estimate
    z = np.linspace(-8, 8, 8001)[:, None]
    q = special.expit(mu + np.exp(log_sigma) * z)
    prior = stats.norm.pdf(z)
    assert whiting.mean_efficiency == pytest.approx((q * prior).sum() / prior.sum(), rel=1e-8)
    density = whiting.efficiency_density(np.linspace(0, 1, 20001))
    assert (density.efficiency * density.density).sum() / 20000 == pytest.approx(
        whiting.mean_efficiency, rel=1e-3
    )
    hauls = whiting.haul_efficiency()
    fish = (abundance * hauls.distance * hauls.fraction / 2).to_numpy()
    weights = prior * stats.poisson.pmf(hauls["count"].to_numpy(), fish * q)
    weights /= weights.sum(axis=0)
    effect = (weights * z).sum(axis=0)
    assert hauls.efficiency.to_numpy() == pytest.approx((weights * q).sum(axis=0), abs=1e-7)
    assert hauls.effect.to_numpy() == pytest.approx(effect, abs=1e-7)
    assert hauls.effect_sd.to_numpy() ** 2 == pytest.approx(
        (weights * (z - effect) ** 2).sum(axis=0)
    )


def test_simulated_catches_have_the_fitted_mean(whiting):
    table = whiting.simulate(400, seed=1)
    catch = table["count"] / (table.distance * table.fraction / 2)
    expected = whiting.params.estimate["abundance"] * whiting.mean_efficiency
    assert catch.mean() == pytest.approx(expected, abs=4 * catch.sem())
    assert table.mean_length.isna().equals(table["count"] == 0)


def test_calibrated_limits_lie_where_the_ratio_meets_its_simulated_cutoff(whiting):
    limits = whiting.confint("calibrated", replicates=299, seed=1)
    ratios = whiting.profile(limits.loc["abundance"]).likelihood_ratio
    assert ratios.tolist() == pytest.approx(limits.attrs["cutoffs"], rel=0.02)
    assert all(2.5 < cutoff < 8 for cutoff in limits.attrs["cutoffs"])
    with pytest.raises(cb.InputError, match="at least 19"):
        whiting.confint("calibrated", replicates=10)


def test_calibrated_limits_are_open_without_a_ceiling(species):
    limits = cb.capture.fit(species("gurnard")).confint("calibrated", replicates=99, seed=1)
    assert limits.upper["abundance"] == np.inf
    assert 10 < limits.lower["abundance"] < 3000


def test_results_do_not_depend_on_threads_or_workers(hauls, whiting):
    calls = [
        lambda **how: whiting.confint("calibrated", replicates=39, seed=2, **how),
        lambda **how: whiting.confint("bootstrap", replicates=40, seed=2, **how),
        lambda **how: whiting.check(20, seed=2, **how),
        lambda **how: whiting.bias(20, seed=2, **how),
        lambda **how: cb.capture.compare_surveys(whiting, whiting, replicates=10, seed=2, **how),
        lambda **how: cb.capture.study(whiting, replicates=20, seed=2, **how),
        lambda **how: cb.capture.fit_many(hauls, **how).table,
    ]
    with ThreadPoolExecutor(2) as pool:
        for call in calls:
            expected = call(threads=1)
            pd.testing.assert_frame_equal(call(threads=2), expected, check_exact=True)
            pd.testing.assert_frame_equal(call(executor=pool), expected, check_exact=True)


def test_check_passes_the_model_and_catches_a_mixture(whiting):
    assert whiting.check(99, seed=1).p_value.min() > 0.01
    two_grounds = np.append(*(survey(k, 4000, mu, 0.2)["count"] for k, mu in enumerate((-6, -2))))
    checks = cb.capture.fit({"count": two_grounds}).check(99, seed=1)
    assert checks.p_value[["catches", "normality"]].max() <= 0.02


def test_schools_inflate_abundance_and_its_spread(whiting):
    table = whiting.bias(200, school_size=[1, 100], seed=1).query("parameter == 'abundance'")
    alone, schooling = (row for _, row in table.iterrows())
    assert alone.p10 < alone.truth < alone.p90
    assert schooling["median"] > alone.p90


def test_compare_finds_the_true_models(species):
    for name, model in (("poor cod", "2b"), ("hake", "3")):
        comparison = cb.capture.compare(species(name))
        assert comparison.best.model == model
        assert comparison.table.aic.min() == cb.capture.fit(species(name), model).aic
    assert cb.capture.compare(survey(1, 100, 0, 1)).table.model.tolist() == ["1"]


def test_compare_chooses_for_each_group_however_it_is_run(hauls, species, tmp_path):
    hauls = hauls.assign(count=hauls["count"].where(hauls.species != "whiting", 0))
    with pytest.warns(cb.DataWarning, match="empty hauls"), ThreadPoolExecutor(2) as pool:
        comparison = cb.capture.compare(hauls, by="species", criterion="bic", executor=pool)
    table = comparison.table.set_index("species")
    alone = cb.capture.compare(species("hake"), criterion="bic").table
    pd.testing.assert_frame_equal(table.loc["hake"].reset_index(drop=True), alone, check_exact=True)
    assert alone.delta.tolist() == (alone.bic - alone.bic.min()).tolist()
    assert comparison.best["poor cod"].model == "2b"
    assert not table.best["whiting"].any()
    assert "3 of 4 groups have a chosen model" in comparison.summary()
    comparison.save(tmp_path / "all.json")
    assert cb.load(tmp_path / "all.json").summary() == comparison.summary()


def test_compare_surveys():
    data = [survey(*case) for case in ((1, 300, 0, 1.5), (2, 900, 0, 1.5), (3, 300, -3, 3))]
    base, denser, worse_gear = map(cb.capture.fit, data)
    tests = [
        cb.capture.compare_surveys(base, x, replicates=99, seed=1) for x in (denser, worse_gear)
    ]
    assert (tests[0].p_value < 0.02).tolist() == [False, True]
    assert (tests[1].p_value < 0.02).tolist() == [True, False]

    grid = np.linspace(260, 360, 101)
    shared = (base.profile(grid).loglik + worse_gear.profile(grid).loglik).max()
    ratio = 2 * (base.loglik + worse_gear.loglik - shared)
    assert tests[1].likelihood_ratio["abundance"] == pytest.approx(ratio, abs=5e-3)

    def cost(x):
        counts = [data[0]["count"], data[1]["count"]]
        return -cb.capture.loglik(counts, 2, np.exp(x[:2, None]), x[2], np.exp(x[3])).sum()

    found = optimize.minimize(cost, [5.7, 6.8, 0, 0.4], options={"gtol": 1e-3})
    ratio = 2 * (base.loglik + denser.loglik + found.fun)
    assert tests[0].likelihood_ratio["efficiency"] == pytest.approx(ratio, abs=1e-3)


def test_breakdown_is_the_expected_gain_over_the_lognormal():
    table = cb.capture.breakdown([-7, -3, 0], 2)
    assert table.distance.is_monotonic_increasing
    collapse = cb.capture.fit(survey(1, 70, 0, 2, hauls=5000), interval="wald").collapse
    assert collapse["likelihood_ratio"] / 10_000 == pytest.approx(table.distance[2], rel=0.1)
    assert collapse["lognormal_sd"] == pytest.approx(table.lognormal_sd[2], rel=0.05)


def test_study_agrees_with_fitting_one_survey_at_a_time():
    base = cb.capture.fit(survey(1, 130, -1.5, 1.1, hauls=31))
    table = cb.capture.study(base, replicates=200, seed=5).set_index("parameter")
    fits = cb.capture.fit_many(base.simulate(200, seed=5), by="replicate", interval="profile").table
    truth = base.params.estimate
    covered = (fits.abundance_lower <= truth["abundance"]) & (
        truth["abundance"] <= fits.abundance_upper
    )
    assert table.coverage["abundance"] == pytest.approx(covered.mean())
    assert table.mean_bias["log_sigma"] == pytest.approx(fits.log_sigma.mean() - truth["log_sigma"])


def test_study_of_a_slope_and_of_calibrated_limits(species, tmp_path):
    truth = {"abundance": 400, "mu": -1, "log_sigma": 0.3, "length_slope": [0, 0.6]}
    options = {"hauls": 40, "replicates": 100, "seed": 1, "checkpoint": tmp_path / "study"}
    table = cb.capture.study(species("poor cod"), truth, ["1", "2b"], **options)
    size, power = table[table.parameter == "length_slope"].power
    assert size < 0.15 < 0.9 < power
    del truth["length_slope"]
    row = cb.capture.study(
        31,
        truth,
        intervals="calibrated",
        calibration_replicates=39,
        level=0.5,
        replicates=100,
        seed=1,
    ).iloc[0]
    assert row.coverage == pytest.approx(0.5, abs=0.15)
    with pytest.raises(cb.InputError, match="mean_age"):
        cb.capture.study(31, truth, "3")


def test_joint_fit_simulates_and_bootstraps(hauls):
    joint = cb.capture.fit_joint(hauls[hauls.species.isin(["hake", "whiting"])])
    assert cb.capture.fit_joint(joint.simulate(seed=1)).status == "converged"
    slope = joint.params.loc["length_slope"]
    for method, slack in (("profile", 0.3), ("bootstrap", 1.5)):
        limits = joint.confint(method, replicates=39, seed=1).loc["length_slope"]
        assert limits.tolist() == pytest.approx([slope.lower, slope.upper], abs=slack * slope.se)


def test_results_survive_saving(hauls, species, tmp_path):
    results = [
        cb.capture.fit(species("hake"), "3", covariates="day_night"),
        cb.capture.fit_many(hauls),
        cb.capture.fit_joint(hauls),
        cb.capture.compare(species("hake")),
    ]
    for result in results:
        result.save(tmp_path / "result.json")
        assert cb.load(tmp_path / "result.json").summary() == result.summary()


def test_plots_label_their_axes(hauls, whiting):
    figures = [whiting.plot(), whiting.plot("length"), cb.capture.plot_model("collapse")]
    figures.append(cb.capture.plot_fits(cb.capture.fit_many(hauls, "3")))
    assert [len(figure.axes) for figure in figures] == [4, 1, 1, 6]
    assert all(axes.get_xlabel() and axes.has_data() for f in figures for axes in f.axes)
    assert len(whiting.plot("bias").axes[0].child_axes) == 3
    assert "No haul" in cb.capture.fit({"count": [0] * 9}).plot().axes[0].texts[0].get_text()


def test_side_by_side_panels_do_not_overlap(hauls):
    figure = cb.capture.plot_fits(cb.capture.fit_many(hauls))
    figure.draw_without_rendering()
    boxes = [axes.get_tightbbox() for axes in figure.axes]
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * 5


def test_command(hauls, species, whiting, command_line, tmp_path):
    everything, one = tmp_path / "all.csv", tmp_path / "one.csv"
    hauls.to_csv(everything, index=False)
    species("whiting").to_csv(one, index=False)
    code, output, _ = command_line("capture", everything, "--by", "species", "--format", "csv")
    row = pd.read_csv(io.StringIO(output)).set_index("species").loc["whiting"]
    assert code == 0
    assert row.abundance_upper == pytest.approx(whiting.params.upper["abundance"])
    _, output, _ = command_line("capture", everything, "--model", "2a", "--format", "json")
    assert len(json.loads(output)) == 4
    assert "Model 1 is chosen" in command_line("capture", one, "--model", "best")[1]
    assert "only with --interval calibrated" in command_line("capture", one, "--seed", 1)[2]
    _, output, _ = command_line("capture", one, "--interval", "calibrated", "--replicates", 39)
    assert "Calibrated 95% limits" in output
    code, _, errors = command_line("capture", everything)
    assert (code, "--by species" in errors) == (2, True)
