"""`fit` and `fit_many`."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace

from catchability import _arguments
from catchability._batch import Batch
from catchability._errors import InputError
from catchability._input.dataset import Dataset
from catchability._running import Executor, over_groups
from catchability._types import TableLike
from catchability.calibration._models import METHODS, MODELS, Model, Settings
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
        ``test_fraction``. Or long form: ``pair``, ``vessel`` and ``count`` (or a row a fish),
        with ``columns={"control": NAME}`` to say which vessel is the control.
    model
        VO, VLO, VM, VLMi, VLMis, VP, VLPi or VLPis; or a smooth model, BI0 to BI4 or BB0 to BB7.
        The default is VLMis, or VM without lengths. `compare` chooses among the smooth models.
    method
        How the M models integrate over pair effects: ``"quadrature"`` or ``"laplace"``. The
        smooth models are defined by Laplace's approximation, and always use it.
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
    executor: Executor | None = None,
) -> Batch[Fit]:
    """Fit one model to each group of rows. The other arguments are those of `fit`.

    Parameters
    ----------
    by
        The column or columns that tell groups apart.
    threads
        By default as many as OpenMP allows. The results do not depend on it.
    executor
        A `concurrent.futures` executor or a Dask client, to share out the groups.
    """
    _arguments.require_by(by)
    count = _arguments.thread_count(threads)
    settings, tows = _prepare(data, model, method, covariates, columns, by, drop_missing, count)
    return Batch(Fit, settings, tows, over_groups(settings.fit_groups, tows, count, executor))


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
    if str(model).casefold() == "best":
        raise InputError("'best' is not a model. Use compare(data).best to choose one.")
    settings = Settings.of(
        _arguments.choice("model", model, MODELS), _arguments.choice("method", method, METHODS)
    )
    tows = load_tows(
        frame,
        as_read(MODELS[settings.model], has_lengths(frame, columns)),
        covariates=covariates,
        columns=columns,
        by=by,
        drop_missing=drop_missing,
        threads=threads,
    )
    return settings, tows


def as_read(model: Model, lengths: bool) -> Model:
    """The model as it reads a table: BI0, BI1, BB0 and BB1 can do without lengths."""
    return replace(model, by_length=lengths) if model.smooth and not model.sloped else model
