"""A progress bar on standard error."""

import contextlib
import sys
from collections.abc import Callable, Iterator


@contextlib.contextmanager
def progress_bar(
    wanted: bool | None, total: int, unit: str, done: int = 0
) -> Iterator[Callable[[int], object]]:
    """A function that advances the bar. None shows one only on a terminal or in a notebook."""
    if wanted is None:
        wanted = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if not wanted:
        yield lambda _: None
        return
    from tqdm import tqdm

    with tqdm(total=total, initial=done, unit=f" {unit}", smoothing=0.02, leave=False) as bar:
        yield bar.update
