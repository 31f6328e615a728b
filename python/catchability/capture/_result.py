"""A fitted capture model."""

import math
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from catchability import _arguments, _core, _limits
from catchability._errors import InputError
from catchability._input.columns import Kind
from catchability._output.text import Description
from catchability._records import Records
from catchability._result import Result
from catchability._running import Executor, over_replicates
from catchability._types import Floats
from catchability.capture import _distributions, _hauls, _plots, _resampling, _wording
from catchability.capture._calibrated import Calibrator
from catchability.capture._models import COLLAPSE, Profile, Settings, Simulation

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Fit(Result[Settings]):
    """Abundance and capture efficiency of one species.

    ``abundance`` is the fish in the path of a haul of the nominal distance. Logit efficiency has
    mean ``mu`` and standard deviation exp(``log_sigma``).
    """

    @property
    def mean_efficiency(self) -> float:
        """The mean share of the fish in the path that is caught, at average covariates."""
        _, mu, log_sigma = self._record.estimate[0, :3]
        if not math.isfinite(mu):
            return self.median_efficiency
        return float(_distributions.mean_efficiency(mu, math.exp(log_sigma)))

    @property
    def median_efficiency(self) -> float:
        """The share that a typical haul catches. Schools inflate it less than the mean."""
        mu = self._record.estimate[0, 1]
        return math.nan if math.isnan(mu) else float(_distributions.logistic(mu))

    @property
    def mean_catch(self) -> float:
        """The mean of the catches, each raised to a whole haul of the nominal distance."""
        return float(self._catches().mean())

    @property
    def abundance_ratio(self) -> float:
        """Abundance over `mean_catch`."""
        catch = self.mean_catch
        return float(self._record.estimate[0, 0]) / catch if catch else math.nan

    @property
    def collapse(self) -> "pd.Series[float]":
        """The Poisson-lognormal that infinite abundance gives, and the test against it.

        ``lognormal_mean`` and ``lognormal_sd`` are those of the log of a nominal haul's expected
        catch. The ``p_value`` of the ``likelihood_ratio`` is half the chi-square's, since the
        collapsed model lies on a boundary. If it is small, abundance is finite.
        """
        return pd.Series({name: self._extra(name) for name in COLLAPSE}, name="collapse")

    def efficiency_density(self, efficiency: ArrayLike | None = None) -> pd.DataFrame:
        """The ``density`` of ``efficiency`` between hauls, at average covariates."""
        self._require_variation("give the density of efficiency")
        given = np.linspace(0, 1, 201) if efficiency is None else efficiency
        q = _distributions.checked("efficiency", given, Kind.FINITE).ravel()
        _, mu, log_sigma = self._record.estimate[0, :3]
        density = _distributions.efficiency_density(q, mu, math.exp(log_sigma))
        return pd.DataFrame({"efficiency": q, "density": density})

    def haul_efficiency(self) -> pd.DataFrame:
        """The hauls, with what each one's count says of its efficiency.

        ``efficiency`` is the conditional mean (0 if abundance is infinite). ``effect`` and
        ``effect_sd`` are the conditional mean and sd of logit efficiency, counted in sigmas from
        its expected value. `check` tests whether the effects are normal.
        """
        columns = self._settings.core_columns(self._data)
        efficiency, effect, sd = _core.capture.predict(columns, self._truth("predict efficiency"))
        return self._frame().assign(efficiency=efficiency, effect=effect, effect_sd=sd)

    def profile(self, abundances: ArrayLike | None = None) -> pd.DataFrame:
        """For each ``abundance`` the best ``loglik``, and its ``likelihood_ratio`` to the fit's.

        An abundance may be infinite. By default they span the limits.
        """
        self._require_likelihood("profile abundance")
        if abundances is None:
            abundances = self._profile_grid()
        with np.errstate(all="ignore"):
            at = pd.to_numeric(np.ravel(np.asarray(abundances)), errors="coerce").astype(float)
        if not np.all(at > 0):
            raise InputError("abundances must be numbers above 0; infinity is allowed.")
        loglik = self._profile_rows(at)[:, 0]
        ratio = np.maximum(2 * (self.loglik - loglik), 0)
        return pd.DataFrame({"abundance": at, "loglik": loglik, "likelihood_ratio": ratio})

    def confint(
        self,
        method: str = "profile",
        level: float = 0.95,
        *,
        replicates: int = 1000,
        seed: int | None = None,
        threads: int | None = None,
        executor: Executor | None = None,
    ) -> pd.DataFrame:
        """Confidence limits ``lower`` and ``upper``, indexed by parameter.

        Parameters
        ----------
        method
            ``"profile"``; ``"wald"`` (on the log of abundance); ``"bootstrap"`` (percentiles of
            fits to simulated surveys); or ``"calibrated"``, in which abundance's profile limits
            take their cut-off from simulation and not from the chi-square. That is the most
            trustworthy, and takes a second or so. Other parameters then keep their profile limits.
        replicates, seed, threads, executor
            For the two methods that simulate. The frame's ``attrs`` hold the seed.
        """
        method = _arguments.choice("method", method, ("wald", "profile", "bootstrap", "calibrated"))
        if method != "calibrated":
            return super().confint(
                method, level, replicates=replicates, seed=seed, threads=threads, executor=executor
            )
        level, seed = _arguments.confidence_level(level), _arguments.seed_value(seed)
        count = _arguments.thread_count(threads)
        calibrator = Calibrator(
            self, level, _arguments.replicate_count(replicates), seed, count, executor
        )
        self._require_likelihood("calibrate limits")
        limits = self._limits("profile", level)
        limits[:, 0], cutoffs = zip(calibrator.limit(-1), calibrator.limit(1), strict=True)
        frame = self._limits_frame(limits)
        frame.attrs = {
            **_resampling.report_lost(calibrator.failed, calibrator.simulated, seed),
            "cutoffs": cutoffs,
        }
        return frame

    def check(
        self,
        replicates: int = 1000,
        *,
        seed: int | None = None,
        threads: int | None = None,
        executor: Executor | None = None,
    ) -> pd.DataFrame:
        """Goodness of fit by parametric bootstrap, each simulated survey being fitted afresh.

        Returns
        -------
        ``statistic``, ``p_value`` and ``meaning`` for the checks ``catches``, ``empty_hauls``,
        ``normality`` (of the predicted efficiencies) and ``outlier``. Small p-values show misfit.
        """
        simulation = self._simulation(_arguments.seed_value(seed), self._truth("check the fit"))
        count = _arguments.thread_count(threads)
        misfits = over_replicates(
            simulation.misfits, _arguments.replicate_count(replicates) + 1, count, executor
        )
        return _resampling.check_table(misfits, simulation.seed)

    def bias(
        self,
        replicates: int = 1000,
        *,
        school_size: int | Sequence[int] = 1,
        seed: int | None = None,
        threads: int | None = None,
        executor: Executor | None = None,
    ) -> pd.DataFrame:
        """Bias and precision, from fits to surveys simulated with these estimates as the truth.

        Parameters
        ----------
        school_size
            Fish are simulated in schools of this size, which the fitted model knows nothing of.
            Give several to see what schooling does to the estimates.

        Returns
        -------
        A row for each ``school_size`` and ``parameter``: the ``truth``; the estimates' ``median``,
        ``p10`` and ``p90``; the ``mean``, ``bias``, ``bias_se`` and ``sd`` of the finite ones;
        this fit's ``se``; and the shares that were ``infinite`` and that ``failed``.
        """
        self._require_estimates("simulate its bias")
        replicates, seed = _arguments.replicate_count(replicates, 2), _arguments.seed_value(seed)
        count = _arguments.thread_count(threads)
        sizes = [
            _arguments.whole_number("school_size", size)
            for size in np.ravel(np.asarray(school_size, dtype=object))
        ]
        if not sizes:
            raise InputError("school_size is empty. Give 1 for fish that do not school.")
        tables = {}
        for size in sizes:
            work = partial(self._bootstrap_range, seed, school=size)
            refits = over_replicates(work, replicates, count, executor)
            failed = refits.status_counts()["failed"] / replicates
            tables[size] = _resampling.bias_table(self._record, refits).assign(failed=failed)
        table = pd.concat(tables, names=["school_size"]).reset_index()
        table.attrs = {"seed": seed, "replicates": replicates}
        return table

    def simulate(self, replicates: int = 1, *, seed: int | None = None) -> pd.DataFrame:
        """New counts for the same hauls, told apart by a ``replicate`` column."""
        replicates, seed = _arguments.replicate_count(replicates), _arguments.seed_value(seed)
        _limits.check_limit("rows", replicates * len(self._data), "The simulated table")
        counts = self._simulation(seed, self._truth("simulate")).counts(0, replicates, 1).ravel()
        table = self._data.frame(np.tile(np.arange(len(self._data)), replicates))
        table["count"] = counts.astype(np.int64)
        for name in {"mean_length", "mean_age"} & set(table):
            filled = np.tile(_hauls.filled_means(self._data, name), replicates)
            table[name] = np.where(counts > 0, filled, np.nan)
        table.insert(0, "replicate", np.repeat(np.arange(replicates), len(self._data)))
        table.attrs = {"seed": seed}
        return table

    def plot(self, kind: str | None = None) -> "Figure":
        """The first four of these panels, or the one named.

        ``"profile"`` of abundance; ``"catches"``, seen and expected; the density of
        ``"efficiency"``; ``"normality"`` of the hauls' effects; those effects by ``"length"``;
        and ``"bias"``, the estimates from simulated surveys.
        """
        return _plots.plot(self, kind)

    def _describe(self) -> Description:
        return _wording.describe(self)

    def _limits(self, method: str, level: float) -> Floats:
        profile = Profile.ALL if method == "profile" else Profile.UNIDENTIFIED
        return self._settings.fit_groups(self._data, 1, profile, level).table[0, 2:]

    def _bootstrap_range(
        self, seed: int, first: int, last: int, threads: int, school: int = 1
    ) -> Records:
        arrays = self._simulation(seed, self._truth("simulate")).fits(first, last, threads, school)
        return Records.from_core(self._record.names, arrays)

    def _check(self) -> None:
        _hauls.require_sound(self._data, self._settings, self._record)

    def _frame(self) -> pd.DataFrame:
        return self._data.frame().astype({"count": np.int64})

    def _catches(self) -> Floats:
        return self._data.columns["count"] / _hauls.exposure(self._data, self._settings)

    @property
    def _describes_counts(self) -> bool:
        """True for a collapsed fit too, which gives a distribution of counts."""
        return math.isfinite(self._extra("location"))

    def _truth(self, purpose: str) -> Floats:
        if not self._describes_counts:
            self._require_estimates(purpose)
        abundance, _, log_sigma, *slopes = self._record.estimate[0]
        return np.array([abundance, self._extra("location"), math.exp(log_sigma), *slopes])

    def _simulation(self, seed: int, truth: Floats) -> Simulation:
        options = self._settings.core_options(Profile.NONE)
        return Simulation(self._settings.core_columns(self._data), options, truth, seed)

    def _require_likelihood(self, purpose: str) -> None:
        if math.isnan(self._record.estimate[0, 0]):
            self._require_estimates(purpose)

    def _require_variation(self, purpose: str) -> None:
        self._require_estimates(purpose)
        if self.status == "boundary":
            raise InputError(f"Cannot {purpose}. {self.message}")

    def _profile_rows(self, abundances: Floats) -> Floats:
        """For each abundance, the log-likelihood and then the model that attains it."""
        columns = self._settings.core_columns(self._data)
        return _core.capture.profile(columns, self._settings.core_options(), abundances)

    def _profile_grid(self) -> Floats:
        estimate = self._record.estimate[0, 0]
        lower, upper = self._settings.fit_groups(self._data, 1, Profile.ABUNDANCE, 0.999).table[
            0, 2:, 0
        ]
        lower = lower if lower > 0 else self.mean_catch / 10
        upper = upper if upper < math.inf else 30 * (estimate if estimate < math.inf else lower)
        # Denser at the low end, where the profile is steep.
        grid = lower * (upper / lower) ** (np.linspace(0, 1, 80) ** 2)
        return np.unique(np.append(grid, [estimate, math.inf]))
