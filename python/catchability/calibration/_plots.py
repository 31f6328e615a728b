"""Plots of a calibration."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from catchability._output import figures
from catchability._output.figures import BLUE, GREY, ORANGE

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from catchability.calibration._result import Fit

_USUAL_RESIDUAL = 3
_CURVE_LEGEND = {"frameon": True, "fontsize": "x-small", "title_fontsize": "small"}
_LENGTH_LABEL = "Length (the data's unit)"


def plot(fit: "Fit", kind: str | None) -> "Figure":
    title = fit._titled(f"Calibration {fit.model}")
    panels = {
        "efficiency": _efficiency,
        "catches": _catches,
        "residuals": _residuals,
        "quantiles": _quantiles,
    }
    default = list(panels) if fit._model.smooth else list(panels)[:3]
    return figures.draw(fit, panels, kind, title, default)


def _comparable_catches(fit: "Fit") -> pd.DataFrame:
    """The fitted rows, with both catches brought to the geometric mean of the two exposures."""
    rows = fit._rows
    root = np.exp(rows["offset"] / 2)
    table = pd.DataFrame(
        {
            "pair": fit._pair_of_row(),
            "control": rows["control"] / root,
            "test": rows["test"] * root,
            "fish": rows["control"] + rows["test"],
        }
    )
    if fit._model.by_length:
        table["length"] = fit._data.columns["length"][rows["source"]]
    return table


def _efficiency(fit: "Fit", axes: "Axes") -> None:
    from matplotlib import ticker

    if not fit._usable:
        return figures.say_instead(axes, fit.message)
    by_length = fit._model.by_length
    observed = _comparable_catches(fit).groupby("length" if by_length else "pair").sum()
    x = observed.index.to_numpy() if by_length else observed["fish"].to_numpy()
    grid = np.linspace(x.min(), x.max(), 200)
    curve = fit.relative_efficiency(grid)
    axes.fill_between(
        grid, curve["lower"], curve["upper"], color=BLUE, alpha=0.25, lw=0, label="95% pointwise"
    )
    axes.plot(grid, curve["estimate"], color=BLUE, label="Estimate")
    if by_length:
        band = fit.relative_efficiency(grid, band="simultaneous")
        axes.plot(grid, band["lower"], "--", color=BLUE, lw=0.8, label="95% simultaneous")
        axes.plot(grid, band["upper"], "--", color=BLUE, lw=0.8)

    ratio = (observed["control"] / observed["test"]).to_numpy()
    finite = (ratio > 0) & np.isfinite(ratio)
    size = 8 + 70 * np.sqrt(observed["fish"] / observed["fish"].max()).to_numpy()
    axes.scatter(x[finite], ratio[finite], size[finite], fc="none", ec="black", label="Observed")
    shown = np.concatenate([ratio[finite], curve["estimate"], [1]]).clip(1e-4, 1e4)
    low, high = shown.min() / 2, shown.max() * 2
    axes.scatter(x[ratio == 0], np.full((ratio == 0).sum(), low), 16, GREY, marker="v")
    axes.scatter(x[ratio == np.inf], np.full((ratio == np.inf).sum(), high), 16, GREY, marker="^")
    if not finite.all():
        axes.scatter([], [], 16, GREY, marker="^", label="One vessel only")
    axes.axhline(1, color=GREY, ls=":", lw=1)
    axes.set(
        xscale="linear" if by_length else "log",
        yscale="log",
        ylim=(low / 1.2, high * 1.2),
        xlabel=_LENGTH_LABEL if by_length else "Fish measured in the pair (number)",
        ylabel="Relative efficiency (control / test)",
    )
    axes.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high / low < 300 else (1,)))
    figures.plain_numbers(axes.yaxis)
    if not by_length:
        figures.plain_log_axis(axes)
    figures.legend_above(axes, 3, **_CURVE_LEGEND)
    return None


def _catches(fit: "Fit", axes: "Axes") -> None:
    if fit.pairs == 0:
        return figures.say_instead(axes, fit.message)
    pairs = _comparable_catches(fit).groupby("pair").sum()
    top = 1.5 * pairs[["control", "test"]].to_numpy().max()
    line = np.concatenate([[0], np.geomspace(0.01, top, 100)])
    axes.plot(line, line, ":", color=GREY, label="Equal catches")
    if fit._usable:
        by_length = fit._model.by_length
        factor = fit.relative_efficiency([fit.length_centre] if by_length else None)["estimate"]
        label = "Fitted, at the median length" if by_length else "Fitted"
        axes.plot(line, factor.iloc[0] * line, color=ORANGE, label=label)
    axes.scatter(pairs["test"], pairs["control"], 18, fc="none", ec="black", label="Pairs")
    axes.set_xscale("symlog", linthresh=1, linscale=0.4)
    axes.set_yscale("symlog", linthresh=1, linscale=0.4)
    figures.plain_numbers(axes.xaxis, axes.yaxis)
    axes.set(
        xlim=(-0.2, top),
        ylim=(-0.2, top),
        xlabel="Test catch (fish, at equal effort)",
        ylabel="Control catch (fish, at equal effort)",
    )
    axes.legend(fontsize="x-small", loc="upper left")
    return None


def _residuals(fit: "Fit", axes: "Axes") -> None:
    if not fit._usable:
        return figures.say_instead(axes, "No residuals: the fit has no estimates.")
    kind = "quantile" if fit._model.smooth else "pearson"
    rows = fit.residuals(kind, seed=0)
    if fit._model.by_length:
        axes.scatter(rows["length"], rows["residual"], 8, GREY, alpha=0.4, lw=0)
        means = rows.groupby("length")["residual"].mean()
        axes.plot(means.index, means, color=ORANGE, label="Mean at length")
        axes.legend(fontsize="x-small")
        axes.set(xlabel=_LENGTH_LABEL)
    else:
        axes.scatter(rows["control"] + rows["test"], rows["residual"], 18, fc="none", ec="black")
        axes.set(xlabel="Fish measured in the pair (number)")
        figures.plain_log_axis(axes)
    if rows["residual"].abs().max() > 4 * _USUAL_RESIDUAL:  # A few rows would flatten the rest.
        axes.set_yscale("symlog", linthresh=_USUAL_RESIDUAL, linscale=2)
        axes.yaxis.set_major_formatter("{x:g}")
    axes.axhline(0, color="black", ls=":", lw=1)
    axes.set(ylabel=f"{kind.capitalize()} residual (standard deviations)")
    return None


def _quantiles(fit: "Fit", axes: "Axes") -> None:
    from scipy.special import betaincinv, ndtri

    if not fit._usable:
        return figures.say_instead(axes, "No residuals: the fit has no estimates.")
    ordered = np.sort(fit.residuals("quantile", seed=0)["residual"])
    rank = np.arange(1, len(ordered) + 1)
    expected = ndtri((rank - 0.5) / len(rank))
    low, high = ndtri(betaincinv(rank, rank[::-1], [[0.025], [0.975]]))
    axes.fill_between(expected, low, high, color=BLUE, alpha=0.25, lw=0, label="95% pointwise")
    axes.plot(expected, expected, ":", color="black", lw=1)
    axes.scatter(expected, ordered, 8, "black", lw=0, label="Rows")
    axes.set(
        xlabel="Normal quantile (standard deviations)",
        ylabel="Quantile residual (standard deviations)",
    )
    axes.legend(fontsize="x-small", loc="upper left")
    return None


def curves(best: "Fit", fits: Iterable["Fit"], axes: "Axes") -> None:
    _efficiency(best, axes)
    if not (best._usable and best._model.by_length):
        return
    lengths = best._observed_lengths()
    grid = np.linspace(lengths[0], lengths[-1], 200)
    for fit in fits:
        if fit._usable and fit.model != best.model:
            axes.plot(grid, fit.relative_efficiency(grid)["estimate"], color=GREY, lw=0.5, zorder=1)
    title = f"{best.model}; other models in thin lines"
    figures.legend_above(axes, 3, title=title, **_CURVE_LEGEND)
