"""``python -m catchability``."""

from catchability._cli import main

main()
