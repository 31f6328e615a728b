"""Plots of the model itself, apart from any fit."""

from typing import TYPE_CHECKING

import numpy as np

from catchability._output import figures
from catchability._output.figures import BLUE, ORANGE
from catchability.capture import _distributions
from catchability.capture._plots import (
    EFFICIENCIES,
    EFFICIENCY_LABEL,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SHAPES = ((-2, 0.5), (0, 0.5), (0, 2), (-2, 2))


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
    for (mu, sigma), style in zip(_SHAPES, figures.styles(), strict=False):
        density = _distributions.efficiency_density(EFFICIENCIES, mu, sigma)
        axes.plot(EFFICIENCIES, density, label=f"μ = {mu}, σ = {sigma}", **style)
    axes.set(xlabel=EFFICIENCY_LABEL, ylabel="Density")
    figures.line_legend(axes)


def _shapes_of_catches(abundance: float, axes: "Axes") -> None:
    counts = np.arange(1.3 * abundance + 5)
    for (mu, sigma), style in zip(_SHAPES, figures.styles(), strict=False):
        mass = np.exp(_distributions.loglik(counts, 2, abundance, mu, sigma))
        axes.plot(counts, mass, label=f"μ = {mu}, σ = {sigma}", **style)
    axes.set(xlabel="Catch (fish)", ylabel="Probability")
    figures.line_legend(axes)


def _collapse(abundance: float, axes: "Axes") -> None:
    counts = np.arange(1.3 * abundance + 5)
    for mu, colour, width in ((-3, BLUE, 1), (0, ORANGE, 2)):
        mean, sd, _ = _distributions.nearest_lognormal(abundance, mu, 2)
        mass = np.exp(_distributions.loglik(counts, 2, abundance, mu, 2))
        nearest = np.exp(_distributions.lognormal_loglik(counts, mean, sd))
        axes.plot(counts, mass, color=colour, lw=width, label=f"μ = {mu}, σ = 2")
        axes.plot(counts, nearest, "--", color=colour, lw=width, label="Its nearest lognormal")
    axes.set(xlabel="Catch (fish)", ylabel="Probability", yscale="log", ylim=(1e-4, 1))
    figures.line_legend(axes)


def _breakdown(abundance: float, axes: "Axes") -> None:
    table = _distributions.breakdown(abundance=abundance)
    for (sigma, curve), style in zip(table.groupby("sigma"), figures.styles(), strict=False):
        axes.plot(curve["mu"], curve["distance"], label=f"σ = {sigma}", **style)
    axes.set(xlabel="μ (mean logit efficiency)", ylabel="Kullback-Leibler distance (per haul)")
    figures.line_legend(axes)
