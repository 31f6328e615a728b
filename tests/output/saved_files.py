"""Comparing, describing and editing saved files."""

import dataclasses
import json
import types
from pathlib import Path

import numpy as np
import pandas as pd

from catchability._storage import codec, document
from catchability._storage.storable import KINDS, Storable

FOLDER = Path(__file__).with_name("formats")


def assert_same(a, b):
    """Equal in every field, to the last bit."""
    if dataclasses.is_dataclass(a) and not isinstance(a, type):
        assert type(a) is type(b)
        for field in dataclasses.fields(a):
            assert_same(getattr(a, field.name), getattr(b, field.name))
    elif isinstance(a, pd.DataFrame):
        pd.testing.assert_frame_equal(a, b, check_exact=True)
        assert a.attrs == b.attrs
    elif isinstance(a, dict):
        assert list(a) == list(b)
        for name in a:
            assert_same(a[name], b[name])
    elif isinstance(a, tuple | list):
        assert type(a) is type(b)
        for x, y in zip(a, b, strict=True):
            assert_same(x, y)
    else:
        if isinstance(a, np.ndarray):
            assert (a.dtype, a.shape) == (b.dtype, b.shape)
        np.testing.assert_array_equal(a, b)


def write_sealed(path, saved):
    """Write an edited file with a checksum to match, as a faulty writer would."""
    path.write_text(json.dumps(saved | {"sha256": document.checksum(saved["content"])}))
    return path


def places(value, route=()):
    """The route to each part of a JSON value, with only the ends of long lists."""
    if route:
        yield route
    if isinstance(value, dict):
        for name, item in value.items():
            yield from places(item, (*route, name))
    elif isinstance(value, list):
        for position in range(len(value)) if len(value) < 4 else (0, len(value) - 1):
            yield from places(value[position], (*route, position))


def parent_of(value, route):
    for step in route[:-1]:
        value = value[step]
    return value


def layout():
    """Every stored field of every kind, with its type in the format's own terms."""
    ours = {kind: cls for kind, cls in KINDS.items() if cls.__module__.startswith("catchability")}
    concrete = {kind: cls for kind, cls in ours.items() if dataclasses.is_dataclass(cls)}
    lines = {}
    for kind, cls in sorted(concrete.items()):
        if not getattr(cls, "__abstractmethods__", None):
            lines[kind] = _fields(cls, lines)
    return lines


def _fields(cls, shared):
    fields = {}
    for name, hint in codec._annotations(cls).items():
        is_result = issubclass(cls, KINDS["Result"])
        narrower = cls._field_type(name, {}) if is_result else None
        fields[name.lstrip("_")] = _spelling(narrower or hint, shared)
    return fields


def _spelling(hint, shared):
    base, arguments = codec.split(hint)
    if base is np.ndarray:
        return f"array of {codec.array_type(hint) or 'any type'}"
    if isinstance(base, type) and issubclass(base, Storable):
        return "object with a kind"
    if dataclasses.is_dataclass(base):
        if base.__name__ not in ("Dataset", "Records"):
            return _fields(base, shared)
        shared[f"({base.__name__})"] = _fields(base, shared)
        return f"({base.__name__})"
    name = "union" if base in codec._UNIONS else getattr(base, "__name__", str(base))
    name = "null" if base is types.NoneType else name
    return [name, *(_spelling(x, shared) for x in arguments)] if arguments else name
