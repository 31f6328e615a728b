import io

import pandas as pd
import pytest

import catchability as cb
from catchability._input import read_iphc
from shared_data import shared_path, shared_table
from survey_files import CATCH, SETS


def read(sets=SETS, catch=CATCH):
    return read_iphc(io.StringIO(sets), io.StringIO(catch))


def test_halibut_are_those_on_the_hooks_read():
    assert read().to_dict("list") == {
        "set": [11, 12],
        "year": [2021, 2021],
        "station": [2001, 2002],
        "soak": [400, 1020],
        "hooks": [100, 50],
        "baited": [25, 0],
        "skin": [0, 3],
        "empty": [60, 40],
        "unknown": [0, 2],
        "Pacific Halibut": [8, 5],
        "Lingcod": [7, 0],
    }


@pytest.mark.parametrize(
    ("sets", "warning", "hooks"),
    [
        (SETS.replace("2002,Y", "2002,N"), "not effective.*: 12", [100]),
        (SETS + "2021,13,2003,Y,1,1,300\n", "no hooks read.*: 13", [100, 50]),
        (SETS.replace("Y,4,1", "Y,4,2"), "do not add up.*: 12", [100, 51]),
        (SETS.replace("Y,30,10", "Y,3,1"), "overstated.*: 11", [100, 50]),
    ],
)
def test_what_is_left_out_or_inconsistent_is_reported(sets, warning, hooks):
    with pytest.warns(cb.DataWarning, match=warning):
        assert read(sets).hooks.tolist() == hooks


@pytest.mark.parametrize(
    ("sets", "catch", "message"),
    [
        (CATCH, SETS, "halibut data' first"),
        (SETS + "2021,11,2001,Y,30,10,400\n", CATCH, "line 4 .* repeats"),
        (
            SETS,
            CATCH.replace("Hook", "Crab").replace("Crabs", "Hooks").replace("Bent", ""),
            "every species",
        ),
        (SETS, CATCH.replace("100.0,7.0", "100.0,"), "no value in line 4"),
        (SETS, CATCH.replace("100.0,7.0", "500,7"), "several values of HooksObserved"),
    ],
)
def test_refusals(sets, catch, message):
    with pytest.raises(cb.InputError, match=message):
        read(sets, catch)


def test_a_real_download():
    paths = [shared_path(f"formats/iphc/{n}-halibut-data-2021.csv") for n in ("set-and", "non")]
    with pytest.warns(cb.DataWarning):
        found = read_iphc(*paths)
    expected = shared_table("formats/iphc/expected.csv")
    pd.testing.assert_frame_equal(found[list(expected)], expected, check_dtype=False)


def test_one_file_alone_is_sent_to_the_reader():
    with pytest.raises(cb.InputError, match="read_iphc"):
        cb.longline.fit(io.StringIO(CATCH))
