"""How a survey's catch relates to the fish that were there."""

import os as _os
from pathlib import Path as _Path

from catchability import _core, availability, calibration, capture, examples, longline
from catchability._batch import Batch
from catchability._errors import DataWarning, InputError
from catchability._input import read_datras, read_echoview, read_iphc, read_table
from catchability._result import Result
from catchability._storage import load
from catchability._version import __version__

__all__ = [
    "Batch",
    "DataWarning",
    "InputError",
    "Result",
    "__version__",
    "availability",
    "calibration",
    "capture",
    "examples",
    "get_include",
    "load",
    "longline",
    "read_datras",
    "read_echoview",
    "read_iphc",
    "read_table",
]

if hasattr(_os, "register_at_fork"):
    _os.register_at_fork(before=_core.numerics.release_threads)


def get_include() -> str:
    """The folder to pass to a C++ compiler's ``-I``. It holds our headers and Eigen's."""
    return str(_Path(_core.__file__).parent / "include")
