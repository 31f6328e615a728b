"""Checks of the options that many functions share."""

import math
import numbers
import secrets
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

from catchability._errors import InputError, suggestion
from catchability._limits import check_limit


def choice(name: str, value: object, allowed: Collection[str]) -> str:
    """The allowed spelling of `value`, whatever its letter case."""
    for option in allowed:
        if str(value).casefold() == option.casefold():
            return option
    raise InputError(
        f"{name} is {value!r}, but must be one of {', '.join(allowed)}.{suggestion(value, allowed)}"
    )


def whole_number(name: str, value: object, least: int = 1, most: int = 2**31 - 1) -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise InputError(f"{name} is {value!r}, but must be a whole number.")
    if not least <= int(value) <= most:
        raise InputError(f"{name} is {value}, but must lie between {least:,} and {most:,}.")
    return int(value)


def real_number(
    name: str, value: object, least: float = -math.inf, most: float = math.inf
) -> float:
    if isinstance(value, bool) or not (
        isinstance(value, numbers.Real) and abs(float(value)) < 1e12
    ):
        raise InputError(f"{name} is {value!r}, but must be a finite number, under 1e12 in size.")
    number = float(value)
    if not least <= number <= most:
        wanted = f"be {least:g} or more" if most == math.inf else f"lie from {least:g} to {most:g}"
        raise InputError(f"{name} is {number:g}, but must {wanted}.")
    return number


def positive_number(name: str, value: object) -> float:
    number = real_number(name, value)
    if number < 1e-9:
        raise InputError(f"{name} is {number:g}, but must be above 0.")
    return number


def as_list(name: str, values: object) -> list[Any]:
    """One value or several, but not none."""
    if isinstance(values, np.ndarray):
        values = values.tolist()
    several = isinstance(values, Iterable) and not isinstance(values, str | bytes)
    listed = list(values) if several and isinstance(values, Iterable) else [values]
    if not listed:
        raise InputError(f"{name} is empty. Give one value or more.")
    return listed


def real_numbers(name: str, values: object) -> list[float]:
    listed = as_list(name, values)
    for value in listed:
        if isinstance(value, bool) or not (
            isinstance(value, numbers.Real) and math.isfinite(value)
        ):
            raise InputError(f"{name} has the value {value!r}, but must be finite numbers.")
    return [float(value) for value in listed]


def choices(name: str, values: object, allowed: Collection[str]) -> tuple[str, ...]:
    """One name or several, in their allowed spellings and without repeats."""
    return tuple(dict.fromkeys(choice(name, v, allowed) for v in as_list(name, values)))


def require_by(by: object) -> None:
    if by is None:
        raise InputError("by is None. Name the column that tells the groups apart.")


def replicate_count(replicates: object, least: int = 1) -> int:
    count = whole_number("replicates", replicates, least)
    check_limit("replicates", count, "replicates")
    return count


def confidence_level(level: object) -> float:
    if not isinstance(level, numbers.Real) or not 0 < float(level) < 1:
        raise InputError(f"level is {level!r}, but must lie between 0 and 1, such as 0.95.")
    return float(level)


def thread_count(threads: object) -> int:
    """The core's spelling: 0 leaves the number to OpenMP."""
    return 0 if threads is None else whole_number("threads", threads)


def seed_value(seed: object) -> int:
    """The seed given, or a fresh one, which results then report."""
    return secrets.randbits(32) if seed is None else whole_number("seed", seed, 0, 2**64 - 1)
