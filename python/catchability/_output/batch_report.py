"""The page of a batch: all groups in brief with problems on top, and then each in turn."""

from collections import defaultdict
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from catchability._errors import plural
from catchability._output import figures, text
from catchability._output.report import VERDICTS, Page, Section, counted_statuses, estimates_of
from catchability._records import STATUSES, USABLE

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from catchability._batch import Batch

# A group's plots take about half a second and 100 kB.
MOST_PLOTS = 40
_MOST_DETAILS = 500
_MOST_IN_OVERVIEW = 60
_MOST_NAMES = 30


def batch_page(batch: "Batch[Any]") -> Page:
    description, layout = batch._describe(), batch._layout()
    is_open = np.asarray(np.isinf(batch._records.table[:, 2:, 0]).any(axis=1))
    order = np.lexsort((~is_open, -batch._records.status))
    results = batch.table.iloc[order]
    names = [", ".join(map(str, key)) for key in results[list(layout.by)].astype(object).to_numpy()]
    usable = results["status"].isin(USABLE).to_numpy()
    details = _details(batch, results, names, usable)
    problems = _problems(results, names)
    if unbounded := [names[row] for row in np.flatnonzero(usable & is_open[order])]:
        problems.append(
            f"Open limit ({_listed(unbounded)}). The data do not bound {layout.parameters[0]} on "
            "both sides, so the estimate may be far out."
        )
    sections = [
        Section("Verdict", paragraphs=[_verdict(results)], items=problems),
        Section(
            "All groups, problems first",
            table=_overview(results, layout),
            links=range(len(details)),
            notes=[description.reading, *_omissions(details, len(results))],
        ),
    ]
    if 1 < usable.sum() <= _MOST_IN_OVERVIEW:
        rows = [row for row in np.argsort(order) if usable[row]]
        shown = results.iloc[rows].set_axis([names[row] for row in rows])
        first = layout.parameters[0]
        shown = shown[[first, f"{first}_lower", f"{first}_upper"]] * description.axis_scale
        plot = partial(_plot_groups, shown, first, description.axis_label)
        sections.append(Section("The groups side by side", plot=plot))
    return Page(description.title, sections, description.notes, description.assumptions, details)


def _verdict(results: pd.DataFrame) -> str:
    lost = int((~results["status"].isin(USABLE)).sum())
    outcome = f"There are no usable estimates for {lost:,}." if lost else "All have estimates."
    return f"{counted_statuses(results['status'], 'group')} {outcome}"


def _problems(results: pd.DataFrame, names: list[str]) -> list[str]:
    """One line for each message, with the groups that got it."""
    groups = defaultdict(list)
    for name, status, message in zip(names, results["status"], results["message"], strict=True):
        if message or status != STATUSES[0]:
            groups[status, message].append(name)
    lines = [
        f"{VERDICTS[status][0]} ({_listed(named)}). {message or VERDICTS[status][1]}"
        for (status, message), named in groups.items()
    ]
    if len(lines) > _MOST_NAMES:
        lines[_MOST_NAMES:] = [f"And {plural(len(lines) - _MOST_NAMES, 'other message')}."]
    return lines


def _listed(names: list[str]) -> str:
    more = f"; and {len(names) - _MOST_NAMES:,} more" if len(names) > _MOST_NAMES else ""
    return "; ".join(names[:_MOST_NAMES]) + more


def _overview(results: pd.DataFrame, layout: text.Layout) -> pd.DataFrame:
    brief, _ = text.brief_table(results, layout)
    return brief.assign(status=[VERDICTS[status][0] for status in results["status"]])


def _details(
    batch: "Batch[Any]", results: pd.DataFrame, names: list[str], usable: Any
) -> list[Section]:
    # Where plots are rationed, those of groups with estimates have the most to show.
    plotted = set(np.argsort(~usable[:_MOST_DETAILS], kind="stable")[:MOST_PLOTS].tolist())
    common = set(batch._describe().notes)
    sections = []
    for row, position in enumerate(results.index[:_MOST_DETAILS]):
        fit = batch._fit_at(position)
        description = fit._describe()
        own_notes = [f"Warning: {note}" for note in description.notes if note not in common]
        sections.append(
            Section(
                names[row],
                fit.status,
                [fit.message, *description.findings, description.data, *own_notes],
                table=estimates_of(fit),
                notes=text.criteria(fit),
                plot=fit.plot if row in plotted else None,
            )
        )
    return sections


def _omissions(details: list[Section], groups: int) -> list[str]:
    plots = sum(section.plot is not None for section in details)
    if plots == groups:
        return []
    return [
        f"To keep this page small, {len(details):,} of the {groups:,} groups have a section below, "
        f"and {plots:,} have plots. For any other, make a report of that group alone."
    ]


def _plot_groups(results: pd.DataFrame, parameter: str, label: str) -> "Figure":
    panel = partial(_intervals, parameter, label or f"{parameter} (units as in the table)")
    figure = figures.draw(results, {"groups": panel}, None, "Estimates and 95% limits")
    figure.set_size_inches(7, 1.3 + 0.24 * len(results))
    return figure


def _intervals(parameter: str, label: str, results: pd.DataFrame, axes: "Axes") -> None:
    values = results[[parameter, f"{parameter}_lower", f"{parameter}_upper"]].to_numpy()
    closed = values[np.isfinite(values)]
    log = bool(closed.size and closed.min() > 0 and np.ptp(np.log10(closed)) > 2)
    figures.intervals(axes, list(results.index), values, log=log)
    axes.set(xlabel=figures.literal(label), ylabel="Group")
