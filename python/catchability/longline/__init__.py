"""Longline abundance indices that allow for hook competition and empty hooks.

Rates are per hook and minute of soak.
"""

from catchability.longline._adjustment import adjustment
from catchability.longline._fitting import fit, fit_many, fit_species
from catchability.longline._hooks import count_hooks
from catchability.longline._index import Index
from catchability.longline._indexing import index
from catchability.longline._posterior import Posterior
from catchability.longline._result import Fit
from catchability.longline._sampling import posterior, posterior_many
from catchability.longline._simulation import simulate
from catchability.longline._study import study

__all__ = [
    "Fit",
    "Index",
    "Posterior",
    "adjustment",
    "count_hooks",
    "fit",
    "fit_many",
    "fit_species",
    "index",
    "posterior",
    "posterior_many",
    "simulate",
    "study",
]
