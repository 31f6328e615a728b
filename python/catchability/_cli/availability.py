"""``catchability availability``."""

import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from catchability import _arguments, availability, examples
from catchability._cli.shared import (
    Command,
    Job,
    level_option,
    replicates_option,
    seed_option,
    with_job,
)
from catchability._errors import InputError, warn
from catchability._input.columns import Column, Kind
from catchability._input.dataset import load_dataset
from catchability.availability import Gear, Profile
from catchability.availability._analysis import complete
from catchability.availability._bootstrap import Chain, bootstrap_size
from catchability.availability._estimation import fit_behaviour
from catchability.availability._run import SCHEMES, VELOCITIES, Run, is_complete
from catchability.availability._settings import METHODS, SMOOTHERS, settle
from catchability.availability._tracks import load_tracks

_RESULTS = ("encounters", "behaviour", "map", "seen")
_GEAR = ("door_spread", "headline", "beam_angle", "trawl_time", "dead_zone")
_RUN = ("fish", "seed", "scheme", "step", "velocities")
_DEFAULT_START = -600


def _number(name: str, words: str, default: float | None = None) -> Callable[[Command], Command]:
    return click.option(name, type=float, default=default, show_default=True, help=words)


@click.command("availability")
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
def command(job: Job, result: str, start: float | None, **options: Any) -> None:
    """From tracked fish to what the trawl and the echo sounder meet.

    FILE has a row a ping: track, time (s, 0 when the vessel passes), y (m from its path), z (m,
    upwards from the surface, so negative), and optionally passing. --save keeps the behaviour.
    """
    geometry = {name: value for name in _GEAR if (value := options.pop(name)) is not None}
    simulation = {name: options.pop(name) for name in _RUN}
    dead_zone = options.pop("dead_zone_share"), options.pop("dead_zone_behaviour")
    profile = _profile(options.pop("profile"), options.pop("fit_profile"))
    replicates, level = options.pop("replicates"), _arguments.confidence_level(options.pop("level"))
    threads = _arguments.thread_count(job.threads)

    tracks = load_tracks(job.data, **job.reading)
    settings = settle(tracks, **options)
    behaviour = fit_behaviour(tracks, settings, threads)
    if result == "behaviour":
        return job.emit(behaviour)
    times_chosen = start is not None or "trawl_time" in geometry
    if obstacle := _obstacle(behaviour, times_chosen):
        warn(f"Only the behaviour is given: {obstacle}")
        return job.emit(behaviour)

    gear = Gear(bottom=settings.bottom or _deepest(float(tracks.z.min())), **geometry)
    run = Run.checked(gear, _DEFAULT_START if start is None else start, **simulation)
    chain = Chain(tracks, settings, run, profile)
    replicates = bootstrap_size(chain, replicates)
    executor = job.executor if replicates else None
    analysis = complete(chain, behaviour, dead_zone, replicates, level, threads, executor)
    parts = {"map": analysis.probability_map, "seen": analysis.caught_given_seen}
    if job.save is not None:
        behaviour.save(job.save)
    return replace(job, save=None).emit(parts.get(result, analysis))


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
