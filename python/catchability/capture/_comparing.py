"""Comparing models of one survey, and one model of two surveys."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from catchability import _arguments, _core
from catchability._errors import InputError
from catchability._input.frames import as_frame
from catchability._output import html, text
from catchability._output.report import Reportable
from catchability._running import Executor, over_replicates
from catchability._storage import Storable, require
from catchability._types import Floats, TableLike
from catchability.capture import _resampling
from catchability.capture._hauls import has_values, load_hauls
from catchability.capture._models import SINGLE_MODELS, Settings
from catchability.capture._result import Fit

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Storable, Reportable):
    """Several models of the same hauls. It comes from `compare`; the constructor is private."""

    _fits: dict[str, Fit]

    @property
    def fits(self) -> dict[str, Fit]:
        """Each model's fit."""
        return dict(self._fits)

    @property
    def table(self) -> pd.DataFrame:
        """One row a model, best first. A collapsed model has a likelihood, and is ranked too."""
        table = pd.DataFrame(
            {
                "model": name,
                "status": fit.status,
                "loglik": fit.loglik,
                "aic": fit.aic,
                "bic": fit.bic,
                "abundance": fit._record.estimate[0, 0],
                "abundance_lower": fit._record.table[0, 2, 0],
                "abundance_upper": fit._record.table[0, 3, 0],
                "message": fit.message,
            }
            for name, fit in self._fits.items()
        )
        table.insert(4, "delta_aic", table["aic"] - table["aic"].min())
        return table.sort_values("aic", kind="stable", ignore_index=True)

    @property
    def best(self) -> Fit:
        """The fit with the least AIC. Look at its status: abundance may not be identified."""
        return self._fits[self.table["model"].iloc[0]]

    def summary(self) -> str:
        """The table, and the best model's verdict."""
        description = self._describe()
        closing = [*description.findings, description.reading, *text.warnings_of(description)]
        return "\n\n".join(
            [
                "\n".join(map(text.paragraph, [description.title, description.data])),
                text.table(self.table.drop(columns="message")),
                "\n".join(map(text.paragraph, closing)),
            ]
        )

    def plot(self, kind: str | None = None) -> "Figure":
        """The best model's plots."""
        return self.best.plot(kind)

    def _describe(self) -> text.Description:
        best = self.best
        described = best._describe()
        verdict = "No model could be fitted."
        if not math.isnan(best.aic):
            verdict = f"Model {best.model} has the least AIC."
        findings = (f"{verdict} {best.message}".rstrip(), *described.findings)
        return replace(described, title="Capture models compared", findings=findings)

    def _options(self) -> dict[str, str]:
        return self.best._options() | {"model": ", ".join(self._fits)}

    def _check(self) -> None:
        require(self._fits, "there are no fits")

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return html.table(self.table)


def compare(
    data: TableLike,
    models: Sequence[str] | None = None,
    *,
    method: str = "quadrature",
    covariates: str | None = None,
    abundance_covariates: str | None = None,
    nominal_distance: float = 2.0,
    columns: Mapping[str, Hashable] | None = None,
    drop_missing: bool = False,
) -> Comparison:
    """Fit several models to the same hauls of one species, and rank them by AIC.

    `models` defaults to those of 1, 2b and 3 for which the table has the columns. The other
    arguments are those of `fit`.
    """
    frame = as_frame(data)
    base = Settings.checked("1", method, "profile", nominal_distance)
    names = SINGLE_MODELS if models is None else [models] if isinstance(models, str) else models
    chosen = [
        replace(base, model=name)
        for name in dict.fromkeys(_arguments.choice("model", x, SINGLE_MODELS) for x in names)
    ]
    if models is None:
        chosen = [s for s in chosen if not s.variable or has_values(frame, s.variable, columns)]
    if not chosen:
        raise InputError("models is empty. Name some of 1, 2b and 3.")
    hauls = load_hauls(
        frame,
        base,
        covariates=covariates,
        abundance_covariates=abundance_covariates,
        columns=columns,
        by=None,
        drop_missing=drop_missing,
        threads=1,
        needed=[settings.variable for settings in chosen if settings.variable],
    )
    return Comparison({s.model: Fit(s, hauls, s.fit_groups(hauls, 1)) for s in chosen})


def compare_surveys(
    first: Fit,
    second: Fit,
    *,
    replicates: int = 1000,
    seed: int | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
) -> pd.DataFrame:
    """Test whether two independent surveys share an efficiency, or an abundance.

    Parameters
    ----------
    first, second
        Fits of model 1 without covariates, by the same method and nominal distance.
    replicates
        Pairs of surveys simulated under each hypothesis. With 0 the p-value is the chi-square's.

    Returns
    -------
    Rows ``efficiency`` (one mu and one sigma: the paper's H0q) and ``abundance`` (H0λ), with
    ``likelihood_ratio``, ``df``, ``p_value`` and ``p_chi_square``.
    """
    from scipy.special import chdtrc

    for fit in (first, second):
        if not isinstance(fit, Fit) or len(fit._record.names) != 3:
            raise InputError("compare_surveys takes two fits of model 1, without covariates.")
        fit._require_likelihood("compare the surveys")
    if replace(first._settings, interval="") != replace(second._settings, interval=""):
        raise InputError("The fits differ in method or nominal_distance. Fit both alike.")
    replicates, seed = _arguments.replicate_count(replicates, 0), _arguments.seed_value(seed)
    count = _arguments.thread_count(threads)
    ratios = np.hstack(
        [
            over_replicates(
                partial(_sharing_ratios, first, second, abundance, seed),
                replicates + 1,
                count,
                executor,
            )
            for abundance in (False, True)
        ]
    )
    df = np.array([2, 1])
    chi_square = chdtrc(df, ratios[0])
    table = pd.DataFrame(
        {
            "likelihood_ratio": ratios[0],
            "df": df,
            "p_value": _resampling.monte_carlo_p(ratios) if replicates else chi_square,
            "p_chi_square": chi_square,
        },
        index=pd.Index(["efficiency", "abundance"], name="shared"),
    )
    table.attrs = _resampling.report_lost(int(np.isnan(ratios[1:]).sum()), 2 * replicates, seed)
    return table


def _sharing_ratios(
    one: Fit, other: Fit, abundance: bool, seed: int, first: int, last: int, threads: int
) -> Floats:
    left, right = (fit._settings.core_columns(fit._data) for fit in (one, other))
    laplace = one._settings.method == "laplace"
    return _core.capture.sharing_ratios(left, right, abundance, laplace, seed, first, last, threads)
