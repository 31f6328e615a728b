"""The Bayesian multinomial exponential model."""

import numbers
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from catchability import _arguments, _core
from catchability._batch import Batch
from catchability._errors import InputError, suggestion
from catchability._input.dataset import Dataset
from catchability._limits import check_limit
from catchability._output.text import Description
from catchability._records import STATUSES, Records
from catchability._result import Result
from catchability._running import Executor, over_replicates
from catchability._storage import require
from catchability._types import Floats, TableLike
from catchability.longline import _chains, _plots, _wording
from catchability.longline._models import Settings
from catchability.longline._sets import Names, Table, check_stored, load_sets
from catchability.longline._simulation import simulate_like

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Shapes = tuple[float, float]
_ESCAPES = {"MEM1": ("escape",), "MEM2": ("escape",), "MEM": ("target_escape", "other_escape")}
_FLAT = (1.0, 1.0)
_FEWEST_EFFECTIVE = 100


@dataclass(frozen=True)
class PosteriorSettings:
    model: str
    target: str
    skin: str | None
    draws: int
    seed: int
    between_sets: bool
    rate_prior: tuple[float, float]
    #: One for each escape parameter.
    escape_priors: tuple[tuple[float, float], ...]

    @property
    def parameters(self) -> tuple[str, ...]:
        return ("target_rate", "other_rate", *_ESCAPES[self.model])


