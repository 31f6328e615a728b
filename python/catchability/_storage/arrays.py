"""Arrays and frames as JSON, exactly: a float is written with the digits that restore it."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from catchability._limits import check_limit
from catchability._storage.checks import require
from catchability._storage.labels import decode_label, encode_label
from catchability._types import Array

_NOT_FINITE = {None: math.nan, "inf": math.inf, "-inf": -math.inf}
_INTEGERS = tuple(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64))
_FLOATS = ("float16", "float32", "float64")
_TIMES = tuple(
    f"{name}64[{unit}]"
    for name in ("datetime", "timedelta")
    for unit in ("D", "s", "ms", "us", "ns")
)


def require_entries(stored: Any, names: Collection[str]) -> None:
    require(isinstance(stored, dict), f"expected an object with {', '.join(names)}")
    for name in names:
        require(name in stored, f"{name!r} is missing")
    for name in stored:
        require(name in names, f"{name[:40]!r} does not belong")


def decode_float(stored: Any) -> float:
    if type(stored) in (int, float):
        return float(stored)
    require(stored in (None, "inf", "-inf"), "expected a number")
    return _NOT_FINITE[stored]


def encode_array(array: Array) -> dict[str, Any]:
    flat, name = array.ravel(), array.dtype.name
    if name in _FLOATS:
        cells = flat.astype(object)
        cells[np.isnan(flat)], cells[flat == np.inf], cells[flat == -np.inf] = _NOT_FINITE
        values = cells.tolist()
    elif name in (*_INTEGERS, "bool"):
        values = flat.tolist()
    elif array.dtype.kind == "U":
        name, values = "text", flat.tolist()
    elif name in _TIMES:
        values = flat.astype(np.int64).tolist()
    else:
        name, values = "label", [encode_label(value) for value in flat]
    return {"type": name, "shape": list(array.shape), "values": values}


def decode_array(stored: Any) -> Array:
    require_entries(stored, ("type", "shape", "values"))
    name, shape, values = stored["type"], stored["shape"], stored["values"]
    require(isinstance(values, list) and isinstance(shape, list), "an array is malformed")
    require(all(type(size) is int and 0 <= size < 2**31 for size in shape), "a shape is malformed")
    require(math.prod(shape) == len(values), f"{len(values):,} values do not fill their shape")
    return _flat_array(name, values).reshape(shape)


def _flat_array(name: Any, values: list[Any]) -> Array:
    if name == "label":
        return np.fromiter(map(decode_label, values), dtype=object, count=len(values))
    types = set(map(type, values))
    if name == "text":
        require(types <= {str}, "an array of text holds something else")
        check_limit("file_bytes", 4 * len(values) * max(map(len, values), default=0), "An array")
        return np.array(values, str)
    if name in _FLOATS:
        return np.array(values if types == {float} else list(map(decode_float, values)), name)
    require(name in (*_INTEGERS, *_TIMES, "bool"), "an array is of an unknown type")
    require(types <= {bool if name == "bool" else int}, f"an array of {name} holds something else")
    if name in _TIMES:
        return np.array(values, np.int64).astype(name)
    if values and name != "bool":
        bounds = np.iinfo(name)
        require(bounds.min <= min(values) and max(values) <= bounds.max, f"{name} overflows")
    return np.array(values, name)


def encode_frame(frame: pd.DataFrame) -> dict[str, Any]:
    index = frame.index
    numbered = index.names == [None] and index.equals(pd.RangeIndex(len(frame)))
    levels = [] if numbered else [index.get_level_values(i) for i in range(index.nlevels)]
    return {
        "index": [[encode_label(level.name), encode_array(level.to_numpy())] for level in levels],
        "columns": [
            [encode_label(name), encode_array(values.to_numpy())] for name, values in frame.items()
        ],
        "attrs": [[encode_label(name), encode_label(value)] for name, value in frame.attrs.items()],
    }


def decode_frame(stored: Any) -> pd.DataFrame:
    require_entries(stored, ("index", "columns", "attrs"))
    levels, columns = (
        [(decode_label(name), decode_array(values)) for name, values in stored[part]]
        for part in ("index", "columns")
    )
    shapes = {values.shape for _, values in levels + columns}
    require(len(shapes) <= 1 and all(len(shape) == 1 for shape in shapes), "a table is ragged")
    require(len(dict(columns)) == len(columns), "a table has two columns of one name")
    frame = pd.DataFrame(dict(columns))
    if levels:
        frame = frame.set_index([pd.Index(values, name=name) for name, values in levels])
    frame.attrs = {decode_label(name): decode_label(value) for name, value in stored["attrs"]}
    return frame
