"""``catchability calibration`` and ``catchability convert``."""

from dataclasses import replace
from typing import Any

import click

from catchability import calibration, examples
from catchability._cli.shared import Job, by_option, level_option, refuse, seed_option, with_job
from catchability._comparison import CRITERIA
from catchability._errors import InputError
from catchability._input.frames import as_frame
from catchability._input.names import find_column
from catchability._output import text
from catchability._storage import load
from catchability.calibration._models import METHODS, MODELS
from catchability.calibration._vessels import ROLES


@click.command("calibration", short_help="Compare a new vessel or gear with the old one.")
@click.option(
    "--model",
    help=f"{', '.join(MODELS)}; or best, to choose among the BI and BB models. By default VLMis, "
    "or VM without lengths.",
)
@by_option
@click.option("--method", type=click.Choice(METHODS), default=METHODS[0], help="For the M models.")
@click.option("--covariates", metavar="FORMULA", help="Fixed effects, such as 'day_night + depth'.")
@click.option(
    "--criterion",
    type=click.Choice(list(CRITERIA)),
    default="aic",
    help="For best; by default aic.",
)
@click.option("--folds", default=10, help="For --criterion cv; by default 10.")
@seed_option
@with_job
def command(job: Job, model: str | None, by: tuple[str, ...], **options: Any) -> None:
    """Compare a new vessel or gear (test) with the old one (control).

    FILE has the columns pair, control and test (numbers measured), and optionally length,
    control_effort, test_effort, control_fraction and test_fraction. Or it has a row for each
    vessel, with pair, vessel and count; then name the control with --column control=NAME.
    """
    choosing = {name: options.pop(name) for name in ("criterion", "folds", "seed")}
    options |= job.reading
    if str(model).casefold() == "best":
        if choosing["criterion"] != "cv":
            refuse(["folds", "seed"], "--criterion cv")
        options |= choosing | job.running | {"method": "laplace"}
        return job.emit(calibration.compare(job.data, by=by or None, **options))
    refuse(choosing, "--model best")
    if by:
        return job.emit(calibration.fit_many(job.data, model, by=by, **options, **job.running))
    return job.emit(calibration.fit(job.data, model, **options))


@click.command("convert")
@click.option("--to", type=click.Choice(ROLES), required=True, help="The vessel to convert to.")
@click.option("--fits", metavar="FILE.json", help="What `calibration --save` wrote.")
@click.option("--tows", metavar="FILE", help="Or paired tows: use each species' best model.")
@click.option(
    "--totals", multiple=True, metavar="COLUMN", help="Give sums, such as by year; repeatable."
)
@level_option("Of the factors' and totals' limits.")
@with_job
def convert(
    job: Job, to: str, fits: str | None, tows: str | None, totals: tuple[str, ...], level: float
) -> None:
    """Convert a survey's catches from one vessel to the other.

    FILE has the columns count, length and species, and optionally vessel and the fits' covariates.
    Name the vessels with --column control=NAME --column test=NAME.
    The rows with their factors are written as CSV or JSON; the default table is a summary.
    """
    if (fits is None) == (tows is None):
        raise InputError("Give either --fits, a saved calibration, or --tows, the paired tows.")
    if job.drop_missing:
        raise InputError("--drop-missing does not apply: a conversion keeps every row.")
    fitted: Any = _choose_by_species(job, tows) if fits is None else load(fits)
    conversion = calibration.convert(
        job.data, fitted, to=to, level=level, columns=job.reading["columns"]
    )
    job.emit(replace(conversion, _totals_by=totals))


def _choose_by_species(job: Job, tows: str | None) -> calibration.Comparison:
    frame = as_frame(tows)
    by = None if find_column(frame, "species") is None else "species"
    return calibration.compare(frame, by=by, **job.running)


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
