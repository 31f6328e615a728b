"""Running the cells of a study. Only those under way keep their tallies."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from catchability._core import study as core
from catchability._running.checkpoints import Checkpoint
from catchability._running.chunks import Chunk, run_chunks
from catchability._running.executors import Executor
from catchability._running.progress import progress_bar
from catchability._types import Floats, Integers


@dataclass
class _State:
    #: (n, 2): the ranges of replicates still to run.
    missing: Integers
    tallies: Integers | None = None
    #: Takes the place of the tallies once nothing is missing.
    summary: Floats | None = None

    def add(self, chunk: Chunk, tallies: Integers) -> None:
        pieces = [
            piece
            for first, last in self.missing
            for piece in ((first, min(last, chunk.first)), (max(first, chunk.last), last))
            if piece[0] < piece[1]
        ]
        self.missing = np.array(pieces, dtype=np.int64).reshape(-1, 2)
        self.tallies = tallies if self.tallies is None else core.merge(self.tallies, tallies)
        if not pieces:
            self.summary, self.tallies = core.summarise(self.tallies), None


def run_cells(
    cells: int,
    replicates: int,
    task_for: Callable[[Chunk], Callable[[int], Integers]],
    *,
    threads: int,
    executor: Executor | None,
    checkpoint: Checkpoint | None,
    progress: bool | None,
) -> Floats:
    """The core's summary of every tally, cell after cell."""
    states = [_restore(checkpoint, cell, replicates) for cell in range(cells)]
    ranges: Sequence[Chunk] = [
        Chunk(cell, first, last)
        for cell, state in enumerate(states)
        for first, last in state.missing.tolist()
    ]
    total = cells * replicates
    done = total - sum(chunk.size for chunk in ranges)
    with (
        progress_bar(progress, total, "replicates", done) as advance,
        run_chunks(ranges, task_for, threads, executor) as finished,
    ):
        for chunk, tallies in finished:
            state = states[chunk.job]
            state.add(chunk, tallies)
            if checkpoint is not None:
                arrays = {name: array for name, array in vars(state).items() if array is not None}
                checkpoint.save(chunk.job, arrays)
            advance(chunk.size)
    return np.concatenate([state.summary for state in states if state.summary is not None])


def _restore(checkpoint: Checkpoint | None, cell: int, replicates: int) -> _State:
    stored = checkpoint.load(cell) if checkpoint is not None else None
    return _State(**stored) if stored else _State(np.array([[0, replicates]], dtype=np.int64))
