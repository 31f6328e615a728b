"""Summaries for a notebook. All text is escaped."""

from collections.abc import Iterable
from html import escape
from typing import TYPE_CHECKING, Any

import pandas as pd

from catchability._output import text

if TYPE_CHECKING:
    from catchability._result import Result

_MOST_ROWS = 50


def table(frame: pd.DataFrame) -> str:
    return frame.to_html(index=False, float_format=text.number, na_rep="-", border=0, escape=True)


def _paragraphs(lines: Iterable[str]) -> str:
    return "".join(f"<p>{escape(line)}</p>" for line in lines)


def page(description: text.Description, opening: list[str], body: str, closing: list[str]) -> str:
    closing = [*closing, description.reading, *text.warnings_of(description)]
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><h4>{escape(description.title)}</h4>'
        f"{_paragraphs(opening)}{body}{_paragraphs(closing)}</div>"
    )


def fit_summary(description: text.Description, fit: "Result[Any]") -> str:
    opening = [description.data, text.verdict(fit)]
    closing = [*description.findings, *text.criteria(fit)]
    return page(description, opening, table(fit.params.reset_index()), closing)


def batch_summary(description: text.Description, results: pd.DataFrame, layout: text.Layout) -> str:
    brief, footnotes = text.brief_table(results.iloc[:_MOST_ROWS], layout)
    if len(brief) < len(results):
        footnotes.insert(0, f"... and {len(results) - len(brief):,} more; see .table")
    return page(description, [text.status_counts(results)], table(brief), footnotes)
