"""The catches that a study splits anew: those of a table, of a fit, or of stated values."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from catchability._errors import InputError
from catchability._input.dataset import Dataset
from catchability._result import Result
from catchability._types import Array, TableLike
from catchability.calibration._models import MODELS
from catchability.calibration._result import Fit
from catchability.calibration._tows import load_tows, paired_frame

PARAMETERS = ("intercept", "length", "var_intercept", "var_length")
STUDY_MODELS = ("VO", "VLO", "VM", "VLMi", "VLMis", "VP", "VLPi", "VLPis")
_STATED_PAIRS = 2000


@dataclass(frozen=True)
class StudyDesign:
    """The core's columns, without covariates. The simulation is at length if they have lengths."""

    columns: dict[str, Array]
    #: Pairs without fish count too, since they take ship time.
    pairs: int

    @classmethod
    def from_dataset(cls, data: Dataset) -> "StudyDesign":
        columns = {name: v for name, v in data.columns.items() if name not in data.covariates}
        if not (columns["control"].any() or columns["test"].any()):
            raise InputError("The design has no fish. A study splits each row's total anew.")
        return cls(columns, len(np.unique(columns["pair"])))

    @classmethod
    def from_table(
        cls,
        data: TableLike,
        by_length: bool,
        columns: Mapping[str, Hashable] | None,
        drop_missing: bool,
    ) -> "StudyDesign":
        frame, columns = paired_frame(data, columns, None)
        tows = load_tows(
            frame,
            MODELS["VLMis" if by_length else "VM"],
            covariates=None,
            columns=columns,
            by=None,
            drop_missing=drop_missing,
            threads=1,
        )
        return cls.from_dataset(tows)

    @classmethod
    def from_catch(cls, mean: float, cv: float) -> "StudyDesign":
        """Quantiles of a Poisson total whose mean is gamma between stations, with this CV."""
        from scipy import stats

        shares = (np.arange(_STATED_PAIRS) + 0.5) / _STATED_PAIRS
        if mean * cv**2 < 1e-6:
            totals = stats.poisson.ppf(shares, mean)
        else:
            totals = stats.nbinom.ppf(shares, cv**-2, 1 / (1 + mean * cv**2))
        if not totals.any():
            raise InputError(f"With a mean catch of {mean:g} and a CV of {cv:g}, no pair has fish.")
        pairs = np.arange(_STATED_PAIRS, dtype=np.int64)
        return cls({"pair": pairs, "control": totals, "test": np.zeros_like(totals)}, _STATED_PAIRS)

    def totals(self) -> Array:
        """The fish of each pair."""
        pair = np.unique(self.columns["pair"], return_inverse=True)[1]
        return np.bincount(pair, self.columns["control"] + self.columns["test"])


def fitted_truth(fit: Result[Any]) -> dict[str, float]:
    """A fit's estimates as true values, with covariates averaged over the pairs."""
    if not isinstance(fit, Fit) or fit.model not in STUDY_MODELS:
        raise InputError(
            f"Only a calibration by one of {', '.join(STUDY_MODELS)} can be simulated here. "
            "Fit one of those, or give the table."
        )
    fit._require_estimates("simulate from this fit")
    model = MODELS[fit.model]
    if model.effects == 0:
        raise InputError(
            f"{fit.model} has no variance between pairs to simulate from. Fit VM or VLMis."
        )
    estimates = fit.params["estimate"]
    own = model.own_coefficients + model.scales
    truth = {name: float(estimates[name]) if name in own else 0.0 for name in PARAMETERS}
    if fit._data.covariates:
        typical = fit.relative_efficiency([fit.length_centre] if model.by_length else None)
        truth["intercept"] = float(np.log(typical["estimate"].iloc[0]))
    return truth
