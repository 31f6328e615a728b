import io
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest

import catchability as cb
from catchability._input import read_datras
from catchability._input.frames import as_frame
from shared_data import shared_path, shared_table
from survey_files import HH, HL


def read(*texts, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        table = read_datras(*map(io.StringIO, texts), **options)
    return table, " ".join(str(warning.message) for warning in caught)


def of(table, species):
    return table[table.species == species].set_index("haul_number")


def test_numbers_are_raised_by_data_type_and_category():
    table, notes = read(HH + HL)
    cod = of(table, "Gadus morhua")
    assert cod.raised.to_dict() == pytest.approx({1: 51, 2: 7 / 3, 3: 0, 4: 0}, rel=1e-15)
    assert cod["count"].tolist() == [6, 2, 0, 0]
    assert cod.fraction.tolist() == [6 / 51, 1, 1, 1]
    np.testing.assert_allclose(
        cod.mean_length, [(20 * 20 + 30 * 25 + 80) / 51, 30.5, np.nan, np.nan]
    )
    assert "per hour (DataType C) in 1 haul" in notes
    assert "Left out 1 haul (2020:1:IE:45CE:GOV:05:5) whose HaulVal" in notes


def test_unknown_catches_are_not_zeros():
    table, notes = read(HH + HL)
    # Haul 1 gives a total twice over, 2 only a weight, and 4 did not record bycatch.
    assert of(table, "Loligo").raised.to_dict() == {1: 12, 3: 0}
    assert "present but not validly counted (see SpecVal): Loligo" in notes
    assert "Not every species was recorded in 1 haul" in notes
    assert 4 in of(read(HH + HL, standard_species=["Loligo"])[0], "Loligo").index


def test_the_hauls_own_fields():
    table, notes = read(HH + HL)
    cod = of(table, "Gadus morhua")
    np.testing.assert_allclose(cod.distance, [2, 3 * 20 / 60, 3, 1])
    np.testing.assert_array_equal(cod.longitude, [-9, -8, -8, np.nan])
    assert cod.rectangle[1] == "28E0"
    assert "ground speed" in notes
    assert "start and end positions" in notes


def test_every_layout_gives_the_same_table(tmp_path):
    expected, _ = read(HH + HL)
    new = HH + HL
    for old, name in {
        "RecordType": "RecordHeader",
        "Ship": "Platform",
        "StNo": "StationName",
        "HaulNo": "HaulNumber",
        "HaulDur": "HaulDuration",
        "HaulVal": "HaulValidity",
        "SubFactor": "SubsamplingFactor",
        "HLNoAtLngt": "NumberAtLength",
        "TotalNo": "TOTALNUMBER",
        "SpecVal": "SpeciesValidity",
        "BycSpecRecCode": "BycatchSpeciesCode",
    }.items():
        new = new.replace(old, name)
    new = new.replace(",V,", ",v,")
    individuals = "RecordType,Quarter,HaulNo,CANoAtLngt\nCA,1,1,5\n"
    short_rows = HH.replace("\n", ",Extra,Another\n", 1)
    for texts in ([new], [individuals + HL + HH], [HL, short_rows], [(HH + HL).replace(",", ";")]):
        pd.testing.assert_frame_equal(read(*texts)[0], expected)
    with zipfile.ZipFile(tmp_path / "download.zip", "w") as archive:
        for name, text in {
            "Exchange.csv": HH + HL,
            "Disclaimer.txt": "Terms",
            "a.pdf": "%PDF",
        }.items():
            archive.writestr(name, text)
    with pytest.warns(cb.DataWarning):
        pd.testing.assert_frame_equal(as_frame(tmp_path / "download.zip"), expected)


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        ([HH], r"no length records \(HL\)"),
        ([HH + HL, HH + HL], "more than one HH record"),
        ([HH + HL.partition("\n")[2]], "own header line"),
        ([HH + HL.replace("SubFactor", "X")], "no column SubFactor"),
        ([HH + HL.replace(",20,2,", ",20,two,")], "'two' in line 8"),
        (["haul,count\n1,2\n"], "is not DATRAS"),
    ],
)
def test_refusals(texts, message):
    with pytest.raises(cb.InputError, match=message):
        read(*texts)


@pytest.mark.filterwarnings("ignore::catchability.DataWarning")
@pytest.mark.parametrize(
    ("download", "reference"), [("IE-IGFS_2018_Q4", "igfs"), ("NS-IBTS_2009_Q3", "nsibts")]
)
def test_real_downloads(download, reference):
    table = read_datras(shared_path(f"formats/datras/{download}_exchange.csv"))
    expected = shared_table(f"formats/datras/expected_{reference}.csv").query("haul_val == 'V'")
    if reference == "nsibts":
        itis = {"Gadus morhua": "164712", "Melanogrammus aeglefinus": "164744"}
        expected["species"] = expected.species.map(itis).fillna("161722")
    assert table.haul.nunique() * 3 == len(expected)
    keys = pd.MultiIndex.from_frame(expected[["species", "ship", "haul"]])
    found = table.set_index(["species", "ship", "haul_number"]).loc[keys]
    np.testing.assert_allclose(found.raised, expected.raised_number, rtol=0, atol=5.1e-5)
    np.testing.assert_allclose(found.mean_length, expected.mean_length_cm, rtol=0, atol=5.1e-4)
    given = (expected.distance_m > 0).to_numpy()
    np.testing.assert_allclose(found.distance[given] * 1852, expected.distance_m[given])
    assert found.distance.between(1, 2.5).all()


def test_species_codes_and_record_types_as_a_spreadsheet_leaves_them():
    coded = HL.replace("ScientificName_WoRMS", "SpecCode").replace("Gadus morhua", "164712")
    untidy = coded.replace("164712", '"164,712"').replace("\nHL,", "\nhl,", 1)
    pd.testing.assert_frame_equal(read(HH, untidy)[0], read(HH, coded)[0])
