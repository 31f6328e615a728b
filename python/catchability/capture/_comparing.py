"""`compare`."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace

from catchability import _arguments
from catchability._input.frames import as_frame
from catchability._running import Executor, over_groups
from catchability._types import TableLike
from catchability.capture._comparison import CRITERIA, Comparison, Contest
from catchability.capture._hauls import has_values, load_hauls
from catchability.capture._models import SINGLE_MODELS, Settings


def compare(
    data: TableLike,
    models: str | Sequence[str] | None = None,
    *,
    by: str | Sequence[str] | None = None,
    criterion: str = "aic",
    method: str = "quadrature",
    interval: str = "profile",
    covariates: str | None = None,
    abundance_covariates: str | None = None,
    nominal_distance: float = 2.0,
    columns: Mapping[str, Hashable] | None = None,
    drop_missing: bool = False,
    threads: int | None = None,
    executor: Executor | None = None,
) -> Comparison:
    """Fit several models to the same hauls, and choose one. See `fit_many` for other arguments.

    Parameters
    ----------
    models
        By default those of 1, 2b and 3 for which the table has the columns.
    by
        The column or columns that tell groups apart. Each group gets its own choice.
    criterion
        ``"aic"`` or ``"bic"``.
    """
    frame, count = as_frame(data), _arguments.thread_count(threads)
    base = Settings.checked("1", method, interval, nominal_distance)
    names = _arguments.choices("models", SINGLE_MODELS if models is None else models, SINGLE_MODELS)
    needs = {name: replace(base, model=name).variable for name in names}
    if models is None:
        needs = {name: x for name, x in needs.items() if not x or has_values(frame, x, columns)}
    criterion = _arguments.choice("criterion", criterion, CRITERIA)
    contest = Contest(tuple(needs), criterion, base.method, base.interval, base.nominal_distance)
    hauls = load_hauls(
        frame,
        base,
        covariates=covariates,
        abundance_covariates=abundance_covariates,
        columns=columns,
        by=by,
        drop_missing=drop_missing,
        threads=count,
        needed=[variable for variable in needs.values() if variable],
    )
    return Comparison(contest, hauls, over_groups(contest.fit_groups, hauls, count, executor))
