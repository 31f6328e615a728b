"""``catchability longline``."""

from typing import Any

import click

from catchability import examples, longline
from catchability._cli.shared import (
    Job,
    by_option,
    level_option,
    refuse,
    replicates_option,
    seed_option,
    with_job,
)
from catchability._errors import InputError
from catchability._output import text
from catchability.longline._models import ERRORS, METHODS, MODELS, SKINS

_MODEL = ("method", "target_escape", "other_escape", "censor_at")
#: Each --result, and the options that apply to it besides those for the data.
_RESULTS = {
    "fit": ("model", "by", "se", *_MODEL),
    "species": ("model", "by", "se", *_MODEL),
    "index": ("model", "by", "strata", "areas", "scale", "level", "replicates", "seed", *_MODEL),
    "posterior": ("model", "by", "draws", "prior", "between_sets", "seed"),
    "adjustment": (),
}


@click.command("longline", short_help="Abundance indices that allow for hook competition.")
@click.option(
    "--result",
    type=click.Choice(list(_RESULTS)),
    default="fit",
    help="The target's fit (default); a fit of each species in turn; an index series by year, "
    "with CVs; the Bayesian MEM1, MEM2 or MEM; or each set's adjustment factor and offset.",
)
@click.option(
    "--model",
    multiple=True,
    default=["MEM1"],
    help=f"{', '.join(MODELS)}. By default MEM1; repeatable in an index.",
)
@by_option
@click.option("--target", multiple=True, metavar="COLUMN", help="The species; repeatable in a fit.")
@click.option(
    "--other",
    multiple=True,
    metavar="COLUMN",
    help="The rest of the catch; repeatable. 'hooks' takes what is left of the hooks.",
)
@click.option("--skin", type=click.Choice(SKINS), help="What a hook with bait skin counts as.")
@click.option(
    "--state",
    multiple=True,
    metavar="CODE=STATE",
    help="Hook by hook: your code for baited, skin, empty or unknown; repeatable.",
)
@click.option("--se", type=click.Choice(ERRORS), default=ERRORS[0], help="By default sandwich.")
@click.option("--method", type=click.Choice(METHODS), default=METHODS[0], help="By default exact.")
@click.option("--target-escape", type=float, help="MEM: the chance that a target fish escapes.")
@click.option("--other-escape", type=float, help="MEM: the same for others; else it is estimated.")
@click.option("--censor-at", type=float, help="censored: the share of baits lost; by default 0.95.")
@click.option("--strata", multiple=True, metavar="COLUMN", help="Index: the strata; repeatable.")
@click.option("--areas", metavar="COLUMN|FILE", help="Index: the strata's areas.")
@click.option("--scale", is_flag=True, help="Index: divide the series by its mean.")
@level_option("Index: of its limits.")
@replicates_option(1000, "Index: resamples of sets.")
@click.option("--draws", default=10_000, help="Posterior: by default 10000.")
@click.option("--prior", multiple=True, metavar="NAME=A,B", help="Posterior: a Beta prior.")
@click.option("--between-sets", is_flag=True, help="Posterior: allow for variation between sets.")
@seed_option
@with_job
def command(job: Job, /, result: str, **given: Any) -> None:
    """Abundance indices that allow for hook competition and empty hooks.

    FILE has one row a set, with soak (minutes) and the numbers of baited, empty, target and other
    hooks, and optionally set, hooks, skin and unknown. Or it has one row a hook, with set, soak and
    outcome: baited, skin, empty, unknown or the name of the species caught.
    """
    for name in given:
        users = [user for user, options in _RESULTS.items() if name in options]
        if users and result not in users:
            refuse([name], f"--result {' or '.join(users)}")
    options = {name: given[name] for name in _RESULTS[result]}
    models, by = options.pop("model", ()), options.pop("by", ())
    if result == "index":
        by = by or ("year",)
    data, reading = _data(job, given["state"], [*by, *given["strata"]])
    options |= reading | {"other": given["other"] or None, "skin": given["skin"]}
    if len(models) > 1 and result != "index":
        raise InputError("Give one --model, or compare several with --result index.")

    if result == "species" or len(given["target"]) > 1:
        if result not in ("fit", "species"):
            raise InputError(f"--result {result} takes one --target.")
        options |= job.running | {"species": given["target"] or None}
        return job.emit(longline.fit_species(data, *models, by=by or None, **options))
    options["target"] = (*given["target"], "target")[0]
    if result == "adjustment":
        table = longline.adjustment(data, **options)
        return job.emit_table(table, lambda: text.table(table))
    if result == "index":
        return job.emit(longline.index(data, models, by=by, **options, **job.running))
    if result == "posterior":
        options["priors"] = _priors(options.pop("prior"))
        if by:
            return job.emit(longline.posterior_many(data, *models, by=by, **options | job.running))
        return job.emit(longline.posterior(data, *models, threads=job.threads, **options))
    if by:
        return job.emit(longline.fit_many(data, *models, by=by, **options | job.running))
    return job.emit(longline.fit(data, *models, **options))


COMMANDS = (command,)


def _data(job: Job, codes: tuple[str, ...], by: list[str]) -> tuple[Any, dict[str, Any]]:
    """The data, and the arguments for reading them."""
    if not codes:
        return job.data, job.reading
    states = _pairs("--state", codes, "B=baited")
    return longline.count_hooks(job.data, states=states, by=by, **job.reading), {}


def _pairs(option: str, values: tuple[str, ...], example: str) -> dict[Any, str]:
    parts = [value.rpartition("=") for value in values]
    for name, _, value in parts:
        if not name:
            raise InputError(f"{option} takes a pair such as {example}, not {value!r}.")
    return {name.strip(): value.strip() for name, _, value in parts}


def _priors(values: tuple[str, ...]) -> dict[str, Any]:
    pairs = _pairs("--prior", values, "escape=2,8")
    try:
        return {name: tuple(map(float, shapes.split(","))) for name, shapes in pairs.items()}
    except ValueError:
        raise InputError("--prior takes a name and two numbers, such as escape=2,8.") from None


def demo() -> str:
    sets = examples.load("longline_sets")
    series = longline.index(
        sets, ["CPUE", "MEM1"], strata="stratum", areas="stratum_area", scale=True, seed=1
    ).table
    trends = series.pivot(index="year", columns="model", values="index").round(2).reset_index()
    return "\n\n".join(
        [
            "How abundant is a longline's target, when other fish take the baits? First, 2022.",
            longline.fit(sets[sets["year"] == 2022]).summary(),
            "The target never changed, but its rivals grew fivefold. Each index over its mean:",
            text.table(trends),
        ]
    )
