"""What differs, once fitted, between the paper's straight lines and the smooth models."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from catchability import _core
from catchability._errors import InputError
from catchability._input.dataset import Dataset
from catchability._records import Records
from catchability._storage import require
from catchability._types import Array, Floats
from catchability.calibration._models import MODELS, Settings, fit_smooth

_KNOTS = 10
#: The core's state holds, beside the coefficients, eight parameters and two splines' effects.
_STATE = 8 + 2 * (_KNOTS - 2)


@dataclass(frozen=True)
class _Family:
    settings: Settings
    data: Dataset
    record: Records

    def standardised(self, lengths: Floats) -> Floats:
        centre, scale = (self.record.extras[f"length_{x}"][0] for x in ("centre", "scale"))
        return np.asarray((lengths - centre) / scale)


class Line(_Family):
    """The models of Cadigan and Dowden."""

    @cached_property
    def rows(self) -> dict[str, Array]:
        """The core's design: pair_start, source, control, test, offset and x."""
        return _core.calibration.fitted_rows(self.data.columns, self._by_length)

    def curves(self, records: Records) -> Floats:
        """(fits, k) coefficients of `curve_rows`."""
        return records.estimate[:, : -len(MODELS[self.settings.model].scales)]

    def curve_covariance(self) -> Floats:
        return self.record.covariance[0, : len(self._beta), : len(self._beta)]

    def curve_rows(self, lengths: Floats, covariates: Floats) -> Floats:
        slope = [self.standardised(lengths)] if self._by_length else []
        return np.column_stack([np.ones(len(lengths)), *slope, covariates])

    def limits(self, level: float, profile: bool) -> Floats:
        estimator = MODELS[self.settings.model].estimator
        if profile and estimator == "pseudo":
            raise InputError(
                f"{self.settings.model} has no likelihood to profile. Use method='wald' or "
                "'bootstrap', or an M model."
            )
        options = self.settings.core_options(
            level, profile=profile, refine_limits=estimator != "quasi"
        )
        return np.asarray(self.settings.fit_groups(self.data, 1, options).table[0, 2:])

    def refit(self, swap: bool, seed: int, first: int, last: int, threads: int) -> dict[str, Any]:
        options = self.settings.core_options(refine_limits=False)
        return _core.calibration.refit(self.data.columns, options, swap, seed, first, last, threads)

    def effects(self) -> tuple[Floats, Floats]:
        """(pairs, effects) conditional modes, and their sds."""
        return _core.calibration.pair_effects(
            self.data.columns, self._by_length, self._beta, self._sd
        )

    def conditional(self) -> tuple[Floats, Floats]:
        """Each row's logit at the predicted effects, and its 1 / phi."""
        x = self.rows["x"]
        effects = np.repeat(self.effects()[0], np.diff(self.rows["pair_start"]), axis=0)
        log_efficiency = x @ self._beta + (x[:, : len(self._sd)] * effects).sum(axis=1)
        return self.rows["offset"] + log_efficiency, np.zeros(len(x))

    def dispersion(self) -> float:
        quasi = MODELS[self.settings.model].estimator == "quasi"
        return float(self.record.estimate[0, -1]) if quasi else 1.0

    def simulate_control(self, replicates: int, seed: int) -> Floats:
        parameters = (self._beta, self._sd, self.dispersion())
        return _core.calibration.simulate(
            self.data.columns, self._by_length, *parameters, seed, replicates, 0
        )

    def check(self) -> None:
        """A line keeps nothing beyond its parameters."""

    @property
    def _by_length(self) -> bool:
        return MODELS[self.settings.model].by_length

    @property
    def _beta(self) -> Floats:
        return np.asarray(self.curves(self.record)[0])

    @property
    def _sd(self) -> Floats:
        effects = MODELS[self.settings.model].effects
        return np.sqrt(self.record.estimate[0, len(self._beta) :][:effects])


class Smooth(_Family):
    """The BI and BB models. The methods are those of `Line`."""

    @cached_property
    def rows(self) -> dict[str, Array]:
        columns = {"length": np.zeros(len(self.data))} | self.data.columns
        return _core.calibration.fitted_rows(columns, True)

    def curves(self, records: Records) -> Floats:
        return records.extras["curve"]

    def curve_covariance(self) -> Floats:
        return np.asarray(self.record.extras["curve_covariance"][0])

    def curve_rows(self, lengths: Floats, covariates: Floats) -> Floats:
        """Beyond the outer knots, which are the extreme lengths, the curve is held constant."""
        at, spline = np.zeros(len(lengths)), np.zeros((len(lengths), _KNOTS))
        if MODELS[self.settings.model].sloped:
            from scipy.interpolate import CubicSpline

            knots = self.record.extras["knots"][0]
            knots = knots[~np.isnan(knots)]
            at = self.standardised(lengths).clip(knots[0], knots[-1])
            spline[:, : len(knots)] = CubicSpline(knots, np.eye(len(knots)), bc_type="natural")(at)
        return np.column_stack([np.ones(len(lengths)), at, covariates, spline])

    def limits(self, level: float, profile: bool) -> Floats:
        model = self.settings.model
        return np.asarray(fit_smooth([model], self.data, 1, level, profile)[model].table[0, 2:])

    def refit(self, swap: bool, seed: int, first: int, last: int, threads: int) -> dict[str, Any]:
        return _core.calibration_smooth.refit(
            self.data.columns, self.settings.model, self._state, swap, seed, first, last, threads
        )

    def effects(self) -> tuple[Floats, Floats]:
        predicted = _core.calibration_smooth.predict(self.data.columns, self._state)
        return predicted["mode"], predicted["sd"]

    def conditional(self) -> tuple[Floats, Floats]:
        predicted = _core.calibration_smooth.predict(self.data.columns, self._state)
        return predicted["logit"], predicted["theta"]

    def dispersion(self) -> float:
        return 1.0

    def simulate_control(self, replicates: int, seed: int) -> Floats:
        return _core.calibration_smooth.simulate(
            self.data.columns, self._state, seed, replicates, 0
        )

    def check(self) -> None:
        """Refuse a loaded spline that does not fit the model."""
        columns = 2 + sum(len(given.names) for given in self.data.covariates.values())
        shapes = {
            "knots": (1, _KNOTS),
            "curve": (1, columns + _KNOTS),
            "curve_covariance": (1, columns + _KNOTS, columns + _KNOTS),
            "state": (1, columns + _STATE),
        }
        for name, shape in shapes.items():
            values = self.record.extras.get(name, np.empty(0))
            require(values.shape == shape and values.dtype == float, f"{name!r} is malformed")
        knots = self.record.extras["knots"][0]
        knots = knots[~np.isnan(knots)]
        require(np.isfinite(knots).all() and (np.diff(knots) > 0).all(), "knots are out of order")
        bent = MODELS[self.settings.model].sloped and np.isfinite(self.record.loglik[0])
        require(len(knots) > 1 or not bent, "knots are missing")

    @property
    def _state(self) -> Floats:
        return np.asarray(self.record.extras["state"][0])
