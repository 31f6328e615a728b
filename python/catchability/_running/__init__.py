"""Running a batch or a set of replicates here, or in chunks through an executor.

A method writes its work as a picklable callable (a module's function, a method of its frozen
settings, or a `functools.partial` of one), which builds any `_core` object itself::

    over_groups(settings.fit_groups, data, threads, executor)
    over_replicates(partial(_refit, settings, data.columns, seed), replicates, threads, executor)

`threads` is the core's spelling. With an executor it is the number for each task, and 0 means 1.
"""

from catchability._running.batches import over_groups, over_replicates
from catchability._running.executors import Executor, connect

__all__ = ["Executor", "connect", "over_groups", "over_replicates"]
