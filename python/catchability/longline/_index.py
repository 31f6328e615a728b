"""An index series by year, as a stock assessment takes it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from catchability._errors import plural
from catchability._output import text
from catchability._output.provenance import columns_row
from catchability._output.report import Reportable
from catchability._records import STATUSES
from catchability._storage import Storable, require
from catchability.longline import _plots, _wording
from catchability.longline._models import Settings
from catchability.longline._series import COLUMNS, NUMBERS

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Index(Storable, Reportable):
    """An abundance index by year: the result of `index`."""

    _years: pd.DataFrame
    _models: tuple[Settings, ...]
    _strata: tuple[str, ...]
    _scaled: bool
    _level: float
    _replicates: int
    _seed: int
    _notes: tuple[str, ...]
    _renamed: dict[str, str]

    @property
    def table(self) -> pd.DataFrame:
        """One row for each model and year.

        It holds ``model``, the ``by`` column, ``index``, ``cv``, ``lower``, ``upper``,
        ``sets``, ``area_share`` (the part of the area in strata fished that year), ``status`` and
        ``message``.
        """
        return self._years.copy()

    @property
    def seed(self) -> int:
        """The seed that repeats the bootstrap."""
        return self._seed

    def plot(self, kind: str | None = None) -> "Figure":
        """Plot the ``"index"``, or its ``"trend"``, each model over its mean; by default both."""
        return _plots.plot_index(self, kind)

    def _brief(self) -> pd.DataFrame:
        table = self._years
        brief = table[["model", self._by, *NUMBERS, "sets"]].astype({self._by: str})
        return brief.assign(status=text.with_footnotes(table["status"], table["message"])[0])

    def _footnotes(self) -> list[str]:
        return text.with_footnotes(self._years["status"], self._years["message"])[1]

    @property
    def _by(self) -> str:
        return str(self._years.columns[1])

    def _describe(self) -> text.Description:
        first = self._years[self._years["model"] == self._years["model"].iloc[0]]
        strata = f"weighted by area over {' and '.join(self._strata)}" if self._strata else "pooled"
        options = dict.fromkeys(word for model in self._models for word in _wording.options(model))
        units = "Each index is divided by its mean." if self._scaled else _wording.UNITS
        names = [settings.model for settings in self._models]
        lost = int((self._years["status"] == "not_identified").sum())
        return text.Description(
            title=f"Longline index by {self._by}: {', '.join(names)}"
            + f" ({', '.join(options)})" * bool(options),
            reading=(
                f"{units} CVs and {100 * self._level:g}% limits are from {self._replicates:,} "
                f"resamples of sets within years and strata (seed {self._seed})."
            ),
            data=(
                f"{self._models[0].target}: {plural(int(first['sets'].sum()), 'set')} in "
                f"{plural(len(first), 'year')}, {strata}."
            ),
            findings=(f"{lost:,} of the indices or their CVs are not identified; see below.",)
            * (lost > 0),
            notes=self._notes,
            assumptions=tuple(
                f"{name}: {words}" for name in names for words in _wording.assumptions(name)
            ),
        )

    def _options(self) -> dict[str, str]:
        options = super()._options() | {"by": self._by} | columns_row(self._renamed)
        for settings in self._models:
            given = {name: value for name, value in vars(settings).items() if value is not None}
            options[settings.model] = ", ".join(f"{k}={v}" for k, v in given.items() if k != "se")
        return options

    def _check(self) -> None:
        table = self._years
        names = tuple(table.rename(columns={self._by: "year"}))
        require(self._models and len(table) and names == COLUMNS, "the table is malformed")
        for settings in self._models:
            settings.check()
        numbers = [*NUMBERS, "sets", "area_share"]
        require(all(table[name].dtype.kind in "fi" for name in numbers), "a number is not one")
        require(all(isinstance(words, str) for words in table["message"]), "a message is not text")
        require(table["status"].isin(STATUSES).all(), "a status is unknown")
        years = list(table[self._by].unique())
        rows = [(settings.model, year) for settings in self._models for year in years]
        listed = list(zip(table["model"], table[self._by], strict=True))
        require(table["sets"].dtype.kind == "i" and listed == rows, "a year is missing")
