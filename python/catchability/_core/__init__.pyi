from catchability._core import calibration as calibration
from catchability._core import numerics as numerics
