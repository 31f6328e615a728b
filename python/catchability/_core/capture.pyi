from typing import Any, TypeAlias

from catchability._types import Array, Floats, Integers

_Options: TypeAlias = tuple[bool, float, int]

def fit_groups(
    columns: dict[str, Array], starts: Integers, options: _Options, threads: int, /
) -> dict[str, Any]: ...
def fit_joint(
    columns: dict[str, Array], starts: Integers, options: _Options, threads: int, /
) -> dict[str, Any]: ...
def loglik(rows: Floats, laplace: bool, /) -> Floats: ...
def profile(columns: dict[str, Array], options: _Options, abundances: Floats, /) -> Floats: ...
def abundance_limit(
    columns: dict[str, Array], options: _Options, cutoff: float, side: float, /
) -> float: ...
def predict(columns: dict[str, Array], truth: Floats, /) -> Floats: ...
def sharing_ratios(
    one: dict[str, Array],
    other: dict[str, Array],
    abundance: bool,
    laplace: bool,
    seed: int,
    first: int,
    last: int,
    threads: int,
    /,
) -> Floats: ...
def study(
    columns: dict[str, Array],
    size: int,
    truth: Floats,
    school: float,
    options: _Options,
    calibration_surveys: int,
    readings: list[tuple[int, int, int]],
    replicates: object,
    threads: int,
    /,
) -> Integers: ...

class Replicates:
    def __init__(
        self,
        columns: dict[str, Array],
        options: _Options,
        truth: Floats,
        seed: int,
        first: int,
        last: int,
        threads: int,
        /,
    ) -> None: ...
    def counts(self) -> Floats: ...
    def fits(self, school: float, /) -> dict[str, Any]: ...
    def ratios(self) -> Floats: ...
    def misfits(self) -> Floats: ...
