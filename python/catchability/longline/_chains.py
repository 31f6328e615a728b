"""Diagnostics of one Markov chain. ArviZ has them too, but would bring xarray with it."""

import numpy as np

from catchability._types import Floats

_PARTS = 4


def effective_size(chain: Floats) -> float:
    """By Geyer's initial monotone sequence of autocorrelations; at most the chain's length."""
    size = len(chain)
    if not np.isfinite(chain).all():
        return np.nan
    if np.ptp(chain) == 0:
        return 1.0
    spectrum = np.fft.rfft(chain - chain.mean(), 2 * size)
    covariance = np.fft.irfft(np.abs(spectrum) ** 2)[: size - size % 2]
    pairs = np.minimum.accumulate(covariance[::2] + covariance[1::2]) / covariance[0]
    return float(size / max(2 * pairs[pairs > 0].sum() - 1, 1))


def split_r_hat(chain: Floats) -> float:
    """Gelman and Rubin's ratio, among the quarters of the chain."""
    length = len(chain) // _PARTS
    if length < 2 or not np.isfinite(chain).all():
        return np.nan
    parts = chain[: length * _PARTS].reshape(_PARTS, length)
    if not np.ptp(parts, axis=1).any():
        return np.inf
    within = parts.var(axis=1, ddof=1).mean()
    return float(np.sqrt((length - 1) / length + parts.mean(axis=1).var(ddof=1) / within))
