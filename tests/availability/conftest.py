import pytest

import catchability as cb
from catchability.examples import _tracks


@pytest.fixture(scope="session")
def truth():
    return _tracks.behaviour()


@pytest.fixture(scope="session")
def tracks():
    """Shared between tests, which must not change it."""
    return _tracks.simulate(800)


@pytest.fixture(scope="session")
def estimated(tracks):
    return cb.availability.estimate(tracks)


@pytest.fixture
def gear():
    return cb.availability.Gear()


@pytest.fixture
def steady():
    """Makes behaviour that is the same everywhere, but for what is given."""

    def make(**changes):
        values = {"z": [-300, 0], "time": [-600, 600], "beta_y": 0.1, "beta_z": 0.1}
        values |= {"sigma_y": 0.12, "sigma_z": 0.02}
        return cb.availability.Behaviour.from_grid(**values | changes)

    return make
