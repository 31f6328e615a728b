"""``catchability capture``."""

from typing import Any

import click

from catchability import capture, examples
from catchability._cli.shared import Job, by_option, with_job
from catchability._errors import InputError
from catchability._output import text
from catchability.capture._models import INTERVALS, METHODS


@click.command("capture")
@click.option(
    "--model",
    help="1 (the default); 2b, efficiency by length; 3, abundance by age; or 2a, one length slope "
    "for all species.",
)
@by_option
@click.option("--compare", is_flag=True, help="Rank the models of one species by AIC.")
@click.option("--method", type=click.Choice(METHODS), default=METHODS[0], help="The likelihood.")
@click.option(
    "--interval",
    type=click.Choice([*INTERVALS, "calibrated"]),
    default=INTERVALS[0],
    help="The limits of abundance: by default the profile's. Calibrated ones are for one species.",
)
@click.option("--replicates", type=int, default=1000, help="Simulated surveys, if calibrated.")
@click.option("--seed", type=int, help="For calibrated limits; by default a fresh one.")
@click.option("--covariates", metavar="FORMULA", help="Effects on logit efficiency.")
@click.option("--abundance-covariates", metavar="FORMULA", help="Effects on log abundance.")
@click.option(
    "--nominal-distance", type=float, default=2.0, help="Abundance is for a haul this long (2)."
)
@with_job
def command(
    job: Job,
    model: str | None,
    by: tuple[str, ...],
    compare: bool,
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
    if compare:
        if by or model or interval != INTERVALS[0]:
            raise InputError(
                "--compare is for one species, and takes no --by, --model or --interval."
            )
        return job.emit(capture.compare(job.data, **options))
    model = model or "1"
    joint = model.lower() == "2a"
    if interval == "calibrated":
        if by or joint:
            raise InputError(
                "--interval calibrated is for one species: leave out --by and model 2a."
            )
        return _calibrated(job, capture.fit(job.data, model, **options), replicates, seed)
    options["interval"] = interval
    if joint:
        job.emit(capture.fit_joint(job.data, by=by or "species", threads=job.threads, **options))
    elif by:
        job.emit(
            capture.fit_many(
                job.data, model, by=by, threads=job.threads, executor=job.executor, **options
            )
        )
    else:
        job.emit(capture.fit(job.data, model, **options))
    return None


def _calibrated(job: Job, fit: capture.Fit, replicates: int, seed: int | None) -> None:
    if fit.params["estimate"].isna()["abundance"]:
        return job.emit(fit)
    limits = fit.confint(
        "calibrated", replicates=replicates, seed=seed, threads=job.threads, executor=job.executor
    )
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
            text.table(comparison.table[["model", "status", "aic", "delta_aic", "abundance"]]),
        ]
    )
