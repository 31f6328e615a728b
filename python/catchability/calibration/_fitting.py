"""`fit` and `fit_many`."""

from collections.abc import Hashable, Mapping, Sequence

from catchability import _arguments
from catchability._batch import Batch
from catchability._errors import InputError
from catchability._input.dataset import Dataset
from catchability._types import TableLike
from catchability.calibration._models import METHODS, MODELS, Settings
from catchability.calibration._result import Fit
from catchability.calibration._tows import has_lengths, load_tows, paired_frame


def fit(
    data: TableLike,
    model: str | None = None,
    *,
    method: str = "quadrature",
    covariates: str | None = None,
    columns: Mapping[str, Hashable] | None = None,
    drop_missing: bool = False,
) -> Fit:
    """Estimate the relative efficiency of two vessels for one species.

    Parameters
    ----------
    data
        A path or table with ``pair``, ``control`` and ``test`` (numbers measured, never raised),
        and optionally ``length``, ``control_effort``, ``test_effort``, ``control_fraction`` and
        ``test_fraction``.
    model
        VO, VLO, VM, VLMi, VLMis, VP, VLPi or VLPis. The default is VLMis, or VM without lengths.
    method
        How the M models integrate over pair effects: ``"quadrature"`` or ``"laplace"``.
    covariates
        Fixed effects on log relative efficiency, such as ``"day_night + depth"``.
    columns
        Our names to yours, such as ``{"control": "n_old"}``.
    drop_missing
        Leave out rows with a missing value, with a warning, instead of raising.

    Raises
    ------
    InputError
        If the data or an option is wrong. Data that are merely hard get a `Fit.status`.
    """
    settings, tows = _prepare(data, model, method, covariates, columns, None, drop_missing, 1)
    return Fit(settings, tows, settings.fit_groups(tows, 1))


def fit_many(
    data: TableLike,
    model: str | None = None,
    *,
    by: str | Sequence[str] = "species",
    method: str = "quadrature",
    covariates: str | None = None,
    columns: Mapping[str, Hashable] | None = None,
    drop_missing: bool = False,
    threads: int | None = None,
) -> Batch[Fit]:
    """Fit one model to each group of rows. The other arguments are those of `fit`.

    Parameters
    ----------
    by
        The column or columns that tell groups apart.
    threads
        By default as many as OpenMP allows. The results do not depend on it.
    """
    if by is None:
        raise InputError("by is None. Name the column that tells the groups apart, or use fit.")
    count = _arguments.thread_count(threads)
    settings, tows = _prepare(data, model, method, covariates, columns, by, drop_missing, count)
    return Batch(Fit, settings, tows, settings.fit_groups(tows, count))


def _prepare(
    data: TableLike,
    model: str | None,
    method: str,
    covariates: str | None,
    columns: Mapping[str, Hashable] | None,
    by: str | Sequence[str] | None,
    drop_missing: bool,
    threads: int,
) -> tuple[Settings, Dataset]:
    frame, columns = paired_frame(data, columns, by)
    if model is None:
        model = "VLMis" if has_lengths(frame, columns) else "VM"
    settings = Settings(
        _arguments.choice("model", model, MODELS), _arguments.choice("method", method, METHODS)
    )
    tows = load_tows(
        frame,
        MODELS[settings.model],
        covariates=covariates,
        columns=columns,
        by=by,
        drop_missing=drop_missing,
        threads=threads,
    )
    return settings, tows
