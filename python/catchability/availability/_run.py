"""What all simulations share: their options, and the base of their results."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from catchability import _arguments
from catchability._errors import InputError, warn
from catchability._output.report import Reportable
from catchability._output.text import Description
from catchability._records import USABLE
from catchability._types import Floats
from catchability.availability import _checks
from catchability.availability._behaviour import ASSUMPTIONS, PARAMETERS, Behaviour
from catchability.availability._gear import Gear

#: Each scheme's default step, in seconds.
SCHEMES = {"exact": 5.0, "forward": 1.0}
VELOCITIES = ("stationary", "tracks")
_MOST_STEPS = 1_000_000
# Start velocities come from the pings within this many seconds, or else from the nearest few.
_NEARBY_SECONDS = 60
_FEWEST_NEARBY = 200


@dataclass(frozen=True)
class Run:
    gear: Gear
    start: float
    fish: int
    seed: int
    scheme: str
    step: float
    velocities: str

    @classmethod
    def checked(
        cls,
        gear: Gear,
        start: float,
        fish: int,
        seed: int | None,
        scheme: str,
        step: float | None,
        velocities: str,
    ) -> "Run":
        _checks.instance("gear", gear, Gear)
        scheme = _arguments.choice("scheme", scheme, SCHEMES)
        return cls(
            gear,
            _arguments.real_number("start", start),
            _arguments.whole_number("fish", fish, most=2**31 - 2),
            _arguments.seed_value(seed),
            scheme,
            SCHEMES[scheme] if step is None else _arguments.positive_number("step", step),
            _arguments.choice("velocities", velocities, VELOCITIES),
        )

    def check(self, behaviour: Behaviour, stop: float) -> tuple[str, ...]:
        """Refuse what cannot be simulated. Returns the warning, if the behaviour earns one."""
        _checks.instance("behaviour", behaviour, Behaviour)
        if stop < self.start:
            raise InputError(f"start is {self.start:g} s, but must be {stop:g} s or earlier.")
        if not behaviour._spans(self.start, stop):
            raise InputError(
                f"The behaviour's time grid runs from {behaviour._time[0]:g} to "
                f"{behaviour._time[-1]:g} s, which does not span the simulated times, "
                f"{self.start:g} to {stop:g} s. Change the start or the Gear's trawl_time, or "
                "extend the grid. Time is 0 when the vessel passes."
            )
        if (stop - self.start) / self.step > _MOST_STEPS:
            raise InputError(
                f"Steps of {self.step:g} s from {self.start:g} to {stop:g} s come to more than "
                f"{_MOST_STEPS:,}. Use a longer step."
            )
        if not is_complete(behaviour):
            raise InputError(f"Cannot simulate: the behaviour has no estimate. {behaviour.message}")
        if behaviour.status in USABLE:
            return ()
        note = f"These figures rest on behaviour that is {behaviour.status}. {behaviour.message}"
        warn(note)
        return (note,)

    def for_core(self, behaviour: Behaviour, threads: int) -> dict[str, Any]:
        return vars(self) | {
            "behaviour": behaviour._fields | {"z": behaviour._z, "time": behaviour._time},
            "gear": vars(self.gear),
            "velocities": self.start_velocities(behaviour, self.start),
            "threads": threads,
        }

    def start_velocities(self, behaviour: Behaviour, time: float) -> dict[str, Floats]:
        if self.velocities == "stationary":
            return {}
        sample = behaviour._evidence.velocities if behaviour._evidence else {}
        if not len(sample.get("time", ())):
            raise InputError(
                "velocities='tracks' needs behaviour that was estimated from tracks. "
                "Use velocities='stationary'."
            )
        apart = np.abs(sample["time"] - time)
        nearby = apart <= max(_NEARBY_SECONDS, np.sort(apart)[:_FEWEST_NEARBY][-1])
        return {name: values[nearby] for name, values in sample.items()}

    def words(self) -> str:
        return (
            f"from {self.start:g} s, by the {self.scheme} scheme in steps of {self.step:g} s; "
            f"seed {self.seed}. {self.gear._words()}"
        )


@dataclass(frozen=True, eq=False, repr=False)
class Simulated(Reportable):
    _run: Run
    #: What `Run.check` warned of.
    _notes: tuple[str, ...]

    @property
    def seed(self) -> int:
        """The seed that repeats this result."""
        return self._run.seed

    def _description(
        self, title: str, reading: str, fish: str, findings: tuple[str, ...] = ()
    ) -> Description:
        data = f"{fish}, {self._run.words()}"
        return Description(title, reading, data, findings, self._notes, ASSUMPTIONS)


def is_complete(behaviour: Behaviour) -> bool:
    return all(np.isfinite(behaviour._fields[name]).all() for name in PARAMETERS)
