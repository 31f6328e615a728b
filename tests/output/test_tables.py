import csv
import io
import json
import math
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from catchability._output import formats, text


def rows_of(content, **dialect):
    return list(csv.reader(io.StringIO(content, newline=""), **dialect))


def test_the_spelling_of_infinite_and_missing_values():
    table = pd.DataFrame(
        {
            "x": [math.inf, -math.inf, math.nan, -0.1],
            "n": pd.array([1, None, -3, 4], "Int64"),
            "day": pd.to_datetime(["2020-01-02", None, None, None]),
        }
    )
    assert formats.to_csv(table) == "x,n,day\ninf,1,2020-01-02 00:00:00\n-inf,,\n,-3,\n-0.1,4,\n"
    rows = json.loads(formats.to_json(table), parse_constant=pytest.fail)
    assert [row["x"] for row in rows] == ["inf", "-inf", None, -0.1]
    assert rows[1] == {"x": "-inf", "n": None, "day": None}


@pytest.mark.parametrize("name", ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1+1", "\uff1d1+1"])
def test_a_formula_is_inert_in_csv_and_exact_in_json(name):
    table = pd.DataFrame({name: [name]})
    assert rows_of(formats.to_csv(table)) == [["'" + name]] * 2
    assert json.loads(formats.to_json(table)) == [{name: name}]


@pytest.mark.parametrize("name", ["007", "-5", "cod, large", 'a "b"', "a\rb", "Grønland", "a-b; c"])
def test_ordinary_text_is_unchanged(name):
    assert rows_of(formats.to_csv(pd.DataFrame({"a": [name], "b": 1})))[1] == [name, "1"]


@settings(max_examples=150)
@given(st.text('=@+a;,\t\r\n" ', max_size=6))
def test_no_cell_starts_a_formula_whatever_the_spreadsheet_splits_at(name):
    content = formats.to_csv(pd.DataFrame({"n": 1, "name": [name], "again": [name]}))
    assert [cell.replace("'", "") for cell in rows_of(content)[1]] == ["1", name, name]
    for delimiter in ",;\t":
        cells = [cell for row in rows_of(content, delimiter=delimiter) for cell in row]
        assert not any(re.match(r"\s*[=@+]", cell) for cell in cells)


def test_a_command_writes_every_digit(command_line, tows_file, fits):
    options = ("--by", "species", "--model", "VLMi", "--covariates", "day_night", "--format")
    as_csv, as_json = (
        command_line("calibration", tows_file, *options, x)[1] for x in ("csv", "json")
    )
    from_csv = pd.DataFrame(csv.DictReader(io.StringIO(as_csv))).replace("", "nan")
    from_json = pd.DataFrame(json.loads(as_json, parse_constant=pytest.fail))
    for table in (from_csv, from_json):
        assert list(table) == list(fits.table)
        np.testing.assert_array_equal(
            [float(x) for x in table["intercept"]], fits.table["intercept"]
        )


def test_a_terminal_is_sent_no_control_characters():
    assert text.table(pd.DataFrame({"a\x07": ["\x1b[2Jcod"]})) == "a\\x07\n\\x1b[2Jcod"
