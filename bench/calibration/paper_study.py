"""The whole simulation study of Cadigan and Dowden (2010), beside what they report.

Run ``python -m bench.calibration.paper_study``; ``--share 0.02`` gives a quick look.
"""

import itertools
import time
from pathlib import Path

import click
import numpy as np
import pandas as pd
from bench.calibration import paper_designs, paper_plots

import catchability as cb
from catchability._running import connect
from catchability._running.progress import progress_bar

INTERCEPTS = np.arange(9) / 4
VARIANCES = (0, 0.1, 0.5, 0.9)
SLOPES = (0, 0.5, 1)
EFFECTS = ("normal", "log_gamma_ratio")
POWERS = (0.8, 0.95)
# Per cent, for each power and then each variance.
TABLE_4 = {
    "American plaice": (5, 13, 23, 32, 9, 24, 44, 64),
    "Atlantic cod": (10, 18, 33, 42, 17, 33, 68, 92),
    "deepwater redfish": (5, 15, 30, 43, 7, 27, 60, 99),
    "Greenland halibut": (16, 23, 39, 54, 28, 44, 86, 134),
    "thorny skate": (13, 20, 34, 45, 23, 38, 71, 101),
    "witch flounder": (8, 17, 34, 49, 13, 31, 72, 113),
    "yellowtail flounder": (8, 25, 62, 101, 13, 50, 164, 372),
}


def run_lines(designs, lines, models, first_seed, checkpoint, **options):
    """One study for each species and line of a plot, so that lines have independent streams."""
    tables = []
    with progress_bar(None, len(designs) * len(lines), "lines") as advance:
        for seed, (species, line) in enumerate(itertools.product(designs, lines), first_seed):
            truth, effects = line
            table = cb.calibration.study(
                designs[species],
                truth | {"intercept": INTERCEPTS},
                models,
                effects=effects,
                parameters="log_efficiency",
                seed=seed,
                checkpoint=checkpoint and checkpoint / str(seed),
                progress=False,
                **options,
            )
            tables.append(table.assign(species=species, effects=effects))
            advance(1)
    return pd.concat(tables, ignore_index=True)


def pooled_study(designs, **options):
    lines = [({"var_intercept": v}, law) for law in EFFECTS for v in VARIANCES]
    return run_lines(designs, lines, ["VO", "VP", "VM"], 100, **options)


def length_study(designs, **options):
    truths = [{"var_intercept": v, "var_length": v, "length": b} for v in VARIANCES for b in SLOPES]
    lines = [(truth, "normal") for truth in truths]
    return run_lines(designs, lines, ["VLPi", "VLMi", "VLPis", "VLMis"], 200, **options)


