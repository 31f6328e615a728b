"""What all plots share. They stay readable in grey, and without red-green vision."""

import textwrap
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, TypeVar

from catchability import _arguments
from catchability._output.text import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# From Okabe and Ito's palette. Tell lines apart by style as well.
BLUE = "#0072B2"
ORANGE = "#D55E00"
GREY = "#666666"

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