class Posterior(Result[PosteriorSettings]):
    """Draws from a posterior. `params` holds its means, sds and central 95% intervals."""

    @property
    def model(self) -> str:
        """The model's name."""
        return self._settings.model

    @property
    def seed(self) -> int:
        """The seed that repeats these draws."""
        return self._settings.seed

    @property
    def draws(self) -> pd.DataFrame:
        """One row a draw and one column a parameter; NaN if the status is ``not_identified``."""
        return pd.DataFrame(self._draws.T.copy(), columns=list(self._record.names))

    @property
    def diagnostics(self) -> pd.DataFrame:
        """Each parameter's effective sample size ``ess`` and split ``r_hat``.

        Without ``between_sets`` the draws are independent, and these only confirm it.
        """
        rows = [(_chains.effective_size(x), _chains.split_r_hat(x)) for x in self._draws]
        return pd.DataFrame(rows, index=self._index(), columns=["ess", "r_hat"])

    def simulate(self, replicates: int = 1, *, seed: int | None = None) -> pd.DataFrame:
        """New catches for the same sets, each replicate from one draw, with independent hooks."""
        replicates = _arguments.whole_number("replicates", replicates)
        check_limit("rows", replicates * len(self._data), "The simulated table")
        self._require_estimates("simulate")
        chosen = self._draws[:, np.arange(replicates) * self._settings.draws // replicates]
        own = np.zeros(replicates) if self.model == "MEM1" else chosen[2]
        truths = [
            _core.longline.Truth(target, other, target_escape, other_escape, 0)
            for target, other, target_escape, other_escape in zip(
                chosen[0], chosen[1], own, chosen[-1], strict=True
            )
        ]
        return simulate_like(self._data, truths, replicates, _arguments.seed_value(seed))

    def plot(self, kind: str | None = None) -> "Figure":
        """The histogram of every parameter, or of the one named."""
        return _plots.plot_posterior(self, kind)

    @property
    def _draws(self) -> Floats:
        return np.asarray(self._record.extras["draws"][0])

    def _describe(self) -> Description:
        return _wording.describe_posterior(self)

    def _limits(self, method: str, level: float) -> Floats:
        if method != "wald":
            raise _only_quantiles()
        return _quantiles(self._draws, level)

    def _bootstrap_range(self, seed: int, first: int, last: int, threads: int) -> Records:
        raise _only_quantiles()

    def _check(self) -> None:
        settings = self._settings
        require(settings.model in _ESCAPES, "the model is unknown")
        require(len(settings.escape_priors) == len(_ESCAPES[settings.model]), "a prior is missing")
        check_stored(self._data, self._record, settings.parameters, settings.target)
        draws = self._record.extras.get("draws", np.empty(0))
        shape = (1, len(settings.parameters), settings.draws)
        whole = draws.dtype == np.float64 and draws.shape == shape and settings.draws >= 2
        require(whole and (np.isfinite(draws).all() or not self._usable), "the draws are malformed")


def posterior(
    data: TableLike,
    model: str = "MEM1",
    *,
    draws: int = 10_000,
    priors: Mapping[str, Shapes] | None = None,
    between_sets: bool = False,
    target: str = "target",
    other: str | Sequence[str] | None = None,
    skin: str | None = None,
    columns: Mapping[str, Hashable] | None = None,
    drop_missing: bool = False,
    seed: int | None = None,
    threads: int | None = None,
) -> Posterior:
    """Draw from the posterior of one survey. The data's arguments are those of `fit`.

    Parameters
    ----------
    model
        MEM1, MEM2, or MEM: the full model, in which each side has its own chance of escape.
    priors
        The two shapes of a Beta prior for ``"rate"`` (each rate, per minute) and ``"escape"``; by
        default (1, 1). MEM needs ``"target_escape"`` and ``"other_escape"`` instead of the last.
    between_sets
        Carry the variation between sets into the posterior, by the Bayesian bootstrap. Otherwise
        hooks are taken to be independent, as in the paper, with a warning if they are not.
    """
    settings = _settings(model, target, skin, draws, seed, between_sets, priors)
    table = Table.read(data, columns, None, drop_missing)
    sets = load_sets(table, [target], other, skin, None, drop_missing)
    return Posterior(settings, *_draw(settings, sets, _arguments.thread_count(threads)))


def posterior_many(
    data: TableLike,
    model: str = "MEM1",
    *,
    by: Names = "year",
    draws: int = 10_000,
    priors: Mapping[str, Shapes] | None = None,
    between_sets: bool = False,
    target: str = "target",
    other: str | Sequence[str] | None = None,
    skin: str | None = None,
    columns: Mapping[str, Hashable] | None = None,
    drop_missing: bool = False,
    seed: int | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
) -> Batch[Posterior]:
    """The `posterior` of each group of sets. Groups' draws are independent of each other."""
    if by is None:
        raise InputError("by is None. Name the column that tells groups apart, or use posterior.")
    settings = _settings(model, target, skin, draws, seed, between_sets, priors)
    table = Table.read(data, columns, by, drop_missing)
    sets = load_sets(table, [target], other, skin, by, drop_missing)
    count = _arguments.thread_count(threads)
    return Batch(Posterior, settings, *_draw(settings, sets, count, executor))


def _only_quantiles() -> InputError:
    return InputError(
        "A posterior's limits are its quantiles: call confint(level=...). For the variation "
        "between sets, draw it with between_sets=True."
    )


def _settings(
    model: str,
    target: str,
    skin: str | None,
    draws: int,
    seed: int | None,
    between_sets: bool,
    priors: Mapping[str, Shapes] | None,
) -> PosteriorSettings:
    model = _arguments.choice("model", model, _ESCAPES)
    if not isinstance(priors, Mapping | None):
        raise InputError(f"priors is {priors!r}, but must be a dict such as {{'rate': (1, 1)}}.")
    allowed = ("rate", *_ESCAPES[model])
    shapes = {name: _shapes(name, value, allowed) for name, value in (priors or {}).items()}
    if model == "MEM" and not shapes.keys() >= set(_ESCAPES[model]):
        raise InputError(
            "The data cannot tell whose escapes left the empty hooks, so MEM needs a prior on "
            "each: priors={'target_escape': (2, 98), 'other_escape': (30, 70)}, for example "
            "(--prior target_escape=2,98)."
        )
    return PosteriorSettings(
        model,
        str(target),
        skin,
        _arguments.whole_number("draws", draws, 2),
        _arguments.seed_value(seed),
        bool(between_sets),
        shapes.get("rate", _FLAT),
        tuple(shapes.get(name, _FLAT) for name in _ESCAPES[model]),
    )


def _shapes(name: str, value: object, allowed: Sequence[str]) -> Shapes:
    if name not in allowed:
        raise InputError(
            f"This model has no prior {name!r}, only {', '.join(allowed)}."
            f"{suggestion(name, allowed)}"
        )
    pair = list(value) if isinstance(value, tuple | list | np.ndarray) else []
    if len(pair) != 2 or not all(isinstance(x, numbers.Real) and 1e-3 <= x <= 1e9 for x in pair):  # type: ignore[operator]
        raise InputError(
            f"The prior {name!r} is {value!r}, but must be the two shapes of a Beta law, each from "
            "0.001 to 1e9, such as (2, 98)."
        )
    return float(pair[0]), float(pair[1])


def _draw_groups(
    settings: PosteriorSettings, sets: Dataset, first: int, last: int, threads: int
) -> dict[str, Any]:
    options = _core.longline.PosteriorOptions(
        settings.model,
        settings.draws,
        settings.seed,
        settings.rate_prior,
        settings.escape_priors[-1],
        settings.escape_priors[0],
        settings.between_sets,
    )
    starts = sets.groups.starts[first : last + 1]
    return _core.longline.posterior(sets.columns, starts, options, first, threads)


def _draw(
    settings: PosteriorSettings, sets: Dataset, threads: int, executor: Executor | None = None
) -> tuple[Dataset, Records]:
    check_limit("replicates", settings.draws * len(sets.groups), "draws, over all groups,")
    work = partial(_draw_groups, settings, sets)
    drawn = over_replicates(work, len(sets.groups), threads, executor)
    fits = Settings("MEM2" if settings.model == "MEM2" else "MEM1").fit_groups(sets, threads)
    records = _summarise(settings.parameters, drawn, fits)
    if settings.between_sets:
        _judge_chains(records)
    elif narrow := _too_narrow(records):
        sets = sets.noting(narrow)
    return sets, records


def _quantiles(draws: Floats, level: float) -> Floats:
    """(2, ...) limits along the last axis, as np.quantile gives them, but several times sooner."""
    ordered = np.sort(draws)
    position = (draws.shape[-1] - 1) * np.array([1 - level, 1 + level]) / 2
    below = np.minimum(position.astype(int), draws.shape[-1] - 2)
    low, high = ordered[..., below], ordered[..., below + 1]
    return np.asarray(np.moveaxis(low + (high - low) * (position - below), -1, 0))


def _summarise(names: tuple[str, ...], drawn: Mapping[str, Floats], fits: Records) -> Records:
    draws = drawn["draws"]
    mean = draws.mean(axis=2)
    centred = draws - mean[..., None]
    covariance = np.einsum("gin,gjn->gij", centred, centred) / (draws.shape[2] - 1)
    sd = np.sqrt(np.einsum("gii->gi", covariance))
    table = np.stack([mean, sd, *_quantiles(draws, 0.95)], axis=1)
    unbounded = np.isinf(fits.table[:, 3, 0]) & np.isnan(mean[:, 0])
    table[unbounded, :, :2] = fits.table[unbounded, :, :2]
    return Records(
        names,
        table,
        covariance,
        np.full(len(fits), np.nan),
        fits.rows,
        np.array(drawn["status"], dtype=np.int8),
        [str(message) for message in drawn["message"]],
        fits.extras | {"draws": draws},
    )


def _judge_chains(records: Records) -> None:
    for group, draws in enumerate(records.extras["draws"]):
        fewest = np.min([_chains.effective_size(chain) for chain in draws])
        if fewest < min(_FEWEST_EFFECTIVE, draws.shape[1] / 20):
            records.status[group] = STATUSES.index("failed")
            records.message[group] = (
                f"The chain has only {fewest:.0f} effective draws: a prior is much sharper than "
                "the sets' evidence, or conflicts with it. Widen it, or take more draws."
            )


def _too_narrow(records: Records) -> str:
    """A warning if a sandwich error exceeds its Fisher error by more than chance explains."""
    ratio = records.extras["error_ratio"]
    narrow = ratio > 1 + np.maximum(0.2, 3 / np.sqrt(2 * np.maximum(records.rows, 1)))
    narrow &= np.isfinite(records.estimate[:, 0])
    if not narrow.any():
        return ""
    where = f" in {narrow.sum():,} of {len(records):,} groups" if len(records) > 1 else ""
    return (
        f"The posterior is too narrow{where}, by a factor of up to {ratio[narrow].max():.1f}: it "
        "takes hooks to be independent, but the sets differ far more than that allows. Use "
        "between_sets=True (--between-sets)."
    )
