"""One label or other plain value as JSON. What JSON lacks is an object of one named entry."""

import datetime
import decimal
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from catchability._errors import InputError
from catchability._storage.checks import require


def encode_label(value: object) -> Any:
    if isinstance(value, np.datetime64):
        value = pd.Timestamp(value)
    elif isinstance(value, np.timedelta64):
        value = pd.Timedelta(value)
    elif isinstance(value, np.generic):
        value = value.item()
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, float) and not math.isfinite(value):
        return {"number": str(value)}
    if isinstance(value, str | int | float):
        return value
    for tag, (kind, write, _) in _TAGS.items():
        if isinstance(value, kind):
            return {tag: write(value)}
    raise InputError(
        f"The label {value!r} is a {type(value).__name__}, which a file cannot hold. Turn that "
        "column into text, and fit again."
    )


def decode_label(stored: Any) -> Any:
    require(not isinstance(stored, list), "a label is a list")
    if not isinstance(stored, dict):
        return stored
    require(len(stored) == 1 and stored.keys() <= _TAGS.keys(), "a label is of an unknown type")
    ((tag, content),) = stored.items()
    label = _TAGS[tag][2](content)
    hash(label)
    return label


# Tag: (type, write, read). A datetime is also a date, so it comes first.
_TAGS: dict[str, tuple[type, Callable[[Any], Any], Callable[[Any], Any]]] = {
    "number": (float, str, float),
    "decimal": (decimal.Decimal, str, decimal.Decimal),
    "bytes": (bytes, bytes.hex, bytes.fromhex),
    "timestamp": (datetime.datetime, lambda value: value.isoformat(), pd.Timestamp),
    "date": (datetime.date, datetime.date.isoformat, datetime.date.fromisoformat),
    "time": (datetime.time, datetime.time.isoformat, datetime.time.fromisoformat),
    "nanoseconds": (datetime.timedelta, lambda value: pd.Timedelta(value).value, pd.Timedelta),
    "period": (pd.Period, lambda value: [str(value), value.freqstr], lambda x: pd.Period(*x)),
    "interval": (
        pd.Interval,
        lambda value: [encode_label(value.left), encode_label(value.right), value.closed],
        lambda x: pd.Interval(decode_label(x[0]), decode_label(x[1]), x[2]),
    ),
    "tuple": (
        tuple,
        lambda value: list(map(encode_label, value)),
        lambda x: tuple(map(decode_label, x)),
    ),
}
