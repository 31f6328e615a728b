"""What every availability result can do: a table, words, a plot and a report."""

import abc
from typing import TYPE_CHECKING

import pandas as pd

from catchability._output import html, text
from catchability._output.report import Reportable

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Shown(Reportable, abc.ABC):
    @property
    @abc.abstractmethod
    def table(self) -> pd.DataFrame:
        """All the numbers."""

    @abc.abstractmethod
    def plot(self, kind: str | None = None) -> "Figure":
        """A Matplotlib figure: the main plots, or the one named."""

    @abc.abstractmethod
    def _describe(self) -> text.Description:
        """The words of a summary."""

    def _brief(self) -> pd.DataFrame:
        """The numbers of a summary."""
        return self.table

    def summary(self) -> str:
        """The result in words and a table."""
        about = self._describe()
        closing = [*about.findings, about.reading, *text.warnings_of(about)]
        blocks = ["\n".join(map(text.paragraph, x)) for x in ([about.title, about.data], closing)]
        return f"\n\n{text.table(self._brief())}\n\n".join(blocks)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        about = self._describe()
        return html.page(about, [about.data], html.table(self._brief()), list(about.findings))
