"""Plots of the model itself, and of several fits side by side."""

import itertools
import math
from collections.abc import Hashable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from catchability._errors import InputError
from catchability._output import figures
from catchability._output.figures import BLUE, GREY, ORANGE
from catchability.capture import _distributions, _hauls
from catchability.capture._plots import (
    ABUNDANCE_LABEL,
    EFFICIENCY_LABEL,
    LENGTH_LABEL,
    plain_log_axis,
)
from catchability.capture._result import Fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Fits = Mapping[str, Fit]

_SHAPES = ((-2, 0.5), (0, 0.5), (0, 2), (-2, 2))
_EFFICIENCIES = np.linspace(0.005, 0.995, 199)
_MOST_IN_LEGEND = 12
_NONE_CONVERGED = "No fit converged, so there is no efficiency to show."


def _styles() -> Iterator[dict[str, Any]]:
    colours = itertools.cycle((BLUE, ORANGE, GREY))
    for colour, dashes in zip(colours, itertools.cycle(("-", "--", ":", "-."))):
        yield {"color": colour, "ls": dashes}


def _legend(axes: "Axes") -> None:
    # Passed outright, since Matplotlib would hide a label that starts with an underscore.
    if len(axes.lines) <= _MOST_IN_LEGEND:
        labels = [str(line.get_label()) for line in axes.lines]
        axes.legend(axes.lines, labels, frameon=False, fontsize="small")


def plot_model(kind: str | None = None, *, abundance: float = 70) -> "Figure":
    """The shapes that model 1 can take, after the paper's Figure 1.

    The panels are ``"efficiency"``, ``"catches"``, ``"collapse"`` (beside the nearest
    Poisson-lognormal) and ``"breakdown"``.
    """

    panels = {
        "efficiency": _shapes_of_efficiency,
        "catches": _shapes_of_catches,
        "collapse": _collapse,
        "breakdown": _breakdown,
    }
    abundance = _distributions.summable_abundance(abundance)
    return figures.draw(abundance, panels, kind, f"Capture model 1, abundance {abundance:g}")


def _shapes_of_efficiency(_: float, axes: "Axes") -> None:
    for (mu, sigma), style in zip(_SHAPES, _styles(), strict=False):
        density = _distributions.efficiency_density(_EFFICIENCIES, mu, sigma)
        axes.plot(_EFFICIENCIES, density, label=f"μ = {mu}, σ = {sigma}", **style)
    axes.set(xlabel=EFFICIENCY_LABEL, ylabel="Density")
    _legend(axes)


def _shapes_of_catches(abundance: float, axes: "Axes") -> None:
    counts = np.arange(1.3 * abundance + 5)
    for (mu, sigma), style in zip(_SHAPES, _styles(), strict=False):
        mass = np.exp(_distributions.loglik(counts, 2, abundance, mu, sigma))
        axes.plot(counts, mass, label=f"μ = {mu}, σ = {sigma}", **style)
    axes.set(xlabel="Catch (fish)", ylabel="Probability")
    _legend(axes)


def _collapse(abundance: float, axes: "Axes") -> None:
    counts = np.arange(1.3 * abundance + 5)
    for mu, colour, width in ((-3, BLUE, 1), (0, ORANGE, 2)):
        mean, sd, _ = _distributions.nearest_lognormal(abundance, mu, 2)
        mass = np.exp(_distributions.loglik(counts, 2, abundance, mu, 2))
        nearest = np.exp(_distributions.lognormal_loglik(counts, mean, sd))
        axes.plot(counts, mass, color=colour, lw=width, label=f"μ = {mu}, σ = 2")
        axes.plot(counts, nearest, "--", color=colour, lw=width, label="Its nearest lognormal")
    axes.set(xlabel="Catch (fish)", ylabel="Probability", yscale="log", ylim=(1e-4, 1))
    _legend(axes)


def _breakdown(abundance: float, axes: "Axes") -> None:
    table = _distributions.breakdown(abundance=abundance)
    for (sigma, curve), style in zip(table.groupby("sigma"), _styles(), strict=False):
        axes.plot(curve["mu"], curve["distance"], label=f"σ = {sigma}", **style)
    axes.set(xlabel="μ (mean logit efficiency)", ylabel="Kullback-Leibler distance (per haul)")
    _legend(axes)


def plot_fits(fits: Mapping[Any, Fit], kind: str | None = None) -> "Figure":
    """Species or surveys side by side, after the paper's Figures 3, 6 and 7.

    Parameters
    ----------
    fits
        The result of `fit_many`, or any mapping from a name to a fit.
    kind
        ``"abundance"``, ``"mu"`` or ``"log_sigma"`` with their limits; the density of
        ``"efficiency"``; mean efficiency by ``"length"``; or model 3's abundance by ``"age"``.
    """
    if not isinstance(fits, Mapping) or not fits:
        raise InputError("fits must be the result of fit_many, or a dict of capture fits.")
    named = {_label(key): fit for key, fit in fits.items()}
    if not all(isinstance(fit, Fit) for fit in named.values()):
        raise InputError("fits must hold only the results of capture.fit or capture.fit_many.")
    panels = {
        "abundance": lambda fits, axes: _estimates(fits, axes, 0, ABUNDANCE_LABEL),
        "mu": lambda fits, axes: _estimates(fits, axes, 1, "mu (mean logit efficiency)"),
        "log_sigma": lambda fits, axes: _estimates(fits, axes, 2, "log_sigma"),
        "efficiency": _densities,
        "length": _by_length,
        "age": _by_age,
    }
    models = sorted({fit.model for fit in named.values()})
    default = [*list(panels)[:5], *(["age"] if "3" in models else [])]
    return figures.draw(named, panels, kind, f"Capture model {', '.join(models)}", default)


