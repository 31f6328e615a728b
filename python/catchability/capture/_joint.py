"""Model 2a: all species at once, with one length slope."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from catchability import _arguments, _limits
from catchability._batch import Batch
from catchability._errors import plural
from catchability._input.dataset import Dataset
from catchability._input.groups import Groups
from catchability._output.text import Description, group_name, number
from catchability._records import STATUSES, Records, results_table
from catchability._result import Result
from catchability._storage import require
from catchability._storage.checks import check_records
from catchability._types import Floats, TableLike
from catchability.capture import _wording
from catchability.capture._hauls import filled_means, load_hauls, require_sound
from catchability.capture._models import Profile, Settings
from catchability.capture._result import Fit
from catchability.capture._side_by_side import plot_fits

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SLOPE = 3  # Its position among a species' parameters.
_NESTED = "species_"  # The prefix under which the species' own records are kept in the extras.
_FIELDS = ("table", "covariance", "loglik", "rows", "status")


class JointFit(Result[Settings]):
    """Several species with one ``length_slope``. Theirs are ``abundance[cod]`` and so on.

    The status is that of the slope; `table` has each species' own.
    """

    @property
    def table(self) -> pd.DataFrame:
        """One row a species, as from `fit_many`. ``loglik`` is the species' part of the total."""
        return results_table(self._data, self._species()).drop(columns="aic")

    def simulate(self, replicates: int = 1, *, seed: int | None = None) -> pd.DataFrame:
        """New counts for the species with estimates, told apart by a ``replicate`` column."""
        self._require_estimates("simulate")
        seed = _arguments.seed_value(seed)
        tables = [
            fit.simulate(replicates, seed=_species_seed(seed, position)).assign(
                **{name: values[0] for name, values in fit._data.groups.keys.items()}
            )
            for position, fit in enumerate(self._fits().values())
            if fit._describes_counts
        ]
        table = pd.concat(tables).sort_values("replicate", kind="stable", ignore_index=True)
        table.attrs = {"seed": seed}
        return table

    def plot(self, kind: str | None = None) -> "Figure":
        """The species side by side; the kinds are those of `plot_fits`."""
        return plot_fits(self._fits(), kind)

    def _species(self) -> Records:
        nested = {
            name.removeprefix(_NESTED): values[0]
            for name, values in self._record.extras.items()
            if name.startswith(_NESTED)
        }
        fields = {name: nested.pop(name) for name in _FIELDS}
        message = nested.pop("message").tolist()
        names = self._settings.parameter_names(self._data)
        return Records(names, **fields, message=message, extras=nested)

    def _fits(self) -> Batch[Fit]:
        return Batch(Fit, self._settings, self._data, self._species())

    def _describe(self) -> Description:
        slope, _, lower, upper = map(number, self._record.table[0, :, 0])
        finding = f"Logit efficiency changes by {slope} ({lower} to {upper}) per unit of length."
        return Description(
            title=_wording.title(self._settings),
            reading=_wording.reading(self._settings),
            data=f"{plural(len(self._data.groups), 'group')} and {plural(len(self._data), 'row')}.",
            findings=(finding,) if self._usable else (),
            notes=self._data.notes,
            assumptions=_wording.ASSUMPTIONS,
        )

    def _limits(self, method: str, level: float) -> Floats:
        profile = Profile.ALL if method == "profile" else Profile.UNIDENTIFIED
        species = self._settings.fit_groups(self._data, 0, profile, level)
        return _joined(self._data, species).table[0, 2:]

    def _bootstrap_range(self, seed: int, first: int, last: int, threads: int) -> Records:
        return _refit(self._settings, self._data, self._species(), seed, first, last, threads)

    def _table(self) -> pd.DataFrame:
        return self.table

    def _check(self) -> None:
        stored = {_NESTED + name for name in (*_FIELDS, "message")}
        require(stored <= self._record.extras.keys(), "the species' results are missing")
        require(self.model == "2a", "the model is not 2a")
        species = self._species()
        check_records(species)
        require(len(species) == len(self._data.groups), "the species and results differ")
        require_sound(self._data, self._settings, species)


