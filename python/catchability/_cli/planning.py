"""``catchability plan``."""

from typing import Any

import click
import pandas as pd

from catchability._cli.shared import Job, level_option, replicates_option, seed_option, with_job
from catchability._output import text
from catchability.calibration._planning import plan

_ANSWERS = ("pairs", "relative_efficiency", "power")


@click.command("plan", short_help="Plan a calibration: its pairs, or its power.")
@click.option("--pairs", type=int, multiple=True, help="Pairs of tows to be made; repeatable.")
@click.option(
    "--relative-efficiency",
    type=float,
    multiple=True,
    metavar="RATIO",
    help="The ratio to detect, such as 1.25 for a 25% difference; repeatable.",
)
@click.option("--power", type=float, multiple=True, help="By default 0.8; repeatable.")
@click.option(
    "--var-intercept",
    type=float,
    multiple=True,
    help="Variance between pairs, by default the pilot's; repeatable.",
)
@click.option("--mean-catch", type=float, help="Without FILE: the fish measured in a mean pair.")
@click.option("--catch-cv", type=float, help="Without FILE: the CV of density; by default 1.5.")
@click.option("--model", help="An M or a P model. By default VLMis, or VM without lengths.")
@level_option("Of the interval that is the test.")
@replicates_option(2000, "For each step of the search.")
@seed_option
@with_job
def command(job: Job, **given: Any) -> None:
    """Plan a calibration: the pairs needed, the difference detected, or the power.

    FILE is a pilot: one species' paired tows, as for `catchability calibration`. Without one,
    state --mean-catch and --var-intercept.

    Give --relative-efficiency to find the pairs, --pairs to find the relative efficiency, or both
    to find the power.
    """
    options = {name: value for name, value in given.items() if value != ()}
    pilot = None if job.file is None else job.data
    table = plan(pilot, **job.running, **job.reading, **options)
    job.emit_table(table.assign(seed=table.attrs["seed"]), lambda: _summary(table, given["level"]))


for _parameter in command.params:
    if _parameter.name == "file":
        _parameter.required = False

COMMANDS = (command,)


def _summary(table: pd.DataFrame, level: float) -> str:
    unused = [f"{name}_se" for name in _ANSWERS if table[f"{name}_se"].isna().all()]
    notes = [
        f"Power is the chance that the {100 * level:g}% interval for relative efficiency excludes "
        "1, at the median length if the model has lengths. The _se column is the Monte Carlo error "
        f"of {table.attrs['replicates']:,} replicates, with seed {table.attrs['seed']}.",
        *filter(None, table["message"].unique()),
    ]
    shown = text.table(table.drop(columns=[*unused, "message"]))
    return "\n\n".join([shown, *map(text.paragraph, notes)])
