"""Plots of several fits side by side."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from catchability._errors import InputError
from catchability._output import figures
from catchability._output.figures import BLUE
from catchability._output.text import group_name
from catchability.capture import _distributions, _hauls
from catchability.capture._models import OWN_PARAMETERS
from catchability.capture._plots import (
    ABUNDANCE_LABEL,
    EFFICIENCIES,
    EFFICIENCY_LABEL,
    LENGTH_LABEL,
)
from catchability.capture._result import Fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Fits = Mapping[str, Fit]

_LABELS = {
    "abundance": ABUNDANCE_LABEL,
    "mu": "mu (mean logit efficiency)",
    "log_sigma": "log_sigma (log of its sd between hauls)",
}
_NONE_CONVERGED = "No fit converged, so there is no efficiency to show."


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
    named = {group_name(key): fit for key, fit in fits.items()}
    if not all(isinstance(fit, Fit) for fit in named.values()):
        raise InputError("fits must hold only the results of capture.fit or capture.fit_many.")
    panels: dict[str, Callable[[Fits, Axes], None]] = {
        **{name: partial(estimates, name) for name in _LABELS},
        "efficiency": _densities,
        "length": _by_length,
        "age": _by_age,
    }
    models = sorted({fit.model for fit in named.values()})
    default = [*list(panels)[:5], *(["age"] if "3" in models else [])]
    return figures.draw(named, panels, kind, f"Capture model {', '.join(models)}", default)


def estimates(parameter: str, fits: Fits, axes: "Axes") -> None:
    position = OWN_PARAMETERS.index(parameter)
    values = np.array([fit._record.table[0, [0, 2, 3], position] for fit in fits.values()])
    if parameter == "abundance":
        # Wald limits can be astronomical; such a limit is drawn as open.
        values[values[:, 1] <= 1e-3, 1] = -np.inf
        values[values[:, 2] > 1e3 * values[:, 0], 2] = np.inf
    if not np.isfinite(values).any():
        figures.say_instead(axes, "No fit has this estimate.")
        return
    figures.intervals(axes, list(fits), values, log=parameter == "abundance")
    axes.tick_params(axis="y", labelsize="small" if len(fits) < 20 else "xx-small")
    axes.set_xlabel(f"{_LABELS[parameter]}\nwith 95% limits")


def _converged(fits: Fits) -> list[tuple[str, Fit, dict[str, Any]]]:
    """Each one's label, fit and style."""
    converged = {name: fit for name, fit in fits.items() if fit.status == "converged"}
    return list(
        zip(map(figures.literal, converged), converged.values(), figures.styles(), strict=False)
    )


def _densities(fits: Fits, axes: "Axes") -> None:
    if not (converged := _converged(fits)):
        figures.say_instead(axes, _NONE_CONVERGED)
        return
    for name, fit, style in converged:
        density = fit.efficiency_density(EFFICIENCIES)["density"]
        axes.plot(EFFICIENCIES, density, label=name, **style)
    axes.set(xlabel=EFFICIENCY_LABEL, ylabel="Density", ylim=(0, min(axes.get_ylim()[1], 8)))
    figures.line_legend(axes)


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
    axes.margins(x=0.12)
    axes.set(xlabel=LENGTH_LABEL, ylabel="Mean efficiency", ylim=(0, 1.25 * axes.get_ylim()[1]))
    if not axes.texts:
        figures.line_legend(axes)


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
    if axes.get_ylim()[1] > 10 * axes.get_ylim()[0]:
        figures.plain_numbers(axes.yaxis)
    else:
        axes.set_yscale("linear")
    figures.line_legend(axes)
