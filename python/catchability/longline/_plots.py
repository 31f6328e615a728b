"""Plots of a fit, a posterior and an index series."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from catchability._input.dataset import Dataset
from catchability._output import figures
from catchability._output.figures import BLUE, ORANGE
from catchability.longline._models import Settings
from catchability.longline._sets import hooks_fished
from catchability.longline._wording import PLOT_SCALE, PLOT_UNIT

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from catchability.longline._index import Index
    from catchability.longline._posterior import Posterior
    from catchability.longline._result import Fit

_MOST_BARS = 300

_ARROW: dict[str, Any] = {"ls": "", "marker": r"$\uparrow$", "markersize": 14}


def plot_fit(fit: "Fit", kind: str | None) -> "Figure":
    panels = {"hooks": _hooks, "competition": _competition, "baits": _baits}
    return figures.draw(fit, panels, kind, fit._titled(fit._describe().title))


def plot_posterior(posterior: "Posterior", kind: str | None) -> "Figure":
    panels = {name: partial(_histogram, name) for name in posterior._record.names}
    return figures.draw(posterior, panels, kind, posterior._titled(posterior._describe().title))


def plot_index(index: "Index", kind: str | None) -> "Figure":
    panels = {"index": partial(_series, False), "trend": partial(_series, True)}
    return figures.draw(index, panels, kind, index._describe().title)


def _fished(data: Dataset) -> pd.DataFrame:
    sets = data.frame().assign(hooks=hooks_fished(data.columns))
    sets = sets[sets["hooks"] > 0]
    return sets.assign(lost=100 * (1 - sets["baited"] / sets["hooks"]))


def _hooks(fit: "Fit", axes: "Axes") -> None:
    sets = _fished(fit._data).sort_values("lost")
    if sets.empty:
        return figures.say_instead(axes, fit.message)
    bars = np.arange(len(sets)) * min(len(sets), _MOST_BARS) // len(sets)
    colours = {"target": "black", "other": BLUE, "empty": "#F0B070", "baited": "#F2F2F2"}
    counts = sets[[*colours, "hooks"]].groupby(bars).sum()
    edges, below = np.linspace(0, len(sets), len(counts) + 1), np.zeros(len(counts))
    for name, colour in colours.items():
        above = below + 100 * (counts[name] / counts["hooks"]).to_numpy()
        axes.stairs(above, edges, baseline=below, fill=True, color=colour, label=name)
        below = above
    axes.set(xlabel="Sets, in order of baits lost", ylabel="Hooks (%)", ylim=(0, 100))
    axes.margins(x=0)
    return figures.legend_above(axes, 4)


def _competition(fit: "Fit", axes: "Axes") -> None:
    sets = _fished(fit._data)
    rate = PLOT_SCALE * sets["target"] / (sets["hooks"] * sets["soak"])
    axes.plot(sets["lost"], rate, "o", color=BLUE, markersize=3.5, alpha=0.6, label="A set's CPUE")
    if fit._record.names[0] == "target_rate" and np.isfinite(fit._record.estimate[0, 0]):
        estimate, _, lower, upper = PLOT_SCALE * fit._record.table[0, :, 0]
        axes.axhline(estimate, color=ORANGE, label=f"{fit.model} index, 95% limits")
        if np.isfinite(upper):
            axes.axhspan(lower, upper, color=ORANGE, alpha=0.15, linewidth=0)
    axes.set(xlabel="Baits lost (%)", ylabel=f"Target catch {PLOT_UNIT}", xlim=(-2, 102))
    figures.legend_above(axes, 2)


def _baits(fit: "Fit", axes: "Axes") -> None:
    sets = _fished(fit._data)
    left = 100 - sets["lost"]
    axes.plot(sets["soak"], left, "o", color=BLUE, markersize=3.5, alpha=0.6, label="A set")
    rate = Settings("Hovgard").fit_groups(fit._data, 1).estimate[0, 0]
    if np.isfinite(rate):
        soak = np.linspace(0, 1.05 * sets["soak"].max(), 100)
        axes.plot(soak, 100 * np.exp(-rate * soak), color=ORANGE, label="Exponential loss")
    axes.set(xlabel="Soak (minutes)", ylabel="Baits left (%)", ylim=(-2, 102))
    figures.legend_above(axes, 2)


def _histogram(name: str, posterior: "Posterior", axes: "Axes") -> None:
    if not posterior._usable:
        return figures.say_instead(axes, posterior.message)
    scale, unit = (PLOT_SCALE, PLOT_UNIT) if name.endswith("rate") else (1, "probability")
    axes.hist(scale * posterior.draws[name], bins=50, color=BLUE)
    lower, upper = scale * posterior._record.table[0, 2:, posterior._record.names.index(name)]
    axes.axvline(lower, color="black", linestyle="--", label="95% interval")
    axes.axvline(upper, color="black", linestyle="--")
    axes.set(xlabel=f"{name} ({unit})", ylabel="Draws")
    axes.locator_params(axis="x", nbins=5)
    return figures.legend_above(axes, 1)


def _series(relative: bool, index: "Index", axes: "Axes") -> None:
    table = index.table
    models = list(table["model"].unique())
    years = table[index._by].unique()
    numeric = table[index._by].dtype.kind in "iuf"
    at = np.asarray(years, dtype=float) if numeric else np.arange(len(years), dtype=float)
    spread = 0.4 * np.diff(at).min(initial=np.inf if len(at) > 1 else 1) / len(models)
    relative = relative or index._scaled
    for position, (model, style) in enumerate(
        zip(models, figures.styles(markers=True), strict=False)
    ):
        values = table.loc[table["model"] == model, ["index", "lower", "upper"]].to_numpy()
        finite = np.isfinite(values[:, 0])
        mean = values[finite, 0].mean() if values[finite, 0].any() else np.nan
        estimate, lower, upper = (values / mean if relative else PLOT_SCALE * values).T
        x = at + spread * (position - (len(models) - 1) / 2)
        colour = style["color"]
        axes.plot(x, estimate, label=model, **style)
        axes.vlines(x, lower, np.where(np.isinf(upper), estimate, upper), colour, lw=0.8)
        unbounded = np.isinf(upper)
        top = np.where(finite, estimate, lower)[unbounded]
        axes.plot(x[unbounded], top, color=colour, **_ARROW)
    if is_open := bool(np.isinf(table["upper"]).any()):
        axes.plot([], [], color="black", label="No upper limit", **_ARROW)
    if numeric:
        axes.locator_params(axis="x", integer=True, nbins=7)
    else:
        axes.set_xticks(at, [figures.literal(year) for year in years], rotation=45, ha="right")
    axes.set_xlabel(figures.literal("Year" if index._by == "year" else index._by))
    axes.set(ylabel="Index over its mean" if relative else f"Index ({PLOT_UNIT})")
    axes.set_ylim(bottom=0)
    figures.legend_above(axes, min(len(models) + is_open, 4))
