"""Capture efficiency: how many fish were in the trawl's path, and what share it kept.

count ~ Poisson(q × abundance × fraction × distance / nominal distance), with
logit q ~ N(mu, sigma²) from haul to haul (Trenkel and Skaug 2005). The model takes fish to be
spread at random, so it reads any real difference in density as a difference in efficiency.
"""

from catchability.capture._ages import mean_age
from catchability.capture._comparing import compare
from catchability.capture._comparison import Comparison
from catchability.capture._distributions import breakdown, efficiency_distribution, loglik
from catchability.capture._fitting import fit, fit_many
from catchability.capture._joint import JointFit, fit_joint
from catchability.capture._model_plots import plot_model
from catchability.capture._result import Fit
from catchability.capture._side_by_side import plot_fits
from catchability.capture._study import study
from catchability.capture._surveys import compare_surveys

__all__ = [
    "Comparison",
    "Fit",
    "JointFit",
    "breakdown",
    "compare",
    "compare_surveys",
    "efficiency_distribution",
    "fit",
    "fit_joint",
    "fit_many",
    "loglik",
    "mean_age",
    "plot_fits",
    "plot_model",
    "study",
]
