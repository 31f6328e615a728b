"""A table of results as CSV or strict JSON."""

import json
import math

import pandas as pd


def to_csv(table: pd.DataFrame) -> str:
    """A missing value is an empty cell, and infinities are ``inf`` and ``-inf``."""
    return table.to_csv(index=False, lineterminator="\n")


def to_json(table: pd.DataFrame) -> str:
    """A list of rows. A missing value is ``null``, and infinities are ``"inf"`` and ``"-inf"``."""
    rows = [
        {name: _strict(value) for name, value in row.items()} for row in table.to_dict("records")
    ]
    return json.dumps(rows, indent=1, ensure_ascii=False, allow_nan=False, default=str) + "\n"


def _strict(value: object) -> object:
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value
