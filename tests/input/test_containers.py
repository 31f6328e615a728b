"""Workbooks, Parquet, archives, standard input, tables in memory, and the limits on them."""

import bz2
import datetime
import gzip
import io
import lzma
import tarfile
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import catchability as cb
from catchability._limits import check_limit
from survey_files import old_workbook

CSV = b"haul,count\n007,3\n008,5\n"
TABLE = pd.DataFrame({"haul": ["007", "008"], "count": [3, 5]})
ROWS = [["haul", "count"], ["007", 3], ["008", 5.0]]


def zipped(**members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name.replace("_", "."), data)
    return packed.getvalue()


def tarred(data):
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w:gz") as archive:
        info = tarfile.TarInfo("folder/a.csv")
        info.size = len(data)
        archive.addfile(info, io.BytesIO(data))
    return packed.getvalue()


def workbook(corner=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        if corner:
            sheet[corner] = 1
    book.save(packed := io.BytesIO())
    return packed.getvalue()


def read(data, **options):
    return cb.read_table(io.BytesIO(data), **options)


PACKERS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zstd": lambda data: pa.compress(data, "zstd", asbytes=True),
    "zip": lambda data: zipped(a_csv=data, notice_txt=b"Terms", manual_pdf=b"%PDF"),
    "tar.gz": tarred,
}


@pytest.mark.parametrize("name", PACKERS)
def test_a_packed_file_is_read_and_a_cut_one_refused(name):
    packed = PACKERS[name](CSV)
    pd.testing.assert_frame_equal(read(packed), TABLE)
    with pytest.raises(cb.InputError, match="Cannot unpack"):
        read(packed[:-12])


@pytest.mark.parametrize("name", PACKERS)
def test_the_size_limit_applies_to_what_is_unpacked(name, monkeypatch):
    packed = PACKERS[name](CSV + b"009,1\n" * 10_000)
    monkeypatch.setenv("CATCHABILITY_MAX_FILE_BYTES", "5e4")
    with pytest.raises(cb.InputError, match=r"unpacked.* 50,000.*CATCHABILITY_MAX_FILE_BYTES"):
        read(packed)
    monkeypatch.setenv("CATCHABILITY_MAX_FILE_BYTES", "inf")
    assert len(read(packed)) == 10_002


def test_the_row_limit_applies_to_files_and_frames(cod, monkeypatch):
    monkeypatch.setenv("CATCHABILITY_MAX_ROWS", "2")
    assert len(read(CSV)) == 2
    monkeypatch.setenv("CATCHABILITY_MAX_ROWS", "1")
    for data in (CSV, TABLE.to_parquet(), workbook(a=ROWS)):
        with pytest.raises(cb.InputError, match="2 rows, past the limit of 1"):
            read(data)
    with pytest.raises(cb.InputError, match="CATCHABILITY_MAX_ROWS"):
        cb.calibration.fit(cod)


def test_a_limit_that_is_not_a_number_is_refused(monkeypatch):
    monkeypatch.setenv("CATCHABILITY_MAX_REPLICATES", "many")
    with pytest.raises(cb.InputError, match="'many', but must be a number"):
        check_limit("replicates", 1, "replicates")


def test_a_small_file_cannot_ask_for_a_vast_table():
    with pytest.raises(cb.InputError, match="column XFD and row 1048576"):
        read(workbook(corner="XFD1048576", a=ROWS))
    with pytest.raises(cb.InputError, match="short lines filled out"):
        read(b"a," * 20_000 + b"\n" + b"1\n" * 20_000)


def test_an_xls_is_read_unless_its_area_is_vast(monkeypatch):
    pd.testing.assert_frame_equal(read(old_workbook(ROWS)), TABLE)
    monkeypatch.setenv("CATCHABILITY_MAX_FILE_BYTES", "1e5")
    with pytest.raises(cb.InputError, match="column 200 and row 103"):
        read(old_workbook([*ROWS, *[[]] * 99, [1] * 200]))


