"""Paired-tow calibration: how a new vessel or gear (test) compares with the old one (control).

Relative efficiency is the control's catchability over the test's, so that
test catch × relative efficiency = control catch.
"""

from catchability.calibration._comparing import compare
from catchability.calibration._comparison import Comparison
from catchability.calibration._conversion import Conversion
from catchability.calibration._converting import convert
from catchability.calibration._fitting import fit, fit_many
from catchability.calibration._planning import plan
from catchability.calibration._result import Fit
from catchability.calibration._study import study

__all__ = [
    "Comparison",
    "Conversion",
    "Fit",
    "compare",
    "convert",
    "fit",
    "fit_many",
    "plan",
    "study",
]
