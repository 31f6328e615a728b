"""The result of one fit, in the shape that every method shares."""

import abc
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, Generic, Protocol, TypeVar, get_args

import numpy as np
import pandas as pd

from catchability import _arguments
from catchability._errors import InputError, warn
from catchability._input.dataset import Dataset
from catchability._output import html, text
from catchability._output.report import Reportable
from catchability._records import PARAMETER_COLUMNS, STATUSES, USABLE, Records, results_table
from catchability._running import Executor, over_replicates
from catchability._storage import Storable, require
from catchability._types import Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _NamesModel(Protocol):
    @property
    def model(self) -> str: ...


Settings = TypeVar("Settings", bound=_NamesModel)


@dataclass(frozen=True, repr=False, eq=False)
class Result(Storable, Reportable, abc.ABC, Generic[Settings]):
    """One immutable fit. Look at `status` before the numbers.

    Results come from a method's ``fit`` or ``fit_many``; the constructor is private.
    """

    # A subclass adds no fields, so these three are all that a batch or a file need hold.
    # The settings are a frozen dataclass of plain values, of which one is `model`.
    _settings: Settings
    _data: Dataset
    _record: Records

    @property
    def model(self) -> str:
        """The model's name."""
        return self._settings.model

    @property
    def params(self) -> pd.DataFrame:
        """``estimate``, ``se`` and 95% ``lower`` and ``upper`` limits, indexed by parameter."""
        values = self._record.table[0].T.copy()
        return pd.DataFrame(values, index=self._index(), columns=list(PARAMETER_COLUMNS))

    @property
    def cov(self) -> pd.DataFrame:
        """The covariance of the estimates."""
        values = self._record.covariance[0].copy()
        return pd.DataFrame(values, index=self._index(), columns=list(self._record.names))

    @property
    def loglik(self) -> float:
        """The log-likelihood with every constant; NaN where the model or the fit has none."""
        return float(self._record.loglik[0])

    @property
    def aic(self) -> float:
        """Akaike's criterion. It compares only fits of the same response and rows."""
        return float(self._record.aic[0])

    @property
    def bic(self) -> float:
        """Schwarz's criterion, with n the number of rows fitted."""
        return float(self._record.bic[0])

    @property
    def status(self) -> str:
        """``converged``, ``boundary`` (the estimates hold), ``not_identified`` or ``failed``."""
        return STATUSES[int(self._record.status[0])]

    @property
    def message(self) -> str:
        """Why the status is what it is, and what to do. Usually empty for a converged fit."""
        return self._record.message[0]

    def summary(self) -> str:
        """The fit in words and a table."""
        return text.fit_summary(self._describe(), self)

    def confint(
        self,
        method: str = "wald",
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
            ``"wald"``, ``"profile"`` or ``"bootstrap"`` (percentiles).
        replicates, seed, threads
            For the bootstrap. The frame's ``attrs`` hold the seed and the number of replicates
            with each status; a warning counts those that gave no estimate.
        executor
            A `concurrent.futures` executor or a Dask client, to share out the bootstrap. The
            limits do not depend on it.
        """
        method = _arguments.choice("method", method, ("wald", "profile", "bootstrap"))
        level = _arguments.confidence_level(level)
        if method != "bootstrap":
            return self._limits_frame(self._limits(method, level))
        refits, attrs = self._refits(self._bootstrap_range, replicates, seed, threads, executor)
        frame = self._limits_frame(percentile_limits(refits.estimate, level))
        frame.attrs = attrs
        return frame

    @abc.abstractmethod
    def simulate(self, replicates: int = 1, *, seed: int | None = None) -> pd.DataFrame:
        """New data from the fitted model, told apart by a ``replicate`` column."""

    @abc.abstractmethod
    def plot(self, kind: str | None = None) -> "Figure":
        """A Matplotlib figure: the method's main plots, or the one named."""

    @abc.abstractmethod
    def _describe(self) -> text.Description:
        """The words of a summary."""

    @abc.abstractmethod
    def _limits(self, method: str, level: float) -> Floats:
        """(2, k) Wald or profile limits."""

    @abc.abstractmethod
    def _bootstrap_range(self, seed: int, first: int, last: int, threads: int) -> Records:
        """Fits to resampled data, for replicates [first, last)."""

    def _refits(
        self,
        work: Callable[[int, int, int, int], Records],
        replicates: int,
        seed: int | None,
        threads: int | None,
        executor: Executor | None,
        fewest: int = 2,
    ) -> tuple[Records, dict[Hashable, int]]:
        """All replicates of a `work` like `_bootstrap_range`, and the attrs of a frame of them."""
        replicates = _arguments.replicate_count(replicates, fewest)
        seed, count = _arguments.seed_value(seed), _arguments.thread_count(threads)
        self._require_estimates("bootstrap")
        refits = over_replicates(partial(work, seed), replicates, count, executor)
        return refits, _report_replicates(refits, seed)

    def _titled(self, title: str) -> str:
        """A plot's title, which in a batch begins with the group."""
        group = text.group_name(tuple(values[0] for values in self._data.groups.keys.values()))
        return f"{group}: {title}" if group else title

    def _table(self) -> pd.DataFrame:
        return results_table(self._data, self._record)

    def __post_init__(self) -> None:
        require(len(self._record) == 1, "a single fit has several results")

    @classmethod
    def _field_type(cls, name: str, earlier: Mapping[str, Any]) -> Any:
        if name != "_settings":
            return None
        bases = (base for parent in cls.__mro__ for base in vars(parent).get("__orig_bases__", ()))
        return next(get_args(base)[0] for base in bases if get_args(base))

    def __getstate__(self) -> dict[str, Any]:
        """Workers need no cached values, some of which cannot be pickled."""
        kept = ("_settings", "_data", "_record", "_made_by")
        return {name: value for name, value in vars(self).items() if name in kept}

    @property
    def _usable(self) -> bool:
        return self.status in USABLE

    def _require_estimates(self, purpose: str) -> None:
        if not self._usable:
            raise InputError(f"Cannot {purpose}: the fit is {self.status}. {self.message}")

    def _extra(self, name: str) -> float:
        return float(self._record.extras[name][0])

    def _index(self) -> pd.Index:
        return pd.Index(self._record.names, name="parameter")

    def _limits_frame(self, limits: Floats) -> pd.DataFrame:
        return pd.DataFrame(limits.T.copy(), index=self._index(), columns=["lower", "upper"])

    def _repr_html_(self) -> str:
        return html.fit_summary(self._describe(), self)


def percentile_limits(estimates: Floats, level: float) -> Floats:
    """(2, k) limits from (replicates, k) estimates. Infinite ones count; NaN ones cannot."""
    limits = np.full((2, estimates.shape[1]), np.nan)
    for parameter, values in enumerate(estimates.T):
        ordered = np.sort(values[~np.isnan(values)])
        if ordered.size:
            # The ((B + 1) alpha)th order statistic; interpolation would turn infinity into NaN.
            rank = max(int((ordered.size + 1) * (1 - level) / 2 + 1e-9), 1)
            limits[:, parameter] = ordered[rank - 1], ordered[-rank]
    return limits


def _report_replicates(refits: Records, seed: int) -> dict[Hashable, int]:
    """A frame's attrs: the seed and the count of each status. Warns if any refit was lost."""
    counts = refits.status_counts()
    if lost := counts["not_identified"] + counts["failed"]:
        warn(
            f"{lost:,} of {len(refits):,} replicates gave no finite estimate "
            f"({counts['not_identified']:,} not identified, {counts['failed']:,} failed). "
            "If that is more than a few per cent, the data are too thin for this method."
        )
    return dict([("seed", seed), ("replicates", len(refits)), *counts.items()])
