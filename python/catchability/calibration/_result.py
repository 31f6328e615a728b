"""A fitted calibration."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from catchability import _arguments
from catchability._errors import InputError
from catchability._limits import check_limit
from catchability._output.text import Description
from catchability._records import Records
from catchability._result import Result, percentile_limits
from catchability._running import Executor
from catchability._storage import require, require_fit
from catchability._types import Array, Floats
from catchability.calibration import _curve, _plots, _residuals, _wording
from catchability.calibration._families import Line, Smooth
from catchability.calibration._models import METHODS, MODELS, Model, Settings
from catchability.calibration._tows import COLUMNS, LENGTH

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Fit(Result[Settings]):
    """A calibration: test catch × relative efficiency = control catch.

    The coefficients are on log relative efficiency, and ``length`` is the slope on
    (length − `length_centre`) / `length_scale`. In a smooth model a spline is added to that
    line, so read the curve from `relative_efficiency`.
    """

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
        band: str = "pointwise",
        covariates: Mapping[str, object] | None = None,
        level: float = 0.95,
        replicates: int = 1000,
        seed: int | None = None,
        threads: int | None = None,
        executor: Executor | None = None,
    ) -> pd.DataFrame:
        """The factor that turns a test catch into a control catch, for a typical pair.

        Parameters
        ----------
        lengths
            In the data's unit; by default those observed. Beyond them a spline is held constant.
        band
            ``"pointwise"``; ``"simultaneous"`` for limits that hold at once over all observed
            lengths and those asked for; or ``"bootstrap"`` for pointwise percentiles of refits
            to resampled pairs. All allow for a spline's own uncertainty.
        covariates
            Such as ``{"day_night": "night"}``. Any not given are averaged over the pairs.
        replicates, seed, threads, executor
            For the bootstrap, as in `confint`.

        Returns
        -------
        ``length``, ``estimate``, ``lower`` and ``upper``. Without estimates they are NaN, except
        for the one-sided limit of a fit whose fish were all in one vessel.
        """
        level = _arguments.confidence_level(level)
        band = _arguments.choice("band", band, ("pointwise", "simultaneous", "bootstrap"))
        at = self._observed_lengths() if lengths is None else _curve.as_lengths(lengths)
        if not self._usable:
            lower, upper = np.exp(self._limits("wald", level)[:, 0])
            estimate = np.exp(self._record.estimate[0, 0])
            return pd.DataFrame(
                {"length": at, "estimate": estimate, "lower": lower, "upper": upper}
            )

        beta, covariance = self._curve_coefficients()
        rows = self._curve_rows(at, covariates or {})
        attrs: dict[Hashable, int] = {}
        if band == "bootstrap":
            refits, attrs = self._refits(self._bootstrap_range, replicates, seed, threads, executor)
            limits = percentile_limits(self._family.curves(refits) @ rows.T, level)
        else:
            multiplier = _curve.pointwise_multiplier(level, self._extra("df"))
            if band == "simultaneous" and self._model.by_length:
                span = np.concatenate([at, self._observed_lengths()])
                path = self._curve_rows(np.linspace(span.min(), span.max(), 200), covariates or {})
                multiplier = _curve.simultaneous_multiplier(
                    path, covariance, level, self._extra("df")
                )
            margin = multiplier * _curve.standard_errors(rows, covariance)
            limits = rows @ beta + np.outer([-1, 1], margin)
        with np.errstate(over="ignore"):
            estimate, lower, upper = np.exp([rows @ beta, *limits])
        table = pd.DataFrame({"length": at, "estimate": estimate, "lower": lower, "upper": upper})
        table.attrs = attrs
        return table

    def pair_effects(self) -> pd.DataFrame:
        """Each pair's predicted departure from the coefficients, with its conditional sd.

        The columns are ``pair``, ``intercept``, ``intercept_sd`` and, if slopes vary, ``length``
        and ``length_sd``. The predictions are conditional modes.
        """
        if self._model.effects == 0:
            raise InputError(
                f"{self.model} has no pair effects. Use a model with them, such as VLMi or BB4."
            )
        self._require_estimates("predict pair effects")
        mode, sd = self._family.effects()
        table = self._data.frame(self._pair_rows())[["pair"]]
        for effect, name in enumerate(self._model.own_coefficients[: self._model.effects]):
            table[name], table[f"{name}_sd"] = mode[:, effect], sd[:, effect]
        return table

    def residuals(self, kind: str = "pearson", *, seed: int | None = None) -> pd.DataFrame:
        """The fitted rows with ``fitted``, the expected control catch, and ``residual``.

        Residuals are conditional on the predicted pair effects; those of VO and VLO are divided
        by the root of the dispersion.

        Parameters
        ----------
        kind
            ``"pearson"``; ``"deviance"``, for the binomial models; or ``"quantile"``, randomised
            so as to be standard normal however small the catches, for all but VO and VLO.
        seed
            For quantile residuals. The frame's ``attrs`` hold it.
        """
        from scipy import special

        kind = _arguments.choice("kind", kind, ("pearson", "deviance", "quantile"))
        unsuited = {"deviance": "phi", "quantile": "dispersion"}.get(kind)
        if unsuited in self._model.scales:
            other = "quantile" if kind == "deviance" else "deviance"
            raise InputError(f"{self.model} has no {kind} residuals. Use 'pearson' or {other!r}.")
        self._require_estimates("give residuals")
        control, test = self._rows["control"], self._rows["test"]
        logit, theta = self._family.conditional()
        table = self._fitted_table()
        table = table[[name for name in ("pair", "length", "control", "test") if name in table]]
        if kind == "quantile":
            seed = _arguments.seed_value(seed)
            residual = _residuals.quantile(control, test, logit, theta, seed)
            table.attrs = {"seed": seed}
        elif kind == "deviance":
            residual = _residuals.deviance(control, test, logit)
        else:
            residual = _residuals.pearson(control, test, logit, theta)
        return table.assign(
            fitted=(control + test) * special.expit(logit),
            residual=residual / np.sqrt(self._family.dispersion()),
        )

    def randomisation_test(
        self,
        replicates: int = 999,
        *,
        seed: int | None = None,
        threads: int | None = None,
        executor: Executor | None = None,
    ) -> pd.DataFrame:
        """Test that the vessels do not differ, by swapping them at random within pairs.

        Returns each coefficient's ``estimate``, and ``p_value``: the share of refits, the data's
        own included, whose estimate is at least as far from zero. A refit with no estimate counts
        as that far. ``attrs`` hold the seed and the number of refits with each status.
        """
        self._require_estimates("run the test")
        swapping = partial(self._refit_range, True)
        refits, attrs = self._refits(swapping, replicates, seed, threads, executor, fewest=1)
        beta = self._beta()
        # Swapping every pair, or none, ties with the data up to the optimiser's tolerance.
        slack = 1e-4 * self._record.table[0, 1, : len(beta)]
        nearer = np.abs(refits.estimate[:, : len(beta)]) < np.abs(beta) - slack
        p_value = 1 - nearer.sum(axis=0) / (len(refits) + 1)
        table = pd.DataFrame({"estimate": beta, "p_value": p_value}, self._index()[: len(beta)])
        table.attrs = attrs
        return table

    def simulate(self, replicates: int = 1, *, seed: int | None = None) -> pd.DataFrame:
        """New catches for the fitted rows, with new pair effects and each row's total kept.

        Refit them with ``fit_many(simulated, model, by="replicate")``. VO and VLO have no
        distribution of their own, so theirs are beta-binomial with the fitted dispersion.
        """
        replicates = _arguments.replicate_count(replicates)
        seed = _arguments.seed_value(seed)
        self._require_estimates("simulate")
        check_limit("rows", replicates * len(self._rows["control"]), "The simulation")
        control = self._family.simulate_control(replicates, seed)
        rows = self._fitted_table()
        table = rows.iloc[np.tile(np.arange(len(rows)), replicates)].reset_index(drop=True)
        total = table["control"] + table["test"]
        table["control"] = control.ravel().astype(np.int64)
        table["test"] = total - table["control"]
        table.insert(0, "replicate", np.repeat(np.arange(replicates), len(rows)))
        table.attrs = {"seed": seed}
        return table

    def plot(self, kind: str | None = None) -> "Figure":
        """Plot ``"efficiency"``, ``"catches"``, ``"residuals"`` or ``"quantiles"``.

        By default the first three, and for a smooth model all four. Quantile residuals are drawn
        with seed 0.
        """
        return _plots.plot(self, kind)

    def _describe(self) -> Description:
        return _wording.describe(self)

    def _limits(self, method: str, level: float) -> Floats:
        return self._family.limits(level, method == "profile")

    def _bootstrap_range(self, seed: int, first: int, last: int, threads: int) -> Records:
        return self._refit_range(False, seed, first, last, threads)

    def _refit_range(self, swap: bool, seed: int, first: int, last: int, threads: int) -> Records:
        arrays = self._family.refit(swap, seed, first, last, threads)
        return Records.from_core(self._record.names, arrays)

    def _check(self) -> None:
        require(self.model in MODELS and self._settings.method in METHODS, "the model is unknown")
        require(self._data.covariates.keys() <= {"covariates"}, "a formula is unknown")
        require_fit(
            self._data,
            self._record,
            columns=(*COLUMNS, LENGTH) if self._model.by_length else COLUMNS,
            names=self._settings.parameter_names(self._data),
            extras=("pairs", "df", "quadrature_error", "length_centre", "length_scale"),
        )
        self._family.check()

    @property
    def _model(self) -> Model:
        model = MODELS[self.model]
        if model.smooth and not model.sloped and "length" not in self._data.columns:
            return replace(model, by_length=False)
        return model

    @cached_property
    def _family(self) -> Line | Smooth:
        return (Smooth if self._model.smooth else Line)(self._settings, self._data, self._record)

    @property
    def _rows(self) -> dict[str, Array]:
        return self._family.rows

    def _pair_rows(self) -> Array:
        return np.asarray(self._rows["source"][self._rows["pair_start"][:-1]])

    def _pair_of_row(self) -> Array:
        return np.repeat(np.arange(self.pairs), np.diff(self._rows["pair_start"]))

    def _fitted_table(self) -> pd.DataFrame:
        table = self._data.frame(self._rows["source"])
        if self._model.pools:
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
        return self._record.estimate[0, : len(self._record.names) - len(self._model.scales)]

    def _curve_coefficients(self) -> tuple[Floats, Floats]:
        """The coefficients that multiply `_curve_rows`, and their covariance."""
        return self._family.curves(self._record)[0], self._family.curve_covariance()

    def _curve_rows(self, lengths: Floats, covariates: Mapping[str, object]) -> Floats:
        if self._model.smooth and self._model.by_length:
            lengths = lengths.clip(*self._observed_lengths()[[0, -1]])
        others = _curve.covariate_rows(self._data, self._pair_rows(), lengths, covariates)
        return self._family.curve_rows(lengths, others)
