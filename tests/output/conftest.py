import pytest

import catchability as cb


@pytest.fixture(scope="session")
def few_tows():
    """A small table, in which one species cannot be fitted."""
    tows = cb.examples.load("paired_tows")
    few = (tows.pair <= 24) & (tows.length % 4 == 0) & tows.species.isin(["cod", "haddock"])
    return tows[few | (tows.species == "wolffish")].reset_index(drop=True)


@pytest.fixture(scope="session")
def fits(few_tows):
    return cb.calibration.fit_many(few_tows, "VLMi", covariates="day_night")


@pytest.fixture
def tows_file(few_tows, tmp_path):
    few_tows.to_csv(tmp_path / "tows.csv", index=False)
    return tmp_path / "tows.csv"
