"""Plots of behaviour, maps, paths and encounters."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from catchability import _arguments
from catchability._output import figures
from catchability._output.figures import BLUE, GREY, ORANGE
from catchability._types import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from catchability.availability._analysis import Analysis
    from catchability.availability._behaviour import Behaviour
    from catchability.availability._encounters import Encounters
    from catchability.availability._maps import ProbabilityMap
    from catchability.availability._paths import Paths
    from catchability.availability._seen import CaughtGivenSeen

_TIME = "Time from the vessel's passage (min)"
_FIELDS = {
    "drift_y": "Drift away from the path (m/s)",
    "drift_z": "Drift upwards (m/s)",
    "diffusion_y": "Effective diffusion, sideways (m²/s)",
    "diffusion_z": "Effective diffusion, vertical (m²/s)",
}
_MOST_PATHS = 100


def behaviour(subject: "Behaviour", kind: str | None) -> "Figure":
    if (
        kind is not None
        and _arguments.choice("kind", kind, [*_FIELDS, "displacements"]) not in _FIELDS
    ):
        curves = {axis: partial(_displacements, axis=axis) for axis in ("y", "z")}
        return figures.draw(subject, curves, None, "Displacements about the drift, over all cells")
    panels = {name: partial(_field, name=name) for name in _FIELDS}
    return figures.draw(subject, panels, kind, subject._describe().title)


def probability_map(subject: "ProbabilityMap", kind: str | None) -> "Figure":
    panels = {event: partial(_map, event=event) for event in ("beam", "trawl")}
    return figures.draw(subject, panels, kind, f"Fish that start at {subject._run.start:g} s")


def caught_given_seen(subject: "CaughtGivenSeen", kind: str | None) -> "Figure":
    return figures.draw(subject, {"caught_given_seen": _seen}, kind, "Catching what was seen")


def encounters(subject: "Encounters", kind: str | None) -> "Figure":
    return figures.draw(subject, {"encounters": _encounters}, kind, "Encounters")


def paths(subject: "Paths", kind: str | None) -> "Figure":
    return figures.draw(subject, {"section": _section, "depth": _depth}, kind, "Simulated paths")


def analysis(subject: "Analysis", kind: str | None) -> "Figure":
    panels: dict[str, Callable[[Analysis, Axes], None]] = {
        "drift_y": lambda whole, axes: _field(whole.behaviour, axes, "drift_y"),
        "drift_z": lambda whole, axes: _field(whole.behaviour, axes, "drift_z"),
        "caught_given_seen": lambda whole, axes: _seen(whole.caught_given_seen, axes),
        "beam": lambda whole, axes: _map(whole.probability_map, axes, "beam"),
        "trawl": lambda whole, axes: _map(whole.probability_map, axes, "trawl"),
        "encounters": lambda whole, axes: _encounters(whole.encounters, axes),
    }
    return figures.draw(subject, panels, kind, "Availability to trawl and echo sounder")


def _shade(axes: "Axes", x: Floats, y: Floats, values: Floats, label: str) -> None:
    """Lightness rises with the value, so that the order survives in grey."""
    if min(values.shape) > 1 and np.ptp(values) > 1e-9 * np.abs(values).max():
        shading = axes.contourf(x, y, values, levels=9, cmap="cividis")
        if values.min() < 0 < values.max():
            axes.contour(x, y, values, levels=[0], colors="white", linewidths=0.6)
        axes.figure.colorbar(shading, label=label)
    else:
        mesh = axes.pcolormesh(_edges(x), _edges(y), values, cmap="cividis")
        axes.figure.colorbar(mesh, label=label)


def _edges(nodes: Floats) -> Floats:
    if len(nodes) == 1:
        return np.array([nodes[0] - 0.5, nodes[0] + 0.5])
    return np.concatenate([nodes[:1], (nodes[1:] + nodes[:-1]) / 2, nodes[-1:]])


def _field(subject: "Behaviour", axes: "Axes", name: str) -> None:
    axis = name[-1]
    values = subject._fields[name] if name in subject._fields else subject._diffusion(axis)
    if not np.isfinite(values).all():
        return figures.say_instead(axes, subject.message)
    minutes = subject._time / 60
    _shade(axes, minutes, subject._z, values, _FIELDS[name])
    rows, columns = np.nonzero(subject._fields.get(f"filled_{axis}", np.zeros((0, 0))))
    if rows.size:
        dots = {"ms": 2.5, "mfc": "white", "mec": "black", "mew": 0.4, **figures.ON_THE_FRAME}
        axes.plot(minutes[columns], subject._z[rows], "o", **dots)
        axes.set_title("Dots: filled from other cells", fontsize="small", loc="left")
    axes.set(xlabel=_TIME, ylabel="z (m)")
    return None


def _displacements(subject: "Behaviour", axes: "Axes", axis: str) -> None:
    curves = subject.displacements
    if curves.empty:
        return figures.say_instead(axes, "There are no observed displacements to show.")
    lag = curves["lag"]
    axes.plot(lag, curves[f"variance_{axis}"] / lag, "o", color=GREY, ms=3, label="Observed")
    axes.plot(lag, curves[f"model_{axis}"] / lag, color=BLUE, label="Model")
    axes.set(xlabel="Lag (s)", ylabel=f"Variance in {axis} over lag (m²/s)", ylim=(0, None))
    axes.legend(frameon=False)
    return None


def _map(subject: "ProbabilityMap", axes: "Axes", event: str) -> None:
    y, columns = np.unique(subject._y, return_index=True)
    z, rows = np.unique(subject._z, return_index=True)
    shares = subject._shares[event][np.ix_(rows, columns)]
    if np.isnan(shares).any():
        return figures.say_instead(axes, f"The {event} passes outside the simulated times.")
    # Depths that never reach the trawl would squeeze its map into a sliver.
    shown = np.flatnonzero(shares.any(axis=1)).max(initial=0) + 2
    _shade(axes, y, z[:shown], shares[:shown], f"Probability of meeting the {event}")
    axes.set(xlabel="y at the start (m)", ylabel="z at the start (m)")
    return None


def _seen(subject: "CaughtGivenSeen", axes: "Axes") -> None:
    table = subject.table.sort_values("height")
    p, margin = table["p_trawl"], 1.96 * table["p_trawl_se"]
    band = "95% Monte Carlo band"
    axes.fill_betweenx(
        table["height"], p - margin, p + margin, color=BLUE, alpha=0.25, lw=0, label=band
    )
    axes.plot(p, table["height"], ".-", color=BLUE, ms=3)
    axes.axhline(subject._run.gear.headline, color=GREY, ls=":", label="Headline")
    if np.isfinite(height := subject.fishing_height):
        axes.axhline(height, color=ORANGE, ls="--", label=f"Fishing height, {height:.3g} m")
    axes.set(xlabel="Probability of meeting the trawl", ylabel="Height when seen (m)")
    axes.set(xlim=(0, None), ylim=(0, None))
    axes.legend(frameon=False, fontsize="small", loc="upper right")


def _encounters(subject: "Encounters", axes: "Axes") -> None:
    ends = [
        subject.with_dead_zone(share, subject.dead_zone_behaviour).table["estimate"]
        for share in (0, 1)
    ]
    for name, label, colour, style in (
        ("echo", "Echo sounder", ORANGE, "--"),
        ("trawl", "Trawl", BLUE, "-"),
        ("undisturbed", "Trawl, if fish kept still", GREY, ":"),
    ):
        values = [end[f"{name}_encounters"] for end in ends]
        axes.plot([0, 1], values, style, color=colour, label=label)
    axes.set(xlabel="Share of fish in the dead zone", ylabel="Encounters (m)")
    axes.set(xlim=(0, 1), ylim=(0, None))
    axes.legend(frameon=False, fontsize="small", loc="upper center")


def _section(subject: "Paths", axes: "Axes") -> None:
    gear = subject._run.gear
    some = slice(None, None, (len(subject._y) - 1) // _MOST_PATHS + 1)
    y, z = subject._y[some], subject._z[some]
    axes.plot(y.T, z.T, color=GREY, lw=0.4, alpha=0.5)
    axes.plot(y[:, -1], z[:, -1], "*", color=BLUE, ms=5, label=f"At {subject._time[-1]:g} s")
    axes.plot(y[:, 0], z[:, 0], "D", mfc="white", mec="black", ms=5, label="Start")
    across = gear.door_spread / 2 * np.array([-1, -1, 1, 1])
    up = gear.bottom + gear.headline * np.array([0, 1, 1, 0])
    axes.plot(across, up, color="black", label="Trawl")
    depths = np.array([gear.bottom, max(z.max(), up.max()), np.nan])
    edge = gear._beam_half_width(depths)
    axes.plot(np.append(edge, -edge), np.tile(depths, 2), "--", color=ORANGE, label="Beam")
    axes.set(xlabel="y (m)", ylabel="z (m)")
    axes.legend(fontsize="small")


def _depth(subject: "Paths", axes: "Axes") -> None:
    gear = subject._run.gear
    z = subject._z[:: (len(subject._z) - 1) // _MOST_PATHS + 1]
    axes.plot(subject._time / 60, z.T, color=BLUE, lw=0.5, alpha=0.6)
    axes.axhline(gear.bottom + gear.headline, color="black", ls=":", label="Headline")
    axes.set(xlabel=_TIME, ylabel="z (m)")
    axes.legend(fontsize="small")
