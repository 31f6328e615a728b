"""The models, and the settings of a fit."""

import enum
from dataclasses import dataclass
from typing import Any

from catchability import _arguments, _core
from catchability._input.dataset import Dataset
from catchability._records import Records
from catchability._types import Array, Floats

MODELS = {
    "1": "random efficiency",
    "2b": "efficiency by length",
    "3": "abundance by age",
    "2a": "efficiency by length, one slope for all species",
}
SINGLE_MODELS = ("1", "2b", "3")
METHODS = ("quadrature", "laplace")
INTERVALS = ("profile", "wald")
OWN_PARAMETERS = ("abundance", "mu", "log_sigma", "length_slope", "mortality")
COLLAPSE = ("lognormal_mean", "lognormal_sd", "likelihood_ratio", "p_value")


class Profile(enum.IntEnum):
    """Which limits come from the profile likelihood, in the order of the core's `Profile`."""

    NONE = 0
    UNIDENTIFIED = 1
    ABUNDANCE = 2
    ALL = 3


@dataclass(frozen=True)
class Settings:
    model: str
    method: str
    interval: str
    nominal_distance: float

    @classmethod
    def checked(
        cls, model: object, method: object, interval: object, nominal_distance: object
    ) -> "Settings":
        return cls(
            _arguments.choice("model", model, MODELS),
            _arguments.choice("method", method, METHODS),
            _arguments.choice("interval", interval, INTERVALS),
            _arguments.positive_number("nominal_distance", nominal_distance),
        )

    @property
    def variable(self) -> str | None:
        """The column that the model needs beside the counts."""
        return {"1": None, "3": "mean_age"}.get(self.model, "mean_length")

    def parameter_names(self, data: Dataset) -> tuple[str, ...]:
        def covariates(name: str, prefix: str) -> tuple[str, ...]:
            given = data.covariates.get(name)
            return tuple(prefix + column for column in given.names) if given else ()

        return (
            *OWN_PARAMETERS[: 4 if self.variable == "mean_length" else 3],
            *covariates("covariates", ""),
            *(("mortality",) if self.model == "3" else ()),
            *covariates("abundance_covariates", "abundance:"),
        )

    def core_columns(self, data: Dataset) -> dict[str, Array]:
        used = ("count", "fraction", "covariates", "abundance_covariates", self.variable)
        columns = {name: values for name, values in data.columns.items() if name in used}
        if "distance" in data.columns:
            columns["distance"] = data.columns["distance"] / self.nominal_distance
        return columns

    def core_options(
        self, profile: Profile | None = None, level: float = 0.95
    ) -> tuple[bool, float, int]:
        if profile is None:
            profile = Profile.ABUNDANCE if self.interval == "profile" else Profile.UNIDENTIFIED
        return self.method == "laplace", level, int(profile)

    def fit_groups(
        self, data: Dataset, threads: int, profile: Profile | None = None, level: float = 0.95
    ) -> Records:
        fit = _core.capture.fit_joint if self.model == "2a" else _core.capture.fit_groups
        options = self.core_options(profile, level)
        arrays = fit(self.core_columns(data), data.groups.starts, options, threads)
        return Records.from_core(self.parameter_names(data), arrays)


@dataclass(frozen=True)
class Simulation:
    """Surveys simulated on given hauls. The methods do replicates [first, last), on any worker."""

    columns: dict[str, Array]
    options: tuple[bool, float, int]
    #: Abundance, mu + log(abundance), sigma and the slopes.
    truth: Floats
    seed: int

    def _range(self, first: int, last: int, threads: int) -> _core.capture.Replicates:
        return _core.capture.Replicates(
            self.columns, self.options, self.truth, self.seed, first, last, threads
        )

    def counts(self, first: int, last: int, threads: int) -> Floats:
        return self._range(first, last, threads).counts()

    def fits(self, first: int, last: int, threads: int, school: int = 1) -> dict[str, Any]:
        return self._range(first, last, threads).fits(school)

    def ratios(self, first: int, last: int, threads: int) -> Floats:
        return self._range(first, last, threads).ratios()[:, 0]

    def misfits(self, first: int, last: int, threads: int) -> Floats:
        return self._range(first, last, threads).misfits()
