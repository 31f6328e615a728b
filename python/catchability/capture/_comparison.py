"""Several capture models of the same hauls, and the choice among them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from catchability._batch import Batch
from catchability._comparison import CHOICE_ASSUMPTION, BaseComparison
from catchability._errors import plural
from catchability._input.dataset import Dataset
from catchability._output.text import Description
from catchability._records import Records
from catchability._types import Array
from catchability.capture import _side_by_side, _wording
from catchability.capture._models import SINGLE_MODELS, Settings
from catchability.capture._result import Fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

CRITERIA = ("aic", "bic")
#: Abundance's rows in `Records.table`.
_ABUNDANCE = {"abundance": 0, "abundance_lower": 2, "abundance_upper": 3}


@dataclass(frozen=True)
class Contest:
    """The settings of a comparison."""

    models: tuple[str, ...]
    criterion: str
    method: str
    interval: str
    nominal_distance: float

    def settings(self, model: str) -> Settings:
        return Settings(model, self.method, self.interval, self.nominal_distance)

    def fit_groups(self, data: Dataset, threads: int) -> dict[str, Records]:
        return {name: self.settings(name).fit_groups(data, threads) for name in self.models}


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(BaseComparison):
    """The result of `compare`.

    Its table has each model's ``abundance`` and limits. A collapsed model has a likelihood, so it
    is ranked and may be chosen.
    """

    _settings: Contest

    def _batch(self, model: str) -> Batch[Fit]:
        return Batch(Fit, self._settings.settings(model), self._data, self._records[model])

    def _own_columns(self) -> dict[str, Array]:
        return {
            name: np.column_stack([records.table[:, row, 0] for records in self._records.values()])
            for name, row in _ABUNDANCE.items()
        }

    def _headline(self, fit: Fit) -> dict[str, object]:
        return {name: fit._record.table[0, row, 0] for name, row in _ABUNDANCE.items()}

    def _plot_estimates(self, axes: "Axes") -> None:
        _side_by_side.estimates("abundance", self.fits, axes)
        axes.set_ylabel("Model")

    def _describe(self) -> Description:
        return Description(
            title=self._title("Capture"),
            reading=_wording.reading(self._settings.settings(self._settings.models[0])),
            data=f"{plural(len(self._data), 'row')}.",
            findings=(self._verdict("a chosen model"),),
            notes=self._data.notes,
            assumptions=(*_wording.ASSUMPTIONS, CHOICE_ASSUMPTION),
        )

    def _check(self) -> None:
        self._check_fits(SINGLE_MODELS, CRITERIA)
