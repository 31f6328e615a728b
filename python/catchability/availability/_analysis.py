"""The whole chain in one call: tracks, behaviour, maps and encounters."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import pandas as pd
from numpy.typing import ArrayLike

from catchability import _arguments
from catchability._output import text
from catchability._output.report import Page, Reportable, Section
from catchability._running import Executor
from catchability._types import TableLike
from catchability.availability import _plots
from catchability.availability._behaviour import Behaviour
from catchability.availability._bootstrap import Chain, bootstrap_size, resample
from catchability.availability._encounters import Encounters, count_encounters
from catchability.availability._estimation import fit_behaviour
from catchability.availability._gear import Gear
from catchability.availability._maps import ProbabilityMap, map_starts
from catchability.availability._profile import Profile
from catchability.availability._run import Run
from catchability.availability._seen import CaughtGivenSeen
from catchability.availability._settings import settle
from catchability.availability._tracks import load_tracks

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PROFILE_CAVEAT = (
    "The profile comes from the tracks, which is right only if fish at all depths were equally "
    "likely to be tracked. A beam widens with range, so give a measured profile if you have one."
)


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Reportable):
    """The result of `analyse`. Each part has its own table, summary and plots."""

    behaviour: Behaviour
    profile: Profile
    probability_map: ProbabilityMap
    caught_given_seen: CaughtGivenSeen
    encounters: Encounters

    @property
    def table(self) -> pd.DataFrame:
        """The table of encounters."""
        return self.encounters.table

    @property
    def status(self) -> str:
        """That of the behaviour."""
        return self.behaviour.status

    @property
    def message(self) -> str:
        """Why the status is what it is, and what to do."""
        return self.behaviour.message

    def summary(self) -> str:
        """The behaviour and the encounters, in words and tables."""
        return f"{self.behaviour.summary()}\n\n{self.encounters.summary()}"

    def plot(self, kind: str | None = None) -> "Figure":
        """An overview, or one of its panels.

        Parameters
        ----------
        kind
            ``"drift_y"``, ``"drift_z"``, ``"caught_given_seen"``, ``"beam"``, ``"trawl"`` or
            ``"encounters"``.
        """
        return _plots.analysis(self, kind)

    def _brief(self) -> pd.DataFrame:
        return self.encounters._brief()

    def _page(self) -> Page:
        about = self._describe()
        maps, seen = self.probability_map, self.caught_given_seen
        sections = [
            Section("Verdict", self.status, [self.message, *about.findings, about.data]),
            Section(
                "Encounters", table=self._brief(), notes=[about.reading], plot=self.encounters.plot
            ),
            Section("Where the fish come from", notes=[maps._describe().data], plot=maps.plot),
            Section("Catching what was seen", None, seen._describe().findings, plot=seen.plot),
            *self.behaviour._sections(),
        ]
        return Page(about.title, sections, about.notes, about.assumptions)

    def _options(self) -> dict[str, str]:
        return self.behaviour._options() | self.encounters._options()

    def _describe(self) -> text.Description:
        first, then = self.behaviour._describe(), self.encounters._describe()
        return replace(
            then,
            data=f"{first.title}: {first.data} {then.data}",
            findings=then.findings + first.findings,
            notes=first.notes + then.notes,
        )


def analyse(
    data: TableLike,
    gear: Gear,
    profile: Profile | None = None,
    *,
    method: str = "kalman",
    z: ArrayLike | None = None,
    time: ArrayLike | None = None,
    depth_bandwidth: float = 35,
    time_bandwidth: float | None = None,
    diffusion_window: float = 180,
    max_lag: float = 60,
    clearance: float | None = None,
    position_error: tuple[float, float] | None = None,
    smoother: str = "kalman",
    spar: float = 0.7,
    dead_zone_share: float = 0,
    dead_zone_behaviour: float = 1,
    start: float = -600,
    fish: int = 50_000,
    scheme: str = "exact",
    step: float | None = None,
    velocities: str = "stationary",
    level: float = 0.95,
    columns: Mapping[str, Hashable] | None = None,
    drop_missing: bool = False,
    replicates: int = 0,
    seed: int | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
) -> Analysis:
    """Estimate behaviour from tracks, map the probabilities, and count encounters.

    The options from `method` to `spar` are those of `estimate`, with the gear's bottom. Those from
    `dead_zone_share` to `velocities` are those of `encounters`.

    Parameters
    ----------
    profile
        By default, the depths at which the earliest fifth of the tracks begin.
    fish
        For each integral. The map has a tenth as many for each start.
    replicates, level
        A bootstrap, of 200 replicates say, gives the encounters percentile limits that carry the
        error of estimating behaviour. Each replicate draws whole passings if the table has a
        ``passing`` column, and otherwise tracks; it then estimates and simulates again.
    executor
        A `concurrent.futures` executor or a Dask client, to share out the replicates.
    """
    run = Run.checked(gear, start, fish, seed, scheme, step, velocities)
    tracks = load_tracks(data, columns, drop_missing)
    settings = settle(
        tracks,
        method=method,
        z=z,
        time=time,
        depth_bandwidth=depth_bandwidth,
        time_bandwidth=time_bandwidth,
        diffusion_window=diffusion_window,
        max_lag=max_lag,
        bottom=gear.bottom,
        clearance=clearance,
        position_error=position_error,
        smoother=smoother,
        spar=spar,
    )
    chain = Chain(tracks, settings, run, profile)
    count = _arguments.thread_count(threads)
    replicates = bootstrap_size(chain, replicates)
    level = _arguments.confidence_level(level)
    behaviour = fit_behaviour(tracks, settings, count)
    dead_zone = dead_zone_share, dead_zone_behaviour
    return complete(chain, behaviour, dead_zone, replicates, level, count, executor)


def complete(
    chain: Chain,
    behaviour: Behaviour,
    dead_zone: tuple[float, float],
    replicates: int,
    level: float,
    threads: int,
    executor: Executor | None,
) -> Analysis:
    """All that follows the estimate of behaviour."""
    run = chain.run
    profile = chain.profile_for(chain.tracks)
    found, seen = count_encounters(behaviour, run, profile, dead_zone, threads)
    if chain.profile is None:
        found = replace(found, _notes=(*found._notes, _PROFILE_CAVEAT))
    if replicates:
        found = resample(chain, found, replicates, level, threads, executor)
    for_map = replace(run, fish=max(run.fish // 10, 1))
    maps = map_starts(behaviour, for_map, None, None, run.gear.trawl_time, threads)
    return Analysis(behaviour, profile, maps, seen, found)
