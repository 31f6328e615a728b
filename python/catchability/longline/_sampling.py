"""`posterior` and `posterior_many`, and their priors."""

import numbers
from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from catchability import _arguments
from catchability._batch import Batch
from catchability._errors import InputError, suggestion
from catchability._running import Executor
from catchability._types import TableLike
from catchability.longline._posterior import Posterior
from catchability.longline._sampler import ESCAPES, PosteriorSettings, draw
from catchability.longline._sets import Names, Table, load_sets

Shapes = tuple[float, float]
_FLAT = (1.0, 1.0)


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
    return Posterior(settings, *draw(settings, sets, _arguments.thread_count(threads)))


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
    _arguments.require_by(by)
    settings = _settings(model, target, skin, draws, seed, between_sets, priors)
    table = Table.read(data, columns, by, drop_missing)
    sets = load_sets(table, [target], other, skin, by, drop_missing)
    count = _arguments.thread_count(threads)
    return Batch(Posterior, settings, *draw(settings, sets, count, executor))


def _settings(
    model: str,
    target: str,
    skin: str | None,
    draws: int,
    seed: int | None,
    between_sets: bool,
    priors: Mapping[str, Shapes] | None,
) -> PosteriorSettings:
    model = _arguments.choice("model", model, ESCAPES)
    if not isinstance(priors, Mapping | None):
        raise InputError(f"priors is {priors!r}, but must be a dict such as {{'rate': (1, 1)}}.")
    allowed = ("rate", *ESCAPES[model])
    shapes = {name: _shapes(name, value, allowed) for name, value in (priors or {}).items()}
    if model == "MEM" and not shapes.keys() >= set(ESCAPES[model]):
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
        tuple(shapes.get(name, _FLAT) for name in ESCAPES[model]),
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
