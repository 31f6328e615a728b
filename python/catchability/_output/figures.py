"""What all plots share. They stay readable in grey, and without red-green vision."""

import itertools
import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from catchability import _arguments
from catchability._output.text import printable
from catchability._types import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

# From Okabe and Ito's palette. Tell lines apart by style as well.
BLUE = "#0072B2"
ORANGE = "#D55E00"
GREY = "#666666"

#: For markers that may lie on the edge of a panel.
ON_THE_FRAME: dict[str, Any] = {"clip_on": False, "in_layout": False}
_STYLES = (
    (BLUE, "o", "-"),
    (ORANGE, "s", "--"),
    ("black", "^", ":"),
    ("#009E73", "D", "-."),
    (GREY, "v", (0, (6, 2, 1, 2, 1, 2))),
    ("#CC79A7", "X", (0, (8, 3))),
)
_LONGEST_NAME = 36
_MOST_IN_LEGEND = len(_STYLES)

Subject = TypeVar("Subject")


def literal(label: object) -> str:
    """Users' text for a label: Matplotlib would read a pair of dollar signs as mathematics."""
    return "\n".join(map(printable, str(label).split("\n"))).replace("$", r"\$")


def draw(
    subject: Subject,
    panels: Mapping[str, Callable[[Subject, "Axes"], None]],
    kind: str | None,
    title: str,
    default: Sequence[str] | None = None,
) -> "Figure":
    """The panel named by `kind`, or else the default ones (all, if none are named).

    The figure is not registered with pyplot, so batches and threads can make any number.
    """
    from catchability._output.notebook_figure import NotebookFigure

    kinds = list(default or panels) if kind is None else [_arguments.choice("kind", kind, panels)]
    columns = 2 if len(kinds) == 4 else min(len(kinds), 3)
    rows = -(-len(kinds) // columns)
    width = 6.0 if len(kinds) == 1 else 4.4 * columns
    figure = NotebookFigure(figsize=(width, 3.8 * rows + 0.3))
    figure.set_layout_engine("constrained", h_pad=0.08, w_pad=0.08)
    for position, name in enumerate(kinds, 1):
        axes = figure.add_subplot(rows, columns, position)
        axes.spines[["top", "right"]].set_visible(False)
        panels[name](subject, axes)
    # Matplotlib's own wrapping cannot break a long word.
    figure.suptitle(literal(textwrap.fill(title, int(11 * width))), fontsize="medium")
    return figure


def say_instead(axes: "Axes", words: str) -> None:
    """Fill a panel that has nothing to show with the reason."""
    axes.set_axis_off()
    wrapped = literal(textwrap.fill(words, 44))
    axes.text(0.5, 0.5, wrapped, ha="center", va="center", transform=axes.transAxes)


def styles(*, markers: bool = False) -> Iterator[dict[str, Any]]:
    """Arguments of ``plot`` for one line after another."""
    for colour, marker, dashes in itertools.cycle(_STYLES):
        yield {"color": colour, "ls": dashes, "marker": marker if markers else "", "ms": 4}


def line_legend(axes: "Axes") -> None:
    """Of the lines, if their styles tell them apart."""
    # Passed outright, since Matplotlib would hide a label that starts with an underscore.
    if len(axes.lines) <= _MOST_IN_LEGEND:
        labels = [str(line.get_label()) for line in axes.lines]
        axes.legend(axes.lines, labels, frameon=False, fontsize="small")


def legend_above(axes: "Axes", columns: int, **style: Any) -> None:
    style = {"frameon": False, "fontsize": "small"} | style
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=columns, **style)


def plain_numbers(*scales: "Axis") -> None:
    """Label a logarithmic scale 1, 10, 100, and not by powers."""
    from matplotlib import ticker

    for axis in scales:
        axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
        axis.set_minor_formatter(ticker.NullFormatter())


def plain_log_axis(axes: "Axes") -> None:
    from matplotlib import ticker

    axes.set_xscale("log")
    low, high = axes.get_xlim()
    if high / low < 3:
        axes.xaxis.set_major_locator(ticker.MaxNLocator(5))
    elif high / low < 200:
        axes.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    plain_numbers(axes.xaxis)


def intervals(axes: "Axes", names: Sequence[str], values: Floats, *, log: bool = False) -> None:
    """A row for each name, from (rows, 3) estimates and limits. An open limit gets an arrow."""
    estimate, lower, upper = values.T
    rows = np.arange(len(names))
    axes.plot(estimate, rows, "o", color=BLUE, ms=5)
    axes.update_datalim([(x, 0) for x in values[np.isfinite(values)]])
    axes.set_xscale("log" if log else "linear")
    axes.margins(x=0.08)
    left, right = axes.get_xlim()
    axes.hlines(rows, lower.clip(left, right), upper.clip(left, right), color=BLUE)
    for edge, is_open, marker in ((left, lower == -np.inf, "<"), (right, upper == np.inf, ">")):
        axes.plot([edge] * is_open.sum(), rows[is_open], marker, color="black", **ON_THE_FRAME)
    short = [x if len(x) <= _LONGEST_NAME else x[: _LONGEST_NAME - 1] + "…" for x in names]
    axes.set_yticks(rows, [literal(printable(name)) for name in short])
    axes.set(xlim=(left, right), ylim=(len(rows) - 0.3, -0.7))
    axes.grid(axis="x", color="0.9")
    if log:
        plain_log_axis(axes)