def test_an_xls_with_damaged_positions_does_not_end_the_process():
    def overwritten(record):
        sound = old_workbook(ROWS)
        start = sound.index(record) + len(record)
        return sound[:start] + b"\xf0" * 4 + sound[start + 4 :]

    dimensions, text_cell = b"\x00\x02\x0e\x00", b"\xfd\x00\x0a\x00"  # BIFF8 type and length
    pd.testing.assert_frame_equal(read(overwritten(dimensions)), TABLE)
    with pytest.raises(cb.InputError, match="may be damaged"):
        read(overwritten(text_cell))


def test_an_archive_of_several_tables_is_refused():
    with pytest.raises(cb.InputError, match=r"several tables: .*a\.csv, .*b\.csv"):
        read(zipped(a_csv=CSV, b_csv=CSV))


def test_parquet():
    pd.testing.assert_frame_equal(read(TABLE.to_parquet()), TABLE)
    assert read(TABLE.set_index("haul").to_parquet()).haul.tolist() == ["007", "008"]


def test_the_sheet_with_the_table_is_found_or_chosen():
    notes = [["Notes"], ["Counted on deck"]]
    shifted = [["Title"], [], *([None, *row] for row in ROWS)]
    pd.testing.assert_frame_equal(read(workbook(notes=notes, data=shifted)), TABLE)
    both = workbook(Spring=[["n"], [1], [2]], Autumn=ROWS)
    with pytest.raises(cb.InputError, match=r"'Spring', 'Autumn'.*sheet="):
        read(both)
    for sheet in ("autumn", 2, "2"):
        pd.testing.assert_frame_equal(read(both, sheet=sheet), TABLE)
    with pytest.raises(cb.InputError, match="Did you mean 'Autumn'"):
        read(both, sheet="Autum")


def test_a_workbooks_own_numbers_owe_nothing_to_decimal_marks():
    day = datetime.datetime(2024, 1, 31)
    table = read(workbook(a=[["x", "y", "day"], [1.234, 1e-30, day], ["2,5", 1 / 3, day]]))
    assert table.x.tolist() == [1.234, 2.5]
    assert table.y.tolist() == [1e-30, 1 / 3]
    assert table.day.tolist() == ["2024-01-31"] * 2


def test_a_missing_file_suggests_its_neighbour(tmp_path):
    (tmp_path / "tows.csv").write_bytes(CSV)
    with pytest.raises(cb.InputError, match=r"Did you mean 'tows\.csv'"):
        cb.read_table(tmp_path / "tow.csv")
    with pytest.raises(cb.InputError, match="Cannot read"):
        cb.read_table(tmp_path)


KINDS = {
    "polars": pl.from_pandas,
    "arrow": pa.Table.from_pandas,
    "dict": lambda frame: {name: frame[name].to_numpy() for name in frame},
    "records": lambda frame: frame.to_records(index=False),
    "nullable": lambda frame: frame.convert_dtypes(),
    "arrow-backed": lambda frame: frame.convert_dtypes(dtype_backend="pyarrow"),
    "text": lambda frame: frame.astype(str),
    "categories": lambda frame: frame.astype("category"),
    "indexed": lambda frame: frame.set_index(["species", "pair"]),
    "headers as words": lambda frame: frame.rename(columns=lambda n: n.title().replace("_", " ")),
    "open file": lambda frame: io.StringIO(frame.to_csv(sep=";", decimal=",")),
}


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_table_gives_the_same_fit(cod, kind):
    expected = cb.calibration.fit(cod, "VLO").params
    np.testing.assert_allclose(cb.calibration.fit(KINDS[kind](cod), "VLO").params, expected, 1e-9)


def test_the_command_line_reads_standard_input_and_sheets(cod, tmp_path, monkeypatch, command_line):
    options = ("--model", "VO", "--format", "csv")
    cod.to_csv(tmp_path / "cod.csv", index=False)
    expected = command_line("calibration", tmp_path / "cod.csv", *options)
    assert expected[0] == 0
    packed = gzip.compress(cod.to_csv(index=False).encode("utf-16"))
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(packed)))
    assert command_line("calibration", "-", *options) == expected
    book = tmp_path / "cod.xlsx"
    book.write_bytes(workbook(other=ROWS, cod=[list(cod), *cod.to_numpy().tolist()]))
    assert command_line("calibration", book, "--sheet", "cod", *options) == expected
    code, _, errors = command_line("calibration", book, *options)
    assert (code, errors.count("\n")) == (2, 1)
    assert "--sheet" in errors
