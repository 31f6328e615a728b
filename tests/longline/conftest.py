import pandas as pd
import pytest

import catchability as cb


@pytest.fixture
def sets():
    return cb.examples.load("longline_sets")


@pytest.fixture
def survey(sets):
    return sets[sets.year == 2020].reset_index(drop=True)


@pytest.fixture
def table_of():
    """Makes a table from rows of (soak, baited, empty, target, other)."""
    return lambda *rows: pd.DataFrame(rows, columns=["soak", "baited", "empty", "target", "other"])
