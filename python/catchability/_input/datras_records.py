"""The haul (HH) and length (HL) records of an ICES DATRAS exchange file."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from catchability._errors import InputError
from catchability._input.decoding import as_utf8
from catchability._input.delimited import split_text
from catchability._input.fields import Fields
from catchability._input.files import Content
from catchability._input.names import fold
from catchability._input.reader import ReadOptions
from catchability._types import Array, Floats

#: Together these name a haul, as far as both kinds of record have them.
KEY = ("survey", "year", "quarter", "country", "ship", "gear", "station", "haul_number")

_Spellings = dict[str, tuple[str, ...]]

_TEXT: _Spellings = {
    "survey": ("Survey",),
    "year": ("Year",),
    "quarter": ("Quarter",),
    "country": ("Country",),
    "ship": ("Ship", "Platform"),
    "gear": ("Gear",),
    "station": ("StNo", "StationName"),
    "haul_number": ("HaulNo", "HaulNumber"),
}
_TEXT_OF: dict[str, _Spellings] = {
    "HH": {
        "validity": ("HaulVal", "HaulValidity"),
        "data_type": ("DataType",),
        "rectangle": ("StatRec", "StatisticalRectangle"),
        "standard_code": ("StdSpecRecCode", "StandardSpeciesCode"),
        "bycatch_code": ("BycSpecRecCode", "BySpecRecCode", "BycatchSpeciesCode"),
    },
    "HL": {
        "name": ("ScientificName_WoRMS", "ScientificName"),
        "aphia": ("ValidAphiaID", "AphiaID"),
        "code": ("SpecCode", "SpeciesCode"),
        "code_type": ("SpecCodeType", "SpeciesCodeType"),
        "validity": ("SpecVal", "SpeciesValidity"),
        "sex": ("Sex", "SpeciesSex"),
        "category": ("CatIdentifier", "SpeciesCategory"),
        "stage": ("DevStage", "DevelopmentStage"),
        "length_code": ("LngtCode", "LengthCode"),
    },
}
_NUMBERS_OF: dict[str, _Spellings] = {
    "HH": {
        "duration": ("HaulDur", "HaulDuration"),
        "distance": ("Distance",),
        "speed": ("GroundSpeed", "SpeedGround"),
        "depth": ("Depth", "BottomDepth"),
        "latitude": ("ShootLat", "ShootLatitude"),
        "longitude": ("ShootLong", "ShootLongitude"),
        "end_latitude": ("HaulLat", "HaulLatitude"),
        "end_longitude": ("HaulLong", "HaulLongitude"),
    },
    "HL": {
        "total": ("TotalNo", "TotalNumber"),
        "factor": ("SubFactor", "SubsamplingFactor"),
        "length": ("LngtClass", "LengthClass", "LngtClas"),
        "number": ("HLNoAtLngt", "NumberAtLength"),
    },
}
_REQUIRED = {
    "HH": ("year", "haul_number", "validity", "data_type", "duration"),
    "HL": ("year", "haul_number", "number", "factor", "length", "length_code"),
}
_RECORD = {"record": ("RecordType", "RecordHeader")}
_HEADER = re.compile(rb"record[ _]?(?:type|header)\b")
_DOWNLOAD = "Download the survey's exchange data from DATRAS, with the HH and HL records."


def is_datras(content: Content) -> bool:
    """Whether a text begins with a DATRAS header, and has not been given our columns."""
    start = content.data[:8192].replace(b"\0", b"").lower() if content.is_text else b""
    for line in start.splitlines():
        if _HEADER.search(line):
            names = {fold(name) for name in re.findall(r"[\w ]+", line.decode("latin-1"))}
            numbered = bool({"haulno", "haulnumber"} & names)
            return numbered and "quarter" in names and not {"count", "control"} & names
    return False


def read_records(
    contents: Sequence[Content], options: ReadOptions
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The HH and HL records under our names. Missing text is empty, and missing numbers NaN."""
    tables: dict[str, list[pd.DataFrame]] = {"HH": [], "HL": []}
    for content in contents:
        for kind, fields in _blocks(content, options):
            tables[kind].append(_table(kind, fields))
    for kind, what in (("HH", "haul"), ("HL", "length")):
        if not tables[kind]:
            raise InputError(
                f"{contents[0].name} holds no {what} records ({kind}). {_DOWNLOAD} If they come "
                "as two files, give both to read_datras, or put both in one zip."
            )
    every = [table for blocks in tables.values() for table in blocks]
    unshared = [name for name in KEY if not all(name in table for table in every)]
    hauls, lengths = (pd.concat(tables[kind], ignore_index=True) for kind in ("HH", "HL"))
    for name in KEY:
        hauls[name] = hauls[name].fillna("") if name in hauls else ""
    return hauls, lengths.drop(columns=unshared, errors="ignore")


