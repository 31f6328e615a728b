"""Delimited text as people save it gives the same table as a clean file, or a clear refusal."""

import io
import unicodedata

import numpy as np
import pandas as pd
import pytest

import catchability as cb

CLEAN = """species,pair,control,effort,rectangle
Bar européen,007,1200,1.75,28E0
Cod,008,14,0.5,30E1
Cod,010,0,,31E2
"""
TABLE = pd.DataFrame(
    {
        "species": ["Bar européen", "Cod", "Cod"],
        "pair": ["007", "008", "010"],
        "control": [1200, 14, 0],
        "effort": [1.75, 0.5, np.nan],
        "rectangle": ["28E0", "30E1", "31E2"],
    }
)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
CYRILLIC = "\n".join(["вид,n", "треска,1"]).encode("cp1251")


def read(content, **options):
    return cb.read_table(
        io.BytesIO(content.encode() if isinstance(content, str) else content), **options
    )


SAME = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")},
    **{name: CLEAN.encode(name) for name in ("utf-32", "cp1252")},
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "no-break space": CLEAN.replace(" ", "\xa0"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "empty rows": CLEAN.replace("\nCod", "\n\n  \n,,,,\nCod") + "\n,,,,\n",
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces round cells": CLEAN.replace(",", " , "),
    "quotes after spaces": CLEAN.replace(",007", ', "007"'),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "trailing separator on data only": CLEAN.replace("\n", ",\n").replace(
        "rectangle,", "rectangle"
    ),
    "decimal commas": EUROPEAN,
    "spaces between thousands": EUROPEAN.replace("1200", "1\u202f200"),
    "thousands commas": CLEAN.replace("1200", '"1,200"'),
    "thousands points": EUROPEAN.replace("1200", "1.200,0"),
    "12.0 for a count": CLEAN.replace(",14,", ",14.0,"),
    "exponent": CLEAN.replace("1200", "1.2E+03"),
    "wide digits": CLEAN.replace("1.75", "\uff11\uff0e\uff17\uff15"),
    "title": "Spring survey\n\n" + CLEAN,
    "padded title": "Spring survey,,,,\n,,,,\n" + CLEAN,
    "title with commas": "Cod, bass, hake, ling, tusk, 2005\n" + CLEAN,
    "title above decimal commas": "Spring survey, 2005\n" + EUROPEAN,
    "export details": "Exported,2024-01-31\nRows,3\n# Note: draft\n\n" + CLEAN,
    "groups above the names": "Tow,,Catch,,\n" + CLEAN,
    "separator line": "sep=;\n" + EUROPEAN,
    **{
        f"missing as {na}": CLEAN.replace(",,", f",{na},") for na in ("NA", "n/a", "#N/A", "-", ".")
    },
    "missing as None": CLEAN.replace(",,", ",None,"),
}


