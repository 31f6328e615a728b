"""From an ICES DATRAS download to the catch of each species in each haul."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from catchability._errors import InputError, plural
from catchability._input.datras_records import KEY, is_datras, read_records
from catchability._input.files import Content, FileLike, read_contents
from catchability._input.notes import with_notes
from catchability._input.reader import ReadOptions
from catchability._limits import check_limit
from catchability._types import Flags, Floats

__all__ = ["is_datras", "parse_datras", "read_datras"]

_METRES_A_MILE = 1852
_MILES_A_RADIAN = 60 * 180 / np.pi
_CENTIMETRES = {".": 0.1, "0": 0.1, "1": 1.0, "2": 1.0, "5": 1.0}
# Codes of SpecVal: invalid, only seen, only weighed, volume only, excluded by ICES.
_NOT_COUNTED = ("0", "5", "6", "8", "9")
# Codes of SpecVal whose lengths are absent or incomplete.
_BY_TOTAL = ("3", "4", "7")
_ALL_BYCATCH = ("1", "2", "6")
# The North Sea survey's standard species: name, AphiaID and ITIS number.
_STANDARD_SPECIES = (
    *("Clupea harengus", "126417", "161722"),
    *("Gadus morhua", "126436", "164712"),
    *("Melanogrammus aeglefinus", "126437", "164744"),
    *("Merlangius merlangus", "126438", "164758"),
    *("Pleuronectes platessa", "127143", "172902"),
    *("Pollachius virens", "126441", "164727"),
    *("Scomber scombrus", "127023", "172414"),
    *("Sprattus sprattus", "126425", "161789"),
    *("Trisopterus esmarkii", "126444", "164756"),
)


def read_datras(
    path: FileLike, *more_paths: FileLike, standard_species: Collection[str] | None = None
) -> pd.DataFrame:
    """Read ICES DATRAS exchange data (zip or CSV, old or new headers), for `capture`.

    Parameters
    ----------
    path, *more_paths
        One or more files, which between them hold the HH and HL records.
    standard_species
        The species, as they appear in ``species``, that are recorded even in hauls where bycatch
        is not. By default the nine of the North Sea survey.

    Returns
    -------
    pandas.DataFrame
        One row a valid haul and species, zero catches included: ``haul``, ``species``, ``raised``
        (the number in the haul), ``count`` (those counted), ``fraction`` (their ratio),
        ``distance`` (nautical miles), ``mean_length`` (cm), and the haul's ``year``, ``quarter``,
        ``country``, ``ship``, ``haul_number``, ``rectangle``, ``latitude``, ``longitude`` and
        ``depth``. A catch that is unknown has no row, and a warning says so.
    """
    contents: list[Content] = []
    for file in (path, *more_paths):
        found = read_contents(file)
        if not any(map(is_datras, found)):
            raise InputError(
                f"{found[0].name} is not DATRAS exchange data, which is text with a header that "
                "has RecordType (or RecordHeader), Quarter and HaulNo (or HaulNumber)."
            )
        contents += filter(is_datras, found)
    if isinstance(standard_species, str):
        standard_species = [standard_species]
    return parse_datras(contents, ReadOptions(), standard_species)


def parse_datras(
    contents: Sequence[Content],
    options: ReadOptions,
    standard_species: Collection[str] | None = None,
) -> pd.DataFrame:
    notes: list[str] = []
    hauls, lengths = _valid_records(*read_records(contents, options), notes)
    lengths = _with_species(lengths)
    if lengths.empty:
        raise InputError(f"{contents[0].name} has no catch in any valid haul (HaulVal V).")
    standard = _STANDARD_SPECIES if standard_species is None else list(map(str, standard_species))
    catches = _with_zeros(_catches(hauls, lengths), hauls, lengths, standard, notes)

    haul = catches["haul"].to_numpy()
    raised, counted = catches["raised"].to_numpy(), catches["counted"].to_numpy()
    if not (raised < 2**53).all():
        raise InputError(f"Haul {hauls['haul'][haul[raised.argmax()]]} has an impossible catch.")
    per_hour = (hauls["data_type"] == "C").to_numpy()
    if per_hour.any():
        notes.append(
            f"Catches are given per hour (DataType C) in {_some(hauls, per_hour)}. What was "
            "counted is not recorded there, so count is the raised number, rounded, which varies "
            "more than a true count."
        )
    as_raised = per_hour[haul] | (counted >= raised)
    count = np.floor(np.where(as_raised, raised, counted) + 0.5)
    with np.errstate(invalid="ignore", divide="ignore"):
        fraction = np.minimum(1, np.where(count > 0, count, counted) / raised)
    table = {
        "haul": hauls["haul"].to_numpy()[haul],
        "species": catches["species"].to_numpy(),
        "raised": raised,
        "count": count.astype(np.int64),
        "fraction": np.where(as_raised, 1.0, fraction),
        "distance": _distances(hauls, notes)[haul],
        "mean_length": catches["mean_length"].to_numpy(),
    }
    for name in ("year", "quarter", "country", "ship", "haul_number", "rectangle"):
        values = hauls[name].mask(hauls[name] == "")
        numbered = name in ("year", "quarter", "haul_number")
        if numbered and hauls[name].str.fullmatch("[0-9]{1,15}").all():
            values = values.astype(np.int64)
        table[name] = values.to_numpy()[haul]
    table |= {name: hauls[name].to_numpy()[haul] for name in ("latitude", "longitude", "depth")}
    return with_notes(pd.DataFrame(table), notes)


def _some(hauls: pd.DataFrame, chosen: Flags) -> str:
    first = hauls["haul"].iloc[int(chosen.argmax())]
    return f"{plural(int(chosen.sum()), 'haul')} ({first}{', ...' if chosen.sum() > 1 else ''})"


def _valid_records(
    hauls: pd.DataFrame, lengths: pd.DataFrame, notes: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The valid hauls, each with a name, and their length records, each with its haul's row."""
    key = [name for name in KEY if name in lengths]
    hauls["haul"] = [":".join(filter(None, parts)) for parts in hauls[list(KEY)].to_numpy()]
    known = pd.MultiIndex.from_frame(hauls[key])
    if (repeated := known.duplicated() | hauls["haul"].duplicated().to_numpy()).any():
        raise InputError(
            f"There is more than one HH record for {_some(hauls, repeated)}. Was a file given "
            "twice, or do two downloads overlap?"
        )
    haul = known.get_indexer(pd.MultiIndex.from_frame(lengths[key]))
    if (haul < 0).any():
        first = ":".join(lengths[key].iloc[int((haul < 0).argmax())])
        notes.append(
            f"Left out {plural(int((haul < 0).sum()), 'HL record')} of hauls that have no HH "
            f"record, such as {first}."
        )
    raisable = hauls["data_type"].isin(["R", "S", "P"]) | (
        (hauls["data_type"] == "C") & (hauls["duration"] > 0)
    )
    valid = ((hauls["validity"] == "V") & raisable).to_numpy()
    if not valid.all():
        notes.append(
            f"Left out {_some(hauls, ~valid)} whose HaulVal is not V, or whose DataType and "
            "duration do not say how to raise the catch."
        )
    # Filling these with zeros would turn a download of hauls without catches into empty hauls.
    trip = [hauls[name] for name in ("survey", "year", "quarter", "country", "ship")]
    has_records = pd.Series(np.isin(np.arange(len(hauls)), haul))
    if (bare := valid & ~has_records.groupby(trip).transform("any").to_numpy()).any():
        notes.append(
            f"There is no HL record for a whole cruise of {_some(hauls, bare)}. They are taken as "
            "empty hauls; check that the download is complete."
        )
    kept = (haul >= 0) & valid[haul]
    lengths = lengths[kept].assign(haul=(np.cumsum(valid) - 1)[haul[kept]])
    return hauls[valid].reset_index(drop=True), lengths


