"""Limits far above real use, so that a slip gets a refusal instead of exhausting the machine.

An environment variable raises each, in the shell or through ``os.environ``.
"""

import math
import os
from typing import Literal

from catchability._errors import InputError

Limit = Literal["file_bytes", "rows", "grid_cells", "replicates"]

DEFAULTS: dict[Limit, int] = {
    "file_bytes": 1_000_000_000,
    "rows": 50_000_000,
    "grid_cells": 10_000_000,
    "replicates": 10_000_000,
}


def limit(name: Limit) -> float:
    """The limit in force, which may be infinite."""
    setting = os.environ.get(_variable(name), "").strip()
    if not setting:
        return DEFAULTS[name]
    try:
        value = float(setting)
    except ValueError:
        value = math.nan
    if not value >= 1:
        raise InputError(
            f"{_variable(name)} is {setting!r}, but must be a number such as 5e9, or inf."
        )
    return value


def check_limit(name: Limit, amount: int, subject: str) -> None:
    """Refuse an amount past a limit. Call it before allocating anything of that size.

    `subject` starts the message, as in ``check_limit("grid_cells", ny * nz, "The map")`` or
    ``check_limit("replicates", draws, "draws")``.
    """
    most = limit(name)
    if amount > most:
        noun = "bytes" if name == "file_bytes" else name.replace("_", " ")
        raise InputError(
            f"{subject} comes to {amount:,} {noun}, past the limit of {int(most):,}. If that is "
            f"intended, set the environment variable {_variable(name)} to a larger number, or to "
            "inf (in Python, through os.environ)."
        )


def _variable(name: Limit) -> str:
    return f"CATCHABILITY_MAX_{name.upper()}"
