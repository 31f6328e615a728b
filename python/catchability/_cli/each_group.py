"""``--by`` for a method that has no batch: each group is worked through in turn."""

import contextlib
import warnings
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from catchability._cli.source import Source
from catchability._errors import DataWarning, InputError, warn
from catchability._input.columns import Column, Kind
from catchability._input.dataset import load_dataset
from catchability._input.names import require_column
from catchability._output import text
from catchability._output.batch_report import MOST_PLOTS
from catchability._output.report import Page, Reportable, Section, counted_statuses
from catchability._records import beside_keys
from catchability._running.progress import progress_bar

_POSITION = Column("position of the row", Kind.COUNT)


@dataclass(frozen=True)
class Outcome:
    """What came of one group. There is no `subject` if it could not be computed."""

    status: str
    message: str
    subject: Any = None


@dataclass(frozen=True, eq=False, repr=False)
class EachGroup(Reportable):
    title: str
    by: tuple[str, ...]
    outcomes: dict[tuple[Hashable, ...], Outcome]
    #: Shared by all groups.
    seed: int

    def summary(self) -> str:
        return "\n\n".join(
            f"{f' {_name(key)} ':=^96}\n"
            + (
                text.paragraph(f"Status: {outcome.status}. {outcome.message}")
                if outcome.subject is None
                else outcome.subject.summary()
            )
            for key, outcome in self.outcomes.items()
        )

    def _table(self) -> pd.DataFrame:
        """The groups' tables, one under another. A group with none gets one blank row."""
        tables = []
        for key, outcome in self.outcomes.items():
            own = pd.DataFrame(index=[0]) if outcome.subject is None else outcome.subject._table()
            keys = {
                name: np.repeat(pd.Index([value]).to_numpy(), len(own))
                for name, value in zip(self.by, key, strict=True)
            }
            verdict = {"status": outcome.status, "message": outcome.message}
            tables.append(beside_keys(keys, verdict | dict(own)))
        return pd.concat(tables, ignore_index=True)

    def _page(self) -> Page:
        statuses = pd.Series([outcome.status for outcome in self.outcomes.values()])
        sections = [
            Section("Verdict", paragraphs=[counted_statuses(statuses, "group")]),
            Section("All groups", table=self._table().drop(columns="message")),
        ]
        details = []
        assumptions: Sequence[str] = ()
        for position, (key, outcome) in enumerate(self.outcomes.items()):
            words, plot = [outcome.message], None
            if outcome.subject is not None:
                about = outcome.subject._describe()
                words += [*about.findings, about.data, *text.warnings_of(about), about.reading]
                plot = outcome.subject.plot if position < MOST_PLOTS else None
                assumptions = about.assumptions
            details.append(Section(_name(key), outcome.status, words, plot=plot))
        return Page(self.title, sections, assumptions=assumptions, details=details)

    def _options(self) -> dict[str, str]:
        return {"by": ", ".join(self.by), "seed": str(self.seed)}


def each_group(
    source: Source, by: tuple[str, ...], work: Callable[[pd.DataFrame], Outcome]
) -> dict[tuple[Hashable, ...], Outcome]:
    """`by` holds no name twice."""
    frame = source.data
    labels = pd.DataFrame({name: frame[require_column(frame, name)] for name in by})
    labels[_POSITION.name] = np.arange(len(frame))
    arranged = load_dataset(labels, [_POSITION], by=by, drop_missing=source.drop_missing)
    groups, positions = arranged.groups, arranged.columns[_POSITION.name].astype(np.int64)
    keys = zip(*(pd.Index(values).tolist() for values in groups.keys.values()), strict=True)
    outcomes = {}
    with progress_bar(None, len(groups), "groups") as advance:
        for key, rows in zip(keys, np.split(positions, groups.starts[1:-1]), strict=True):
            with _naming(key):
                outcomes[key] = work(frame.iloc[rows])
            advance(1)
    return outcomes


@contextlib.contextmanager
def _naming(key: tuple[Hashable, ...]) -> Iterator[None]:
    """Say which group a warning or an error is about."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", DataWarning)
            yield
    except InputError as error:
        raise InputError(f"In group {_name(key)}: {error}") from None
    for warning in caught:
        warn(f"In group {_name(key)}: {warning.message}")


def _name(key: tuple[Hashable, ...]) -> str:
    return ", ".join(map(str, key))
