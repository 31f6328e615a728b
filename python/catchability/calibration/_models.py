"""The models, and the settings of a fit."""

from dataclasses import dataclass

from catchability import _core
from catchability._input.dataset import Dataset
from catchability._records import Records


@dataclass(frozen=True)
class Model:
    description: str
    by_length: bool
    #: The parameters that follow the coefficients.
    scales: tuple[str, ...]
    estimator: str

    @property
    def effects(self) -> int:
        return sum(name.startswith("var_") for name in self.scales)

    @property
    def own_coefficients(self) -> tuple[str, ...]:
        return ("intercept", "length") if self.by_length else ("intercept",)


_INTERCEPT = ("var_intercept",)
_BOTH = ("var_intercept", "var_length")
MODELS = {
    "VO": Model("one factor, over-dispersed binomial", False, ("dispersion",), "quasi"),
    "VLO": Model("length slope, over-dispersed binomial", True, ("dispersion",), "quasi"),
    "VM": Model("one factor, random intercept", False, _INTERCEPT, "marginal"),
    "VLMi": Model("length slope, random intercept", True, _INTERCEPT, "marginal"),
    "VLMis": Model("length slope, random intercept and slope", True, _BOTH, "marginal"),
    "VP": Model("one factor, random intercept", False, _INTERCEPT, "pseudo"),
    "VLPi": Model("length slope, random intercept", True, _INTERCEPT, "pseudo"),
    "VLPis": Model("length slope, random intercept and slope", True, _BOTH, "pseudo"),
}
METHODS = ("quadrature", "laplace")


@dataclass(frozen=True)
class Settings:
    model: str
    method: str

    def core_options(
        self, level: float = 0.95, *, profile: bool = False, refine_limits: bool = True
    ) -> _core.calibration.Options:
        return _core.calibration.Options(self.model, self.method, level, profile, refine_limits)

    def parameter_names(self, data: Dataset) -> tuple[str, ...]:
        model = MODELS[self.model]
        covariates = data.covariates["covariates"].names if data.covariates else ()
        return model.own_coefficients + covariates + model.scales

    def fit_groups(
        self, data: Dataset, threads: int, options: _core.calibration.Options | None = None
    ) -> Records:
        arrays = _core.calibration.fit_groups(
            data.columns, data.groups.starts, options or self.core_options(), threads
        )
        return Records.from_core(self.parameter_names(data), arrays)
