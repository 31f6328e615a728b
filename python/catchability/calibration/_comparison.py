"""Several calibration models of the same tows, and the choice among them."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from catchability import _core
from catchability._batch import Batch
from catchability._comparison import CHOICE_ASSUMPTION, CRITERIA, BaseComparison
from catchability._errors import plural
from catchability._input.dataset import Dataset
from catchability._output import text
from catchability._records import Records
from catchability._storage import require
from catchability._types import Array, Floats
from catchability.calibration import _plots, _wording
from catchability.calibration._models import MODELS, Settings, fit_smooth
from catchability.calibration._result import Fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Contest:
    """The settings of a comparison. `folds` and `seed` are None without cross-validation."""

    models: tuple[str, ...]
    method: str
    criterion: str
    folds: int | None
    seed: int | None

    def fit_groups(self, data: Dataset, threads: int) -> dict[str, Records]:
        smooth = [name for name in self.models if MODELS[name].smooth]
        fitted = fit_smooth(smooth, data, threads) if smooth else {}
        for name in set(self.models) - set(smooth):
            fitted[name] = Settings(name, self.method).fit_groups(data, threads)
        return {name: fitted[name] for name in self.models}

    def hold_out(self, data: Dataset, threads: int) -> Floats:
        """(groups, models) log-likelihoods of held-out pairs."""
        assert self.folds is not None
        assert self.seed is not None
        return _core.calibration_smooth.cross_validate(
            data.columns, data.groups.starts, self.models, self.folds, self.seed, threads
        )


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(BaseComparison):
    """The result of `compare`.

    After cross-validation its table has ``cv``: -2 times the log-likelihood of held-out pairs.
    """

    _settings: Contest
    _held_out: Floats | None

    def _batch(self, model: str) -> Batch[Fit]:
        settings = Settings.of(model, self._settings.method)
        return Batch(Fit, settings, self._data, self._records[model])

    def _own_columns(self) -> dict[str, Array]:
        return {} if self._held_out is None else {"cv": self._cv()}

    def _attrs(self) -> dict[Hashable, Any]:
        settings = self._settings
        return {} if self._held_out is None else {"seed": settings.seed, "folds": settings.folds}

    def _cv(self) -> Floats:
        assert self._held_out is not None
        return np.where(np.isnan(self._stacked("loglik")), np.nan, -2 * self._held_out)

    def _scores(self) -> Floats:
        """(groups, models). A group too thin to cross-validate any model is ranked by AIC."""
        if self._held_out is None:
            return super()._scores()
        cv = self._cv()
        return np.where(np.isnan(cv).all(axis=1, keepdims=True), self._stacked("aic"), cv)

    def _headline(self, fit: Fit) -> dict[str, object]:
        median = [fit.length_centre] if fit._model.by_length and fit.pairs else None
        factor = fit.relative_efficiency(median).iloc[0]
        names = ("median_length", "efficiency", "lower", "upper")
        return {"pairs": fit.pairs, **dict(zip(names, factor, strict=True))}

    def _plot_estimates(self, axes: "Axes") -> None:
        _plots.curves(self.best, self.fits.values(), axes)

    def _describe(self) -> text.Description:
        settings, findings = self._settings, [self._verdict("a factor")]
        if self._held_out is not None:
            findings.append(
                f"The pairs were dealt into {settings.folds} folds, with seed {settings.seed}."
            )
            if thin := int((self._answered() & np.isnan(self._cv()).all(axis=1)).sum()):
                findings.append(
                    f"AIC chose for {plural(thin, 'group')} too thin to cross-validate."
                )
        return text.Description(
            title=self._title("Calibration"),
            reading=_wording.READING,
            data=f"{plural(len(self._data), 'row')}.",
            findings=tuple(findings),
            notes=self._data.notes,
            assumptions=(*_wording.SHARED_ASSUMPTIONS, CHOICE_ASSUMPTION),
        )

    def _check(self) -> None:
        self._check_fits(MODELS, CRITERIA)
        wanted = (len(self._data.groups), len(self._records))
        shape = None if self._held_out is None else self._held_out.shape
        crossed = self._settings.criterion == "cv"
        require(shape == (wanted if crossed else None), "the held-out scores are malformed")
