"""Peak memory against the number of steps: python -m bench.availability.memory"""

import multiprocessing
import resource

import catchability as cb
from catchability.examples import _tracks


def peak_megabytes(steps):
    options = {"y": [0, 35], "z": -280, "fish": 1000, "step": 1200 / steps, "threads": 1}
    cb.availability.probability_map(_tracks.behaviour(), cb.availability.Gear(), **options)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


if __name__ == "__main__":
    for steps in (120, 12_000, 240_000):
        with multiprocessing.get_context("spawn").Pool(1) as fresh:
            peak = fresh.apply(peak_megabytes, [steps])
        print(f"{steps:>7,} steps: the process peaks at {peak:.1f} MB")