def _label(key: Hashable) -> str:
    return figures.literal(", ".join(map(str, key)) if isinstance(key, tuple) else key)


def _estimates(fits: Fits, axes: "Axes", parameter: int, label: str) -> None:
    estimate, _, lower, upper = np.array(
        [fit._record.table[0, :, parameter] for fit in fits.values()]
    ).T
    if parameter == 0:
        # Wald limits can be astronomical; such a limit is drawn as open.
        lower = np.where(lower > 1e-3, lower, np.where(np.isnan(lower), np.nan, -np.inf))
        upper = np.where(upper > 1e3 * estimate, np.inf, upper)
    shown = np.concatenate([estimate, lower, upper])
    shown = shown[np.isfinite(shown)]
    if not shown.size:
        figures.say_instead(axes, "No fit has this estimate.")
        return
    ends = (
        (shown.min() / 2, shown.max() * 2)
        if parameter == 0
        else (shown.min() - 0.5, shown.max() + 0.5)
    )
    rows = np.arange(len(fits))
    axes.hlines(rows, np.clip(lower, *ends), np.clip(upper, *ends), color=BLUE)
    axes.plot(estimate, rows, "o", color=BLUE, ms=4)
    for limit, end, marker in ((lower, ends[0], "<"), (upper, ends[1], ">")):
        axes.plot(np.where(np.isinf(limit), end, np.nan), rows, marker, color=BLUE, ms=5)
    axes.set_yticks(rows, list(fits), fontsize="small" if len(fits) < 20 else "xx-small")
    axes.set(xlabel=f"{label}\nwith 95% limits", ylim=(len(fits) - 0.5, -0.5))
    if parameter == 0:
        plain_log_axis(axes)


def _converged(fits: Fits) -> list[tuple[str, Fit, dict[str, Any]]]:
    styled = zip(fits.items(), _styles(), strict=False)
    return [(name, fit, style) for (name, fit), style in styled if fit.status == "converged"]


def _densities(fits: Fits, axes: "Axes") -> None:
    if not (converged := _converged(fits)):
        figures.say_instead(axes, _NONE_CONVERGED)
        return
    for name, fit, style in converged:
        density = fit.efficiency_density(_EFFICIENCIES)["density"]
        axes.plot(_EFFICIENCIES, density, label=name, **style)
    axes.set(xlabel=EFFICIENCY_LABEL, ylabel="Density", ylim=(0, min(axes.get_ylim()[1], 8)))
    _legend(axes)


def _span(fit: Fit, name: str) -> tuple[float, np.ndarray[Any, Any]]:
    """The mean of a variable, and 21 offsets from it that span the hauls with fish."""
    centre = _hauls.caught_mean(fit._data, name)
    values = fit._data.columns[name][fit._data.columns["count"] > 0]
    return centre, np.linspace(np.nanmin(values), np.nanmax(values), 21) - centre


def _by_length(fits: Fits, axes: "Axes") -> None:
    for name, fit, style in _converged(fits):
        if math.isnan(_hauls.caught_mean(fit._data, "mean_length")):
            continue
        centre, offsets = _span(fit, "mean_length")
        estimate = fit.params["estimate"]
        if "length_slope" not in estimate:
            axes.plot(centre, fit.mean_efficiency, "o", color=BLUE)
            axes.annotate(
                name,
                (centre, fit.mean_efficiency),
                (0, 5),
                textcoords="offset points",
                fontsize="small",
                ha="center",
            )
            continue
        mu = estimate["mu"] + estimate["length_slope"] * offsets
        mean = _distributions.mean_efficiency(mu, math.exp(estimate["log_sigma"]))
        axes.plot(centre + offsets, mean, label=name, **style)
    if not axes.lines:
        figures.say_instead(axes, "This plot needs converged fits with mean lengths.")
        return
    axes.margins(0.12)
    axes.set(xlabel=LENGTH_LABEL, ylabel="Mean efficiency", ylim=(0, None))
    if not axes.texts:
        _legend(axes)


def _by_age(fits: Fits, axes: "Axes") -> None:
    for name, fit, style in _converged(fits):
        if fit.model == "3":
            centre, offsets = _span(fit, "mean_age")
            estimate = fit.params["estimate"]
            abundance = estimate["abundance"] * np.exp(-estimate["mortality"] * offsets)
            axes.plot(centre + offsets, abundance, label=name, **style)
    if not axes.lines:
        figures.say_instead(axes, "This plot needs converged fits of model 3.")
        return
    axes.set(xlabel="Mean age in the catch (the data's unit)", ylabel=ABUNDANCE_LABEL, yscale="log")
    _legend(axes)
