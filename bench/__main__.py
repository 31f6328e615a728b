"""Every method beside its peers: python -m bench. Run it on an otherwise idle machine."""

import sys

from bench import floors
from bench.availability import speed as availability
from bench.calibration import smooth_speed
from bench.calibration import speed as calibration
from bench.capture import speed as capture
from bench.harness import show
from bench.longline import speed as longline

METHODS = (calibration, smooth_speed, capture, longline, availability)

rows = []
for method in METHODS:
    print(f"Running {method.__name__}", file=sys.stderr)
    rows.extend(method.comparisons())
show(rows)
print()
floors.show(rows)
print()
calibration.thread_scaling()
