"""One face for `concurrent.futures` executors and Dask clients."""

import concurrent.futures
import contextlib
import os
import time
from collections.abc import Callable, Iterator
from typing import Any, Protocol, TypeVar

from catchability._errors import InputError, warn

Value = TypeVar("Value")

_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 2


class Executor(Protocol):
    """A `concurrent.futures.Executor` or a `dask.distributed.Client`."""

    @property
    def submit(self) -> Callable[..., Any]: ...


class Pool:
    """Takes tasks for a user's executor, which it never shuts down."""

    def __init__(self, executor: Executor) -> None:
        given: Any = executor
        self._client = None
        self._executor: concurrent.futures.Executor
        if isinstance(given, type) or not callable(getattr(given, "submit", None)):
            raise InputError(
                f"executor is {executor!r}, but must be a concurrent.futures executor, such as "
                "ProcessPoolExecutor(), or a Dask client, such as Client(address)."
            )
        if hasattr(given, "get_executor"):
            self._client, self._executor = given, given.get_executor(pure=False)
        else:
            self._executor = given
        self._slots = getattr(given, "_max_workers", None) or os.cpu_count() or 1
        self._counted = -float("inf")

    def slots(self) -> int:
        """How many tasks can run at once. A cluster may grow or shrink meanwhile."""
        if self._client is not None and time.monotonic() - self._counted > _RECOUNT_SECONDS:
            self._slots = max(sum(self._client.nthreads().values()), 1)
            self._counted = time.monotonic()
        return int(self._slots)

    def submit(self, task: Callable[[], Value]) -> "concurrent.futures.Future[Value]":
        return self._executor.submit(task)


@contextlib.contextmanager
def connect(address: str | None) -> Iterator[Executor | None]:
    """A client of the Dask scheduler at ``--scheduler ADDRESS``; None if there is no address."""
    if address is None:
        yield None
        return
    if not address.strip():
        raise InputError("--scheduler is empty. Give the address that `dask scheduler` prints.")
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install distributed.") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address!r}: {error}. Give the address that "
            "`dask scheduler` prints, such as tcp://HOST:8786."
        ) from None
    with client:
        if not client.nthreads():
            warn(f"Waiting for a worker. Start one with `dask worker {address}`.")
        yield client
