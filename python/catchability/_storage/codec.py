"""Dataclasses to and from JSON values, led by their annotations.

The code decides what type each value has. A file chooses only among the registered kinds.
cattrs and pydantic would still need every hook here (arrays, labels, non-finite numbers, kinds),
and would tie the format to their releases.
"""

import dataclasses
import functools
import types
import typing
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any, Literal, TypeVar

import numpy as np
import pandas as pd

from catchability._errors import InputError
from catchability._input.dataset import Dataset
from catchability._output.formats import strict
from catchability._records import Records
from catchability._storage import arrays
from catchability._storage.checks import check_dataset, check_records, require
from catchability._storage.labels import decode_label, encode_label
from catchability._storage.storable import KINDS, Storable

_UNIONS = (typing.Union, types.UnionType)
_LABELS = (Any, object, Hashable)
_SEQUENCES = (tuple, list, Sequence)
_MAPPINGS = (dict, Mapping)


class UnknownKind(InputError):
    """The file is intact, but holds something that this release does not have."""


def encode(value: Any, hint: Any) -> Any:
    base, arguments = split(hint)
    if base in _UNIONS:
        return encode(value, next((x for x in arguments if _is_a(value, x)), arguments[0]))
    if base in _LABELS or base in (Literal, str, int, bool, types.NoneType):
        return encode_label(value)
    if base is float:
        return strict(float(value))
    if base is np.ndarray:
        return arrays.encode_array(np.asarray(value))
    if base is pd.DataFrame:
        return arrays.encode_frame(value)
    if base is type:
        return _kind_of(value)
    if base in _SEQUENCES:
        return list(map(encode, value, _item_types(base, arguments, len(value))))
    if base in _MAPPINGS:
        pairs = [[encode(k, arguments[0]), encode(v, arguments[1])] for k, v in value.items()]
        return dict(pairs) if arguments[0] is str else pairs
    return _encode_object(value)


def decode(stored: Any, hint: Any) -> Any:
    base, arguments = split(hint)
    if base in _UNIONS:
        return _decode_union(stored, arguments)
    if base in _LABELS:
        return decode_label(stored)
    if base is Literal:
        require(stored in arguments, f"expected one of {arguments}")
        return stored
    if base in (str, int, bool, types.NoneType):
        require(type(stored) is base, f"expected {base.__name__}, not {type(stored).__name__}")
        return stored
    if base is float:
        return arrays.decode_float(stored)
    if base is np.ndarray:
        array, wanted = arrays.decode_array(stored), array_type(hint)
        require(wanted in (None, array.dtype.name), f"expected {wanted}, not {array.dtype}")
        return array
    if base is pd.DataFrame:
        return arrays.decode_frame(stored)
    if base is type:
        return _class_named(stored, split(arguments[0])[0])
    if base in _SEQUENCES:
        require(isinstance(stored, list), "expected a list")
        items = map(decode, stored, _item_types(base, arguments, len(stored)))
        return list(items) if base is list else tuple(items)
    if base in _MAPPINGS:
        return _decode_mapping(stored, *arguments)
    return _decode_object(stored, base)


def split(hint: Any) -> tuple[Any, tuple[Any, ...]]:
    """An annotation's class and its arguments, such as (dict, (str, float))."""
    if isinstance(hint, TypeVar):
        return split(hint.__bound__ or Any)
    origin, arguments = typing.get_origin(hint) or hint, typing.get_args(hint)
    if hasattr(origin, "__value__"):  # An alias made by the type statement, as NumPy's may be.
        return split(origin.__value__[arguments] if arguments else origin.__value__)
    return origin, arguments


def array_type(hint: Any) -> str | None:
    """The dtype that an array's annotation fixes, if any."""
    arguments = split(hint)[1]
    scalars = typing.get_args(arguments[1]) if arguments else ()
    return next((np.dtype(x).name for x in scalars if x in (np.float64, np.int64, np.bool_)), None)


def stored_fields(cls: Any, values: Mapping[str, Any]) -> Iterator[tuple[str, str, Any]]:
    """(attribute, name in a file, type) of each field. `values` must hold those before it."""
    for name, hint in _annotations(cls).items():
        narrower = cls._field_type(name, values) if issubclass(cls, Storable) else None
        yield name, name.lstrip("_"), narrower or hint


@functools.cache
def _annotations(cls: Any) -> dict[str, Any]:
    hints = typing.get_type_hints(cls)
    return {field.name: hints[field.name] for field in dataclasses.fields(cls) if field.init}


def _encode_object(value: Any) -> dict[str, Any]:
    values = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    fields = {
        key: encode(values[name], hint) for name, key, hint in stored_fields(type(value), values)
    }
    if isinstance(value, Storable):
        return {"kind": _kind_of(type(value)), "fields": fields}
    return fields


def _decode_object(stored: Any, cls: Any) -> Any:
    if issubclass(cls, Storable):
        arrays.require_entries(stored, ("kind", "fields"))
        cls, stored = _class_named(stored["kind"], cls), stored["fields"]
    arrays.require_entries(stored, [name.lstrip("_") for name in _annotations(cls)])
    values: dict[str, Any] = {}
    for name, key, hint in stored_fields(cls, values):
        values[name] = _decode_entry(stored[key], hint, key)
    built = cls(**values)
    if isinstance(built, Dataset):
        check_dataset(built)
    elif isinstance(built, Records):
        check_records(built)
    elif hasattr(built, "_check"):
        built._check()
    return built


def _decode_entry(stored: Any, hint: Any, name: str) -> Any:
    try:
        return decode(stored, hint)
    except InputError as error:
        raise type(error)(f"{name[:40]}: {error}") from None


def _decode_mapping(stored: Any, key: Any, value: Any) -> dict[Any, Any]:
    require(isinstance(stored, dict if key is str else list), "expected a mapping")
    pairs = stored.items() if key is str else stored
    return {decode(k, key): _decode_entry(v, value, str(k)) for k, v in pairs}


def _decode_union(stored: Any, options: tuple[Any, ...]) -> Any:
    if stored is None and types.NoneType in options:
        return None
    if type(stored) in options:
        return stored
    *others, last = (option for option in options if option is not types.NoneType)
    for option in others:
        try:
            return decode(stored, option)
        except InputError:
            continue
    return decode(stored, last)


def _is_a(value: Any, hint: Any) -> bool:
    base, arguments = split(hint)
    return value in arguments if base is Literal else base is Any or isinstance(value, base)


def _item_types(base: Any, arguments: tuple[Any, ...], count: int) -> Sequence[Any]:
    if base is tuple and arguments[-1] is not Ellipsis:
        require(count == len(arguments), f"expected {len(arguments)} values, not {count}")
        return arguments
    return arguments[:1] * count


def _kind_of(cls: type) -> str:
    for kind, known in KINDS.items():
        if known is cls:
            return kind
    raise InputError(f"{cls.__name__} is not one of catchability's own classes.")


def _class_named(kind: Any, base: type) -> type:
    require(isinstance(kind, str), "a kind must be text")
    if kind not in KINDS:
        raise UnknownKind(f"the kind {kind[:60]!r} is unknown")
    require(issubclass(KINDS[kind], base), f"a {kind} does not belong here")
    return KINDS[kind]
