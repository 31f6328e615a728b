import pytest

import catchability as cb


@pytest.fixture
def hauls():
    return cb.examples.load("hauls")


@pytest.fixture
def species(hauls):
    return lambda name: hauls[hauls.species == name].reset_index(drop=True)


@pytest.fixture
def whiting(species):
    return cb.capture.fit(species("whiting"))
