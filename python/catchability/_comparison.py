"""Several models fitted to the same rows, and the choice among them."""

import abc
from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from catchability._batch import Batch
from catchability._errors import plural
from catchability._input.dataset import Dataset
from catchability._output import comparison_plots, provenance, text
from catchability._output.report import Page, Reportable, Section
from catchability._records import STATUSES, Records, beside_keys
from catchability._result import Result
from catchability._storage import Storable, require
from catchability._types import Array, Floats, Integers

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

CRITERIA = {"aic": "AIC", "bic": "BIC", "cv": "cross-validation"}
CHOICE_ASSUMPTION = "The limits take the chosen model as given, and do not allow for the choice."
_MOST_PLOTS = 50


@dataclass(frozen=True, repr=False, eq=False)
class BaseComparison(Storable, Reportable, abc.ABC):
    """The base of a method's ``Comparison``."""

    #: A frozen dataclass with `models` and `criterion`. A subclass annotates it with its own.
    _settings: Any
    _data: Dataset
    _records: dict[str, Records]

    @property
    def table(self) -> pd.DataFrame:
        """One row for each group and model.

        It holds the ``by`` columns, ``model``, ``status``, ``loglik``, ``aic``, ``bic``,
        ``parameters``, ``delta`` (the criterion less its lowest value), ``best``, the method's own
        columns and ``message``. A model without a likelihood has no criteria, and is not ranked.
        """
        fitted = self._records.values()
        status = np.column_stack([records.status for records in fitted])
        groups, models = status.shape
        free = [r.extras.get("free_parameters", np.full(groups, len(r.names))) for r in fitted]
        scores = self._scores()
        columns = {
            "model": np.tile(self._settings.models, groups),
            "status": np.array(STATUSES, dtype=object)[status],
            **{name: self._stacked(name) for name in ("loglik", "aic", "bic")},
            "parameters": np.column_stack(free).astype(np.int64),
            "delta": scores - np.fmin.reduce(scores, axis=1, keepdims=True),
            "best": (np.arange(models) == self._choices()[:, None]) & ~np.isnan(scores),
            **self._own_columns(),
            "message": np.array([records.message for records in fitted], dtype=object).T,
        }
        keys = {name: np.repeat(values, models) for name, values in self._data.groups.keys.items()}
        table = beside_keys(keys, {name: values.ravel() for name, values in columns.items()})
        table.attrs = self._attrs()
        return table

    @property
    def best(self) -> Any:
        """The chosen `Fit`; with ``by``, a read-only mapping from each group to its chosen fit.

        Look at its status. Where no model can be ranked it is the first model's fit, whose message
        says why.
        """
        chosen = self._chosen()
        return MappingProxyType(chosen) if self._grouped else chosen[None]

    @property
    def fits(self) -> Mapping[str, Any]:
        """Each model's `Fit`; with ``by``, its batch."""
        batches = self._batches.items()
        return MappingProxyType(
            {name: batch if self._grouped else batch._fit_at(0) for name, batch in batches}
        )

    def summary(self) -> str:
        """The ranking and the chosen fit; with ``by``, each group's choice."""
        about = self._describe()
        opening = [about.title, *about.findings]
        if not self._grouped:
            ranking = text.summary(opening, text.table(self._brief()), (), ())
            return f"{ranking}\n\n{self.best.summary()}"
        choices, footnotes = self._choice_table
        closing = [about.reading, *text.warnings_of(about)]
        return text.summary(opening, text.table(choices), footnotes, closing)

    def plot(self, kind: str | None = None) -> "Figure":
        """The models' ``"estimates"`` and ``"ranking"``; with ``by``, each model's ``"wins"``."""
        return comparison_plots.plot(self, kind)

    @abc.abstractmethod
    def _batch(self, model: str) -> Batch[Any]:
        """That model's records, with its settings."""

    @abc.abstractmethod
    def _describe(self) -> text.Description:
        """The words of a summary, for which see `_title` and `_verdict`."""

    @abc.abstractmethod
    def _own_columns(self) -> dict[str, Array]:
        """(groups, models) arrays for the table."""

    @abc.abstractmethod
    def _headline(self, fit: Any) -> dict[str, object]:
        """What a summary shows of a group's chosen fit."""

    @abc.abstractmethod
    def _plot_estimates(self, axes: "Axes") -> None:
        """The models of one group, side by side."""

    def _attrs(self) -> dict[Hashable, Any]:
        return {}

    def _scores(self) -> Floats:
        """(groups, models): the criterion, NaN where a model cannot be ranked."""
        return self._stacked(self._settings.criterion)

    @property
    def _grouped(self) -> bool:
        return bool(self._data.groups.keys)

    @cached_property
    def _batches(self) -> dict[str, Batch[Any]]:
        batches = {name: self._batch(name) for name in self._records}
        for batch in batches.values():
            provenance.set_made_by(batch, provenance.made_by(self))
        return batches

    def _stacked(self, name: str) -> Floats:
        return np.column_stack([getattr(records, name) for records in self._records.values()])

    def _answered(self) -> Array:
        return np.asarray(~np.isnan(self._scores()).all(axis=1))

    def _choices(self) -> Integers:
        """Of models that tie, as one does at a boundary with one that it contains, the smallest."""
        sizes = np.array([len(records.names) for records in self._records.values()])
        scores = np.nan_to_num(self._scores() + 1e-3 * sizes, nan=np.inf)
        return np.asarray(scores.argmin(axis=1), dtype=np.int64)

    def _chosen(self) -> dict[Hashable, Result[Any]]:
        batches = list(self._batches.values())
        keys = list(batches[0]) if self._grouped else [None]
        choices = enumerate(zip(keys, self._choices(), strict=True))
        return {key: batches[choice]._fit_at(position) for position, (key, choice) in choices}

    @cached_property
    def _choice_table(self) -> tuple[pd.DataFrame, list[str]]:
        """Each group's model and headline, with the reasons for having none as footnotes."""
        fits = self._chosen().values()
        reasons = ["" if fit._usable else fit.message for fit in fits]
        statuses, footnotes = text.with_footnotes([fit.status for fit in fits], reasons)
        models = np.where(self._answered(), [fit.model for fit in fits], "-")
        keys = pd.DataFrame(self._data.groups.keys).astype(str)
        chosen = pd.DataFrame({"model": models, "status": statuses})
        headlines = pd.DataFrame([self._headline(fit) for fit in fits])
        return pd.concat([keys, chosen, headlines], axis=1), footnotes

    def _brief(self) -> pd.DataFrame:
        if self._grouped:
            return self._choice_table[0]
        ranking = self.table.drop(columns=["best", "message"])
        for name in {"loglik", "delta", *CRITERIA} & set(ranking):
            shown = ["-" if np.isnan(x) else f"{x:.2f}" for x in ranking[name]]
            width = max(map(len, [name, *shown]))
            ranking[name] = [x.rjust(width) for x in shown]
            ranking = ranking.rename(columns={name: name.rjust(width)})
        return ranking

    def _footnotes(self) -> list[str]:
        return self._choice_table[1] if self._grouped else []

    def _title(self, method: str) -> str:
        return (
            f"{method}: {plural(len(self._records), 'model')} ranked by "
            f"{CRITERIA[self._settings.criterion]} (lower is better)"
        )

    def _verdict(self, answer: str) -> str:
        answered = self._answered()
        if self._grouped:
            return f"{answered.sum():,} of {plural(len(answered), 'group')} have {answer}."
        return f"Model {self.best.model} is chosen." if answered[0] else "No model has estimates."

    def _page(self) -> Page:
        description = self._describe()
        ranking = self.table.drop(columns="message")
        sections = [
            Section("Choice", paragraphs=description.findings, plot=self.plot),
            Section("All models", table=ranking),
        ]
        details = []
        if self._grouped:
            chosen = self._chosen().items()
            choices, footnotes = self._choice_table
            choices = choices.iloc[np.argsort([fit._usable for _, fit in chosen], kind="stable")]
            usable = [(key, fit) for key, fit in chosen if fit._usable]
            notes = [*footnotes, description.reading]
            if len(usable) > _MOST_PLOTS:
                notes.append(f"To keep this page small, only {_MOST_PLOTS} groups have plots.")
            sections.insert(0, Section("All groups, problems first", table=choices, notes=notes))
            details = [
                Section(
                    text.group_name(key),
                    fit.status,
                    preformatted=fit.summary(),
                    plot=fit.plot if position < _MOST_PLOTS else None,
                )
                for position, (key, fit) in enumerate(usable)
            ]
        else:
            sections += self.best._page().sections
        return Page(
            description.title, sections, description.notes, description.assumptions, details
        )

    def _check_fits(self, models: Collection[str], criteria: Collection[str]) -> None:
        settings = self._settings
        require(settings.criterion in criteria, "the criterion is unknown")
        known = settings.models and set(settings.models) <= set(models)
        require(known and settings.models == tuple(self._records), "the models are unknown")
        for batch in self._batches.values():
            require(len(batch) == len(self._data.groups), "the groups and results differ")
            (batch if self._grouped else batch._fit_at(0))._check()
