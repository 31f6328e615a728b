"""Mean age from the lengths of individual fish."""

import math
from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import pandas as pd

from catchability import _arguments
from catchability._errors import InputError, warn
from catchability._input.columns import Column, Kind
from catchability._input.dataset import load_dataset
from catchability._input.frames import as_frame
from catchability._input.names import find_column
from catchability._types import TableLike

_COLUMNS = (
    Column("length", Kind.NON_NEGATIVE),
    Column("count", Kind.NON_NEGATIVE, required=False),
)


def mean_age(
    data: TableLike,
    *,
    l_infinity: float,
    k: float,
    t0: float = 0.0,
    max_age: float | None = None,
    by: str | Sequence[str] = "haul",
    columns: Mapping[str, Hashable] | None = None,
    drop_missing: bool = False,
) -> pd.DataFrame:
    """Each haul's mean age, for model 3, by the inverted von Bertalanffy curve.

    A fish's age is t0 − log(1 − length / L∞) / k. That is infinite at L∞, so no fish is taken to
    be older than `max_age`, and a warning counts those to which this applied.

    Parameters
    ----------
    data
        One species: ``length``, the `by` columns, and ``count`` if a row is several fish.
    l_infinity, k, t0
        The growth curve, with L∞ in the unit of ``length``.
    max_age
        By default the age at 99% of L∞.

    Returns
    -------
    The `by` columns, ``mean_age``, ``mean_length``, ``fish``, and ``capped`` (the fish given
    `max_age`). Merge it into the table of hauls; empty hauls need no age.
    """
    l_infinity, k = (
        _arguments.positive_number("l_infinity", l_infinity),
        _arguments.positive_number("k", k),
    )
    t0 = _arguments.real_number("t0", t0)
    oldest = (
        t0 + math.log(100) / k
        if max_age is None
        else _arguments.positive_number("max_age", max_age)
    )
    frame = as_frame(data)
    if (species := find_column(frame, "species")) is not None and frame[species].nunique() > 1:
        raise InputError(
            f"Column {species!r} holds several species, but a growth curve is for one. Select it."
        )
    fish = load_dataset(frame, _COLUMNS, columns=columns, by=by, drop_missing=drop_missing)
    length = fish.columns["length"]
    count = fish.columns.get("count", np.ones(len(fish)))
    with np.errstate(divide="ignore", invalid="ignore"):
        age = t0 - np.log1p(-np.minimum(length / l_infinity, 1)) / k
        total, ages, lengths, capped = (
            np.add.reduceat(count * values, fish.groups.starts[:-1])
            for values in (1.0, np.minimum(age, oldest), length, age > oldest)
        )
        means = {"mean_age": ages / total, "mean_length": lengths / total}
    if capped.any():
        warn(
            f"{capped.sum():,.0f} of {total.sum():,.0f} fish are near or above l_infinity, and "
            f"were given the age {oldest:.3g}. If they are many, check the curve and its unit."
        )
    return pd.DataFrame(fish.groups.keys | means | {"fish": total, "capped": capped})