def _with_species(lengths: pd.DataFrame) -> pd.DataFrame:
    """Adds `species`, and `system`: the type of its code, if nothing better names it."""
    named = lengths[(lengths["name"] != "") & (lengths["aphia"] != "")].drop_duplicates("aphia")
    by_aphia = lengths["aphia"].map(dict(zip(named["aphia"], named["name"], strict=True)))
    species = by_aphia.astype(object).where(by_aphia.notna(), lengths["name"])
    species = species.mask(species == "", lengths["aphia"])
    system = lengths["code_type"].where(species == "", "")
    lengths = lengths.assign(species=species.mask(species == "", lengths["code"]), system=system)
    return lengths[lengths["species"] != ""]


def _catches(hauls: pd.DataFrame, lengths: pd.DataFrame) -> pd.DataFrame:
    """By species and haul: `raised` (NaN if unknown), `counted` and `mean_length`."""
    factor = lengths["factor"].where(lengths["factor"] > 0, 1.0)
    number = lengths["number"].where(lengths["number"] >= 0)
    total = lengths["total"].where(lengths["total"] >= 0)
    # Each category repeats its total on every row.
    category = lengths.groupby(["haul", "species", "code", "sex", "category", "stage"]).ngroup()
    incomplete = lengths["validity"].isin(_BY_TOTAL) | number.isna()
    total = total.groupby(category).transform("max")
    by_total = incomplete.groupby(category).transform("any") & total.notna()
    raised = (number * factor).mask(by_total, total.mask(category.duplicated(), 0.0))
    raised = raised.mask(lengths["validity"].isin(_NOT_COUNTED))

    hours = (hauls["duration"] / 60).where(hauls["data_type"] == "C", 1.0).to_numpy()
    length = lengths["length"].where(lengths["length"] >= 0)
    length *= lengths["length_code"].map(_CENTIMETRES).astype(float)
    weight = (number * factor).where(length.notna())
    parts = {
        "raised": raised * hours[lengths["haul"].to_numpy()],
        "counted": raised / factor,
        "unknown": raised.isna(),
        "weight": weight,
        "weighted_length": weight * length,
    }
    sums = pd.DataFrame(parts).groupby([lengths["species"], lengths["haul"]]).sum()
    return sums.assign(
        raised=sums["raised"].mask(sums["unknown"] > 0),
        mean_length=sums["weighted_length"] / sums["weight"].where(sums["weight"] > 0),
    )[["raised", "counted", "mean_length"]]


