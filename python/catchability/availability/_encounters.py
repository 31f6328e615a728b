"""Encounters with trawl and echo sounder, and Dickson's coefficients (equations 9 to 16)."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from catchability import _arguments, _core
from catchability._errors import InputError
from catchability._output import text
from catchability._output.provenance import options_of
from catchability._output.report import Reportable
from catchability._result import percentile_limits
from catchability._types import Floats
from catchability.availability import _checks, _plots
from catchability.availability._behaviour import ASSUMPTIONS, Behaviour
from catchability.availability._gear import Gear
from catchability.availability._profile import Profile
from catchability.availability._run import Run
from catchability.availability._seen import CaughtGivenSeen, follow_seen

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: What is simulated; the rest follows by arithmetic.
MEASURES = (
    "trawl_integral",
    "echo_integral",
    "undisturbed_integral",
    "caught_given_seen",
    "fishing_height",
)
_ASSUMPTIONS = (
    *ASSUMPTIONS,
    "Before the start, fish are spread evenly sideways, and vertically as the profile says.",
    "A fish meets the trawl if it is between the doors and under the headline when the doors "
    "pass. What it does afterwards is not modelled.",
    "The share of fish in the acoustic dead zone, and their behaviour, are as stated.",
)


@dataclass(frozen=True)
class Resampling:
    """A bootstrap's replicates."""

    #: (replicates, MEASURES); NaN where the behaviour could not be estimated.
    measures: Floats
    units: str
    level: float
    counts: dict[str, int]


@dataclass(frozen=True, eq=False, repr=False)
class Encounters(Reportable):
    """The result of `encounters`, and part of that of `analyse`.

    Encounters are in metres: multiply by the fish per square metre and the metres towed.
    """

    _gear: Gear
    _measures: Floats
    #: Of the Monte Carlo errors of the measures.
    _covariance: Floats
    _origin: str
    #: The share of all fish that start in the acoustic dead zone: the paper's p_d.
    dead_zone_share: float = 0.0
    #: Their encounters with the trawl, relative to fish that stay still: the paper's h_d.
    dead_zone_behaviour: float = 1.0
    _run: Run | None = None
    _resampling: Resampling | None = None
    _notes: tuple[str, ...] = ()

    @classmethod
    def from_integrals(
        cls, gear: Gear, *, trawl: float, echo: float, undisturbed: float
    ) -> "Encounters":
        """Encounters from known integrals, in metres; the paper's are 8.4, 37 and 7.58."""
        _checks.instance("gear", gear, Gear)
        given = {"trawl": trawl, "echo": echo, "undisturbed": undisturbed}
        measures = [_arguments.real_number(name, value, 0) for name, value in given.items()]
        unknown = np.full((len(MEASURES), len(MEASURES)), np.nan)
        origin = f"From stated integrals. {gear._words()}"
        return cls(gear, np.array([*measures, np.nan, np.nan]), unknown, origin)

    def with_dead_zone(self, share: float, behaviour: float = 1) -> "Encounters":
        """The same simulation, with another dead-zone share and behaviour."""
        return replace(
            self,
            dead_zone_share=_arguments.real_number("dead_zone_share", share, 0, 1),
            dead_zone_behaviour=_arguments.real_number("dead_zone_behaviour", behaviour, 0),
        )

    @property
    def table(self) -> pd.DataFrame:
        """Indexed by quantity: ``estimate`` and its Monte Carlo error, ``simulation_se``.

        After a bootstrap, ``se``, ``lower`` and ``upper`` give the error of estimating behaviour.
        The frame's ``attrs`` then count the replicates with each status.
        """
        values = self._quantities(self._measures)
        table = pd.DataFrame({"estimate": values}).rename_axis("quantity")
        table["simulation_se"] = self._simulation_errors()
        if (resampling := self._resampling) is not None:
            replicates = pd.DataFrame(self._quantities(resampling.measures.T))
            table["se"] = replicates.where(np.isfinite(replicates)).std()
            limits = percentile_limits(replicates.to_numpy(), resampling.level)
            table["lower"], table["upper"] = limits
            table.attrs.update(seed=self.seed, replicates=len(replicates), **resampling.counts)
        return table

    @property
    def seed(self) -> int | None:
        """The seed that repeats this result, if it was simulated."""
        return self._run.seed if self._run else None

    def plot(self, kind: str | None = None) -> "Figure":
        """Encounters against the share of fish in the dead zone."""
        return _plots.encounters(self, kind)

    def _quantities(self, measures: Floats) -> dict[str, Floats]:
        trawl, echo, undisturbed = measures[:3]
        share, spread = self.dead_zone_share, self._gear.door_spread
        from_dead_zone = spread * self.dead_zone_behaviour
        in_trawl = (1 - share) * trawl + share * from_dead_zone
        in_beam = (1 - share) * echo
        if_still = (1 - share) * undisturbed + share * spread
        with np.errstate(divide="ignore", invalid="ignore"):
            # If the trawl already meets more, no share makes them equal.
            lead = np.where(echo >= trawl, echo - trawl, np.nan)
            derived = {
                "trawl_encounters": in_trawl,
                "echo_encounters": in_beam,
                "undisturbed_encounters": if_still,
                "trawl_to_echo": in_trawl / in_beam,
                "k_h3_k_v3": in_trawl / spread,
                "undisturbed_k_v3": if_still / spread,
                "equal_share": lead / (lead + from_dead_zone),
            }
        return dict(zip(MEASURES, measures, strict=True)) | derived

    def _simulation_errors(self) -> Floats:
        """By the delta method, with the trawl's and the echo's integral correlated."""
        nudges = 1e-6 * np.eye(len(MEASURES))[:, :2]
        up, down = (
            np.array(list(self._quantities(self._measures[:, None] + sign * nudges).values()))
            for sign in (1, -1)
        )
        with np.errstate(invalid="ignore"):
            slopes = (up - down) / 2e-6
            variances = np.einsum("ij,jk,ik->i", slopes, self._covariance[:2, :2], slopes)
        variances[: len(MEASURES)] = np.diag(self._covariance)
        return np.asarray(np.sqrt(np.maximum(variances, 0)))

    def _options(self) -> dict[str, str]:
        options = options_of(self._run or self._gear) | {
            "dead_zone_share": str(self.dead_zone_share),
            "dead_zone_behaviour": str(self.dead_zone_behaviour),
        }
        if resampling := self._resampling:
            options |= {"replicates": str(len(resampling.measures)), "level": str(resampling.level)}
        return options

    def _describe(self) -> text.Description:
        reading = (
            "Integrals and encounters are in metres: multiply by the fish per square metre and the "
            "metres towed. simulation_se is the Monte Carlo error."
        )
        if resampling := self._resampling:
            reading += (
                f" se and the {100 * resampling.level:g}% limits come from "
                f"{len(resampling.measures):,} bootstrap samples of {resampling.units}."
            )
        elif self._run:
            reading += " It leaves out the error of estimating behaviour, which a bootstrap gives."
        reading += (
            " k_h3_k_v3 is the trawl's encounters as a share of the fish over its path, and "
            "undisturbed_k_v3 that share if the fish kept still."
        )
        title = "Encounters with the trawl and the echo sounder"
        findings = self._findings()
        return text.Description(title, reading, self._origin, findings, self._notes, _ASSUMPTIONS)

    def _findings(self) -> tuple[str, ...]:
        value = self._quantities(self._measures)
        findings = [
            f"With {self.dead_zone_share:.0%} of the fish in the acoustic dead zone, the trawl "
            f"meets {value['k_h3_k_v3']:.1%} as many fish as there were in the water column over "
            f"its path ({value['undisturbed_k_v3']:.1%} if they kept still), and "
            f"{value['trawl_to_echo']:.2g} for each one in the echo beam."
        ]
        if np.isfinite(value["equal_share"]):
            findings.append(
                f"The two would meet equally many with {value['equal_share']:.0%} in the dead zone."
            )
        if np.isfinite(value["caught_given_seen"]):
            findings.append(f"Of the fish seen, {value['caught_given_seen']:.1%} meet the trawl.")
        if np.isfinite(value["fishing_height"]):
            findings.append(f"The trawl fishes to a height of {value['fishing_height']:.3g} m.")
        return (" ".join(findings),)


