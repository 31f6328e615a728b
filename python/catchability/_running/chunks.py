"""Cutting ranges of work into chunks of a fraction of a second, and running them.

No result depends on where the cuts fall, so they follow the measured speed. Short chunks keep
workers evenly loaded, and bound what Ctrl-C waits for and what a kill loses.
"""

import concurrent.futures
import contextlib
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from catchability import _core
from catchability._errors import InputError
from catchability._running.executors import Executor, Pool
from catchability._version import __version__

Value = TypeVar("Value")

_CHUNK_SECONDS = 0.25
_FASTEST_GROWTH = 4
# An untimed wait cannot be interrupted on Windows, and would not notice new workers.
_WAIT_SECONDS = 0.2


class Chunk(NamedTuple):
    """Items [first, last) of one of several jobs."""

    job: int
    first: int
    last: int

    @property
    def size(self) -> int:
        return self.last - self.first


def run_chunks(
    ranges: Iterable[Chunk],
    task_for: Callable[[Chunk], Callable[[int], Value]],
    threads: int,
    executor: Executor | None,
) -> contextlib.closing[Generator[tuple[Chunk, Value], None, None]]:
    """Chunks that cover the ranges, each with ``task_for(chunk)(threads)``, as they finish.

    Use it in a ``with`` block, which withdraws the waiting tasks if it is left early.
    """
    if executor is None:
        cutter = _Cutter(ranges, threads or _core.numerics.default_threads())
        return contextlib.closing(_run_here(cutter, task_for, threads))
    threads = threads or 1
    return contextlib.closing(_run_on(Pool(executor), _Cutter(ranges, threads), task_for, threads))


class _Cutter:
    def __init__(self, ranges: Iterable[Chunk], smallest: int) -> None:
        self._ranges = deque(chunk for chunk in ranges if chunk.size)
        self._smallest = self._size = smallest
        self.left = sum(chunk.size for chunk in self._ranges)

    def cut(self, slots: int = 1) -> Chunk:
        """The next chunk. The last ones shrink, so that all slots finish together."""
        whole = self._ranges.popleft()
        size = max(min(self._size, self.left // slots), self._smallest)
        chunk = whole._replace(last=min(whole.first + size, whole.last))
        if chunk.last < whole.last:
            self._ranges.appendleft(whole._replace(first=chunk.last))
        self.left -= chunk.size
        return chunk

    def observe(self, chunk: Chunk, seconds: float) -> None:
        on_time = int(chunk.size * _CHUNK_SECONDS / max(seconds, 1e-6))
        self._size = min(on_time, max(self._size, _FASTEST_GROWTH * chunk.size))


@dataclass(frozen=True)
class _Timed(Generic[Value]):
    """A task as it travels. Being one object, it is opaque to Dask, which searches arguments."""

    task: Callable[[int], Value]
    threads: int
    version: str

    def __call__(self) -> tuple[Value, float]:
        if self.version != __version__:
            raise InputError(
                f"A worker has catchability {__version__}, and this process {self.version}. "
                "Install the same version on every machine."
            )
        start = time.perf_counter()
        return self.task(self.threads), time.perf_counter() - start


def _run_here(
    cutter: _Cutter, task_for: Callable[[Chunk], Callable[[int], Value]], threads: int
) -> Generator[tuple[Chunk, Value], None, None]:
    while cutter.left:
        chunk = cutter.cut()
        value, seconds = _Timed(task_for(chunk), threads, __version__)()
        cutter.observe(chunk, seconds)
        yield chunk, value


def _run_on(
    pool: Pool, cutter: _Cutter, task_for: Callable[[Chunk], Callable[[int], Value]], threads: int
) -> Generator[tuple[Chunk, Value], None, None]:
    running: dict[concurrent.futures.Future[tuple[Value, float]], Chunk] = {}
    try:
        while cutter.left or running:
            slots = pool.slots()
            while cutter.left and len(running) < 2 * slots:
                chunk = cutter.cut(slots)
                running[pool.submit(_Timed(task_for(chunk), threads, __version__))] = chunk
            concurrent.futures.wait(running, _WAIT_SECONDS, concurrent.futures.FIRST_COMPLETED)
            for future in [future for future in running if future.done()]:
                chunk = running.pop(future)
                value, seconds = future.result()
                cutter.observe(chunk, seconds)
                yield chunk, value
    finally:
        for future in running:
            future.cancel()
