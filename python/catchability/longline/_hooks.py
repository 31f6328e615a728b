"""From one row a hook to one row a set."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import pandas as pd

from catchability._errors import InputError, plural, suggestion, warn
from catchability._input.columns import Column, Kind, as_codes
from catchability._input.dataset import load_dataset, locate_columns
from catchability._input.frames import as_frame
from catchability._input.names import find_column, require_column
from catchability._limits import check_limit
from catchability._types import Array, Integers, TableLike

STATES = ("baited", "skin", "empty", "unknown")
_SPELLINGS = {
    "baited": ("bait", "bait only", "baited hook", "hook with bait", "with bait"),
    "skin": ("bait skin", "hook with skin"),
    "empty": ("empty hook", "unbaited", "no bait", "bare"),
    "unknown": ("bent", "broken", "missing", "lost", "bent/broken/missing"),
}
_KNOWN = {word: state for state, words in _SPELLINGS.items() for word in (state, *words)}
HOOK_COLUMNS = (
    Column("set", Kind.LABEL),
    Column("soak", Kind.POSITIVE, remedy="Give the set's soak time in minutes on every hook."),
    Column("outcome", Kind.LABEL),
    Column("hook", Kind.LABEL, required=False),
)


def count_hooks(
    data: TableLike,
    *,
    states: Mapping[Hashable, str] | None = None,
    by: str | Sequence[str] | None = None,
    columns: Mapping[str, Hashable] | None = None,
    drop_missing: bool = False,
) -> pd.DataFrame:
    """Turn data given hook by hook into one row a set. The fitting functions do so by themselves.

    Parameters
    ----------
    data
        One row a hook, with ``set``, ``soak`` and ``outcome``: ``baited``, ``skin``, ``empty``,
        ``unknown``, or the name of what was caught. An optional ``hook`` must not repeat in a set.
    states
        Your own codes for the four states, such as ``{"B": "baited", "E": "empty"}``.
    by
        Columns, besides any ``year``, within which set numbers start again.
    columns, drop_missing
        As in `fit`.

    Returns
    -------
    ``set``, ``soak``, every column that is constant within sets, ``hooks`` (the rows
    counted), and a count for each
    state and species.
    """
    frame = as_frame(data)
    found = locate_columns(frame, HOOK_COLUMNS, columns)
    named = [require_column(frame, name) for name in ([by] if isinstance(by, str) else by or [])]
    identity = [*named, find_column(frame, "year"), found["set"]]
    identity = [name for name in dict.fromkeys(identity) if name is not None]
    hooks = load_dataset(
        with_row_numbers(frame),
        (*HOOK_COLUMNS, ROW),
        columns=found,
        by=identity,  # type: ignore[arg-type]
        drop_missing=drop_missing,
    )
    starts, rows = hooks.groups.starts, hooks.columns[ROW.name].astype(np.int64)
    owner = np.repeat(np.arange(len(hooks.groups)), np.diff(starts))
    first = starts[:-1]
    labels = hooks.labels["set"][hooks.columns["set"][first]]
    _require_one_set(hooks.columns, owner, first, labels)

    counts = _tally(hooks.columns["outcome"], hooks.labels["outcome"], owner, states or {})
    table: dict[Hashable, Array] = {"set": labels, "soak": hooks.columns["soak"][first]}
    for position, name in enumerate(frame.columns):
        values = frame.iloc[rows, position]
        if (name in named or name not in found.values()) and _constant_within(values, first[owner]):
            table.setdefault(name, values.to_numpy()[first])
    reported = table.pop(find_column(frame, "hooks"), None)
    table["hooks"] = np.diff(starts)
    if reported is not None and (differing := int(np.sum(reported != table["hooks"]))):
        warn(
            f"In {plural(differing, 'set')} the column 'hooks' differs from the number of rows. "
            "Only the hooks listed were counted."
        )
    if clash := [name for name in counts if name in table]:
        raise InputError(f"The outcome {clash[0]!r} is also the name of a column. Rename one.")
    sets = pd.DataFrame(table | counts)
    sets.attrs = {
        "hook_species": [name for name in counts if name not in STATES],
        "hook_notes": hooks.notes,
    }
    return sets


#: Each row's position in the user's table, for results and messages that must point back to it.
ROW = Column("row number ", Kind.COUNT)


def with_row_numbers(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.assign(**{ROW.name: np.arange(len(frame))})


def _constant_within(values: pd.Series, first_of_set: Integers) -> bool:
    codes = pd.factorize(values.astype(str) if values.dtype == object else values)[0]
    return bool(np.all(codes == codes[first_of_set]))


def _require_one_set(
    columns: Mapping[str, Array], owner: Integers, first: Integers, labels: Array
) -> None:
    remedy = "If several sets share that label, name the columns that tell them apart in by."
    soak = columns["soak"]
    if (differing := np.flatnonzero(soak != soak[first][owner])).size:
        at = owner[differing[0]]
        raise InputError(
            f"Set {labels[at]} has soak times of {soak[first[at]]:g} and {soak[differing[0]]:g}, "
            f"but a set has one. {remedy}"
        )
    if "hook" in columns:
        repeated = pd.Index(owner * (columns["hook"].max() + 1) + columns["hook"]).duplicated()
        if repeated.any():
            warn(
                f"{plural(int(repeated.sum()), 'row')} repeat a hook number within a set, first in "
                f"set {labels[owner[repeated.argmax()]]}; each was counted as a hook. {remedy}"
            )


def _fold(label: object) -> str:
    whole = isinstance(label, float) and label.is_integer()
    return " ".join(
        str(label).removesuffix(".0" if whole else "").replace("_", " ").split()
    ).lower()


def _tally(
    codes: Integers, labels: Array, owner: Integers, states: Mapping[Hashable, str]
) -> dict[Hashable, Array]:
    names = pd.Series(_outcome_names(labels, states), name="outcome")
    merged, distinct = as_codes(names)
    sets = int(owner[-1]) + 1
    check_limit("rows", sets * len(distinct), "A count for every set and outcome")
    counts = np.bincount(merged[codes] * sets + owner, minlength=sets * len(distinct))
    seen = dict(zip(distinct, counts.reshape(len(distinct), sets), strict=True))
    _require_states([str(name) for name in distinct])
    always = {state: np.zeros(sets, dtype=np.int64) for state in ("baited", "empty")}
    return always | {state: seen[state] for state in STATES if state in seen} | seen


def _outcome_names(labels: Array, states: Mapping[Hashable, str]) -> list[str]:
    for code, state in states.items():
        if state not in STATES:
            raise InputError(
                f"states maps {code!r} to {state!r}, which is not one of {', '.join(STATES)}."
                f"{suggestion(state, STATES)}"
            )
    known = _KNOWN | {_fold(code): state for code, state in states.items()}
    species: dict[str, str] = {}
    names = []
    for label in labels:
        folded = _fold(label)
        spelt = label.strip() if isinstance(label, str) else folded
        names.append(known.get(folded) or species.setdefault(folded, spelt))
        if folded not in known and names[-1] != spelt:
            warn(f"The outcomes {names[-1]!r} and {spelt!r} were counted as one species.")
    return names


def _require_states(names: Sequence[str]) -> None:
    absent = [state for state in ("baited", "empty") if state not in names]
    if not absent:
        return
    species = [name for name in names if name not in STATES]
    message = (
        f"No hook's outcome is {' or '.join(absent)}, and these would count as species: "
        f"{', '.join(species[:12])}{', ...' if len(species) > 12 else ''}. Name your codes with "
        "count_hooks(..., states={'B': 'baited', 'E': 'empty'}) (--state B=baited)."
    )
    if len(absent) == 2:
        raise InputError(message)
    warn(message)
