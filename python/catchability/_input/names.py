"""Matching the names that people type."""

import difflib
import functools
import re
import unicodedata
from collections import defaultdict
from collections.abc import Hashable, Iterable

import pandas as pd

from catchability._errors import InputError, suggestion

_UNIT_SUFFIX = re.compile(r"\s*[(\[].*[)\]]\s*$|[\s_.](?:[cmk]?m|nmi?|min|h|s|class)$", re.I)


@functools.lru_cache(maxsize=4096, typed=True)
def fold(name: Hashable) -> str:
    """A column's name without case, spaces or joining marks: 'Test Effort' is 'test_effort'."""
    return re.sub(r"[\s_.\ufeff-]+", "", unicodedata.normalize("NFC", str(name))).casefold()


def find_column(frame: pd.DataFrame, name: Hashable) -> Hashable | None:
    """The frame's spelling of a name: exact, or else the same once folded."""
    if not isinstance(name, str | int):
        raise InputError(f"A column's name is text, not {name!r}.")
    names = frame.columns.tolist()
    folded = fold(name)
    matches = [column for column in names if column == name] or [
        column for column in names if fold(column) == folded
    ]
    if len(matches) > 1:
        raise InputError(
            f"The table has {len(matches)} columns named {name!r}. Rename all but one."
        )
    return matches[0] if matches else None


def require_column(frame: pd.DataFrame, name: Hashable, remedy: str = "") -> Hashable:
    found = find_column(frame, name)
    if found is None:
        present = ", ".join(repr(column) for column in frame.columns[:20])
        raise InputError(
            f"The table has no column {name!r}.{suggestion(name, frame.columns)}{remedy} "
            f"Its columns are {present}{', ...' if len(frame.columns) > 20 else ''}."
        )
    return found


@functools.lru_cache(maxsize=256)
def near_miss_note(name: str, unused: tuple[Hashable, ...]) -> str | None:
    """A warning if an optional column is absent, but one with a unit or a typing slip is there."""
    for theirs in unused:
        bare = fold(_UNIT_SUFFIX.sub("", str(theirs)[:100]))
        slip = len(name) > 5 and difflib.get_close_matches(fold(name), [bare], cutoff=0.9)
        if bare == fold(name) or slip or sorted(bare) == sorted(fold(name)):
            return (
                f"Column {theirs!r} was not used. If it is {name!r}, in the units expected, say so "
                f"with columns={{{name!r}: {theirs!r}}} (--column {f'{name}={theirs}'!r})."
            )
    return None


def fold_label(label: object) -> str:
    return "".join(str(label).split()).casefold()


def look_alike_note(column: Hashable, labels: Iterable[object]) -> str | None:
    """A warning if some of these distinct labels differ only in case or spacing."""
    labels = list(labels)
    folded = [fold_label(label) for label in labels]
    if len(set(folded)) == len(labels):
        return None
    spellings = defaultdict(list)
    for key, label in zip(folded, labels, strict=True):
        spellings[key].append(repr(label))
    alike = [" and ".join(same[:4]) for same in spellings.values() if len(same) > 1]
    return (
        f"Column {column!r} has labels that differ only in case or spacing: {'; '.join(alike[:3])}"
        f"{'; ...' if len(alike) > 3 else ''}. They count as different. If they mean the same, "
        "spell them the same."
    )
