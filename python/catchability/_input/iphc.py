"""Downloads of the International Pacific Halibut Commission's setline survey."""

import numpy as np
import pandas as pd

from catchability._errors import InputError, plural
from catchability._input.columns import Kind
from catchability._input.fields import Fields
from catchability._input.files import FileLike, only_content, read_contents
from catchability._input.margins import without_margins
from catchability._input.names import fold_label
from catchability._input.notes import with_notes
from catchability._input.reader import ReadOptions, split_cells
from catchability._limits import check_limit

_SET_FIELDS = {
    "set": ("Stlkey",),
    "year": ("Year",),
    "station": ("Station",),
    "effective": ("Eff",),
    "soak": ("Soak time (min.)", "Soak time"),
    "large": ("O32 Pacific halibut count",),
    "small": ("U32 Pacific halibut count",),
}
_CATCH_FIELDS = {
    "set": ("Stlkey",),
    "species": ("Species Name",),
    "sample": ("SampleType",),
    "hooks": ("HooksObserved",),
    "number": ("Number Observed",),
}
_HOOK_STATES = {
    "hookwithbait": "baited",
    "hookwithskin": "skin",
    "emptyhook": "empty",
    "bent/broken/missing": "unknown",
}
_HALIBUT = "Pacific Halibut"
_ORDER = "Give the 'Set and Pacific halibut data' first, and the 'Non-Pacific halibut data' second."


def read_iphc(sets_path: FileLike, catch_path: FileLike) -> pd.DataFrame:
    """Join the two files of an IPHC setline survey download, for `longline`.

    Where only some hooks were read, the halibut are those on these hooks: what remains of them
    after the other species and the hook states.

    Parameters
    ----------
    sets_path, catch_path
        The "Set and Pacific halibut data" and the "Non-Pacific halibut data", as CSV or Excel.

    Returns
    -------
    pandas.DataFrame
        One row an effective set: ``set``, ``year``, ``station``, ``soak`` (minutes), ``hooks``
        (those read), ``baited``, ``skin``, ``empty``, ``unknown``, and a column for each species.
    """
    set_fields, catch_fields = (
        Fields(
            without_margins(split_cells(only_content(read_contents(path)), ReadOptions())), names
        )
        for path, names in ((sets_path, _SET_FIELDS), (catch_path, _CATCH_FIELDS))
    )
    set_fields.require("set", "year", "station", "effective", "soak", remedy=_ORDER)
    catch_fields.require("set", "species", "hooks", "number", remedy=_ORDER)
    notes = [*set_fields.cells.notes, *catch_fields.cells.notes]
    sets, catch = _sets(set_fields), _catch(catch_fields)

    _note(notes, catch.index.difference(sets.index), "are only in the catch file, and left out")
    _note(notes, sets.index[~sets["effective"]], "were not effective, and are left out")
    sets = sets[sets["effective"]]
    observed = sets.index.isin(catch.index[catch["hooks"] > 0])
    _note(notes, sets.index[~observed], "have no hooks read in the catch file, and are left out")
    sets = sets[observed]
    if sets.empty:
        raise InputError("The files share no effective set. Download both for the same years.")
    catch = catch[catch.index.isin(sets.index)]

    counts = _counts(catch, sets.index)
    hooks, halibut = _hooks_and_halibut(sets, catch, counts, notes)
    states = list(_HOOK_STATES.values())
    numbers = pd.concat(
        [
            hooks.rename("hooks"),
            counts[states],
            halibut.rename(_HALIBUT),
            counts.drop(columns=states),
        ],
        axis=1,
    )
    table = pd.concat([sets[["set", "year", "station", "soak"]], numbers.astype(np.int64)], axis=1)
    return with_notes(table.reset_index(drop=True), notes)


def _note(notes: list[str], sets: pd.Index, what: str) -> None:
    if len(sets):
        listed = ", ".join(sets[:3]) + (", ..." if len(sets) > 3 else "")
        notes.append(f"Sets that {what}: {listed} ({plural(len(sets), 'set')}).")