def _blocks(content: Content, options: ReadOptions) -> Iterator[tuple[str, Fields]]:
    """Each block has its own header. Those of individual fish (CA) are already counted in HL."""
    text = as_utf8(content, options.encoding)
    starts = sorted({text.rfind(b"\n", 0, m.start()) + 1 for m in _HEADER.finditer(text.lower())})
    line, counted = 1, 0
    for start, end in zip(starts, [*starts[1:], len(text)], strict=False):
        line, counted = line + text.count(b"\n", counted, start), start
        cells = split_text(
            content.name,
            text[start:end],
            separator=options.separator,
            header=line,
            first_line=line,
            warn_if_ragged=False,
        )
        marked = Fields(cells, _RECORD)
        marked.require("record", remedy=_DOWNLOAD)
        kinds = _text(marked, "record")
        if len(kinds) and (kinds != kinds[0]).any():
            row = int((kinds != kinds[0]).argmax())
            raise InputError(
                f"The record in {cells.place(row)} has the type {kinds[row]!r}, among records of "
                f"type {kinds[0]!r}. Each type needs its own header line. {_DOWNLOAD}"
            )
        if len(kinds) and (kind := kinds[0]) in _REQUIRED:
            fields = Fields(cells, _TEXT | _TEXT_OF[kind] | _NUMBERS_OF[kind], options.decimal)
            fields.require(*_REQUIRED[kind], remedy=_DOWNLOAD)
            yield kind, fields


def _table(kind: str, fields: Fields) -> pd.DataFrame:
    table: dict[str, Array] = {name: _text(fields, name) for name in _TEXT if name in fields}
    table |= {name: _text(fields, name) for name in _TEXT_OF[kind]}
    for name in ("standard_code", "bycatch_code") if kind == "HH" else ():
        if name not in fields:  # nothing then says that any species went unrecorded
            table[name] = np.full(len(fields), "1", dtype=object)
    text = pd.DataFrame(table, dtype=object)
    return text.assign(**{name: _numbers(fields, name) for name in _NUMBERS_OF[kind]})


def _text(fields: Fields, name: str) -> Array:
    codes, texts = pd.factorize(fields.text(name))
    known = ["" if text in ("-9", "NA", "NULL") else text for text in texts]
    if name in ("record", "validity", "data_type"):
        known = [text.upper() for text in known]
    elif name in ("aphia", "code"):  # whole numbers, so 164,712 has only one reading
        known = [re.sub(r"^(\d{1,3})[.,\s](\d{3})$", r"\1\2", text) for text in known]
    return np.array(known, dtype=object)[codes]


def _numbers(fields: Fields, name: str) -> Floats:
    values = fields.numbers(name)
    if name.endswith("longitude"):  # 9° W is off Ireland, so the latitude decides
        latitude = fields.numbers(name.replace("longitude", "latitude"))
        return np.where((values == -9) & ~(latitude > -9), np.nan, values)
    return np.where(values == -9, np.nan, values)
