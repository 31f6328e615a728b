"""The models, and the settings of a fit."""

from collections.abc import Sequence
from dataclasses import dataclass

from catchability import _core
from catchability._input.dataset import Dataset
from catchability._records import Records


@dataclass(frozen=True)
class Model:
    description: str
    #: It reads the rows at length.
    by_length: bool
    #: The parameters that follow the coefficients.
    scales: tuple[str, ...]
    estimator: str

    @property
    def smooth(self) -> bool:
        """It is one of the BI and BB models."""
        return self.estimator == "smooth"

    @property
    def pools(self) -> bool:
        """It sums each pair over length."""
        return not (self.by_length or self.smooth)

    @property
    def sloped(self) -> bool:
        """Its own terms make relative efficiency depend on length."""
        return "var_spline" in self.scales if self.smooth else self.by_length

    @property
    def effects(self) -> int:
        """How many of a pair's intercept and slope are random."""
        return sum(name in _BOTH for name in self.scales)

    @property
    def own_coefficients(self) -> tuple[str, ...]:
        return ("intercept", "length") if self.sloped else ("intercept",)


_INTERCEPT = ("var_intercept",)
_BOTH = ("var_intercept", "var_length")


def _smooth(mean: int, pair: int, dispersion: int) -> Model:
    """Each part is absent (0), constant (1) or a curve in length (2)."""
    words = (
        ("", "one factor", "spline in length")[mean],
        ("", "random intercept", "a random curve for each pair")[pair],
        ("binomial", "beta-binomial", "beta-binomial with a spline for log phi")[dispersion],
    )
    # In the core's order.
    present = {
        "var_spline": mean == 2,
        "var_intercept": pair > 0,
        "var_length": pair == 2,
        "var_pair_spline": pair == 2,
        "var_phi_spline": dispersion == 2,
        "correlation": pair == 2,
        "phi": dispersion > 0,
        "phi_length": dispersion == 2,
    }
    scales = tuple(name for name, there in present.items() if there)
    return Model(", ".join(filter(None, words)), True, scales, "smooth")


SMOOTH_MODELS = {
    "BI0": _smooth(1, 0, 0),
    "BI1": _smooth(1, 1, 0),
    "BI2": _smooth(2, 0, 0),
    "BI3": _smooth(2, 1, 0),
    "BI4": _smooth(2, 2, 0),
    "BB0": _smooth(1, 0, 1),
    "BB1": _smooth(1, 1, 1),
    "BB2": _smooth(2, 0, 1),
    "BB3": _smooth(2, 0, 2),
    "BB4": _smooth(2, 1, 1),
    "BB5": _smooth(2, 1, 2),
    "BB6": _smooth(2, 2, 1),
    "BB7": _smooth(2, 2, 2),
}
MODELS = {
    "VO": Model("one factor, over-dispersed binomial", False, ("dispersion",), "quasi"),
    "VLO": Model("length slope, over-dispersed binomial", True, ("dispersion",), "quasi"),
    "VM": Model("one factor, random intercept", False, _INTERCEPT, "marginal"),
    "VLMi": Model("length slope, random intercept", True, _INTERCEPT, "marginal"),
    "VLMis": Model("length slope, random intercept and slope", True, _BOTH, "marginal"),
    "VP": Model("one factor, random intercept", False, _INTERCEPT, "pseudo"),
    "VLPi": Model("length slope, random intercept", True, _INTERCEPT, "pseudo"),
    "VLPis": Model("length slope, random intercept and slope", True, _BOTH, "pseudo"),
    **SMOOTH_MODELS,
}
METHODS = ("quadrature", "laplace")


@dataclass(frozen=True)
class Settings:
    model: str
    method: str

    @classmethod
    def of(cls, model: str, method: str) -> "Settings":
        """The smooth models have one method, whichever is asked for."""
        return cls(model, "laplace" if MODELS[model].smooth else method)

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
        if MODELS[self.model].smooth:
            return fit_smooth([self.model], data, threads)[self.model]
        arrays = _core.calibration.fit_groups(
            data.columns, data.groups.starts, options or self.core_options(), threads
        )
        return Records.from_core(self.parameter_names(data), arrays)


def fit_smooth(
    models: Sequence[str], data: Dataset, threads: int, level: float = 0.95, profile: bool = False
) -> dict[str, Records]:
    """Several smooth models in one call, in which each starts from those that it contains."""
    fitted = _core.calibration_smooth.fit_groups(
        data.columns, data.groups.starts, models, level, profile, threads
    )
    return {
        model: Records.from_core(Settings(model, "laplace").parameter_names(data), arrays)
        for model, arrays in zip(models, fitted, strict=True)
    }