def _sets(fields: Fields) -> pd.DataFrame:
    keys = pd.Index(fields.text("set"), dtype=object)
    flags = np.array([flag.upper() for flag in fields.text("effective")], dtype=object)
    for wrong, problem in (
        (keys == "", "has no Stlkey"),
        (keys.duplicated(), "repeats an earlier Stlkey"),
        (~np.isin(flags, ["Y", "N"]), "has an Eff that is neither Y nor N"),
    ):
        if wrong.any():
            place = fields.cells.place(int(wrong.argmax()))
            raise InputError(f"The set in {place} {problem}. Correct or delete that row.")
    table = {name: fields.values(name).to_numpy() for name in ("set", "year", "station")}
    table |= {
        "soak": fields.numbers("soak"),
        "effective": flags == "Y",
        "halibut": fields.numbers("large", Kind.COUNT) + fields.numbers("small", Kind.COUNT),
    }
    return pd.DataFrame(table, index=keys)


def _catch(fields: Fields) -> pd.DataFrame:
    codes, names = pd.factorize(fields.text("species"))
    species = np.array([_HOOK_STATES.get(fold_label(n), n) for n in names], dtype=object)[codes]
    if (species == "").any():
        place = fields.cells.place(int((species == "").argmax()))
        raise InputError(f"Species Name is empty in {place}. Correct or delete that row.")
    if not np.isin(species, list(_HOOK_STATES.values())).any():
        raise InputError(
            f"{fields.cells.source} has no rows for 'Empty Hook' or 'Hook with Bait'. Download it "
            "again with every species selected."
        )
    table = {
        "species": species,
        "number": fields.numbers("number", Kind.COUNT, blanks=False),
        "hooks": fields.numbers("hooks", Kind.COUNT),
        "whole_set": np.array([s.lower().startswith("all") for s in fields.text("sample")]),
    }
    return pd.DataFrame(table, index=pd.Index(fields.text("set"), dtype=object))


def _counts(catch: pd.DataFrame, sets: pd.Index) -> pd.DataFrame:
    """Sets by hook states and species. An absent row means none."""
    states = list(_HOOK_STATES.values())
    names = pd.Index([*states, *sorted(set(catch["species"]) - {*states, _HALIBUT})])
    check_limit("file_bytes", 8 * len(sets) * len(names), "The table of sets by species")
    others = catch[catch["species"] != _HALIBUT]
    counts = np.zeros((len(sets), len(names)))
    cells = sets.get_indexer(others.index), names.get_indexer(pd.Index(others["species"]))
    np.add.at(counts, cells, others["number"].to_numpy())
    return pd.DataFrame(counts, index=sets, columns=names)


def _hooks_and_halibut(
    sets: pd.DataFrame, catch: pd.DataFrame, counts: pd.DataFrame, notes: list[str]
) -> tuple[pd.Series, pd.Series]:
    by_set = catch.groupby(level=0)
    varies = by_set["hooks"].nunique() > 1
    if varies.any():
        raise InputError(
            f"Set {varies.idxmax()} has several values of HooksObserved, so its rows do not cover "
            "the same hooks. Keep one SampleType for each set."
        )
    observed = by_set["hooks"].max().reindex(sets.index)
    others = counts.sum(axis=1)
    counted = by_set["whole_set"].all().reindex(sets.index) & sets["halibut"].notna()
    halibut = (observed - others).clip(lower=0).mask(counted, sets["halibut"])
    hooks = others + halibut
    _note(
        notes,
        sets.index[hooks != observed],
        "do not add up to HooksObserved, and whose hooks are the sum of their counts instead",
    )
    _note(
        notes,
        sets.index[halibut > sets["halibut"]],
        "have more hooks left over for halibut than the whole set caught, so that their halibut "
        "are overstated (is a species missing from the download?)",
    )
    return hooks, halibut
