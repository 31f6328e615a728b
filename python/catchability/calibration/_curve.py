"""Relative efficiency at chosen lengths and covariates, with its bands."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from catchability._errors import InputError, suggestion
from catchability._input.dataset import Dataset
from catchability._types import Floats, Integers

_MOST_DESIGN_ROWS = 500_000


def as_lengths(lengths: ArrayLike) -> Floats:
    try:
        values = np.atleast_1d(np.asarray(lengths, dtype=np.float64))
    except (TypeError, ValueError):
        raise InputError(f"lengths is {lengths!r}, but must be numbers.") from None
    if values.ndim > 1 or values.size == 0 or not (np.isfinite(values) & (values >= 0)).all():
        raise InputError("lengths must be a list of one or more finite numbers, 0 or more.")
    return values


def covariate_rows(
    data: Dataset, pair_rows: Integers, lengths: Floats, given: Mapping[str, object]
) -> Floats:
    """(lengths, k): the covariates' design at each length, averaged over pairs where not given."""
    covariates = data.covariates.get("covariates")
    known = list(covariates.values) if covariates else []
    for name, value in given.items():
        if name not in known:
            raise InputError(f"The fit has no covariate {name!r}.{suggestion(name, known)}")
        if np.ndim(np.asarray(value)) > 0:
            raise InputError(f"Give one value of {name!r} at a time, not {value!r}.")
    if covariates is None:
        return np.empty((len(lengths), 0))
    pairs = data.frame(pair_rows)[known].assign(**given)  # type: ignore[arg-type]
    if "length" not in known or np.isnan(lengths).any():
        return np.tile(covariates.design_for(dict(pairs)).mean(axis=0), (len(lengths), 1))
    grid = {name: np.tile(pairs[name], len(lengths)) for name in known}
    design = covariates.design_for(grid | {"length": np.repeat(lengths, len(pairs))})
    return np.asarray(design.reshape(len(lengths), len(pairs), -1).mean(axis=1))


def averaged_design(data: Dataset, pair_rows: Integers, cases: pd.DataFrame) -> Floats:
    """(cases, k): the covariates' design, averaged over pairs for variables that `cases` lacks."""
    covariates = data.covariates["covariates"]
    given = cases[[name for name in covariates.values if name in cases]]
    absent = [name for name in covariates.values if name not in cases]
    if not absent:
        return covariates.design_for(dict(given))
    case_of_row = given.groupby(list(given), sort=False).ngroup().to_numpy()
    distinct, pairs = given.drop_duplicates(), data.frame(pair_rows)[absent]
    step = max(_MOST_DESIGN_ROWS // len(pairs), 1)
    means = []
    for first in range(0, len(distinct), step):
        design = covariates.design_for(dict(distinct[first : first + step].merge(pairs, "cross")))
        means.append(design.reshape(-1, len(pairs), design.shape[1]).mean(axis=1))
    return np.asarray(np.concatenate(means)[case_of_row])


def standard_errors(rows: Floats, covariance: Floats) -> Floats:
    return np.asarray(np.sqrt(((rows @ covariance) * rows).sum(axis=1)))


def pointwise_multiplier(level: float, df: float) -> float:
    from scipy import special

    return float(special.stdtrit(df, (1 + level) / 2))


def simultaneous_multiplier(rows: Floats, covariance: Floats, level: float, df: float) -> float:
    """The c for which estimate ± c se holds along a whole curve, given by its design rows.

    Hotelling's tube formula: Pr(max |t| > c) <= Pr(|t| > c) + (L / pi) (1 + c² / df)^(-df / 2),
    with L the length of the path that the standardised rows trace on the unit sphere. It is
    all but exact for a straight line, and errs on the wide side otherwise.
    """
    from scipy import optimize, special

    products = np.einsum("ij,jk,ik->i", rows[:-1], covariance, rows[1:])
    se = standard_errors(rows, covariance)
    path = np.arccos(np.clip(products / (se[:-1] * se[1:]), -1, 1)).sum()
    pointwise = pointwise_multiplier(level, df)
    if not path > 1e-6:
        return pointwise

    def excess(c: float) -> float:
        tube = path / np.pi * np.exp(-df / 2 * np.log1p(c * c / df))
        return float(2 * special.stdtr(df, -c) + tube - (1 - level))

    return float(optimize.brentq(excess, pointwise, 1e4 * (pointwise + 1)))
