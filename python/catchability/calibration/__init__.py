"""Paired-tow calibration: how a new vessel or gear (test) compares with the old one (control).

Relative efficiency is the control's catchability over the test's, so that
test catch × relative efficiency = control catch.
"""

from catchability.calibration._fitting import fit, fit_many
from catchability.calibration._result import Fit

__all__ = ["Fit", "fit", "fit_many"]