def fit_joint(
    data: TableLike,
    model: str = "2a",
    *,
    by: str | Sequence[str] = "species",
    method: str = "quadrature",
    interval: str = "profile",
    covariates: str | None = None,
    abundance_covariates: str | None = None,
    nominal_distance: float = 2.0,
    columns: Mapping[str, Hashable] | None = None,
    drop_missing: bool = False,
    threads: int | None = None,
) -> JointFit:
    """Fit model 2a: each species has its own parameters, except for one ``length_slope``.

    The arguments are those of `fit_many`. A species that cannot be fitted at all, such as one
    never caught, is left out of the likelihood and named in the message.
    """
    _arguments.require_by(by)
    model = _arguments.choice("model", model, ("2a",))
    settings = Settings.checked(model, method, interval, nominal_distance)
    count = _arguments.thread_count(threads)
    hauls = load_hauls(
        data,
        settings,
        covariates=covariates,
        abundance_covariates=abundance_covariates,
        columns=columns,
        by=by,
        drop_missing=drop_missing,
        threads=count,
    )
    size = 1 + len(hauls.groups) * (len(settings.parameter_names(hauls)) - 1)
    _limits.check_limit("grid_cells", size**2, "The joint covariance")
    species = settings.fit_groups(hauls, count)
    nested = {name: getattr(species, name) for name in _FIELDS} | species.extras
    nested["message"] = np.array(species.message)
    joined = _joined(hauls, species)
    extras = joined.extras | {_NESTED + name: values[None] for name, values in nested.items()}
    return JointFit(settings, hauls, replace(joined, extras=extras))


def _labels(groups: Groups) -> list[str]:
    return [group_name(key) for key in zip(*groups.keys.values(), strict=True)]


def _joined(hauls: Dataset, species: Records) -> Records:
    """One record of the slope, and then each species' own parameters."""
    labels = _labels(hauls.groups)
    own = [i for i in range(len(species.names)) if i != _SLOPE]
    names = ("length_slope", *(f"{species.names[i]}[{x}]" for x in labels for i in own))
    slope_se = species.table[:, 1, _SLOPE]
    # Every species with a standard error reports the same slope.
    witness = int(np.isfinite(slope_se).argmax())
    table = np.hstack([species.table[witness][:, [_SLOPE]], *species.table[:, :, own]])

    # Given the slope the species are independent, so they covary only through it.
    with_slope = np.append(slope_se[witness] ** 2, species.covariance[:, own, _SLOPE])
    covariance = np.outer(with_slope, with_slope) / with_slope[0]
    for position, block in enumerate(species.covariance):
        rows = slice(1 + position * len(own), 1 + (position + 1) * len(own))
        covariance[rows, rows] = block[np.ix_(own, own)]

    fitted = np.isfinite(species.loglik)
    status, message = _verdict(species, labels, bool(np.isfinite(slope_se[witness])))
    return Records(
        names,
        table[None],
        covariance[None],
        np.array([species.loglik[fitted].sum() if fitted.any() else np.nan]),
        np.array([species.rows[fitted].sum()]),
        np.array([STATUSES.index(status)], dtype=np.int8),
        [message],
        {"free_parameters": np.array([1 + len(own) * fitted.sum()])},
    )


def _verdict(species: Records, labels: Sequence[str], has_slope: bool) -> tuple[str, str]:
    def those(chosen: Sequence[bool]) -> str:
        return ", ".join(label for label, yes in zip(labels, chosen, strict=True) if yes)

    failed = species.status == STATUSES.index("failed")
    if failed.any():
        return "failed", f"The optimiser did not converge for {those(failed)}. Leave them out."
    if not has_slope:
        return "not_identified", " ".join(dict.fromkeys(species.message))
    left_out = np.isnan(species.loglik)
    unidentified = (species.status == STATUSES.index("not_identified")) & ~left_out
    notes = []
    if unidentified.any():
        notes.append(
            f"The slope holds, but see the table for {those(unidentified)}: not identified."
        )
    if left_out.any():
        notes.append(f"Left out, with no fish or too few hauls: {those(left_out.tolist())}.")
    return "converged", " ".join(notes)


def _species_seed(seed: int, position: int) -> int:
    return int(np.random.SeedSequence([seed, position]).generate_state(1, np.uint64)[0])


def _refit(
    settings: Settings,
    hauls: Dataset,
    species: Records,
    seed: int,
    first: int,
    last: int,
    threads: int,
) -> Records:
    """Joint fits to simulated surveys. A species with no model keeps its counts."""
    counts = np.tile(hauls.columns["count"], (last - first, 1))
    columns = dict(hauls.columns, mean_length=hauls.columns["mean_length"].copy())
    for position, fit in enumerate(Batch(Fit, settings, hauls, species).values()):
        rows = slice(*hauls.groups.starts[position : position + 2])
        if fit._describes_counts:
            simulation = fit._simulation(_species_seed(seed, position), fit._truth("simulate"))
            counts[:, rows] = simulation.counts(first, last, threads)
            columns["mean_length"][rows] = filled_means(fit._data, "mean_length")
    refits = []
    for count in counts:
        survey = replace(hauls, columns=columns | {"count": count})
        refits.append(_joined(survey, settings.fit_groups(survey, threads, Profile.NONE)))
    return Records(
        refits[0].names,
        table=np.concatenate([refit.table for refit in refits]),
        covariance=np.empty((len(refits), 0, 0)),
        loglik=np.concatenate([refit.loglik for refit in refits]),
        rows=np.concatenate([refit.rows for refit in refits]),
        status=np.concatenate([refit.status for refit in refits]),
        message=[refit.message[0] for refit in refits],
        extras={},
    )
