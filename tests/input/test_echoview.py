import datetime
import io

import numpy as np
import pandas as pd
import pytest

import catchability as cb
from catchability._input import read_echoview
from catchability._input.frames import as_frame
from shared_data import shared_path, shared_table
from survey_files import TARGETS

TRACKS = pd.DataFrame(
    {
        "track": [3, 3, 8],
        "time": [0, 0.75, 10.5],
        "y": [3.0, 0, 0],
        "z": [-4.0, -12, -999],
        "x": [0, -5.0, 0],
    }
)


def read(text=TARGETS, **options):
    return read_echoview(io.StringIO(text), **options)


def test_tracks_across_midnight():
    pd.testing.assert_frame_equal(read(), TRACKS)
    pd.testing.assert_frame_equal(read(TARGETS.replace("20220727", '"20,220,727"')), TRACKS)
    assert read(axis="minor").y.tolist() == TRACKS.x.tolist()
    for passage in ("2022-07-28 00:00:05", datetime.datetime(2022, 7, 28, 0, 0, 5)):
        assert read(passage=passage).time.tolist() == [-5.5, -4.75, 5]
    one_day = TARGETS.replace("20220727", "2022-07-28")
    assert read(one_day, passage="0:00:10").time.tolist() == [86389.5, -9.75, 0]


def test_milliseconds_count_only_where_the_time_has_no_fraction():
    text = TARGETS.replace("Angle_minor_axis", "Ping_milliseconds").replace("-22.619865", "250")
    assert read(text).time[1] == 0.75
    assert read(text.replace("00.2500", "00")).time[1] == 0.75


def test_positions_from_range_and_angles():
    with pytest.warns(cb.DataWarning, match="z comes from the range"):
        found = read(TARGETS.replace("Distance_", "Other_").replace("Target_true", "Other"))
    pd.testing.assert_frame_equal(found, TRACKS, atol=1e-6)


def test_codes_for_no_value_are_not_positions():
    with pytest.warns(cb.DataWarning, match="Left out 1 target .* line 3"):
        assert read(TARGETS.replace(",0,12", ",0,-9.9e+37")).z.tolist() == [-4, -999]


def test_a_method_recognises_the_file(tmp_path):
    path = tmp_path / "a (targets).CSV"
    path.write_text(TARGETS, encoding="utf-8")
    with pytest.warns(cb.DataWarning, match="--passage"):
        pd.testing.assert_frame_equal(as_frame(path).reset_index(drop=True), TRACKS)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("Region_ID,Num_targets,Date_M,Time_M\n1,5,20220727,10:00:00\n", {}, "one summary"),
        (
            "Target_index,0,1\nPing_date,2022-07-26,2022-07-26\nPing_time,1:00:00,1:00:01\n",
            {},
            "frequency",
        ),
        (TARGETS.replace("Region_ID", "Other"), {}, "no column Region_ID"),
        (TARGETS.replace("23:59:59.5000", "59:59.5"), {}, "'59:59.5' in line 2"),
        (TARGETS, {"passage": "00:00:05"}, "several dates"),
        (TARGETS, {"passage": "2023-07-28 00:00"}, "Check the date"),
        (TARGETS, {"passage": "2022-07-28T00:00Z"}, "no time zone"),
    ],
)
def test_refusals(text, options, message):
    with pytest.raises(cb.InputError, match=message):
        read(text, **options)


def test_a_real_export():
    found = read_echoview(shared_path("formats/echoview/lake_trout (targets).csv"))
    expected = shared_table("formats/echoview/expected_lake_trout.csv")
    assert list(found) == list(expected)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-9)
