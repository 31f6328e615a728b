"""Every method beside its peers: python -m bench. Run it on an otherwise idle machine."""

import sys
from dataclasses import replace

import click

from bench import floors
from bench.availability import speed as availability
from bench.calibration import smooth_speed
from bench.calibration import speed as calibration
from bench.capture import speed as capture
from bench.harness import show
from bench.longline import speed as longline

METHODS = (calibration, smooth_speed, capture, longline, availability)


def best_of(runs):
    """Our shortest time and the peer's, among runs of one job."""
    return replace(
        runs[0],
        our_seconds=min(run.our_seconds for run in runs),
        peer_seconds=min(run.peer_seconds for run in runs),
    )


@click.command(help=__doc__)
@click.option("--rounds", default=1, help="Repeat everything, and keep each side's best times.")
def main(rounds):
    runs = {}
    for method in METHODS * rounds:
        print(f"Running {method.__name__}", file=sys.stderr)
        for row in method.comparisons():
            runs.setdefault(row.job, []).append(row)
    rows = [best_of(same_job) for same_job in runs.values()]
    show(rows)
    print()
    floors.show(rows)
    print()
    calibration.thread_scaling()


main()
