"""Residuals of the split of each row's catch. `theta` is 1 / phi, and 0 for a binomial."""

import numpy as np

from catchability._types import Floats

#: Above this total a row's probabilities are not summed one by one.
_MOST_SUMMED = 1_000_000


def pearson(control: Floats, test: Floats, logit: Floats, theta: Floats) -> Floats:
    from scipy.special import expit

    total, p = control + test, expit(logit)
    variance = total * p * expit(-logit) * (1 + total * theta) / (1 + theta)
    return np.asarray((control - total * p) / np.sqrt(variance))


def deviance(control: Floats, test: Floats, logit: Floats) -> Floats:
    from scipy.special import expit, rel_entr

    fitted, fitted_test = (control + test) * expit([logit, -logit])
    squares = 2 * (rel_entr(control, fitted) + rel_entr(test, fitted_test))
    return np.asarray(np.sign(control - fitted) * np.sqrt(np.maximum(squares, 0)))


def quantile(control: Floats, test: Floats, logit: Floats, theta: Floats, seed: int) -> Floats:
    """Randomised quantile residuals: standard normal if the model is right."""
    from scipy.special import ndtri

    below, at, above = np.transpose(list(map(_tails, control, test, logit, theta)))
    # The legacy generator's streams are the ones that NumPy promises never to change.
    share = np.random.RandomState(list(divmod(seed, 2**32))).random_sample(len(control))
    lower, upper = below + share * at, above + (1 - share) * at
    # The smaller tail keeps its digits, so that an outlier's residual is finite.
    size = -ndtri(np.maximum(np.minimum(lower, upper), 1e-300))
    return np.asarray(np.copysign(size, lower - upper))


def _tails(control: float, test: float, logit: float, theta: float) -> tuple[float, float, float]:
    """The probabilities of a smaller, an equal and a larger control catch."""
    from scipy.special import betainc, expit

    total = control + test
    p, q = expit(np.clip([logit, -logit], -200, 200))
    if total > _MOST_SUMMED:
        # The share is then all but a beta variable with the same mean and variance.
        size = total * (1 + theta) / (1 + total * theta) - 1
        below = betainc(p * size, q * size, control / (total + 1))
        above = betainc(q * size, p * size, test / (total + 1))
        return below, max(1 - below - above, 0), above
    k = np.arange(total)
    ratios = (total - k) * (p + k * theta) / ((k + 1) * (q + (total - k - 1) * theta))
    logs = np.concatenate([[0], np.cumsum(np.log(ratios))])
    mass = np.exp(logs - logs.max())
    mass /= mass.sum()
    return mass[: int(control)].sum(), mass[int(control)], mass[int(control) + 1 :].sum()
