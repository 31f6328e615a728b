"""``catchability capture``."""

from typing import Any

import click

from catchability import _arguments, capture, examples
from catchability._cli.shared import (
    Job,
    by_option,
    refuse,
    replicates_option,
    seed_option,
    with_job,
)
from catchability._errors import InputError
from catchability._output import text
from catchability.capture._comparison import CRITERIA
from catchability.capture._models import INTERVALS, METHODS, MODELS, SINGLE_MODELS


@click.command("capture")
@click.option(
    "--model",
    default="1",
    help="1 (the default); 2b, efficiency by length; 3, abundance by age; or 2a, one length slope "
    "for all species. Or best, to choose among the first three.",
)
@by_option
@click.option(
    "--criterion", type=click.Choice(CRITERIA), default="aic", help="For best; by default aic."
)
@click.option("--method", type=click.Choice(METHODS), default=METHODS[0], help="The likelihood.")
@click.option(
    "--interval",
    type=click.Choice([*INTERVALS, "calibrated"]),
    default=INTERVALS[0],
    help="The limits of abundance: by default the profile's. Calibrated ones are for one species.",
)
@replicates_option(1000, "Simulated surveys, if calibrated.")
@seed_option
@click.option("--covariates", metavar="FORMULA", help="Effects on logit efficiency.")
@click.option("--abundance-covariates", metavar="FORMULA", help="Effects on log abundance.")
@click.option(
    "--nominal-distance", type=float, default=2.0, help="Abundance is for a haul this long (2)."
)
@with_job
def command(
    job: Job,
    model: str,
    by: tuple[str, ...],
    criterion: str,
    interval: str,
    replicates: int,
    seed: int | None,
    **options: Any,
) -> None:
    """Separate abundance from the trawl's efficiency.

    FILE has a row for each haul, empty ones too, with the column count (fish counted), and
    optionally haul, distance, fraction, mean_length and mean_age.
    """
    options |= job.reading
    model = _arguments.choice("model", model, [*MODELS, "best"])
    if model != "best":
        refuse(["criterion"], "--model best")
    if interval == "calibrated":
        if by or model not in SINGLE_MODELS:
            raise InputError(
                "--interval calibrated is for one species and one of the models 1, 2b and 3."
            )
        return _calibrated(job, capture.fit(job.data, model, **options), replicates, seed)
    refuse(["replicates", "seed"], "--interval calibrated")
    options["interval"] = interval
    if model == "best":
        options |= job.running
        return job.emit(capture.compare(job.data, by=by or None, criterion=criterion, **options))
    if model == "2a":
        options["threads"] = job.threads
        return job.emit(capture.fit_joint(job.data, by=by or "species", **options))
    if by:
        return job.emit(capture.fit_many(job.data, model, by=by, **options, **job.running))
    return job.emit(capture.fit(job.data, model, **options))


def _calibrated(job: Job, fit: capture.Fit, replicates: int, seed: int | None) -> None:
    if fit.params["estimate"].isna()["abundance"]:
        return job.emit(fit)
    limits = fit.confint("calibrated", replicates=replicates, seed=seed, **job.running)
    lower, upper = limits.to_numpy()[0]
    seed = limits.attrs["seed"]
    table = fit._table().assign(abundance_lower=lower, abundance_upper=upper, seed=seed)
    finding = (
        f"Calibrated 95% limits of abundance: {text.number(lower)} to {text.number(upper)} "
        f"({replicates:,} replicates, seed {seed})."
    )
    return job.emit_table(table, lambda: f"{fit.summary()}\n\n{finding}", fit._page())


COMMANDS = (command,)


def demo() -> str:
    hauls = examples.load("hauls")
    fits = capture.fit_many(hauls, by="species", interval="profile")
    comparison = capture.compare(hauls[hauls["species"] == "poor cod"])
    return "\n\n".join(
        [
            "How many fish were in the trawl's path, and what share did it keep? First, whiting.",
            fits["whiting"].summary(),
            "Now every species at once.",
            fits.summary(),
            "Does the size of poor cod explain their catches? Model 2b says that it does.",
            text.table(comparison.table[["model", "status", "aic", "delta", "abundance"]]),
        ]
    )
