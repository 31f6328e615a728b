"""Checks of the numbers that describe water, gear and behaviour."""

import numpy as np

from catchability import _arguments
from catchability._errors import InputError
from catchability._types import Floats

UPWARDS = "z runs upwards from the surface, so depths are negative: multiply yours by -1."


def sea_bed(value: object) -> float:
    bottom = _arguments.real_number("bottom", value)
    if bottom > -1e-3:
        raise InputError(f"bottom is {bottom:g}, but must be below 0. {UPWARDS}")
    return bottom


def array(name: str, values: object) -> Floats:
    """A finite copy, of any shape."""
    try:
        numbers = np.array(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number or an array of numbers.") from None
    if (unusable := numbers[~(np.abs(numbers) < 1e12)]).size:
        raise InputError(f"{name} holds {unusable[0]:g}, but must be finite, under 1e12 in size.")
    return numbers


def vector(name: str, values: object) -> Floats:
    numbers = np.atleast_1d(array(name, values))
    if numbers.ndim != 1 or numbers.size == 0:
        raise InputError(f"{name} has the shape {numbers.shape}, but must be a list of numbers.")
    return numbers


def nodes(name: str, values: object) -> Floats:
    """One axis of a grid, in the order given."""
    numbers = vector(name, values)
    distinct, counts = np.unique(numbers, return_counts=True)
    if counts.max() > 1:
        raise InputError(f"{name} holds {distinct[counts.argmax()]:g} twice. Give each node once.")
    if name == "z" and distinct[-1] > 0:
        raise InputError(f"z holds {distinct[-1]:g}, which is above the surface. {UPWARDS}")
    return numbers


def instance(name: str, value: object, kind: type) -> None:
    if not isinstance(value, kind):
        raise InputError(
            f"{name} is a {type(value).__name__}, but must be a cb.availability.{kind.__name__}."
        )
