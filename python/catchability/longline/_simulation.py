"""Simulated surveys."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from catchability import _arguments, _core
from catchability._errors import InputError
from catchability._input.dataset import Dataset
from catchability._limits import check_limit
from catchability._types import Floats
from catchability.longline._models import share
from catchability.longline._sets import CLASSES, hooks_fished


def simulate(
    target_rate: float,
    other_rate: float,
    *,
    target_escape: float = 0.0,
    other_escape: float = 0.0,
    set_sd: float = 0.0,
    sets: int | None = None,
    hooks: ArrayLike = 220,
    soak: ArrayLike = 120,
    replicates: int = 1,
    seed: int | None = None,
) -> pd.DataFrame:
    """Simulate surveys from the full multinomial exponential model.

    Parameters
    ----------
    target_rate, other_rate
        Per hook and minute.
    target_escape, other_escape
        The chances that a hooked fish gets away and leaves its hook empty.
    set_sd
        The sd of each log rate between sets, which keeps the rates' means. At 0 hooks are
        independent, as in the paper.
    sets, hooks, soak
        The design: `hooks` and `soak` are one number, or one for each set. By default 20 sets.

    Returns
    -------
    ``replicate``, ``set``, ``soak``, ``hooks``, ``baited``, ``empty``, ``target`` and ``other``.
    """
    truth = make_truth(
        {
            "target_rate": target_rate,
            "other_rate": other_rate,
            "target_escape": target_escape,
            "other_escape": other_escape,
            "set_sd": set_sd,
        }
    )
    replicates = _arguments.replicate_count(replicates)
    return _surveys([truth], *design(sets, hooks, soak), replicates, _arguments.seed_value(seed))


def simulate_like(
    data: Dataset, truths: Sequence[_core.longline.Truth], replicates: int, seed: int
) -> pd.DataFrame:
    """New catches for these sets. Replicate i has truths[i], or else the last."""
    table = _surveys(truths, hooks_fished(data.columns), data.columns["soak"], replicates, seed)
    if "set" in data.labels:
        table["set"] = np.tile(data.labels["set"][data.columns["set"]], replicates)
    return table


def make_truth(values: Mapping[str, float]) -> _core.longline.Truth:
    for name, most in (("target_rate", 1e6), ("other_rate", 1e6), ("set_sd", 10)):
        _arguments.real_number(name, values[name], 0, most)
    return _core.longline.Truth(
        values["target_rate"],
        values["other_rate"],
        share("target_escape", values["target_escape"]),
        share("other_escape", values["other_escape"]),
        values["set_sd"],
    )


def design(sets: int | None, hooks: ArrayLike, soak: ArrayLike) -> tuple[Floats, Floats]:
    """The hooks and the soak of each set."""
    try:
        numbers, times = np.asarray(hooks, dtype=np.float64), np.asarray(soak, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError("hooks and soak must be numbers.") from None
    listed = [values.size for values in (numbers, times) if values.ndim]
    count = _arguments.whole_number("sets", max(listed, default=20) if sets is None else sets)
    check_limit("rows", count, "sets")
    if max(numbers.ndim, times.ndim) > 1 or any(size != count for size in listed):
        raise InputError(f"hooks and soak must be one number, or one for each of {count} sets.")
    if not np.all((numbers >= 0) & (numbers <= 1e15) & (numbers == np.floor(numbers))):
        raise InputError("hooks must be whole numbers, 0 or more.")
    if not np.all((times > 0) & (times < math.inf)):
        raise InputError("soak must be finite and above 0.")
    return np.full(count, numbers), np.full(count, times)


def _surveys(
    truths: Sequence[_core.longline.Truth], hooks: Floats, soak: Floats, replicates: int, seed: int
) -> pd.DataFrame:
    check_limit("rows", replicates * len(hooks), "The simulated table")
    counts = _core.longline.simulate(list(truths), hooks, soak, seed, replicates)
    table = pd.DataFrame(
        {
            "replicate": np.repeat(np.arange(replicates), len(hooks)),
            "set": np.tile(np.arange(1, len(hooks) + 1), replicates),
            "soak": np.tile(soak, replicates),
            "hooks": np.tile(hooks, replicates).astype(np.int64),
        }
        | dict(zip(CLASSES, counts.reshape(-1, 4).T.astype(np.int64), strict=True))
    )
    table.attrs = {"seed": seed}
    return table
