"""A fitted calibration."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from catchability import _arguments, _core
from catchability._errors import InputError
from catchability._output.text import Description
from catchability._records import Records
from catchability._result import Result, report_replicates
from catchability._types import Array, Floats
from catchability.calibration import _curve, _plots, _wording
from catchability.calibration._models import MODELS, Model, Settings

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Fit(Result[Settings]):
    """A calibration: test catch × relative efficiency = control catch.

    The coefficients are on log relative efficiency, and ``length`` is the slope on
    (length − `length_centre`) / `length_scale`.
    """

    @property
    def model(self) -> str:
        """The model's name."""
        return self._settings.model

    @property
    def pairs(self) -> int:
        """The number of pairs that caught fish."""
        return int(self._extra("pairs"))

    @property
    def length_centre(self) -> float:
        """The median length of the measured fish; NaN for a model without length."""
        return self._extra("length_centre")

    @property
    def length_scale(self) -> float:
        """Their interquartile range, or their range if the quartiles coincide."""
        return self._extra("length_scale")

    @property
    def quadrature_error(self) -> float:
        """The estimated error of the log-likelihood; NaN if quadrature was not used."""
        return self._extra("quadrature_error")

    def relative_efficiency(
        self,
        lengths: ArrayLike | None = None,
        *,
        level: float = 0.95,
        band: str = "pointwise",
        covariates: Mapping[str, object] | None = None,
    ) -> pd.DataFrame:
        """The factor that turns a test catch into a control catch, for a typical pair.

        Parameters
        ----------
        lengths
            In the data's unit; by default those observed.
        band
            ``"pointwise"``, or ``"simultaneous"`` for limits that hold at once over all observed
            lengths and those asked for.
        covariates
            Such as ``{"day_night": "night"}``. Any not given are averaged over the pairs.

        Returns
        -------
        ``length``, ``estimate``, ``lower`` and ``upper``. Without estimates they are NaN, except
        for the one-sided limit of a fit whose fish were all in one vessel.
        """
        level = _arguments.confidence_level(level)
        band = _arguments.choice("band", band, ("pointwise", "simultaneous"))
        at = self._observed_lengths() if lengths is None else _curve.as_lengths(lengths)
        if not self._usable:
            lower, upper = np.exp(self._limits("wald", level)[:, 0])
            estimate = np.exp(self._record.estimate[0, 0])
            return pd.DataFrame(
                {"length": at, "estimate": estimate, "lower": lower, "upper": upper}
            )

        beta, covariance = self._curve_coefficients()
        rows = self._curve_rows(at, covariates or {})
        multiplier = _curve.pointwise_multiplier(level, self._extra("df"))
        if band == "simultaneous" and self._model.by_length:
            span = np.concatenate([at, self._observed_lengths()])
            path = self._curve_rows(np.linspace(span.min(), span.max(), 200), covariates or {})
            multiplier = _curve.simultaneous_multiplier(path, covariance, level, self._extra("df"))
        margin = multiplier * np.sqrt(np.einsum("ij,jk,ik->i", rows, covariance, rows))
        with np.errstate(over="ignore"):
            estimate, lower, upper = np.exp(rows @ beta + np.outer([0, -1, 1], margin))
        return pd.DataFrame({"length": at, "estimate": estimate, "lower": lower, "upper": upper})

    def pair_effects(self) -> pd.DataFrame:
        """Each pair's predicted departure from the coefficients, with its conditional sd.

        The columns are ``pair``, ``intercept``, ``intercept_sd`` and, if slopes vary, ``length``
        and ``length_sd``. The predictions are conditional modes.
        """
        if self._model.effects == 0:
            raise InputError(f"{self.model} has no pair effects. Use an M or a P model.")
        self._require_estimates("predict pair effects")
        mode, sd = self._effects()
        table = self._data.frame(self._pair_rows())[["pair"]]
        for effect, name in enumerate(self._model.own_coefficients[: self._model.effects]):
            table[name], table[f"{name}_sd"] = mode[:, effect], sd[:, effect]
        return table

    def residuals(self, kind: str = "pearson") -> pd.DataFrame:
        """The fitted rows with ``fitted``, the expected control catch, and ``residual``.

        `kind` is ``"pearson"`` or ``"deviance"``. Residuals are conditional on the predicted pair
        effects; those of VO and VLO are divided by the root of the dispersion.
        """
        from scipy import special

        kind = _arguments.choice("kind", kind, ("pearson", "deviance"))
        self._require_estimates("give residuals")
        control, test = self._rows["control"], self._rows["test"]
        logit = self._rows["offset"] + self._conditional_log_efficiency()
        fitted, fitted_test = (control + test) * special.expit([logit, -logit])
        if kind == "pearson":
            residual = (control - fitted) / np.sqrt(fitted * fitted_test / (control + test))
        else:
            deviance = 2 * (special.rel_entr(control, fitted) + special.rel_entr(test, fitted_test))
            residual = np.sign(control - fitted) * np.sqrt(np.maximum(deviance, 0))
        table = self._fitted_table()
        table = table[[name for name in ("pair", "length", "control", "test") if name in table]]
        return table.assign(fitted=fitted, residual=residual / np.sqrt(self._dispersion()))

    def randomisation_test(
        self, replicates: int = 999, *, seed: int | None = None, threads: int | None = None
    ) -> pd.DataFrame:
        """Test that the vessels do not differ, by swapping them at random within pairs.

        Returns each coefficient's ``estimate``, and ``p_value``: the share of refits, the data's
        own included, whose estimate is at least as far from zero. A refit with no estimate counts
        as that far. ``attrs`` hold the seed and the number of refits with each status.
        """
        replicates = _arguments.whole_number("replicates", replicates)
        seed = _arguments.seed_value(seed)
        self._require_estimates("run the test")
        refits = self._refit(True, replicates, seed, _arguments.thread_count(threads))
        beta = self._beta()
        # Swapping every pair, or none, ties with the data up to the optimiser's tolerance.
        slack = 1e-4 * self._record.table[0, 1, : len(beta)]
        nearer = np.abs(refits.estimate[:, : len(beta)]) < np.abs(beta) - slack
        p_value = 1 - nearer.sum(axis=0) / (replicates + 1)
        table = pd.DataFrame({"estimate": beta, "p_value": p_value}, self._index()[: len(beta)])
        table.attrs = report_replicates(refits, seed)
        return table

    def simulate(self, replicates: int = 1, *, seed: int | None = None) -> pd.DataFrame:
        """New catches for the fitted rows, with new pair effects and each row's total kept.

        Refit them with ``fit_many(simulated, model, by="replicate")``. VO and VLO have no
        distribution of their own, so theirs are beta-binomial with the fitted dispersion.
        """
        replicates = _arguments.whole_number("replicates", replicates)
        seed = _arguments.seed_value(seed)
        self._require_estimates("simulate")
        control = self._simulate_control(replicates, seed)
        rows = self._fitted_table()
        table = rows.iloc[np.tile(np.arange(len(rows)), replicates)].reset_index(drop=True)
        total = table["control"] + table["test"]
        table["control"] = control.ravel().astype(np.int64)
        table["test"] = total - table["control"]
        table.insert(0, "replicate", np.repeat(np.arange(replicates), len(rows)))
        table.attrs = {"seed": seed}
        return table

    def plot(self, kind: str | None = None) -> "Figure":
        """Plot ``"efficiency"``, ``"catches"`` or ``"residuals"``; by default all three."""
        return _plots.plot(self, kind)

    def _describe(self) -> Description:
        return _wording.describe(self)

    def _limits(self, method: str, level: float) -> Floats:
        if method == "profile" and self._model.estimator == "pseudo":
            raise InputError(
                f"{self.model} has no likelihood to profile. Use method='wald' or 'bootstrap', "
                "or an M model."
            )
        options = self._settings.core_options(
            level, profile=method == "profile", refine_limits=self._model.estimator != "quasi"
        )
        return np.asarray(self._settings.fit_groups(self._data, 1, options).table[0, 2:])

    def _bootstrap(self, replicates: int, seed: int, threads: int) -> Records:
        return self._refit(False, replicates, seed, threads)

    def _refit(self, swap: bool, replicates: int, seed: int, threads: int) -> Records:
        options = self._settings.core_options(refine_limits=False)
        arrays = _core.calibration.refit(
            self._data.columns, options, swap, seed, 0, replicates, threads
        )
        return Records.from_core(self._record.names, arrays)

    @property
    def _model(self) -> Model:
        return MODELS[self.model]

    @cached_property
    def _rows(self) -> dict[str, Array]:
        """The core's design: pair_start, source, control, test, offset and x."""
        return _core.calibration.fitted_rows(self._data.columns, self._model.by_length)

    def _pair_rows(self) -> Array:
        return np.asarray(self._rows["source"][self._rows["pair_start"][:-1]])

    def _pair_of_row(self) -> Array:
        return np.repeat(np.arange(self.pairs), np.diff(self._rows["pair_start"]))

    def _fitted_table(self) -> pd.DataFrame:
        table = self._data.frame(self._rows["source"])
        if not self._model.by_length:
            # Pooling mixes the rows' fractions, so the efforts carry the whole offset.
            table = table.drop(columns=["control_fraction", "test_fraction"], errors="ignore")
            table = table.assign(control_effort=np.exp(self._rows["offset"]), test_effort=1.0)
        counts = {name: self._rows[name].astype(np.int64) for name in ("control", "test")}
        return table.assign(**counts)

    def _observed_lengths(self) -> Floats:
        if not self._model.by_length or self.pairs == 0:
            return np.array([np.nan])
        return np.unique(self._data.columns["length"][self._rows["source"]])

    def _beta(self) -> Floats:
        return self._record.estimate[0, : -len(self._model.scales)]

    def _sd(self) -> Floats:
        return np.sqrt(self._record.estimate[0, len(self._beta()) :][: self._model.effects])

    def _dispersion(self) -> float:
        return float(self._record.estimate[0, -1]) if self._model.estimator == "quasi" else 1.0

    def _curve_coefficients(self) -> tuple[Floats, Floats]:
        """The coefficients that multiply `_curve_rows`, and their covariance."""
        beta = self._beta()
        return beta, self._record.covariance[0, : len(beta), : len(beta)]

    def _curve_rows(self, lengths: Floats, covariates: Mapping[str, object]) -> Floats:
        own = [np.ones(len(lengths))]
        if self._model.by_length:
            own.append((lengths - self.length_centre) / self.length_scale)
        others = _curve.covariate_rows(self._data, self._pair_rows(), lengths, covariates)
        return np.column_stack([*own, others])

    def _effects(self) -> tuple[Floats, Floats]:
        return _core.calibration.pair_effects(
            self._data.columns, self._model.by_length, self._beta(), self._sd()
        )

    def _conditional_log_efficiency(self) -> Floats:
        x = self._rows["x"]
        effects = self._effects()[0][self._pair_of_row()]
        return np.asarray(x @ self._beta() + (x[:, : self._model.effects] * effects).sum(axis=1))

    def _simulate_control(self, replicates: int, seed: int) -> Floats:
        parameters = (self._beta(), self._sd(), self._dispersion())
        return _core.calibration.simulate(
            self._data.columns, self._model.by_length, *parameters, seed, replicates, 0
        )
