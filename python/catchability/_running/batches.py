"""Work over groups or replicates, whose results are joined in order."""

import dataclasses
import itertools
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np

from catchability._input.dataset import Dataset
from catchability._running.chunks import Chunk, run_chunks
from catchability._running.executors import Executor

#: Records, or any array, list, dict or dataclass whose arrays and lists have an entry an item.
Results = TypeVar("Results")


def over_groups(
    work: Callable[[Dataset, int], Results], data: Dataset, threads: int, executor: Executor | None
) -> Results:
    """``work(data, threads)``. A worker gets only its groups' rows, and no covariate's values."""
    if executor is None:
        return work(data, threads)
    return _gather(
        len(data.groups), lambda chunk: partial(work, _groups(data, chunk)), threads, executor
    )


def over_replicates(
    work: Callable[[int, int, int], Results],
    replicates: int,
    threads: int,
    executor: Executor | None,
) -> Results:
    """``work(0, replicates, threads)``, where ``work(first, last, threads)`` does any range."""
    if executor is None or replicates == 0:
        return work(0, replicates, threads)
    return _gather(
        replicates, lambda chunk: partial(work, chunk.first, chunk.last), threads, executor
    )


def _gather(
    count: int,
    task_for: Callable[[Chunk], Callable[[int], Results]],
    threads: int,
    executor: Executor,
) -> Results:
    with run_chunks([Chunk(0, 0, count)], task_for, threads, executor) as finished:
        parts = dict(finished)
    joined: Results = _join([parts[chunk] for chunk in sorted(parts)])
    return joined


def _groups(data: Dataset, chunk: Chunk) -> Dataset:
    designs = {
        name: dataclasses.replace(covariates, values={})
        for name, covariates in data.covariates.items()
    }
    part = data.part(chunk.first, chunk.last)
    return dataclasses.replace(part, covariates=designs, positions=None)


def _join(parts: Sequence[Any]) -> Any:
    """Arrays and lists end to end. Anything else, such as a tuple of names, is common to all."""
    first = parts[0]
    if isinstance(first, np.ndarray):
        return np.concatenate(parts)
    if isinstance(first, list):
        return list(itertools.chain.from_iterable(parts))
    if isinstance(first, dict):
        return {name: _join([part[name] for part in parts]) for name in first}
    if dataclasses.is_dataclass(first) and not isinstance(first, type):
        names = [field.name for field in dataclasses.fields(first)]
        joined = {name: _join([getattr(part, name) for part in parts]) for name in names}
        return dataclasses.replace(first, **joined)
    return first
