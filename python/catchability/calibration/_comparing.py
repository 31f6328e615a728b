"""`compare`."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace

from catchability import _arguments
from catchability._comparison import CRITERIA
from catchability._errors import InputError
from catchability._limits import check_limit
from catchability._running import Executor, over_groups
from catchability._types import TableLike
from catchability.calibration._comparison import Comparison, Contest
from catchability.calibration._fitting import as_read
from catchability.calibration._models import METHODS, MODELS, SMOOTH_MODELS
from catchability.calibration._tows import has_lengths, load_tows, paired_frame


def compare(
    data: TableLike,
    models: str | Sequence[str] | None = None,
    *,
    by: str | Sequence[str] | None = None,
    criterion: str = "aic",
    folds: int = 10,
    method: str = "laplace",
    covariates: str | None = None,
    columns: Mapping[str, Hashable] | None = None,
    drop_missing: bool = False,
    seed: int | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
) -> Comparison:
    """Fit several models to the same rows, and choose one. See `fit_many` for other arguments.

    Parameters
    ----------
    models
        By default the thirteen smooth models, or without lengths BI0, BI1, BB0 and BB1. VLMi and
        VLMis may join them.
    by
        The column or columns that tell groups apart. Each group gets its own choice.
    criterion
        ``"aic"``, ``"bic"`` or ``"cv"``: cross-validation, which asks how well each model
        predicts pairs that it was not fitted to.
    folds, seed
        For cross-validation: into how many parts the pairs are dealt, at random.
    method
        For the M models. The default is the approximation that the smooth models use.

    Raises
    ------
    InputError
        If a model has no likelihood, or the models are not fitted to the same rows.
    """
    count = _arguments.thread_count(threads)
    frame, columns = paired_frame(data, columns, by)
    lengths = has_lengths(frame, columns)
    names = _model_names(models, lengths)
    criterion = _arguments.choice("criterion", criterion, CRITERIA)
    _require_rankable(names, criterion)
    contest = Contest(names, _arguments.choice("method", method, METHODS), criterion, None, None)
    if criterion == "cv":
        folds = _arguments.whole_number("folds", folds, 2)
        contest = replace(contest, folds=folds, seed=_arguments.seed_value(seed))

    # One reading serves all: it needs what the most demanding needs, and reserves every name.
    widest = max((MODELS[name] for name in names), key=lambda model: model.sloped)
    scales = tuple(scale for name in names for scale in MODELS[name].scales)
    tows = load_tows(
        frame,
        replace(as_read(widest, lengths), scales=scales),
        covariates=covariates,
        columns=columns,
        by=by,
        drop_missing=drop_missing,
        threads=count,
    )
    check_limit("replicates", (contest.folds or 0) * len(tows.groups), "Cross-validation")
    records = over_groups(contest.fit_groups, tows, count, executor)
    held_out = over_groups(contest.hold_out, tows, count, executor) if contest.folds else None
    return Comparison(contest, tows, records, held_out)


def _model_names(models: str | Sequence[str] | None, lengths: bool) -> tuple[str, ...]:
    if models is None:
        return tuple(name for name, model in SMOOTH_MODELS.items() if lengths or not model.sloped)
    return _arguments.choices("models", models, MODELS)


def _require_rankable(names: Sequence[str], criterion: str) -> None:
    for name in names:
        if MODELS[name].estimator in ("quasi", "pseudo"):
            raise InputError(
                f"{name} has no likelihood, so it cannot be ranked. Use an M model in its place."
            )
        if MODELS[name].pools and len(names) > 1:
            raise InputError(
                f"{name} sums each pair over length, while the others fit the rows at length, so "
                "their likelihoods do not compare. BI1 is the same model on the rows at length."
            )
        if criterion == "cv" and not MODELS[name].smooth:
            raise InputError(
                f"Cross-validation is for the BI and BB models. Leave {name} out, or use "
                "criterion='aic'."
            )
