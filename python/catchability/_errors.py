"""The one exception for bad input, and the one warning category."""

import difflib
import sys
import warnings
from collections.abc import Iterable
from types import FrameType


class InputError(ValueError):
    """The data or an option is wrong. The message says where, and what to do about it."""

    __module__ = "catchability"


class DataWarning(UserWarning):
    """The data were used, but something about them deserves a look."""

    __module__ = "catchability"


def warn(message: str) -> None:
    """Issue a DataWarning that points at the user's own line."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None:
        if str(frame.f_globals.get("__name__")).partition(".")[0] != "catchability":
            break
        frame = frame.f_back
        level += 1
    warnings.warn(message, DataWarning, stacklevel=level)


def suggestion(name: object, candidates: Iterable[object]) -> str:
    """A question offering the nearest candidate, with a leading space; empty if none is near."""
    folded = {str(candidate).strip().casefold(): candidate for candidate in candidates}
    wanted = str(name).casefold()
    near = difflib.get_close_matches(wanted, folded, n=1, cutoff=0.65)
    near = near or [candidate for candidate in folded if len(wanted) > 2 and wanted in candidate]
    return f" Did you mean {folded[near[0]]!r}?" if near else ""


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
