"""The whole chain in one call: tracks, behaviour, maps and encounters."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from catchability import _arguments
from catchability._output import text
from catchability._output.report import Page, Section
from catchability._running import Executor
from catchability._types import TableLike
from catchability.availability import _plots
from catchability.availability._behaviour import Behaviour
from catchability.availability._bootstrap import Chain, replicate_count, resample
from catchability.availability._encounters import Encounters, count_encounters
from catchability.availability._estimation import fit_behaviour
from catchability.availability._gear import Gear
from catchability.availability._maps import ProbabilityMap, map_starts
from catchability.availability._profile import Profile
from catchability.availability._run import Run
from catchability.availability._seen import CaughtGivenSeen
from catchability.availability._settings import settle
from catchability.availability._shown import Shown
from catchability.availability._tracks import Tracks, load_tracks

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PROFILE_CAVEAT = (
    "The profile comes from the tracks, which is right only if fish at all depths were equally "
    "likely to be tracked. A beam widens with range, so give a measured profile if you have one."
)


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Shown):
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
    tracks: TableLike,
    gear: Gear,
    profile: Profile | None = None,
    *,
    dead_zone_share: float = 0,
    dead_zone_behaviour: float = 1,
    replicates: int = 0,
    level: float = 0.95,
    start: float = -600,
    fish: int = 50_000,
    seed: int | None = None,
    scheme: str = "exact",
    step: float | None = None,
    velocities: str = "stationary",
    columns: Mapping[str, Hashable] | None = None,
    drop_missing: bool = False,
    threads: int | None = None,
    executor: Executor | None = None,
    **options: Any,
) -> Analysis:
    """Estimate behaviour from tracks, map the probabilities, and count encounters.

    The options not described here are those of `encounters` and, such as ``method``, of `estimate`.

    Parameters
    ----------
    profile
        By default, the depths at which the earliest fifth of the tracks begin.
    replicates, level
        For a bootstrap; see `bootstrap`. There is none by default.
    fish
        For each integral. The map has a tenth as many for each start.
    executor
        A `concurrent.futures` executor or a Dask client, to share out the replicates.
    """
    run = Run.checked(gear, start, fish, seed, scheme, step, velocities)
    chain = make_chain(load_tracks(tracks, columns, drop_missing), run, profile, options)
    count = _arguments.thread_count(threads)
    replicates = replicate_count(chain, replicates)
    level = _arguments.confidence_level(level)
    behaviour = fit_behaviour(chain.tracks, chain.settings, count)
    dead_zone = dead_zone_share, dead_zone_behaviour
    return complete(chain, behaviour, dead_zone, replicates, level, count, executor)


def bootstrap(
    tracks: TableLike,
    gear: Gear,
    profile: Profile | None = None,
    *,
    replicates: int = 200,
    level: float = 0.95,
    seed: int | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    **options: Any,
) -> Encounters:
    """Encounters with percentile limits, which carry the error of estimating behaviour.

    Each replicate draws whole passings if the table has a ``passing`` column, and otherwise tracks.
    It then estimates behaviour and simulates again. Further options are those of `analyse`.
    """
    return analyse(
        tracks,
        gear,
        profile,
        replicates=_arguments.whole_number("replicates", replicates, 2),
        level=level,
        seed=seed,
        threads=threads,
        executor=executor,
        **options,
    ).encounters


def make_chain(tracks: Tracks, run: Run, profile: Profile | None, options: dict[str, Any]) -> Chain:
    return Chain(tracks, settle(tracks, {"bottom": run.gear.bottom} | options), run, profile)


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
