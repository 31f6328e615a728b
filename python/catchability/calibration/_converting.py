"""`convert`: applying fitted factors to a survey's catches."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from catchability import _arguments
from catchability._batch import Batch
from catchability._errors import InputError, warn
from catchability._input.columns import Column, Kind, as_codes, as_numbers
from catchability._input.dataset import as_mapping, locate_columns, renamings
from catchability._input.frames import as_frame
from catchability._input.groups import find_groups
from catchability._input.names import find_column
from catchability._input.rows import describe_row
from catchability._types import Flags, Floats, Integers, TableLike
from catchability.calibration import _curve
from catchability.calibration._comparison import Comparison
from catchability.calibration._conversion import ADDED, Conversion, Factors
from catchability.calibration._result import Fit
from catchability.calibration._vessels import ROLES

_COUNT = Column("count", Kind.NON_NEGATIVE)
_LENGTH = Column("length", Kind.NON_NEGATIVE, required=False, may_be_blank=True)


def convert(
    data: TableLike,
    fits: Fit | Comparison | Mapping[Any, Fit],
    *,
    to: str,
    level: float = 0.95,
    columns: Mapping[str, Hashable] | None = None,
) -> Conversion:
    """Express survey catches as the other vessel would have made them.

    Parameters
    ----------
    data
        A path or table with ``count`` (which may be raised), ``length`` if a factor depends on
        it, and the columns by which the fits were grouped, such as ``species``. A fit's covariates
        are read from columns of the same names, and averaged over the pairs where there are none.
        If a ``vessel`` column says who made each catch, only the other vessel's are converted.
    fits
        A fit, a batch, a comparison (whose chosen fits are used), or a mapping from species to fit.
    to
        ``"control"`` multiplies the test vessel's catches by relative efficiency; ``"test"``
        divides the control vessel's by it.
    columns
        Our names to yours, such as ``{"count": "number"}``. As for paired tows in long form, it
        also names the vessels: ``{"control": "Needler", "test": "Teleost"}``.

    Raises
    ------
    InputError
        If the table is wrong, or has been converted already. A species without a usable factor
        gets a warning and no converted count.
    """
    to = _arguments.choice("to", to, ROLES)
    level = _arguments.confidence_level(level)
    frame = as_frame(data)
    _require_raw(frame)
    by, chosen = _fits_by_group(fits)
    renamed = as_mapping(columns)
    vessels = {role: renamed.pop(role) for role in ROLES if role in renamed}
    found = _locate(frame, by, list(chosen.values()), renamed)
    count = as_numbers(frame[found["count"]], _COUNT)
    needed = _made_by_other_vessel(frame, found.get("vessel"), vessels, to)

    factors, missing = [], {}
    by_text = {tuple(map(_text, key)): fit for key, fit in chosen.items()}
    for key, rows in _group_rows(frame, [found[name] for name in by]).items():
        fit = chosen.get(key) or by_text.get(tuple(map(_text, key)))
        if not needed[rows].any():
            continue
        if fit is None:
            missing[key] = "It is not among the fits."
        elif not fit._usable:
            missing[key] = f"Its fit is {fit.status}. {fit.message}"
        else:
            factors.append(_factors(fit, frame, found, rows[needed[rows]], to))
    conversion = Conversion(
        frame.copy(), count, needed, tuple(found[name] for name in by), factors, missing, to, level,
        _averaged(list(chosen.values()), found), renamings(found | vessels),
    )  # fmt: skip
    for note in conversion._notes():
        warn(note)
    return conversion


def _require_raw(frame: pd.DataFrame) -> None:
    if len(frame) == 0:
        raise InputError("The table has no rows. Check the file, and any filter applied to it.")
    for name in ADDED:
        if (theirs := find_column(frame, name)) is None:
            continue
        if any(find_column(frame, mark) is not None for mark in ("converted", "converted_to")):
            raise InputError(
                "These catches have been converted already: the table has a column 'converted' or "
                "'converted_to'. Converting again would apply the factor twice. Start from the raw "
                "table."
            )
        raise InputError(f"The column {theirs!r} has the name of a result. Rename it.")


def _fits_by_group(fits: object) -> tuple[tuple[str, ...], dict[tuple[Hashable, ...], Fit]]:
    """The names of the grouping columns, and the fit for each tuple of their values."""
    given = fits.best if isinstance(fits, Comparison) else fits
    if isinstance(given, Fit):
        keys = given._data.groups.keys
        return tuple(keys), {tuple(pd.Index(x).tolist()[0] for x in keys.values()): given}
    chosen = dict(given) if isinstance(given, Mapping | Batch) else {}
    if not chosen or not all(isinstance(fit, Fit) for fit in chosen.values()):
        raise InputError(
            "fits must be a calibration: the result of fit, fit_many or compare, or a mapping from "
            "species to fit. Read a saved one with catchability.load."
        )
    groupings = {tuple(fit._data.groups.keys) for fit in chosen.values()} - {()} or {("species",)}
    keyed = {key if isinstance(key, tuple) else (key,): fit for key, fit in chosen.items()}
    by = groupings.pop()
    if groupings or any(len(key) != len(by) for key in keyed):
        raise InputError("The fits are not all grouped by the same columns. Convert each apart.")
    return by, keyed


def _variables(fit: Fit) -> list[str]:
    return [name for given in fit._data.covariates.values() for name in given.values]


def _depends_on_length(fit: Fit) -> bool:
    return fit._model.sloped or (fit._model.by_length and "length" in _variables(fit))


def _locate(
    frame: pd.DataFrame,
    by: tuple[str, ...],
    fits: list[Fit],
    columns: Mapping[str, Hashable] | None,
) -> dict[str, Hashable]:
    optional = ["length", "vessel", *(name for fit in fits for name in _variables(fit))]
    required = dict.fromkeys(optional, False) | dict.fromkeys(["count", *by], True)
    wanted = [Column(name, Kind.LABEL, needed) for name, needed in required.items()]
    found = locate_columns(frame, wanted, columns)
    species = find_column(frame, "species")
    if not by and species is not None and (count := frame[species].nunique()) > 1:
        raise InputError(
            f"Column {species!r} holds {count:,} species, but there is one fit. Fit by species, or "
            "give a mapping such as {'cod': fit}. To use one factor for all, drop that column."
        )
    return found


def _averaged(fits: list[Fit], found: Mapping[str, Hashable]) -> tuple[str, ...]:
    return tuple({name: None for fit in fits for name in _variables(fit) if name not in found})


def _text(label: object) -> str:
    """A code matches whether it was read as 10, 10.0 or '10'."""
    return str(int(label) if isinstance(label, float) and label.is_integer() else label)


def _group_rows(frame: pd.DataFrame, by: list[Hashable]) -> dict[tuple[Hashable, ...], Integers]:
    if not by:
        return {(): np.arange(len(frame))}
    groups, order = find_groups([frame[name] for name in by])
    keys = zip(*(pd.Index(values).tolist() for values in groups.keys.values()), strict=True)
    rows = np.split(np.arange(len(frame)) if order is None else order, groups.starts[1:-1])
    return dict(zip(keys, rows, strict=True))


def _made_by_other_vessel(
    frame: pd.DataFrame, column: Hashable | None, vessels: Mapping[str, Hashable], to: str
) -> Flags:
    example = "columns={'control': ..., 'test': ...} (--column control=NAME --column test=NAME)"
    if vessels and len({_text(name) for name in vessels.values()}) < len(ROLES):
        raise InputError(f"The vessels are given as {vessels!r}. Give two names: {example}.")
    if column is None:
        if vessels:
            raise InputError(
                "The vessels are named, but the table has no column 'vessel'. Name yours with "
                "columns={'vessel': ...} (--column vessel=...)."
            )
        return np.ones(len(frame), dtype=bool)
    roles = {_text(vessels.get(role, role)): role for role in ROLES}
    codes, labels = as_codes(frame[column])
    for code, label in enumerate(labels.tolist()):
        if _text(label) not in roles:
            row = describe_row(frame.index, int((codes == code).argmax()))
            raise InputError(
                f"Column {column!r} has {label!r} in {row}, which is neither "
                f"{' nor '.join(map(repr, roles))}. Say which vessel is which with {example}, "
                "and leave out any third vessel's rows."
            )
    return np.array([roles[_text(label)] != to for label in labels.tolist()])[codes]


def _factors(
    fit: Fit, frame: pd.DataFrame, found: Mapping[str, Hashable], rows: Integers, to: str
) -> Factors:
    """The curve's design at each distinct length and covariate value among these rows."""
    length = held = np.zeros(len(rows))
    if _depends_on_length(fit):
        if "length" not in found:
            raise InputError(
                f"The factor of {fit.model} depends on length, but the table has no column "
                "'length'. Name yours with columns={'length': ...} (--column length=...), or fit "
                "a model with one factor, such as BB1."
            )
        length = as_numbers(frame[found["length"]].iloc[rows], _LENGTH)
        held = length.clip(*fit._observed_lengths()[[0, -1]])
    known = ~np.isnan(length)
    cases = {"length": pd.Series(held[known])}
    for name in set(_variables(fit)) & found.keys() - {"length"}:
        codes, labels = as_codes(frame[found[name]].iloc[rows])
        cases[name] = pd.Series(labels[codes[known]])
    table = pd.DataFrame(cases)
    case_of_row = table.groupby(list(cases), sort=False).ngroup().to_numpy().astype(np.int64)
    design = _design(fit, table.drop_duplicates())
    beta, covariance = fit._curve_coefficients()
    return Factors(
        model=fit.model,
        rows=rows[known],
        without_length=rows[~known],
        outside=(held != length)[known],
        case_of_row=case_of_row,
        design=design if to == "control" else -design,
        coefficients=beta,
        covariance=covariance,
        df=fit._extra("df"),
    )


def _design(fit: Fit, cases: pd.DataFrame) -> Floats:
    """Covariates that the cases lack are averaged over the fitted pairs."""
    lengths = cases["length"].to_numpy()
    if len(cases) == 0:
        return np.empty((0, len(fit._curve_coefficients()[0])))
    if len(cases.columns) == 1:
        return fit._curve_rows(lengths, {})
    others = _curve.averaged_design(fit._data, fit._pair_rows(), cases)
    return fit._family.curve_rows(lengths, others)
