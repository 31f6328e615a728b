from collections.abc import Sequence
from typing import Any

from catchability._types import Array, Floats, Integers

def fit_groups(
    columns: dict[str, Array],
    starts: Integers,
    models: Sequence[str],
    level: float,
    profile: bool,
    threads: int,
    /,
) -> list[dict[str, Any]]: ...
def cross_validate(
    columns: dict[str, Array],
    starts: Integers,
    models: Sequence[str],
    folds: int,
    seed: int,
    threads: int,
    /,
) -> Floats: ...
def refit(
    columns: dict[str, Array],
    model: str,
    state: Floats,
    swap: bool,
    seed: int,
    first: int,
    last: int,
    threads: int,
    /,
) -> dict[str, Any]: ...
def predict(columns: dict[str, Array], state: Floats, /) -> dict[str, Any]: ...
def simulate(
    columns: dict[str, Array], state: Floats, seed: int, replicates: int, threads: int, /
) -> Floats: ...
