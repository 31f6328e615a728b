"""Testing what two surveys share."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from catchability import _arguments, _core
from catchability._errors import InputError
from catchability._running import Executor, over_replicates
from catchability._types import Floats
from catchability.capture import _resampling
from catchability.capture._result import Fit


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
