"""Draws from the core, their summary and their warnings."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from catchability import _core
from catchability._input.dataset import Dataset
from catchability._limits import check_limit
from catchability._records import STATUSES, Records
from catchability._running import Executor, over_replicates
from catchability._types import Floats
from catchability.longline import _chains
from catchability.longline._models import Settings

ESCAPES = {"MEM1": ("escape",), "MEM2": ("escape",), "MEM": ("target_escape", "other_escape")}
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
        return ("target_rate", "other_rate", *ESCAPES[self.model])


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


def draw(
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


def quantiles(draws: Floats, level: float) -> Floats:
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
    table = np.stack([mean, sd, *quantiles(draws, 0.95)], axis=1)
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
