"""Plots of a comparison of models."""

from typing import TYPE_CHECKING

from catchability._output import figures
from catchability._output.figures import BLUE

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from catchability._comparison import BaseComparison


def plot(comparison: "BaseComparison", kind: str | None) -> "Figure":
    one_group = {"estimates": _estimates, "ranking": _ranking}
    panels = {"wins": _wins} if comparison._grouped else one_group
    return figures.draw(comparison, panels, kind, comparison._describe().title)


def _estimates(comparison: "BaseComparison", axes: "Axes") -> None:
    comparison._plot_estimates(axes)


def _ranking(comparison: "BaseComparison", axes: "Axes") -> None:
    table = comparison.table.dropna(subset="delta").sort_values("delta", ascending=False)
    if table.empty:
        return figures.say_instead(axes, "No model has estimates.")
    axes.scatter(table["delta"], table["model"].to_numpy(), color=BLUE, clip_on=False, zorder=3)
    axes.set_xscale("symlog", linthresh=1, linscale=0.4)
    figures.plain_numbers(axes.xaxis)
    axes.grid(axis="y", lw=0.3)
    axes.set(xlabel="Distance from the best (deviance units)", ylabel="Model", xlim=(0, None))
    return None


def _wins(comparison: "BaseComparison", axes: "Axes") -> None:
    wins = comparison.table.groupby("model", sort=False)["best"].sum()
    axes.barh(wins.index.to_numpy(), wins, color=BLUE)
    axes.invert_yaxis()
    axes.locator_params(axis="x", integer=True)
    axes.set(xlabel="Groups that chose the model (number)", ylabel="Model")