def detectable_effects(designs, **options):
    """Table 4, in per cent: ours, with the paper's in brackets; and the largest relative error."""
    rows, error = {}, 0
    for seed, (species, design) in enumerate(designs.items(), 400):
        # A plan takes only the totals from its pilot, since the variances are stated.
        pilot = design.assign(control=design["control"] // 2, test=-(-design["control"] // 2))
        plans = cb.calibration.plan(
            pilot, model="VM", var_intercept=VARIANCES, power=POWERS, seed=seed, **options
        ).sort_values(["power", "var_intercept"])
        change = plans["relative_efficiency"] - 1
        error = max(error, (plans["relative_efficiency_se"] / change).max())
        rows[species] = [
            f"{100 * ours:.0f} ({theirs})"
            for ours, theirs in zip(change, TABLE_4[species], strict=True)
        ]
    columns = pd.MultiIndex.from_product([POWERS, VARIANCES], names=["power", "variance"])
    return pd.DataFrame(rows.values(), index=list(rows), columns=columns), error


def findings(pooled, at_length):
    """(what is measured, ours, the paper's). Over many cells, ours is the mean and the range."""

    def span(table, query, column="coverage"):
        values = table.query(query)[column]
        return f"{values.mean():.3f} ({values.min():.3f} to {values.max():.3f})"

    normal, gamma = (pooled[pooled["effects"] == law] for law in EFFECTS)
    skate = "species == 'thorny skate' and var_intercept == 0.9 and intercept == 2"
    worst = normal.query(f"model == 'VP' and {skate}").iloc[0]
    yield "VO coverage, σ² = 0.1", span(normal, "model == 'VO' and var_intercept == 0.1"), "poor"
    yield "VO coverage, σ² = 0.9", span(normal, "model == 'VO' and var_intercept == 0.9"), "poor"
    yield "VP coverage, skate, σ² = 0.9, β = 2", f"{worst['coverage']:.3f}", "about 0.80"
    yield "VP median bias there", f"{worst['median_bias']:.3f}", "negative"
    yield "VM coverage", span(normal, "model == 'VM'"), "reliable"
    yield "VM median bias", span(normal, "model == 'VM'", "median_bias"), "reliable"
    yield "VM coverage, log-gamma-ratio", span(gamma, "model == 'VM'"), "as with normal effects"
    varying = "var_length > 0 and standardised_length == 1"
    verdicts = {"VLPi": "unreliable", "VLMi": "unreliable", "VLPis": "less accurate"}
    for model, verdict in (verdicts | {"VLMis": "reliable"}).items():
        coverage = span(at_length, f"model == '{model}' and {varying}")
        yield f"{model} coverage at length 1, σ² > 0", coverage, verdict
    best = at_length[at_length["model"] == "VLMis"]
    for tail, largest, usual in (("below_lower", 0.057, 0.013), ("above_upper", 0.055, 0.016)):
        yield f"VLMis {tail}", span(at_length, "model == 'VLMis'", tail), f"at most {largest}"
        error = (best[tail] - 0.025).abs().quantile(0.95)
        yield f"VLMis {tail}, 95th percentile of error", f"{error:.3f}", usual


def count_fits(pooled, at_length):
    fits = pd.concat([pooled, at_length[at_length["standardised_length"] == 0]])
    return fits.groupby("model", sort=False)[["replicates", "not_identified", "failed"]].sum()


def timed(name, work):
    wall, cpu = time.perf_counter(), time.process_time()
    result = work()
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    print(f"{name}: {wall:.1f} s of wall time, {cpu:.1f} s of CPU in this process", flush=True)
    return result


@click.command(help=__doc__)
@click.option("--share", default=1.0, help="Share of the paper's 2,000 and 1,000 replicates.")
@click.option("--checkpoint", type=Path, help="Keep finished work here, and resume from it.")
@click.option("--figures", type=Path, default="build/paper_study", help="Folder for the plots.")
@click.option("--tables", type=Path, default="build/paper_study", help="Folder for the CSV files.")
@click.option("--threads", type=int)
@click.option("--scheduler", metavar="ADDRESS")
def main(share, checkpoint, figures, tables, threads, scheduler):
    designs = {species: paper_designs.design(species) for species in paper_designs.TABLE_2}
    many, few = max(round(2000 * share), 2), max(round(1000 * share), 2)
    with connect(scheduler) as executor:
        where = {"threads": threads, "executor": executor}
        kept = where | {"checkpoint": checkpoint}
        pooled = timed("Vessel effects", lambda: pooled_study(designs, replicates=many, **kept))
        at_length = timed("Length effects", lambda: length_study(designs, replicates=few, **kept))
        table_4, error = timed(
            "Table 4", lambda: detectable_effects(designs, replicates=max(many, 100), **where)
        )
    fits = count_fits(pooled, at_length)
    print(f"\n{fits['replicates'].sum():,} fits, at {many:,} and {few:,} replicates\n{fits}\n")
    comparison = pd.DataFrame(findings(pooled, at_length), columns=["measure", "ours", "paper"])
    print(comparison.to_string(index=False))
    print(
        f"\nTable 4: per cent detected (the paper's); Monte Carlo error at most {error:.1%} of it"
    )
    print(table_4.to_string())
    tables.mkdir(parents=True, exist_ok=True)
    pooled.to_csv(tables / "vessel_effects.csv", index=False)
    at_length.to_csv(tables / "length_effects.csv", index=False)
    paper_plots.save_all(pooled, at_length, figures)


if __name__ == "__main__":
    main()
