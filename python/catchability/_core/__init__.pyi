from catchability._core import availability as availability
from catchability._core import calibration as calibration
from catchability._core import calibration_smooth as calibration_smooth
from catchability._core import calibration_study as calibration_study
from catchability._core import capture as capture
from catchability._core import longline as longline
from catchability._core import numerics as numerics
from catchability._core import study as study
