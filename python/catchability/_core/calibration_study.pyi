from catchability._core.calibration import Options
from catchability._study import Replicates
from catchability._types import Array, Integers
from catchability.calibration._study import Reading, Scenario

def run(
    columns: dict[str, Array],
    pairs_towed: int,
    scenario: Scenario,
    models: list[Options],
    readings: list[Reading],
    replicates: Replicates,
    threads: int,
    /,
) -> Integers: ...
