"""From a file or table to validated arrays."""

from catchability._input.datras import read_datras
from catchability._input.echoview import read_echoview
from catchability._input.iphc import read_iphc
from catchability._input.reader import read_table

__all__ = ["read_datras", "read_echoview", "read_iphc", "read_table"]
