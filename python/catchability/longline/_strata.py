"""The area of each stratum."""

import os
from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import pandas as pd

from catchability._errors import InputError
from catchability._input.columns import Column, Kind, as_numbers
from catchability._input.frames import as_frame
from catchability._input.names import find_column, require_column
from catchability._types import Floats, TableLike

Key = tuple[str, ...]
_AREA = Column("area", Kind.POSITIVE, remedy="Give each stratum's area, in any one unit.")


def stratum_key(labels: Sequence[object]) -> Key:
    """Labels as text, so that 12, 12.0 and "12" from different files name one stratum."""
    return tuple(
        str(int(x) if isinstance(x, float) and x.is_integer() else x).strip() for x in labels
    )


def read_areas(areas: TableLike, sets: pd.DataFrame, strata: Sequence[str]) -> dict[Key, float]:
    """`areas` is a column of the sets, a mapping from stratum to area, or a table of strata."""
    if isinstance(areas, str) and (find_column(sets, areas) or not os.path.exists(areas)):
        names = [require_column(sets, name) for name in (*strata, areas)]
        rows = sets[list(dict.fromkeys(names))].dropna().drop_duplicates()
        return _from_rows(rows, names[:-1], names[-1])
    if isinstance(areas, pd.Series) or (
        isinstance(areas, Mapping) and all(np.ndim(value) == 0 for value in areas.values())
    ):
        keys = [key if isinstance(key, tuple) else (key,) for key, _ in areas.items()]
        values = pd.Series([value for _, value in areas.items()], name="areas")
        return _distinct([stratum_key(key) for key in keys], as_numbers(values, _AREA))
    table = as_frame(areas)
    names = [require_column(table, name, " The table of areas needs it.") for name in strata]
    rest = [name for name in table.columns if name not in names]
    named = [name for name in rest if str(name).strip().casefold() == "area"]
    if len(named or rest) != 1:
        raise InputError(
            f"Besides {', '.join(strata)}, the table of areas must have one column, or one named "
            f"'area'; it has {', '.join(map(repr, rest)) or 'none'}."
        )
    return _from_rows(table, names, (named or rest)[0])


def areas_of(keys: Sequence[Key], areas: Mapping[Key, float]) -> Floats:
    if absent := [key for key in dict.fromkeys(keys) if key not in areas]:
        raise InputError(
            f"There is no area for the strata {list_strata(absent)}. Add them to areas, or leave "
            "their sets out."
        )
    return np.array([areas[key] for key in keys])


def list_strata(keys: Sequence[Key]) -> str:
    return ", ".join("/".join(key) for key in keys[:6]) + (", ..." if len(keys) > 6 else "")


def _from_rows(rows: pd.DataFrame, strata: list[Hashable], area: Hashable) -> dict[Key, float]:
    keys = [stratum_key(labels) for labels in rows[strata].itertuples(index=False)]
    return _distinct(keys, as_numbers(rows[area], _AREA))


def _distinct(keys: Sequence[Key], values: Floats) -> dict[Key, float]:
    areas: dict[Key, float] = {}
    for key, value in zip(keys, values.tolist(), strict=True):
        if areas.setdefault(key, value) != value:
            raise InputError(
                f"The stratum {list_strata([key])} has the areas {areas[key]:g} and {value:g}. "
                "Give it one, or name every column that defines a stratum in strata."
            )
    return areas