def encounters(
    behaviour: Behaviour,
    gear: Gear,
    profile: Profile,
    *,
    dead_zone_share: float = 0,
    dead_zone_behaviour: float = 1,
    start: float = -600,
    fish: int = 50_000,
    scheme: str = "exact",
    step: float | None = None,
    velocities: str = "stationary",
    seed: int | None = None,
    threads: int | None = None,
) -> Encounters:
    """How many fish the trawl and the echo sounder meet, over both sides of the vessel's path.

    The options not described here are those of `probability_map`.

    Parameters
    ----------
    profile
        The undisturbed fish above the dead zone, at the time `start`.
    dead_zone_share
        The share of all fish that start in the acoustic dead zone.
    dead_zone_behaviour
        Their encounters with the trawl, relative to fish that stay still.
    fish
        For each integral, rounded up to an even number.
    """
    run = Run.checked(gear, start, fish, seed, scheme, step, velocities)
    dead_zone = dead_zone_share, dead_zone_behaviour
    return count_encounters(behaviour, run, profile, dead_zone, _arguments.thread_count(threads))[0]


def count_encounters(
    behaviour: Behaviour, run: Run, profile: Profile, dead_zone: tuple[float, float], threads: int
) -> tuple[Encounters, CaughtGivenSeen]:
    _checks.instance("profile", profile, Profile)
    if run.start > 0:
        raise InputError(f"start is {run.start:g} s, but must be 0 or earlier, before the vessel.")
    notes = run.check(behaviour, run.gear.trawl_time)
    measures, covariance, seen = measure(behaviour, run, profile, threads)
    origin = f"{run.fish:,} fish spread as {profile._source}, {run.words()}"
    result = Encounters(run.gear, measures, covariance, origin, _run=run, _notes=notes)
    return result.with_dead_zone(*dead_zone), seen


def measure(
    behaviour: Behaviour, run: Run, profile: Profile, threads: int
) -> tuple[Floats, Floats, CaughtGivenSeen]:
    """The MEASURES, the covariance of their errors, and the curve behind the fishing height."""
    sums = _core.availability.integrate(
        replace(run, fish=run.fish + run.fish % 2).for_core(behaviour, threads),
        profile._height,
        profile._density,
        run.start_velocities(behaviour, 0),
    )
    seen = follow_seen(behaviour, replace(run, fish=max(run.fish // 20, 256)), None, threads)
    values = [sums["trawl"], sums["echo"], sums["undisturbed"], sums["seen"], seen.fishing_height]
    errors = [sums["trawl_se"], sums["echo_se"], 0, sums["seen_se"], seen.fishing_height_se]
    covariance = np.diag(np.square(errors))
    covariance[0, 1] = covariance[1, 0] = sums["covariance"]
    return np.array(values), covariance, seen
