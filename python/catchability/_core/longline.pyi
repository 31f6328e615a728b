from typing import Any

from catchability._types import Array, Floats, Integers

class Options:
    def __init__(
        self,
        model: str,
        sandwich: bool,
        level: float,
        mean_soak: bool,
        profile: bool,
        target_escape: float,
        other_escape: float | None,
        censor_at: float,
        /,
    ) -> None: ...

class PosteriorOptions:
    def __init__(
        self,
        model: str,
        draws: int,
        seed: int,
        rate: tuple[float, float],
        escape: tuple[float, float],
        target_escape: tuple[float, float],
        between_sets: bool,
        /,
    ) -> None: ...

class Truth:
    def __init__(
        self,
        target_rate: float,
        other_rate: float,
        target_escape: float,
        other_escape: float,
        set_sd: float,
        /,
    ) -> None: ...

def fit_groups(
    columns: dict[str, Array], starts: Integers, options: Options, threads: int, /
) -> dict[str, Any]: ...
def bootstrap(
    columns: dict[str, Array],
    starts: Integers,
    options: Options,
    seed: int,
    first: int,
    last: int,
    threads: int,
    /,
) -> Floats: ...
def posterior(
    columns: dict[str, Array],
    starts: Integers,
    options: PosteriorOptions,
    first_group: int,
    threads: int,
    /,
) -> dict[str, Any]: ...
def simulate(
    truths: list[Truth], hooks: Floats, soak: Floats, seed: int, replicates: int, /
) -> Floats: ...
def adjustment_factor(baited: Floats, hooks: Floats, /) -> Floats: ...
def study(
    truth: Truth,
    hooks: Floats,
    soak: Floats,
    models: list[Options],
    replicates: object,
    threads: int,
    /,
) -> Integers: ...