def _with_zeros(
    catches: pd.DataFrame,
    hauls: pd.DataFrame,
    lengths: pd.DataFrame,
    standard_species: Collection[str],
    notes: list[str],
) -> pd.DataFrame:
    """Adds the zeros of hauls in which a species was looked for, and removes unknown catches."""
    species = catches.index.get_level_values("species").unique()
    check_limit("rows", len(species) * len(hauls), "The table of hauls by species")
    every = pd.MultiIndex.from_product([species, range(len(hauls))], names=["species", "haul"])
    absent = ~every.isin(catches.index)
    table = catches.reindex(every).reset_index()

    standard = (hauls["standard_code"] == "1").to_numpy()
    bycatch = hauls["bycatch_code"].isin(_ALL_BYCATCH).to_numpy()
    sought = standard & (bycatch | species.isin(list(standard_species))[:, None])
    systems = lengths.drop_duplicates("species").set_index("species")["system"].reindex(species)
    for system in set(systems) - {""}:
        # A haul that uses another type of code would list the same species under another number.
        other = lengths["haul"][(lengths["system"] != system) & (lengths["system"] != "")]
        sought[np.ix_((systems == system).to_numpy(), other.unique())] = False
    unsought = absent & ~sought.ravel()
    if unsought.any():
        affected = np.asarray(unsought.reshape(sought.shape).any(axis=0))
        notes.append(
            f"Not every species was recorded in {_some(hauls, affected)}, going by StdSpecRecCode, "
            "BycSpecRecCode and SpecCodeType. Such species get no zero there, though their catches "
            "are kept: leave those hauls out when you fit them."
        )
    unknown = ~absent & table["raised"].isna().to_numpy()
    if unknown.any():
        names = table["species"][unknown].unique()
        notes.append(
            f"Left out {plural(int(unknown.sum()), 'row')} where a species was present but not "
            f"validly counted (see SpecVal): {', '.join(names[:3])}{', ...' * (len(names) > 3)}."
        )
    table.loc[absent, ["raised", "counted"]] = 0.0
    return table[~unsought & ~unknown]


def _distances(hauls: pd.DataFrame, notes: list[str]) -> Floats:
    """Nautical miles: as recorded, else from the speed, else between the two positions."""
    start, end = np.radians(hauls["latitude"]), np.radians(hauls["end_latitude"])
    across = np.radians(hauls["end_longitude"] - hauls["longitude"])
    haversine = (
        np.sin((end - start) / 2) ** 2 + np.cos(start) * np.cos(end) * np.sin(across / 2) ** 2
    )
    estimates = {
        "": hauls["distance"] / _METRES_A_MILE,
        "duration and ground speed": hauls["duration"] / 60 * hauls["speed"].clip(lower=0),
        "start and end positions": 2 * _MILES_A_RADIAN * np.arcsin(np.sqrt(haversine.clip(0, 1))),
    }
    distance = np.full(len(hauls), np.nan)
    for origin, estimate in estimates.items():
        used = np.isnan(distance) & (np.asarray(estimate) > 0)
        distance[used] = np.asarray(estimate)[used]
        if origin and used.any():
            notes.append(f"Distance is missing in {_some(hauls, used)}, and comes from {origin}.")
    if np.isnan(distance).any():
        notes.append(f"Nothing gives the distance of {_some(hauls, np.isnan(distance))}.")
    return distance
