"""``catchability longline``."""

from typing import Any

import click
from click.core import ParameterSource

from catchability import examples, longline
from catchability._cli.shared import Job, by_option, with_job
from catchability._errors import InputError
from catchability._output import text
from catchability.longline._models import ERRORS, METHODS, MODELS, SKINS

_MODEL = ("method", "target_escape", "other_escape", "censor_at")
#: What can be asked for, and the options that apply to each besides those for the data.
_TASKS = {
    "fit": ("model", "by", "se", *_MODEL),
    "all_species": ("model", "by", "se", *_MODEL),
    "index": ("model", "year", "strata", "areas", "scale", "replicates", "seed", *_MODEL),
    "posterior": ("model", "by", "draws", "prior", "between_sets", "seed"),
    "adjustment": (),
}


@click.command("longline")
@click.option(
    "--model",
    multiple=True,
    default=["MEM1"],
    help=f"{', '.join(MODELS)}. By default MEM1; repeatable with --index.",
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
@click.option("--all-species", is_flag=True, help="Fit every species in turn.")
@click.option("--adjustment", is_flag=True, help="Give each set's adjustment factor and offset.")
@click.option("--index", is_flag=True, help="Give an index series by year, with CVs.")
@click.option("--year", default="year", metavar="COLUMN", help="Index: the column of years.")
@click.option("--strata", multiple=True, metavar="COLUMN", help="Index: the strata; repeatable.")
@click.option("--areas", metavar="COLUMN|FILE", help="Index: the strata's areas.")
@click.option("--scale", is_flag=True, help="Index: divide the series by its mean.")
@click.option("--replicates", default=1000, help="Index: resamples of sets; by default 1000.")
@click.option("--posterior", is_flag=True, help="Give the Bayesian MEM1, MEM2 or MEM.")
@click.option("--draws", default=10_000, help="Posterior: by default 10000.")
@click.option("--prior", multiple=True, metavar="NAME=A,B", help="Posterior: a Beta prior.")
@click.option("--between-sets", is_flag=True, help="Posterior: allow for variation between sets.")
@click.option("--seed", type=int, help="For --index and --posterior.")
@with_job
def command(job: Job, /, **given: Any) -> None:
    """Abundance indices that allow for hook competition and empty hooks.

    FILE has one row a set, with soak (minutes) and the numbers of baited, empty, target and other
    hooks, and optionally set, hooks, skin and unknown. Or it has one row a hook, with set, soak and
    outcome: baited, skin, empty, unknown or the name of the species caught.
    """
    task = _task(given)
    options = {name: given[name] for name in _TASKS[task]}
    data, reading = _data(job, given, task)
    options |= reading | {"other": given["other"] or None, "skin": given["skin"]}
    models, by = options.pop("model", ()), options.pop("by", ())
    running: dict[str, Any] = {"threads": job.threads}
    if len(models) > 1 and task != "index":
        raise InputError("Give one --model, or compare several with --index.")

    if task == "all_species" or len(given["target"]) > 1:
        if task not in ("fit", "all_species"):
            raise InputError(f"--{task} takes one --target.")
        options |= running | {"species": given["target"] or None, "executor": job.executor}
        return job.emit(longline.fit_species(data, *models, by=by or None, **options))
    options["target"] = (*given["target"], "target")[0]
    if task == "adjustment":
        table = longline.adjustment(data, **options)
        return job.emit_table(table, lambda: text.table(table))
    if task == "index":
        return job.emit(longline.index(data, models, executor=job.executor, **options, **running))
    if task == "posterior":
        options |= running | {"priors": _priors(options["prior"])}
        del options["prior"]
        if by:
            options["executor"] = job.executor
            return job.emit(longline.posterior_many(data, *models, by=by, **options))
        return job.emit(longline.posterior(data, *models, **options))
    if by:
        options |= running | {"executor": job.executor}
        return job.emit(longline.fit_many(data, *models, by=by, **options))
    return job.emit(longline.fit(data, *models, **options))


COMMANDS = (command,)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _task(given: dict[str, Any]) -> str:
    """What was asked for. An option that it would ignore is an error."""
    asked = [task for task in _TASKS if given.get(task)]
    if len(asked) > 1:
        raise InputError(f"Choose one of {' and '.join(map(_flag, asked))}.")
    task = asked[0] if asked else "fit"
    context = click.get_current_context()
    for name in given:
        users = [user for user, options in _TASKS.items() if name in options]
        typed = context.get_parameter_source(name) is ParameterSource.COMMANDLINE
        if typed and users and task not in users:
            listed = " or ".join("a plain fit" if user == "fit" else _flag(user) for user in users)
            raise InputError(f"{_flag(name)} applies only to {listed}.")
    return task


def _data(job: Job, given: dict[str, Any], task: str) -> tuple[Any, dict[str, Any]]:
    """The data, and the arguments for reading them."""
    if not given["state"]:
        return job.data, job.reading
    by = [given["year"], *given["strata"]] if task == "index" else given["by"]
    states = _pairs("--state", given["state"], "B=baited")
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
