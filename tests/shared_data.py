"""Real data and reference values, which live beside the checkout and are not part of it."""

import functools
import json
import os
from pathlib import Path

import pandas as pd
import pytest

SHARED = Path(os.environ.get("CATCHABILITY_SHARED", Path(__file__).parents[2] / "shared"))
_ABSENT = "needs the real data in ../shared"


def shared_path(name):
    if not (SHARED / name).exists():
        pytest.skip(_ABSENT)
    return SHARED / name


@functools.cache
def _read(path):
    return pd.read_csv(path)


def shared_table(name):
    return _read(shared_path(name)).copy()


def reference_cases(name, *id_keys):
    """Parameters for a test, one for each case of a reference file; a skip if it is absent."""
    if not (SHARED / name).exists():
        return [pytest.param(None, marks=pytest.mark.skip(reason=_ABSENT))]
    return [
        pytest.param(case, id="-".join(str(case[key])[:24] for key in id_keys if case.get(key)))
        for case in json.loads((SHARED / name).read_text())
    ]
