import hypothesis
import pytest

import catchability as cb
from catchability._cli import main

hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis.settings.load_profile("seeded")


@pytest.fixture
def tows():
    return cb.examples.load("paired_tows")


@pytest.fixture
def cod(tows):
    return tows[tows.species == "cod"].reset_index(drop=True)


@pytest.fixture
def command_line(capsys):
    """Runs the command line in this process, and returns (exit code, output, errors)."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *capsys.readouterr()

    return run
