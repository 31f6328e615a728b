"""Summaries for a terminal."""

import math
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from catchability._errors import plural
from catchability._records import STATUSES

if TYPE_CHECKING:
    from catchability._result import Result

_WIDTH = 96


@dataclass(frozen=True)
class Description:
    """What a method says about a fit. Everything is plain text."""

    #: The method and model; the same for every fit of a batch.
    title: str
    #: How to read the numbers; the same for every fit of a batch.
    reading: str
    #: The size of the data.
    data: str
    #: What this fit found, in words.
    findings: tuple[str, ...] = ()
    #: Warnings about the data.
    notes: tuple[str, ...] = ()
    #: What the model takes for granted, for reports; the same for every fit of a batch.
    assumptions: tuple[str, ...] = ()
    #: The first parameter with its unit, for the plot that compares a batch's groups.
    axis_label: str = ""
    #: What that plot multiplies the parameter by, to reach that unit.
    axis_scale: float = 1.0


@dataclass(frozen=True)
class Layout:
    """The columns of a batch's table that identify a group, and the parameters."""

    by: tuple[str, ...]
    parameters: tuple[str, ...]


def number(value: float) -> str:
    """Four significant figures, with no exponent at everyday sizes."""
    if math.isnan(value):
        return "-"
    return f"{value:.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:.4g}"


def printable(value: object) -> str:
    """Users' text with control characters spelt out, so that a terminal does not obey them."""
    words = str(value)
    if words.isprintable():
        return words
    return "".join(c if c.isprintable() or c == "\xa0" else repr(c)[1:-1] for c in words)


def group_name(key: object) -> str:
    """A batch's key, which is a tuple if there are several ``by`` columns."""
    return ", ".join(map(str, key)) if isinstance(key, tuple) else str(key)


def cells(values: pd.Series) -> list[str]:
    """A column as it is shown."""
    if values.dtype.kind == "f":
        return [number(value) for value in values.to_numpy(dtype=float, na_value=math.nan)]
    missing = values.isna()
    return ["-" if gone else printable(x) for x, gone in zip(values, missing, strict=True)]


def paragraph(words: str, indent: str = "") -> str:
    return textwrap.fill(printable(words), _WIDTH, subsequent_indent=indent)


def table(frame: pd.DataFrame) -> str:
    """Text to the left and numbers to the right; the index is left out."""
    columns = []
    for name, values in frame.items():
        shown = [printable(name), *cells(values)]
        align = str.rjust if values.dtype.kind in "fiu" else str.ljust
        width = max(map(len, shown))
        columns.append([align(cell, width) for cell in shown])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


def verdict(fit: "Result[Any]") -> str:
    return f"Status: {fit.status}. {fit.message}".rstrip()


def criteria(fit: "Result[Any]") -> list[str]:
    if math.isnan(fit.loglik):
        return []
    return [f"Log-likelihood {fit.loglik:.3f}, AIC {fit.aic:.2f}, BIC {fit.bic:.2f}."]


def warnings_of(description: Description) -> list[str]:
    return [f"Warning: {note}" for note in description.notes]


def summary(opening: Iterable[str], body: str, notes: Iterable[str], closing: Iterable[str]) -> str:
    """Paragraphs round a table and its footnotes. Whatever is empty is left out."""
    blocks = [
        "\n".join(map(paragraph, opening)),
        body,
        "\n".join(paragraph(note, "    ") for note in notes),
        "\n".join(map(paragraph, closing)),
    ]
    return "\n\n".join(block for block in blocks if block)


def fit_summary(description: Description, fit: "Result[Any]") -> str:
    body = table(fit.params.reset_index()) if fit.params.notna().to_numpy().any() else ""
    closing = [*description.findings, description.reading, *criteria(fit)]
    opening = [description.title, description.data, verdict(fit)]
    return summary(opening, body, (), closing + warnings_of(description))


def with_footnotes(statuses: Iterable[str], messages: Iterable[str]) -> tuple[list[str], list[str]]:
    """Each status with the mark of its message, and the messages as numbered footnotes."""
    marks: dict[str, str] = {}
    marked = [
        f"{status} {marks.setdefault(message, f'[{len(marks) + 1}]')}" if message else status
        for status, message in zip(statuses, messages, strict=True)
    ]
    return marked, [f"{mark} {message}" for message, mark in marks.items()]


def status_counts(results: pd.DataFrame) -> str:
    counts = results["status"].value_counts()
    listed = ", ".join(f"{counts[status]:,} {status}" for status in STATUSES if status in counts)
    return f"{plural(len(results), 'group')}: {listed}."


def brief_table(results: pd.DataFrame, layout: Layout) -> tuple[pd.DataFrame, list[str]]:
    """Estimates, the first parameter's limits, and messages as numbered footnotes."""
    first, *others = layout.parameters
    brief = results[[*layout.by, "status", first, f"{first}_lower", f"{first}_upper", *others]]
    brief = brief.astype(dict.fromkeys(layout.by, str))
    brief["status"], footnotes = with_footnotes(results["status"], results["message"])
    return brief, footnotes


def batch_summary(
    description: Description, results: pd.DataFrame, layout: Layout, most_rows: int | None = None
) -> str:
    brief, footnotes = brief_table(results.iloc[:most_rows], layout)
    body = table(brief)
    if len(brief) < len(results):
        body += f"\n... and {len(results) - len(brief):,} more; see .table"
    opening = [description.title, status_counts(results)]
    return summary(opening, body, footnotes, [description.reading, *warnings_of(description)])
