"""Which of a long table's two vessels is the control."""

from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd

from catchability._errors import InputError
from catchability._input.columns import is_blank
from catchability._input.names import fold_label
from catchability._input.rows import describe_row
from catchability._types import Integers

ROLES = ("control", "test")
_SAYS_SO = {"control": ("control", "old", "standard"), "test": ("test", "new", "experimental")}


def vessel_roles(
    vessel: pd.Series, columns: Mapping[str, Hashable]
) -> tuple[Integers, tuple[str, str]]:
    """For each row, 0 if it is the control's and 1 if the test's; and those two labels."""
    if (blank := is_blank(vessel)).any():
        raise InputError(
            f"Column {vessel.name!r} has no value in "
            f"{describe_row(vessel.index, int(blank.argmax()))}. Say which vessel made that tow."
        )
    codes, written = pd.factorize(vessel)
    spellings = [_fold(label) for label in written]
    labels = {key: str(label) for key, label in zip(spellings, written, strict=True)}
    listed = ", ".join(map(repr, list(labels.values())[:6]))
    if len(labels) != 2:
        raise InputError(
            f"Column {vessel.name!r} must name two vessels or gears, but has {len(labels)}: "
            f"{listed}. Give the rows of the two that are compared."
        )
    named = {role: _fold(columns[role]) for role in ROLES if role in columns}
    for role, key in named.items():
        if key not in labels:
            raise InputError(
                f"The {role} is given as {columns[role]!r}, but column {vessel.name!r} has "
                f"{listed}."
            )
    if not named:
        said = [(role, key) for role in ROLES for key in labels if key in _SAYS_SO[role]]
        named = dict(said) if len(dict(said)) == len(said) else {}
    if not named or len(set(named.values())) < len(named):
        example = next(iter(labels.values()))
        raise InputError(
            f"Column {vessel.name!r} has {listed}. Say which is the control (the old vessel), as "
            f"in columns={{'control': {example!r}}} (--column {f'control={example}'!r})."
        )
    control = named.get("control") or next(key for key in labels if key != named["test"])
    test = next(key for key in labels if key != control)
    sides = np.array([key != control for key in spellings], dtype=np.int64)
    return sides[codes], (labels[control], labels[test])


def _fold(label: object) -> str:
    return fold_label(int(label) if isinstance(label, float) and label.is_integer() else label)
