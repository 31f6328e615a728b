"""Converted catches, and their totals."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from catchability._errors import plural
from catchability._input.groups import find_groups
from catchability._input.names import require_column
from catchability._output import text
from catchability._output.provenance import columns_row
from catchability._output.report import Page, Reportable, Section
from catchability._records import beside_keys
from catchability._types import Array, Flags, Floats, Integers
from catchability.calibration import _curve

#: The columns that a conversion adds to the catches.
ADDED = (
    "factor",
    "factor_lower",
    "factor_upper",
    "converted",
    "converted_to",
    "conversion",
    "conversion_model",
)
_DIRECTIONS = {
    "control": "the test vessel's catches, multiplied by relative efficiency, are as the control "
    "vessel would have made them",
    "test": "the control vessel's catches, divided by relative efficiency, are as the test vessel "
    "would have made them",
}


@dataclass(frozen=True)
class Factors:
    """One fit's part of a conversion: log factor = design[case_of_row] @ coefficients."""

    model: str
    #: Positions in the catches of the rows that get a factor, and of those that lack a length.
    rows: Integers
    without_length: Integers
    #: For each of `rows`, whether its length lies beyond those fitted.
    outside: Flags
    case_of_row: Integers
    design: Floats
    coefficients: Floats
    covariance: Floats
    df: float


