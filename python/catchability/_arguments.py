"""Checks of the options that many functions share."""

import numbers
import secrets
from collections.abc import Collection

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
