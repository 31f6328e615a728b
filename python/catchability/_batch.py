"""The fits of many groups."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import pandas as pd

from catchability._errors import suggestion
from catchability._input.dataset import Dataset
from catchability._output import html, provenance, text
from catchability._output.batch_report import batch_page
from catchability._output.report import Page, Reportable
from catchability._records import Records, results_table
from catchability._result import Result
from catchability._storage import Storable, require

Fit = TypeVar("Fit", bound=Result[Any])


@dataclass(frozen=True, repr=False, eq=False)
class Batch(Storable, Reportable, Mapping[Hashable, Fit]):
    """A read-only mapping from group to fit. With several ``by`` columns a key is a tuple.

    Batches come from a method's ``fit_many``; the constructor is private. A fit is built when it
    is asked for, so use `table` to look at many.
    """

    _fit_type: type[Fit]
    _settings: Any
    _data: Dataset
    _records: Records

    @property
    def table(self) -> pd.DataFrame:
        """One row a group.

        It holds the ``by`` columns, ``status``, ``message``, ``loglik``, ``aic``, and for each
        parameter ``NAME``, ``NAME_se``, ``NAME_lower`` and ``NAME_upper``.
        """
        return results_table(self._data, self._records)

    def summary(self) -> str:
        """The table in brief, and what each message says."""
        return text.batch_summary(self._describe(), self.table, self._layout())

    @cached_property
    def _positions(self) -> dict[Hashable, int]:
        # NumPy's own tolist would turn nanosecond dates into integers.
        columns = [
            (pd.Index(values) if values.dtype.kind in "mM" else values).tolist()
            for values in self._data.groups.keys.values()
        ]
        keys = columns[0] if len(columns) == 1 else zip(*columns, strict=True)
        return {key: position for position, key in enumerate(keys)}

    def __getitem__(self, key: Hashable) -> Fit:
        if key not in self._positions:
            raise KeyError(f"No group {key!r}.{suggestion(key, list(self._positions)[:5000])}")
        return self._fit_at(self._positions[key])

    def __contains__(self, key: object) -> bool:
        return key in self._positions

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._positions)

    def __len__(self) -> int:
        return len(self._records)

    def __repr__(self) -> str:
        return text.batch_summary(self._describe(), self.table, self._layout(), most_rows=20)

    def _repr_html_(self) -> str:
        return html.batch_summary(self._describe(), self.table, self._layout())

    def _fit_at(self, position: int) -> Fit:
        fit = self._fit_type(
            self._settings, self._data.part(position, position + 1), self._records.take(position)
        )
        provenance.set_made_by(fit, provenance.made_by(self))
        return fit

    def _describe(self) -> text.Description:
        return self._fit_at(0)._describe()

    def _layout(self) -> text.Layout:
        return text.Layout(tuple(self._data.groups.keys), self._records.names)

    def _page(self) -> Page:
        return batch_page(self)

    def _check(self) -> None:
        require(len(self._records) == len(self._data.groups), "the groups and results differ")
        require(self._data.groups.keys, "the groups have no names")
        require(len(self._positions) == len(self), "two groups have the same name")
        # The groups share their settings and shapes, so a method's checks can see them all at once.
        self._fit_type(self._settings, self._data, self._records.take(0))._check()

    @classmethod
    def _field_type(cls, name: str, earlier: Mapping[str, Any]) -> Any:
        return earlier["_fit_type"]._field_type(name, {}) if name == "_settings" else None
