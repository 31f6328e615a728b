"""The model's distributions of efficiency and of catches, apart from any fit."""

import math

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from catchability import _arguments, _core, _limits
from catchability._errors import InputError
from catchability._input.columns import Column, Kind, as_numbers
from catchability._types import Floats
from catchability.capture._models import METHODS

# Stands for infinite abundance: the efficiency at any count below a million is under 1e-14.
_COLLAPSED_ABUNDANCE = 1e20
_LARGEST_BREAKDOWN_ABUNDANCE = 10_000


def checked(name: str, values: ArrayLike, kind: Kind) -> Floats:
    """An argument as an array of its own shape."""
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number or an array of numbers.") from None
    if np.isnan(array).any():
        raise InputError(f"{name} has a missing value. Give a number.")
    return as_numbers(pd.Series(array.ravel(), name=name), Column(name, kind)).reshape(array.shape)


def loglik(
    count: ArrayLike,
    distance: ArrayLike,
    abundance: ArrayLike,
    mu: ArrayLike,
    sigma: ArrayLike,
    method: str = "quadrature",
    *,
    fraction: ArrayLike = 1.0,
    nominal_distance: float = 2.0,
) -> Floats:
    """The log probability of each haul's count, with its efficiency integrated out.

    The arguments broadcast against each other. ``method="laplace"`` gives the paper's
    approximation, at the highest mode.
    """
    laplace = _arguments.choice("method", method, METHODS) == "laplace"
    arrays = [
        checked("count", count, Kind.COUNT),
        checked("distance", distance, Kind.POSITIVE),
        checked("abundance", abundance, Kind.POSITIVE),
        checked("mu", mu, Kind.FINITE),
        checked("sigma", sigma, Kind.NON_NEGATIVE),
        checked("fraction", fraction, Kind.FRACTION),
    ]
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays))
    except ValueError:
        shapes = ", ".join(str(array.shape) for array in arrays)
        raise InputError(f"The arguments' shapes do not broadcast: {shapes}.") from None
    _limits.check_limit("rows", math.prod(shape), "The result")
    rows = np.stack(np.broadcast_arrays(*arrays)[:5], axis=-1)
    rows[..., 1] *= arrays[5] / _arguments.positive_number("nominal_distance", nominal_distance)
    return _core.capture.loglik(rows.reshape(-1, 5), laplace).reshape(shape)[()]


def mean_efficiency(mu: ArrayLike, sigma: ArrayLike) -> Floats:
    """E logistic(N(mu, sigma²)). For few fish in the path it is Pr(count = 1) per fish."""
    few = 1e-13
    return np.exp(loglik(1, 2, few, mu, sigma)) / few


def efficiency_density(q: Floats, mu: float, sigma: float) -> Floats:
    """The logit-normal density, which is 0 at both ends."""
    with np.errstate(divide="ignore", invalid="ignore"):
        z = (np.log(q / (1 - q)) - mu) / sigma
        density = np.exp(-z * z / 2) / (math.sqrt(2 * math.pi) * sigma * q * (1 - q))
    return np.where((q <= 0) | (q >= 1), 0.0, density)


def logistic(x: ArrayLike) -> Floats:
    return np.asarray(np.exp(-np.logaddexp(0, -np.asarray(x))))


def efficiency_distribution(mu: ArrayLike, sigma: ArrayLike) -> pd.DataFrame:
    """The ``mean`` and ``median`` of efficiency, for each ``mu`` and ``sigma`` (they broadcast)."""
    mean = mean_efficiency(mu, sigma)
    mus, sigmas = (np.broadcast_to(np.asarray(x, float), mean.shape).ravel() for x in (mu, sigma))
    return pd.DataFrame({"mu": mus, "sigma": sigmas, "mean": mean.ravel(), "median": logistic(mus)})


def lognormal_loglik(counts: Floats, mean: float, sd: float) -> Floats:
    mu = mean - math.log(_COLLAPSED_ABUNDANCE)
    return loglik(counts, 2, _COLLAPSED_ABUNDANCE, mu, sd)


def summable_abundance(abundance: float) -> float:
    if _arguments.positive_number("abundance", abundance) > _LARGEST_BREAKDOWN_ABUNDANCE:
        raise InputError(
            f"abundance is {abundance:g}, but the sum over all counts needs it to be at most "
            f"{_LARGEST_BREAKDOWN_ABUNDANCE:,}."
        )
    return float(abundance)


def nearest_lognormal(abundance: float, mu: float, sigma: float) -> tuple[float, float, float]:
    """The Poisson-lognormal (mean, sd) nearest to model 1, and its Kullback-Leibler distance."""
    from scipy import optimize

    counts = np.arange(math.ceil(abundance + 9 * math.sqrt(abundance) + 20), dtype=np.float64)
    log_mass = loglik(counts, 2, abundance, mu, sigma)
    mass = np.exp(log_mass)
    kept = mass > 1e-30

    def distance(x: Floats) -> float:
        other = lognormal_loglik(counts[kept], x[0], math.exp(x[1]))
        return float(mass[kept] @ (log_mass[kept] - other))

    start = [math.log(abundance * logistic(mu)), math.log(sigma * (1 - 0.8 * logistic(mu)))]
    best = optimize.minimize(
        distance, start, method="L-BFGS-B", bounds=[(-100, 20), (-7, 4)], tol=1e-12
    )
    return float(best.x[0]), math.exp(best.x[1]), max(float(best.fun), 0.0)


def breakdown(
    mu: ArrayLike = (-7, -6, -5, -4, -3, -2, -1, 0),
    sigma: ArrayLike = (0.5, 1, 2),
    *,
    abundance: float = 70,
) -> pd.DataFrame:
    """How far model 1 lies from the Poisson-lognormal to which it collapses (Figure 1d).

    Returns
    -------
    For each pair of ``mu`` and ``sigma``: the Kullback-Leibler ``distance`` for one haul, which is
    the expected gain in log-likelihood; the nearest lognormal's ``lognormal_mean`` and
    ``lognormal_sd``; and ``hauls``, the number at which that gain reaches the 5% critical value.
    """
    abundance = summable_abundance(abundance)
    mus, sigmas = checked("mu", mu, Kind.FINITE), checked("sigma", sigma, Kind.POSITIVE)
    if np.any(np.abs(mus) > 50):
        raise InputError("mu is a logit, and must lie between -50 and 50.")
    rows = [(m, s, *nearest_lognormal(abundance, m, s)) for s in sigmas.flat for m in mus.flat]
    table = pd.DataFrame(
        rows, columns=["mu", "sigma", "lognormal_mean", "lognormal_sd", "distance"], dtype=float
    )
    critical = 1.6448536269514722**2
    return table.assign(hauls=np.ceil(critical / (2 * table["distance"])))
