from typing import Any

from catchability._types import Array, Floats, Integers

class Options:
    def __init__(
        self, model: str, method: str, level: float, profile: bool, refine_limits: bool
    ) -> None: ...

def fit_groups(
    columns: dict[str, Array], starts: Integers, options: Options, threads: int, /
) -> dict[str, Any]: ...
def refit(
    columns: dict[str, Array],
    options: Options,
    swap: bool,
    seed: int,
    first: int,
    last: int,
    threads: int,
    /,
) -> dict[str, Any]: ...
def fitted_rows(columns: dict[str, Array], by_length: bool, /) -> dict[str, Array]: ...
def pair_effects(
    columns: dict[str, Array], by_length: bool, beta: Floats, sd: Floats, /
) -> tuple[Floats, Floats]: ...
def simulate(
    columns: dict[str, Array],
    by_length: bool,
    beta: Floats,
    sd: Floats,
    dispersion: float,
    seed: int,
    replicates: int,
    threads: int,
    /,
) -> Floats: ...