@dataclass(frozen=True, repr=False, eq=False)
class Conversion(Reportable):
    """The result of `convert`."""

    _catches: pd.DataFrame
    _count: Floats
    _needed: Flags
    _by: tuple[Hashable, ...]
    _factors: list[Factors]
    _missing: dict[tuple[Hashable, ...], str]
    _to: str
    _level: float
    #: Covariates that the catches lack.
    _averaged: tuple[str, ...]
    _renamed: dict[str, str]
    #: For ``--totals``: the summary, CSV and JSON then hold the totals by these columns.
    _totals_by: tuple[str, ...] = ()

    @property
    def table(self) -> pd.DataFrame:
        """The catches, unchanged and in their order, with more columns.

        These are ``factor`` with ``factor_lower`` and ``factor_upper``; ``converted``, which is
        count × factor; ``converted_to``; ``conversion_model``; and ``conversion``, which is one of

        - ``converted``;
        - ``outside_lengths``: converted with the factor of the nearest length that was fitted;
        - ``not_needed``: made by the vessel converted to, so its factor is 1;
        - ``no_factor``: not converted, for the reason given in `missing`;
        - ``no_length``: not converted, as the factor depends on a length that is blank.
        """
        return self._catches.assign(**self._added)

    @property
    def missing(self) -> pd.DataFrame:
        """The groups that have no usable factor, each with its ``reason``."""
        rows = [(*key, reason) for key, reason in self._missing.items()]
        return pd.DataFrame(rows, columns=[*self._by, "reason"])

    def totals(self, by: str | Sequence[str] = "year") -> pd.DataFrame:
        """Sums for each of the fits' groups and each value of `by`, with the factor's uncertainty.

        Returns
        -------
        ``raw``; ``converted`` with ``se``, ``lower`` and ``upper``; and the raw counts that were
        ``outside_lengths`` or ``unconverted``. A total with any unconverted fish is NaN. The limits
        allow for the same curve's being used in every row, but not for the survey's own sampling
        error.
        """
        keys, total_of_row = self._totals_of_rows([by] if isinstance(by, str) else by)
        size = total_of_row.max() + 1

        def add_up(values: Floats) -> Floats:
            return np.asarray(np.bincount(total_of_row, values, size), dtype=np.float64)

        converted = self._added["converted"]
        unconverted = add_up(self._count * np.isnan(converted))
        exact = add_up(self._count * ~self._needed)
        scaled = add_up(np.where(self._needed & ~np.isnan(converted), converted, 0))
        scaled[unconverted > 0] = np.nan
        se, multiplier = self._errors(total_of_row, size)
        # On the log scale of the converted part, which is exact for a constant factor.
        with np.errstate(over="ignore"):
            spread = np.exp(multiplier * se / np.where(scaled > 0, scaled, 1))
        sums = {
            "raw": add_up(self._count),
            "converted": exact + scaled,
            "se": np.where(unconverted > 0, np.nan, se),
            "lower": exact + scaled / spread,
            "upper": exact + scaled * spread,
            "outside_lengths": add_up(
                self._count * (self._added["conversion"] == "outside_lengths")
            ),
            "unconverted": unconverted,
            "converted_to": self._to,
        }
        return beside_keys(keys, sums)

    def _brief(self) -> pd.DataFrame:
        return self.totals(self._totals_by).drop(columns="converted_to")

    def _table(self) -> pd.DataFrame:
        return self.totals(self._totals_by) if self._totals_by else self.table

    def _page(self) -> Page:
        about = self._describe()
        sections = [
            Section("Verdict", paragraphs=[about.data], items=self._footnotes()),
            Section("Totals", table=self._brief(), notes=[about.reading]),
            Section("Rows", table=self.table),
        ]
        return Page(about.title, sections, about.notes, about.assumptions)

    def _footnotes(self) -> list[str]:
        return [f"{_label(key)}: {reason}" for key, reason in self._missing.items()]

    @cached_property
    def _added(self) -> dict[str, Array]:
        factor = np.where(self._needed, np.nan, np.ones((3, 1)))
        flag = np.where(self._needed, "no_factor", "not_needed").astype(object)
        model = np.full(len(flag), None)
        for part in self._factors:
            multiplier = _curve.pointwise_multiplier(self._level, part.df)
            margin = multiplier * _curve.standard_errors(part.design, part.covariance)
            with np.errstate(over="ignore"):
                cases = np.exp(part.design @ part.coefficients + np.outer([0, -1, 1], margin))
            factor[:, part.rows] = cases[:, part.case_of_row]
            flag[part.rows] = "converted"
            flag[part.rows[part.outside]] = "outside_lengths"
            flag[part.without_length] = "no_length"
            model[part.rows] = part.model
        # An empty tow has no length, and is empty for either vessel.
        converted = np.where((flag == "no_length") & (self._count == 0), 0, self._count * factor[0])
        direction = np.full(len(flag), self._to, dtype=object)
        return dict(zip(ADDED, [*factor, converted, direction, flag, model], strict=True))

    def _totals_of_rows(self, by: Sequence[str]) -> tuple[dict[str, Array], Integers]:
        names = dict.fromkeys([*self._by, *(require_column(self._catches, name) for name in by)])
        total_of_row = np.zeros(len(self._count), dtype=np.int64)
        if not names:
            return {}, total_of_row
        groups, order = find_groups([self._catches[name] for name in names])
        arranged = np.repeat(np.arange(len(groups)), np.diff(groups.starts))
        total_of_row[slice(None) if order is None else order] = arranged
        return groups.keys, total_of_row

    def _errors(self, total_of_row: Integers, size: int) -> tuple[Floats, Floats]:
        """Each total's standard error by the delta method, and its t multiplier."""
        from scipy import sparse

        se, multiplier = np.zeros((2, size))
        for part in self._factors:
            totals, position = np.unique(total_of_row[part.rows], return_inverse=True)
            weights = sparse.coo_array(
                (self._added["converted"][part.rows], (position, part.case_of_row)),
                shape=(len(totals), len(part.design)),
            )
            se[totals] = _curve.standard_errors(weights.tocsr() @ part.design, part.covariance)
            multiplier[totals] = _curve.pointwise_multiplier(self._level, part.df)
        return se, multiplier

    def _notes(self) -> tuple[str, ...]:
        notes = []
        if self._missing:
            listed = ", ".join(map(_label, list(self._missing)[:10]))
            more = ", ..." if len(self._missing) > 10 else ""
            notes.append(
                f"No usable factor for {plural(len(self._missing), 'group')} ({listed}{more}), "
                "whose converted counts are left blank."
            )
        blank = sum(int((self._count[part.without_length] > 0).sum()) for part in self._factors)
        if blank:
            notes.append(f"Left {plural(blank, 'row')} with fish but no length unconverted.")
        if self._averaged:
            notes.append(
                f"The catches have no column {', '.join(map(repr, self._averaged))}, so the "
                "factors are averaged over the calibration's pairs."
            )
        return tuple(notes)

    def _describe(self) -> text.Description:
        flags = pd.Series(self._added["conversion"]).value_counts()
        counts = ", ".join(f"{count:,} {flag}" for flag, count in flags.items())
        return text.Description(
            title=f"Catches converted to the {self._to} vessel",
            reading=f"Direction: {_DIRECTIONS[self._to]}. The {100 * self._level:g}% limits are "
            "those of the factor alone, without the survey's sampling error.",
            data=f"{plural(len(self._count), 'row')}: {counts}.",
            notes=self._notes(),
            assumptions=(
                "Relative efficiency was the same in these tows as in the paired ones.",
                "Beyond the lengths of the calibration, relative efficiency is constant.",
            ),
        )

    def _options(self) -> dict[str, str]:
        return {"to": self._to, "level": f"{self._level:g}"} | columns_row(self._renamed)


def _label(key: tuple[Hashable, ...]) -> str:
    return text.group_name(key) or "all rows"
