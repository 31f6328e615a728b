"""What simulating from a fit says of it: bias and precision, and goodness of fit."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from catchability._errors import warn
from catchability._records import Records
from catchability._types import Floats

#: In the order of the core's `misfit`.
CHECKS = {
    "catches": "Cramér-von Mises distance between observed and fitted catch rates",
    "empty_hauls": "gap between the numbers of empty hauls seen and expected",
    "normality": "1 - r² of the predicted efficiencies' normal quantile plot",
    "outlier": "largest predicted logit efficiency, in sds from the mean",
}


def monte_carlo_p(statistics: Floats) -> Floats:
    """For each column, the share of rows as large as the first, which is the observed one."""
    known = np.maximum((~np.isnan(statistics)).sum(axis=0), 1)
    share = (statistics >= statistics[0] - 1e-9).sum(axis=0) / known
    return np.where(np.isnan(statistics[0]), np.nan, share)


def report_lost(lost: int, replicates: int, seed: int) -> dict[Hashable, int]:
    """A frame's attrs. Warns if more than a few simulated surveys gave no answer."""
    if lost > 0.01 * replicates:
        warn(
            f"{lost:,} of {replicates:,} simulated surveys gave no estimates, and were left out. "
            "The data may be too thin for this method."
        )
    return {"seed": seed, "replicates": replicates, "lost": lost}


def check_table(misfits: Floats, seed: int) -> pd.DataFrame:
    table = pd.DataFrame(
        {"statistic": misfits[0], "p_value": monte_carlo_p(misfits), "meaning": CHECKS.values()},
        index=pd.Index(list(CHECKS), name="check"),
    )
    table.attrs = report_lost(int(np.isnan(misfits[1:, 0]).sum()), len(misfits) - 1, seed)
    return table


def bias_table(original: Records, refits: Records) -> pd.DataFrame:
    """Quantiles count infinite estimates; the mean and sd cannot."""
    rows = []
    for truth, se, values in zip(*original.table[0, :2], refits.estimate.T, strict=True):
        known, finite = values[~np.isnan(values)], values[np.isfinite(values)]
        low, median, high = (
            np.quantile(known, [0.1, 0.5, 0.9], method="inverted_cdf")
            if known.size
            else [np.nan] * 3
        )
        mean, sd = (finite.mean(), finite.std(ddof=1)) if finite.size > 1 else (np.nan, np.nan)
        rows.append(
            {
                "truth": truth,
                "mean": mean,
                "median": median,
                "p10": low,
                "p90": high,
                "bias": mean - truth,
                "bias_se": sd / np.sqrt(max(finite.size, 1)),
                "sd": sd,
                "se": se,
                "infinite": (known.size - finite.size) / len(values),
            }
        )
    return pd.DataFrame(rows, index=pd.Index(original.names, name="parameter"))