@pytest.mark.parametrize("name", SAME)
def test_an_ordinary_file_reads_like_a_clean_one(name):
    pd.testing.assert_frame_equal(read(SAME[name]), TABLE)


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (CLEAN.replace("rectangle\n", "rectangle\n,,(n),nm,\n"), "line 2 .* gives units"),
        (CLEAN + "Total,,1214,2.25,\n", "line 5 .* holds the totals"),
        (EUROPEAN.replace("1200", "1.200"), "'1.200' in line 2 .* read as 1200"),
    ],
)
def test_a_judgement_is_announced(content, warning):
    with pytest.warns(cb.DataWarning, match=warning):
        pd.testing.assert_frame_equal(read(content), TABLE)


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("a,b,c\n1,2,3\n4,5\n", "Line 3 .* 2 cells under 3 names"),
        ("a,b,notes\n1,2,\n4,5,5,\n", "Line 3 .* 4 cells under 3 names"),
        ("a,b,\n1,2,\n4,5,5\n", "Column 3 has no name"),
        ("haul,count\na,2\nb,3\nTotal,99\n", "seem to be totals in line 4"),
        ("haul,count\na,2\nb,3\n,5\n", "seem to be totals in line 4"),
    ],
)
def test_a_suspect_row_is_kept_with_a_warning(content, warning):
    with pytest.warns(cb.DataWarning, match=warning):
        assert len(read(content)) == content.count("\n") - 1


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("haul;count\na;1.234\nb;12\n", "'1.234' in line 2 .* decimal="),
        ("haul;count\na;1,234\nb;12\n", "'1,234' in line 2 .* decimal="),
        ("haul\tcount\na\t1.000\nb\t12\n", "decimals or thousands"),
        ('haul,effort\na,"1,812"\nb,"1,625"\n', "decimals or thousands"),
        ("haul,effort\na,1\nb,1,5\n", "Line 3 .* 3 cells.* decimal comma"),
        ("effort\n1,5\n2,5\n", "Line 2 .* 2 cells"),
        ('haul,note\n1,"torn\n2,fine\n3,fine\n', "line 2 .* not closed"),
        ('haul,note\n1,"torn\n2,fine\n3,12"\n4,fine\n', "line 2 .* not closed"),
        ("1,2\n3,4\n", "no row of column names"),
        (CYRILLIC, "Line 2 .* encoding="),
        ("a,b\n1,\0\n2,3\n", "NUL byte in line 2"),
        ("<!DOCTYPE html><html>", "web page"),
        ("", "is empty"),
        ("\n,,\n", "is empty"),
    ],
)
def test_an_ambiguous_or_broken_file_is_refused(content, message):
    with pytest.raises(cb.InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("content", "options", "column", "values"),
    [
        ("h;n\na;1.234\nb;12\n", {"decimal": ","}, "n", [1234, 12]),
        ("h;n\na;1.234\nb;12\n", {"decimal": "."}, "n", [1.234, 12]),
        (CYRILLIC, {"encoding": "cp1251"}, "вид", ["треска"]),
        ("Cod\ncount\n4\n5\n", {"header": 2}, "count", [4, 5]),
        ("a:b\n1:2\n", {"separator": ":"}, "b", [2]),
        ("count\n4\n5\n", {}, "count", [4, 5]),
        (
            "species name\nGadus morhua\nMolva molva\n",
            {},
            "species name",
            ["Gadus morhua", "Molva molva"],
        ),
        ("haul  count\n  a1     4 \n  a2    15\n", {}, "count", [4, 15]),
        (",count\n0,4\n1,5\n", {}, "count", [4, 5]),
        ("set,soak,442,424\n1,120,3,0\n2,118,0,1\n", {}, "442", [3, 0]),
        ("station,n\n3.1,1\n3.10,2\n", {}, "station", ["3.1", "3.10"]),
        ("pair,n\n3,1\n3.0,2\n", {}, "pair", [3, 3]),
        ("id,n\n12345678901234567,1\n", {}, "id", ["12345678901234567"]),
        ("gear,n\nNone,1\nGOV,2\n", {}, "gear", ["None", "GOV"]),
        ('a,note\n1,"two\nlines"\n2,x\n', {}, "note", ["two\nlines", "x"]),
        ("z,n\n−1.5,1\n", {}, "z", [-1.5]),
        ("a,b\nÞýða,1\né,2\n".encode("cp1252"), {}, "a", ["Þýða", "é"]),
        ("a,b\nø,1\n".encode() + "é,2\n".encode("cp1252"), {}, "a", ["ø", "é"]),
    ],
)
def test_values(content, options, column, values):
    assert read(content, **options)[column].tolist() == values


@pytest.mark.parametrize(
    "options",
    [
        {"decimal": ";"},
        {"header": 0},
        {"header": 99},
        {"separator": "ab"},
        {"encoding": "x"},
        {"sheet": 1},
    ],
)
def test_a_wrong_option_is_named(options):
    with pytest.raises(cb.InputError, match=next(iter(options))):
        read(CLEAN, **options)


def test_errors_name_the_line_of_the_file_and_the_guilty_cell(tmp_path):
    path = tmp_path / "tows.csv"
    path.write_text("Title\n\npair;control;test;length\n1;2;3;10,5\n\n2;2;3;ca. 11\n")
    with pytest.raises(cb.InputError, match=r"'length' has 'ca\. 11' in line 6"):
        cb.calibration.fit(path)
