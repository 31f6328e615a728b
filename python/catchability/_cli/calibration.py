"""``catchability calibration`` and ``catchability convert``."""

from typing import Any

import click

from catchability import calibration, examples
from catchability._cli.shared import Job, by_option, with_job
from catchability._errors import InputError
from catchability._input.frames import as_frame, find_column
from catchability._output import text
from catchability._storage import load
from catchability.calibration._comparison import CRITERIA
from catchability.calibration._converting import VESSELS
from catchability.calibration._models import METHODS, MODELS


@click.command("calibration")
@click.option(
    "--model",
    help=f"{', '.join(MODELS)}; or best, to choose among the BI and BB models. By default VLMis, "
    "or VM without lengths.",
)
@by_option
@click.option("--method", type=click.Choice(METHODS), default=METHODS[0], help="For the M models.")
@click.option("--covariates", metavar="FORMULA", help="Fixed effects, such as 'day_night + depth'.")
@click.option("--criterion", type=click.Choice(list(CRITERIA)), help="For best; by default aic.")
@click.option("--folds", type=int, help="For --criterion cv; by default 10.")
@click.option("--seed", type=int, help="For --criterion cv.")
@with_job
def command(job: Job, model: str | None, by: tuple[str, ...], **options: Any) -> None:
    """Compare a new vessel or gear (test) with the old one (control).

    FILE has the columns pair, control and test (numbers measured), and optionally length,
    control_effort, test_effort, control_fraction and test_fraction. Or it has a row for each
    vessel, with pair, vessel and count; then name the control with --column control=NAME.
    """
    choosing = {name: options.pop(name) for name in ("criterion", "folds", "seed")}
    choosing = {name: value for name, value in choosing.items() if value is not None}
    options |= job.reading
    if str(model).casefold() == "best":
        if choosing.get("criterion") != "cv" and choosing.keys() - {"criterion"}:
            raise InputError("--folds and --seed apply only with --criterion cv.")
        options |= choosing | {
            "method": "laplace",
            "threads": job.threads,
            "executor": job.executor,
        }
        job.emit(calibration.compare(job.data, by=by or None, **options))
    elif choosing:
        raise InputError(f"--{next(iter(choosing))} applies only with --model best.")
    elif by:
        options |= {"threads": job.threads, "executor": job.executor}
        job.emit(calibration.fit_many(job.data, model, by=by, **options))
    else:
        job.emit(calibration.fit(job.data, model, **options))


@click.command("convert")
@click.option("--to", type=click.Choice(VESSELS), required=True, help="The vessel to convert to.")
@click.option("--fits", metavar="FILE.json", help="What `calibration --save` wrote.")
@click.option("--tows", metavar="FILE", help="Or paired tows: use each species' best model.")
@click.option("--control", metavar="NAME", help="The control vessel's name in the vessel column.")
@click.option("--test", metavar="NAME", help="The test vessel's name there.")
@click.option(
    "--totals", multiple=True, metavar="COLUMN", help="Give sums, such as by year; repeatable."
)
@with_job
def convert(
    job: Job, to: str, fits: str | None, tows: str | None, totals: tuple[str, ...], **names: Any
) -> None:
    """Convert a survey's catches from one vessel to the other.

    FILE has the columns count, length and species, and optionally vessel and the fits' covariates.
    The rows with their factors are written as CSV or JSON; the default table is a summary.
    """
    if (fits is None) == (tows is None):
        raise InputError("Give either --fits, a saved calibration, or --tows, the paired tows.")
    if job.drop_missing:
        raise InputError("--drop-missing does not apply: a conversion keeps every row.")
    fitted: Any = _choose_by_species(job, tows) if fits is None else load(fits)
    vessels = {role: name for role, name in names.items() if name is not None}
    conversion = calibration.convert(
        job.data, fitted, to=to, vessels=vessels or None, columns=job.reading["columns"]
    )
    if totals:
        sums = conversion.totals(totals)
        job.emit_table(sums, lambda: conversion._summary_of(sums))
    else:
        job.emit(conversion)


def _choose_by_species(job: Job, tows: str | None) -> calibration.Comparison:
    frame = as_frame(tows)
    by = None if find_column(frame, "species") is None else "species"
    return calibration.compare(frame, by=by, threads=job.threads, executor=job.executor)


COMMANDS = (command, convert)


def demo() -> str:
    fits = calibration.fit_many(examples.load("paired_tows"), by="species")
    return "\n\n".join(
        [
            "How does the new vessel (test) compare with the old one (control)? First, cod.",
            fits["cod"].summary(),
            "Multiply the new vessel's cod catches by these factors (length in cm):",
            text.table(fits["cod"].relative_efficiency([25, 40, 55])),
            "Now every species at once.",
            fits.summary(),
        ]
    )
