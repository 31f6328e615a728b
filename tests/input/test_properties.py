"""Seeded fuzzing. Set CATCHABILITY_FUZZ to a number of cases for a longer run."""

import contextlib
import csv
import gzip
import io
import os
import random
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import catchability as cb
from catchability._input import read_datras, read_echoview, read_iphc
from survey_files import CATCH, HH, HL, SETS, TARGETS, old_workbook

pytestmark = pytest.mark.filterwarnings("ignore::catchability.DataWarning")

CASES = int(os.environ.get("CATCHABILITY_FUZZ", 30))
WIDE = "species,pair,length,control,test\ncod,1,10.5,3,4\ncod,2,11,0,2\ncod,3,12,5,1\n"
LONG = """species,pair,vessel,length,count,effort,fraction,year
cod,1,old,10,3,1.5,1,2020
cod,1,new,11,4,1.4,0.5,2020
eel,2,old,12,5,1.6,1,2020
cod,2,new,12,1,1.7,1,2020
"""
SCRAPS = [
    *(bytes([byte]) for byte in b"\0\n\r\t \"',;|.-+eE09\x81\xe9\xff"),
    *b"NA -9 inf 1e308 1e-320 1,234 1.234 007 99999999999999999999".split(),
    *b"Total cm HH RecordType sep=;".split(),
    *(text.encode() for text in ("", "\ufeff", "²", "٣", "\u2028", "\x1c", "\x85")),
]


def damaged(data, chance):
    """Bytes changed, cut or repeated; or a cell, a whole column or a line replaced."""
    for _ in range(chance.randint(1, 3)):
        start = chance.randrange(len(data) + 1)
        end = start + chance.choice([0, 1, 1, 4, 40, len(data)])
        scrap = chance.choice(SCRAPS)
        rows = [line.split(b",") for line in data.split(b"\n")]
        row = chance.choice(rows)
        place = chance.randrange(len(row))
        match chance.randrange(6):
            case 0:
                data = data[:start] + scrap + data[end:]
                continue
            case 1:
                data = data[:start] + chance.randbytes(1) + data[start + 1 :]
                continue
            case 2:
                rows.insert(chance.randrange(len(rows)), row)
            case 3:
                for other in rows[1:]:
                    if len(other) == len(row) and not other[0].startswith(b"Record"):
                        other[place] = scrap
            case _:
                row[place] = scrap
        data = b"\n".join(b",".join(row) for row in rows)
    return data


def packed_samples():
    table = pd.read_csv(io.StringIO(WIDE))
    table.to_excel(book := io.BytesIO())
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as members:
        members.writestr(zipfile.ZipInfo("a.csv"), WIDE)
    return (
        book.getvalue(),
        archive.getvalue(),
        table.to_parquet(),
        gzip.compress(WIDE.encode(), mtime=0),
    )


READERS = {
    "text": (WIDE.encode(), cb.read_table),
    "utf-16": (WIDE.encode("utf-16"), cb.read_table),
    **{
        name: (data, cb.read_table)
        for name, data in zip(("xlsx", "zip", "parquet", "gzip"), packed_samples(), strict=True)
    },
    "xls": (old_workbook(csv.reader(io.StringIO(WIDE))), cb.read_table),
    "wide": (WIDE.encode(), lambda file: cb.calibration.fit(file, "VO")),
    "long": (LONG.encode(), lambda file: cb.calibration.fit_many(file, "VLO")),
    "datras": ((HH + HL).encode(), read_datras),
    "echoview": (TARGETS.encode(), read_echoview),
    "iphc sets": (SETS.encode(), lambda file: read_iphc(file, io.StringIO(CATCH))),
    "iphc catch": (CATCH.encode(), lambda file: read_iphc(io.StringIO(SETS), file)),
}


@pytest.mark.parametrize("name", READERS)
def test_damage_raises_nothing_but_input_error(name):
    sample, reader = READERS[name]
    reader(io.BytesIO(sample))
    for seed in range(CASES):
        data = damaged(sample, random.Random(seed))
        try:
            with contextlib.suppress(cb.InputError):
                reader(io.BytesIO(data))
        except Exception as error:
            error.add_note(f"Seed {seed} made {data[:2000]!r}")
            raise


LABELS = st.text("abcé ,;\t\"'|", max_size=8).map(lambda text: f"x{text}y")
ROWS = st.tuples(LABELS, st.integers(0, 10**7), st.floats(-1e6, 1e6))


@settings(max_examples=2 * CASES)
@given(
    rows=st.lists(ROWS, min_size=1, max_size=6),
    separator=st.sampled_from(",;\t|"),
    decimal=st.sampled_from(".,"),
    thousands=st.booleans(),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from([[], [["Survey, 2005"], []], [["Year", "2005"]]]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_a_table_is_read_exactly_or_refused_as_ambiguous(
    rows, separator, decimal, thousands, encoding, line_end, title, quoting
):
    def written(number):
        text = f"{number:,}" if thousands else str(number)
        return text.translate(str.maketrans(".,", ",.")) if decimal == "," else text

    # Nothing can tell such a file from a plain one with three decimals.
    if thousands and decimal == ",":
        rows = [*rows, ("xy", 0, 0.5)]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator=line_end, quoting=quoting)
    writer.writerows([*title, ["name", "count", "depth"]])
    writer.writerows([name, written(count), written(depth)] for name, count, depth in rows)
    data = text.getvalue().encode(encoding)
    try:
        table = cb.read_table(io.BytesIO(data))
    except cb.InputError as error:
        if "decimals or thousands" not in str(error):
            raise
        table = cb.read_table(io.BytesIO(data), decimal=decimal)
    names, counts, depths = zip(*rows, strict=True)
    assert table["name"].tolist() == list(names)
    np.testing.assert_array_equal(table[["count", "depth"]].T, [counts, depths])
