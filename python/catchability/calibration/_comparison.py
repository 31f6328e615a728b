"""Several models fitted to the same rows, and the choice among them."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from catchability import _core
from catchability._batch import Batch
from catchability._errors import InputError, plural
from catchability._input.dataset import Dataset
from catchability._output import provenance, text
from catchability._output.report import Page, Reportable, Section
from catchability._records import STATUSES, Records
from catchability._storage import Storable, require
from catchability._types import Floats, Integers
from catchability.calibration import _plots, _wording
from catchability.calibration._models import MODELS, Settings, fit_smooth
from catchability.calibration._result import Fit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CRITERIA = {"aic": "AIC", "bic": "BIC", "cv": "cross-validation"}
_MOST_PLOTS = 50


@dataclass(frozen=True)
class Contest:
    """The settings of a comparison. `folds` and `seed` are None without cross-validation."""

    models: tuple[str, ...]
    method: str
    criterion: str
    folds: int | None
    seed: int | None

    def fit_groups(self, data: Dataset, threads: int) -> dict[str, Records]:
        smooth = [name for name in self.models if MODELS[name].smooth]
        fitted = fit_smooth(smooth, data, threads) if smooth else {}
        for name in set(self.models) - set(smooth):
            fitted[name] = Settings(name, self.method).fit_groups(data, threads)
        return {name: fitted[name] for name in self.models}

    def hold_out(self, data: Dataset, threads: int) -> Floats:
        """(groups, models) log-likelihoods of held-out pairs."""
        assert self.folds is not None
        assert self.seed is not None
        return _core.calibration_smooth.cross_validate(
            data.columns, data.groups.starts, self.models, self.folds, self.seed, threads
        )


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Storable, Reportable):
    """What `compare` returns; the constructor is private."""

    _settings: Contest
    _data: Dataset
    _records: dict[str, Records]
    _held_out: Floats | None

    @property
    def table(self) -> pd.DataFrame:
        """One row for each group and model.

        It holds the ``by`` columns, ``model``, ``status``, ``loglik``, ``aic``, ``bic``, ``cv``
        (if asked for: -2 times the log-likelihood of held-out pairs), ``parameters``, ``delta``
        (the criterion less its lowest value), ``best`` and ``message``. A model without estimates
        has no criteria, and is not ranked.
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
            **({} if self._held_out is None else {"cv": self._cv()}),
            "parameters": np.column_stack(free).astype(np.int64),
            "delta": scores - np.fmin.reduce(scores, axis=1, keepdims=True),
            "best": (np.arange(models) == self._choices()[:, None]) & (status < 2),
            "message": np.array([records.message for records in fitted], dtype=object).T,
        }
        keys = {name: np.repeat(values, models) for name, values in self._data.groups.keys.items()}
        if clash := keys.keys() & columns.keys():
            raise InputError(f"The by column {clash.pop()!r} has the name of a result. Rename it.")
        table = pd.DataFrame(keys | {name: values.ravel() for name, values in columns.items()})
        if self._held_out is not None:
            table.attrs = {"seed": self._settings.seed, "folds": self._settings.folds}
        return table

    @property
    def best(self) -> Any:
        """The chosen `Fit`; with ``by``, a read-only mapping from each group to its chosen fit.

        Where no model gives estimates it is the first model's fit, whose message says why.
        """
        chosen = self._chosen()
        return MappingProxyType(chosen) if self._data.groups.keys else chosen[None]

    @property
    def fits(self) -> Mapping[str, Any]:
        """Each model's `Fit`; with ``by``, its batch."""
        grouped = bool(self._data.groups.keys)
        return MappingProxyType(
            {name: batch if grouped else batch._fit_at(0) for name, batch in self._batches.items()}
        )

    def summary(self) -> str:
        """The ranking and the chosen fit; with ``by``, each group's choice."""
        description = self._describe()
        heading = "\n".join(map(text.paragraph, [description.title, *description.findings]))
        if not self._data.groups.keys:
            ranking = self.table.drop(columns=["best", "message"])
            for name in {"loglik", "delta", *CRITERIA} & set(ranking):
                shown = ["-" if np.isnan(x) else f"{x:.2f}" for x in ranking[name]]
                ranking[name] = [x.rjust(max(map(len, [name, *shown]))) for x in shown]
            return "\n\n".join([heading, text.table(ranking), self.best.summary()])
        choices, footnotes = self._choice_table()
        closing = [*footnotes, description.reading, *text.warnings_of(description)]
        return "\n\n".join([heading, text.table(choices), "\n".join(map(text.paragraph, closing))])

    def plot(self) -> "Figure":
        """Each model's curve and its distance from the best; with ``by``, how often each won."""
        return _plots.plot_comparison(self)

    def __repr__(self) -> str:
        return self.summary()

    @cached_property
    def _batches(self) -> dict[str, Batch[Fit]]:
        batches = {}
        for name, records in self._records.items():
            batches[name] = Batch(
                Fit, Settings.of(name, self._settings.method), self._data, records
            )
            provenance.set_made_by(batches[name], provenance.made_by(self))
        return batches

    def _stacked(self, name: str) -> Floats:
        return np.column_stack([getattr(records, name) for records in self._records.values()])

    def _cv(self) -> Floats:
        assert self._held_out is not None
        return np.where(np.isnan(self._stacked("loglik")), np.nan, -2 * self._held_out)

    def _scores(self) -> Floats:
        """(groups, models). A group too thin to cross-validate any model is ranked by AIC."""
        if self._held_out is None:
            return self._stacked(self._settings.criterion)
        cv = self._cv()
        return np.where(np.isnan(cv).all(axis=1, keepdims=True), self._stacked("aic"), cv)

    def _choices(self) -> Integers:
        """Of models that tie, as one does at a boundary with one that it contains, the smallest."""
        sizes = np.array([len(records.names) for records in self._records.values()])
        scores = np.nan_to_num(self._scores() + 1e-3 * sizes, nan=np.inf)
        return np.asarray(scores.argmin(axis=1), dtype=np.int64)

    def _chosen(self) -> dict[Hashable, Fit]:
        batches = list(self._batches.values())
        keys = list(batches[0]) if self._data.groups.keys else [None]
        choices = enumerate(zip(keys, self._choices(), strict=True))
        return {key: batches[choice]._fit_at(position) for position, (key, choice) in choices}

    def _choice_table(self) -> tuple[pd.DataFrame, list[str]]:
        """Each group's model and factor, with the reasons for having none as footnotes."""
        rows, marks = [], dict[str, str]()
        for fit in self._chosen().values():
            median = [fit.length_centre] if fit._model.by_length and fit.pairs else None
            factor = fit.relative_efficiency(median).iloc[0]
            mark = "" if fit._usable else marks.setdefault(fit.message, f" [{len(marks) + 1}]")
            rows.append((fit.model if fit._usable else "-", fit.status + mark, fit.pairs, *factor))
        names = ["model", "status", "pairs", "median_length", "efficiency", "lower", "upper"]
        keys = pd.DataFrame(self._data.groups.keys).astype(str)
        table = pd.concat([keys, pd.DataFrame(rows, columns=names)], axis=1)
        return table, [f"{mark.strip()} {message}" for message, mark in marks.items()]

    def _describe(self) -> text.Description:
        settings = self._settings
        answered = np.asarray(~np.isnan(self._scores()).all(axis=1))
        if self._data.groups.keys:
            findings = [f"{answered.sum():,} of {plural(len(answered), 'group')} have a factor."]
        else:
            findings = [
                f"{self.best.model} is chosen." if answered[0] else "No model has estimates."
            ]
        if self._held_out is not None:
            findings.append(
                f"The pairs were dealt into {settings.folds} folds, with seed {settings.seed}."
            )
            if thin := int((answered & np.isnan(self._cv()).all(axis=1)).sum()):
                findings.append(
                    f"AIC chose for {plural(thin, 'group')} too thin to cross-validate."
                )
        return text.Description(
            title=f"Calibration: {plural(len(settings.models), 'model')} ranked by "
            f"{CRITERIA[settings.criterion]} (lower is better)",
            reading=_wording.READING,
            data=f"{plural(len(self._data), 'row')}.",
            findings=tuple(findings),
            notes=self._data.notes,
            assumptions=(
                *_wording.SHARED_ASSUMPTIONS,
                "The limits take the chosen model as given, and do not allow for the choice.",
            ),
        )

    def _page(self) -> Page:
        description = self._describe()
        ranking = self.table.drop(columns="message")
        sections = [
            Section("Choice", paragraphs=description.findings, plot=self.plot),
            Section("All models", table=ranking),
        ]
        details = []
        if self._data.groups.keys:
            choices, footnotes = self._choice_table()
            choices = choices.sort_values("model", key=lambda model: model != "-", kind="stable")
            usable = [(key, fit) for key, fit in self._chosen().items() if fit._usable]
            notes = [*footnotes, description.reading]
            if len(usable) > _MOST_PLOTS:
                notes.append(f"To keep this page small, only {_MOST_PLOTS} groups have plots.")
            sections.insert(0, Section("Factors, problems first", table=choices, notes=notes))
            details = [
                Section(
                    str(key),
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

    def _check(self) -> None:
        settings = self._settings
        require(settings.criterion in CRITERIA, "the criterion is unknown")
        known = settings.models and set(settings.models) <= MODELS.keys()
        require(known and settings.models == tuple(self._records), "the models are unknown")
        shape = (len(self._data.groups), len(settings.models)) if settings.criterion == "cv" else ()
        require(np.shape(self._held_out) == shape, "the held-out scores are malformed")  # type: ignore[arg-type]
        for batch in self._batches.values():
            require(len(batch) == len(self._data.groups), "the groups and results differ")
            (batch if self._data.groups.keys else batch._fit_at(0))._check()
