"""``catchability calibration``."""

from typing import Any

import click

from catchability import calibration, examples
from catchability._cli.shared import Job, by_option, with_job
from catchability._output import text
from catchability.calibration._models import METHODS, MODELS


@click.command("calibration")
@click.option("--model", help=f"{', '.join(MODELS)}. By default VLMis, or VM without lengths.")
@by_option
@click.option("--method", type=click.Choice(METHODS), default=METHODS[0], help="For the M models.")
@click.option("--covariates", metavar="FORMULA", help="Fixed effects, such as 'day_night + depth'.")
@with_job
def command(job: Job, model: str | None, by: tuple[str, ...], **options: Any) -> None:
    """Compare a new vessel or gear (test) with the old one (control).

    FILE has the columns pair, control and test (numbers measured), and optionally length,
    control_effort, test_effort, control_fraction and test_fraction.
    """
    options |= job.reading
    if by:
        job.emit(calibration.fit_many(job.data, model, by=by, threads=job.threads, **options))
    else:
        job.emit(calibration.fit(job.data, model, **options))


COMMANDS = (command,)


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
