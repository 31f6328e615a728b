"""One self-contained HTML page about a result.

A `Result` or `Batch` is reportable as it stands. For any other object derive from `Reportable`,
and give it ``_describe()`` and a ``table``. It then has a summary for the terminal and the
notebook, and a page that also shows any ``status``, ``message`` and ``plot()``. Override `_brief`
to choose the summary's table, `_page` to show more, `_table` to choose what CSV and JSON hold, and
`_options` to choose what the page lists for repeating the work. On the command line,
``job.emit(subject)`` does the rest.
"""

import base64
import functools
import io
import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from catchability._errors import plural
from catchability._output import files, html, provenance, text
from catchability._running.progress import progress_bar
from catchability._version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

REPORT_FILE = files.FileType("a report", (".html", ".htm"), b"<!DOCTYPE html>")

#: Status: (a heading, what it means for the reader).
VERDICTS = {
    "converged": ("Converged", "The fit succeeded. Its estimates hold if the assumptions do."),
    "boundary": ("At a boundary", "A parameter is at the edge of its range; the estimates hold."),
    "not_identified": ("Not identified", "These data cannot answer the question as it was put."),
    "failed": ("Failed", "The fit did not succeed. Do not use its numbers."),
}
_CRITERIA = ("loglik", "aic", "bic")
_MOST_ROWS = 2000
_DOTS_PER_INCH = 120


@dataclass(frozen=True)
class Section:
    """Part of a page, shown in the order of these fields. All of it is plain text."""

    heading: str
    status: str | None = None
    paragraphs: Sequence[str] = ()
    items: Sequence[str] = ()
    table: pd.DataFrame | None = None
    #: For the table's first rows, the position among the page's `details` that each links to.
    links: Sequence[int] = ()
    preformatted: str = ""
    #: Small print under the table.
    notes: Sequence[str] = ()
    plot: Callable[[], "Figure"] | None = None


@dataclass(frozen=True)
class Page:
    title: str
    sections: Sequence[Section]
    warnings: Sequence[str] = ()
    assumptions: Sequence[str] = ()
    #: A batch's groups, which come last.
    details: Sequence[Section] = ()


class Reportable:
    """Anything with a summary and a report."""

    if TYPE_CHECKING:

        def _describe(self) -> text.Description: ...

    def summary(self) -> str:
        """The result in words and a table."""
        about = self._describe()
        closing = [*about.findings, about.reading, *text.warnings_of(about)]
        body = text.table(self._brief())
        return text.summary([about.title, about.data], body, self._footnotes(), closing)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        about = self._describe()
        closing = [*self._footnotes(), *about.findings]
        return html.page(about, [about.data], html.table(self._brief()), closing)

    def report(self, path: files.PathLike) -> None:
        """Write one self-contained HTML page to hand on.

        It holds the verdict, estimates, plots, warnings and assumptions, and what is needed to
        repeat the work. An existing file is replaced only if it is an HTML page.
        """
        target = files.check_target(path, REPORT_FILE)
        files.write_text(target, render(self._page(), self._provenance()), REPORT_FILE)

    def _table(self) -> pd.DataFrame:
        """What CSV and JSON hold."""
        subject: Any = self
        table: pd.DataFrame = subject.table if hasattr(self, "table") else subject.params
        return table if table.index.names == [None] else table.reset_index()

    def _brief(self) -> pd.DataFrame:
        """The numbers of a summary."""
        return self._table()

    def _footnotes(self) -> list[str]:
        """What a summary says under them."""
        return []

    def _page(self) -> Page:
        description = self._describe()
        message = self.message if hasattr(self, "message") else _row_statuses(self._table())
        sections = [
            Section(
                "Verdict",
                getattr(self, "status", None),
                [message, *description.findings, description.data],
            ),
            Section(
                "Estimates",
                table=estimates_of(self) if hasattr(self, "params") else self._table(),
                notes=[description.reading, *criteria_of(self)],
            ),
        ]
        if hasattr(self, "params") and hasattr(self, "table"):
            sections.append(Section("By group", table=self._table()))
        if hasattr(self, "plot"):
            sections.append(Section("Plots", plot=self.plot))
        return Page(description.title, sections, description.notes, description.assumptions)

    def _options(self) -> dict[str, str]:
        """What is needed to repeat the work. Whatever is random must list its ``seed``."""
        return provenance.options_of(self)

    def _provenance(self) -> dict[str, str]:
        rows = {"computed by": f"catchability {provenance.made_by(self)}", **self._options()}
        if not any(name.endswith("seed") for name in rows):
            rows["seed"] = "none needed: the estimates use no random numbers"
        return rows


def counted_statuses(statuses: pd.Series, noun: str) -> str:
    counts = statuses.value_counts()
    listed = [f"{counts[x]:,} {VERDICTS[x][0].lower()}" for x in VERDICTS if x in counts]
    return f"{plural(len(statuses), noun)}: {', '.join(listed)}."


def _row_statuses(table: pd.DataFrame) -> str:
    return counted_statuses(table["status"], "result") if "status" in table else ""


def estimates_of(subject: Any) -> pd.DataFrame | None:
    params: pd.DataFrame = subject.params
    return params.reset_index() if params.notna().to_numpy().any() else None


def criteria_of(subject: Any) -> list[str]:
    has_all = all(hasattr(subject, name) for name in ("loglik", "aic", "bic"))
    return text.criteria(subject) if has_all else []


def render(page: Page, repeat: Mapping[str, str]) -> str:
    """`repeat` lists what is needed to repeat the work."""
    plots = sum(section.plot is not None for section in page.details)
    with progress_bar(None if plots > 1 else False, plots, "plots") as advance:
        return str(
            _template().render(page=page, repeat=repeat, version=__version__, advance=advance)
        )


@functools.cache
def _template() -> Any:
    import jinja2

    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: value if hasattr(value, "__html__") else text.printable(value),
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {"verdicts": VERDICTS, "most_rows": _MOST_ROWS}
    environment.filters |= {"columns": _columns, "picture": _picture}
    return environment.from_string(Path(__file__).with_name("report.html").read_text("utf-8"))


def _columns(table: pd.DataFrame) -> list[dict[str, Any]]:
    return [
        {
            "name": name,
            "align": "number" if values.dtype.kind in "fiu" else "text",
            "cells": _criteria(values) if name in _CRITERIA else text.cells(values),
        }
        for name, values in table.iloc[:_MOST_ROWS].items()
        if name != "message" or values.ne("").any()
    ]


def _criteria(values: pd.Series) -> list[str]:
    """Only their differences matter, which four figures would hide."""
    shown = zip(values, text.cells(values), strict=True)
    return [f"{x:.2f}" if isinstance(x, float) and math.isfinite(x) else cell for x, cell in shown]


def _picture(plot: Callable[[], "Figure"]) -> dict[str, Any]:
    """A PNG, which unlike SVG can hold no markup, and does not grow with the number of points."""
    figure, image = plot(), io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # The page has the name in full.
        figure.savefig(image, format="png", dpi=_DOTS_PER_INCH)
    axes = [f"{a.get_ylabel()} against {a.get_xlabel()}" for a in figure.axes if a.get_xlabel()]
    return {
        "data": base64.b64encode(image.getvalue()).decode("ascii"),
        "width": round(figure.get_figwidth() * 90),
        "words": "; ".join(axes).replace(r"\$", "$") or "Plot",
    }
