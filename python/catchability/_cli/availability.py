"""``catchability availability``."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import click
import pandas as pd

from catchability import _arguments, availability, examples
from catchability._cli.each_group import EachGroup, Outcome, each_group
from catchability._cli.shared import (
    Command,
    Job,
    by_option,
    level_option,
    replicates_option,
    seed_option,
    with_job,
)
from catchability._errors import InputError, warn
from catchability._input.columns import Column, Kind
from catchability._input.dataset import load_dataset
from catchability._output.report import Reportable
from catchability.availability import Gear, Profile
from catchability.availability._analysis import complete
from catchability.availability._bootstrap import Chain, bootstrap_size
from catchability.availability._estimation import fit_behaviour
from catchability.availability._run import SCHEMES, VELOCITIES, Run, is_complete
from catchability.availability._settings import METHODS, SMOOTHERS, settle
from catchability.availability._tracks import (
    FEWEST_PINGS,
    Tracks,
    load_tracks,
    read_tracks,
    without_short_tracks,
)

_RESULTS = ("encounters", "behaviour", "map", "seen")
_GEAR = ("door_spread", "headline", "beam_angle", "trawl_time", "dead_zone")
_RUN = ("fish", "seed", "scheme", "step", "velocities")
_DEFAULT_START = -600


def _number(name: str, words: str, default: float | None = None) -> Callable[[Command], Command]:
    return click.option(name, type=float, default=default, show_default=True, help=words)


@click.command("availability", short_help="From tracked fish to what trawl and echo sounder meet.")
@click.option(
    "--method",
    "--model",
    type=click.Choice(METHODS, case_sensitive=False),
    default=METHODS[0],
    help="The Kalman likelihood (default), or the paper's moments.",
)
@click.option(
    "--result",
    type=click.Choice(_RESULTS),
    default=_RESULTS[0],
    help="The table to write: encounters by default. With behaviour, nothing is simulated.",
)
@by_option
@_number("--bottom", "The sea bed's z in m, negative. By default, where the deepest fish are.")
@_number("--door-spread", "In m.", Gear.door_spread)
@_number("--headline", "Its height in m.", Gear.headline)
@_number("--beam-angle", "The full opening in degrees.", Gear.beam_angle)
@_number("--trawl-time", f"Seconds from the vessel to the doors; by default {Gear.trawl_time:g}.")
@_number("--dead-zone", "The acoustic dead zone's height in m.", Gear.dead_zone)
@_number("--dead-zone-share", "The share of fish in it.", 0)
@_number("--dead-zone-behaviour", "Their encounters, relative to still fish.", 1)
@click.option(
    "--profile",
    metavar="FILE",
    help="A table of height (m above the bottom) and density, or 'barents_sea' for the paper's "
    "curve. By default, the depths of the earliest tracks.",
)
@click.option("--fit-profile", is_flag=True, help="Fit the paper's curve to that table.")
@_number("--start", f"When the fish are still undisturbed, in s; by default {_DEFAULT_START}.")
@replicates_option(0, "Bootstrap samples, such as 200.")
@level_option("Of the bootstrap's limits.")
@click.option("--fish", type=int, default=50_000, show_default=True, help="For each integral.")
@seed_option
@click.option("--scheme", type=click.Choice(list(SCHEMES)), default="exact", show_default=True)
@_number("--step", "The simulation's longest step in s.")
@click.option(
    "--velocities", type=click.Choice(VELOCITIES), default=VELOCITIES[0], help="At the start."
)
@_number("--depth-bandwidth", "In m.", 35)
@_number("--time-bandwidth", "In s; 30 unless tracks are sparse.")
@_number("--diffusion-window", "Beta and sigma are averaged over this many s either way.", 180)
@_number("--max-lag", "The longest displacement or piece of track, in s.", 60)
@_number("--clearance", "Vertical steps this near a boundary (m) are not used.")
@click.option("--position-error", type=float, nargs=2, metavar="Y Z", help="In m, if known.")
@click.option("--smoother", type=click.Choice(SMOOTHERS), help="For moments; by default kalman.")
@_number("--spar", "The stiffness of --smoother spline.", 0.7)
@with_job
def command(job: Job, by: tuple[str, ...], **options: Any) -> None:
    """From tracked fish to what the trawl and the echo sounder meet.

    FILE has a row a ping: track, time (s, 0 when the vessel passes), y (m from its path), z (m,
    upwards from the surface, so negative), and optionally passing. --save keeps the behaviour.
    """
    request = _Request.from_options(job, **options)
    if by:
        if job.save is not None:
            raise InputError("--save keeps one behaviour, so it does not apply with --by.")
        by = tuple(dict.fromkeys(by))
        outcomes = each_group(job, by, request.outcome)
        return job.emit(
            EachGroup("Availability, by group", by, outcomes, request.simulation["seed"])
        )

    behaviour, subject, obstacle = request.run(load_tracks(job.data, **job.reading))
    if obstacle:
        warn(f"Only the behaviour is given: {obstacle}")
    if job.save is not None:
        behaviour.save(job.save)
    return replace(job, save=None).emit(subject)


@dataclass(frozen=True)
class _Request:
    """What the options ask of a table of tracks."""

    job: Job
    result: str
    start: float | None
    geometry: dict[str, float]
    simulation: dict[str, Any]
    dead_zone: tuple[float, float]
    profile: Profile | None
    replicates: int
    level: float
    estimation: dict[str, Any]

    @classmethod
    def from_options(cls, job: Job, result: str, start: float | None, **options: Any) -> "_Request":
        options["seed"] = _arguments.seed_value(options["seed"])
        return cls(
            job,
            result,
            start,
            {name: value for name in _GEAR if (value := options.pop(name)) is not None},
            {name: options.pop(name) for name in _RUN},
            (options.pop("dead_zone_share"), options.pop("dead_zone_behaviour")),
            _profile(options.pop("profile"), options.pop("fit_profile")),
            options.pop("replicates"),
            _arguments.confidence_level(options.pop("level")),
            options,
        )

    def run(self, tracks: Tracks) -> tuple[availability.Behaviour, Reportable, str]:
        """The behaviour, the result to write, and why that is only the behaviour, if it is."""
        threads = _arguments.thread_count(self.job.threads)
        settings = settle(tracks, **self.estimation)
        behaviour = fit_behaviour(tracks, settings, threads)
        if self.result == "behaviour":
            return behaviour, behaviour, ""
        times_chosen = self.start is not None or "trawl_time" in self.geometry
        if obstacle := _obstacle(behaviour, times_chosen):
            return behaviour, behaviour, obstacle

        gear = Gear(bottom=settings.bottom or _deepest(float(tracks.z.min())), **self.geometry)
        start = _DEFAULT_START if self.start is None else self.start
        chain = Chain(tracks, settings, Run.checked(gear, start, **self.simulation), self.profile)
        replicates = bootstrap_size(chain, self.replicates)
        executor = self.job.executor if replicates else None
        analysis = complete(
            chain, behaviour, self.dead_zone, replicates, self.level, threads, executor
        )
        parts = {"map": analysis.probability_map, "seen": analysis.caught_given_seen}
        return behaviour, parts.get(self.result, analysis), ""

    def outcome(self, rows: pd.DataFrame) -> Outcome:
        """The same for one group of several, which too few data must not stop."""
        tracks = read_tracks(rows, **self.job.reading)
        if not tracks.long_enough.any():
            return Outcome("not_identified", f"No track has the {FEWEST_PINGS} pings needed.")
        behaviour, subject, obstacle = self.run(without_short_tracks(tracks))
        if obstacle:
            message = f"Only --result behaviour can be given: {obstacle} {behaviour.message}"
            status = "failed" if behaviour.status == "failed" else "not_identified"
            return Outcome(status, message.rstrip())
        return Outcome(behaviour.status, behaviour.message, subject)


def _obstacle(behaviour: availability.Behaviour, times_chosen: bool) -> str:
    """Why these data cannot be simulated. Times that the user chose get an error instead."""
    if not is_complete(behaviour):
        return "it has no estimate to simulate from."
    if times_chosen or behaviour._spans(_DEFAULT_START, Gear.trawl_time):
        return ""
    return (
        f"its time grid, {behaviour._time[0]:g} to {behaviour._time[-1]:g} s, does not span the "
        f"simulated times, {_DEFAULT_START} to {Gear.trawl_time:g} s. Time must be 0 when the "
        "vessel passes; set --start and --trawl-time to suit the tracks."
    )


def _deepest(z: float) -> float:
    bottom = math.floor(z)
    warn(f"The bottom was taken as {bottom} m, from the deepest ping. Give yours with --bottom.")
    return bottom


def _profile(name: str | None, fit: bool) -> Profile | None:
    if name is None or (name.casefold() == "barents_sea" and not Path(name).exists()):
        if fit:
            raise InputError("--fit-profile needs a table: give one with --profile FILE.")
        return None if name is None else Profile.barents_sea()
    wanted = [Column("height", Kind.NON_NEGATIVE), Column("density", Kind.NON_NEGATIVE)]
    try:
        return (Profile.fit if fit else Profile.from_table)(**load_dataset(name, wanted).columns)
    except InputError as error:
        raise InputError(f"In --profile: {error}") from None


COMMANDS = (command,)


def demo() -> str:
    analysis = availability.analyse(examples.load("tracks"), Gear(), Profile.barents_sea(), seed=1)
    return (
        f"Which fish end up in the trawl, and which under the echo sounder?\n\n{analysis.summary()}"
    )
