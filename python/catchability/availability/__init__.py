"""Availability: which fish end up in the trawl, and which under the echo sounder.

Time is in seconds from the vessel's passage, y in metres athwartship from its path, and z in metres
upwards from the surface, so that depths are negative.
"""

from catchability.availability._analysis import Analysis, analyse
from catchability.availability._behaviour import Behaviour
from catchability.availability._encounters import Encounters, encounters
from catchability.availability._estimation import compare_smoothers, estimate, smooth
from catchability.availability._gear import Gear
from catchability.availability._maps import ProbabilityMap, probability_map
from catchability.availability._paths import Paths, simulate
from catchability.availability._profile import Profile
from catchability.availability._seen import CaughtGivenSeen, caught_given_seen

__all__ = [
    "Analysis",
    "Behaviour",
    "CaughtGivenSeen",
    "Encounters",
    "Gear",
    "Paths",
    "ProbabilityMap",
    "Profile",
    "analyse",
    "caught_given_seen",
    "compare_smoothers",
    "encounters",
    "estimate",
    "probability_map",
    "simulate",
    "smooth",
]
