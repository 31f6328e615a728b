"""`fit` and `fit_many`."""

from collections.abc import Hashable, Mapping, Sequence

from catchability import _arguments
from catchability._batch import Batch
from catchability._errors import InputError
from catchability._running import Executor, over_groups
from catchability._types import TableLike
from catchability.capture._hauls import load_hauls
from catchability.capture._models import Settings
from catchability.capture._result import Fit


def fit(
    data: TableLike,
    model: str = "1",
    *,
    method: str = "quadrature",
    interval: str = "profile",
    covariates: str | None = None,
    abundance_covariates: str | None = None,
    nominal_distance: float = 2.0,
    columns: Mapping[str, Hashable] | None = None,
    drop_missing: bool = False,
) -> Fit:
    """Separate one species' abundance from the trawl's efficiency.

    Parameters
    ----------
    data
        A path or table with a row for each haul, empty ones too: ``count`` (fish counted), and
        optionally ``haul``, ``distance``, ``fraction`` (the share of the catch counted),
        ``mean_length`` and ``mean_age``.
    model
        ``"1"``, ``"2b"`` (efficiency by mean length) or ``"3"`` (abundance by mean age).
    method
        ``"quadrature"`` for the exact likelihood, or ``"laplace"`` for the paper's.
    interval
        The limits of abundance: ``"profile"`` or ``"wald"``. See also `Fit.confint`.
    covariates, abundance_covariates
        Formulas for logit efficiency and for log abundance, such as ``"day_night + depth"``.
        They are centred, so ``abundance`` and ``mu`` are those of the average haul.
    nominal_distance
        Abundance is the fish in the path of a haul this long, in the unit of ``distance``.
    columns
        Our names to yours, such as ``{"count": "number"}``.
    drop_missing
        Leave out rows with a missing value, with a warning, instead of raising.

    Raises
    ------
    InputError
        If the data or an option is wrong. Data that are merely hard get a `Fit.status`.
    """
    settings = _separate(Settings.checked(model, method, interval, nominal_distance))
    hauls = load_hauls(
        data,
        settings,
        covariates=covariates,
        abundance_covariates=abundance_covariates,
        columns=columns,
        by=None,
        drop_missing=drop_missing,
        threads=1,
    )
    return Fit(settings, hauls, settings.fit_groups(hauls, 1))


def fit_many(
    data: TableLike,
    model: str = "1",
    *,
    by: str | Sequence[str] = "species",
    method: str = "quadrature",
    interval: str = "wald",
    covariates: str | None = None,
    abundance_covariates: str | None = None,
    nominal_distance: float = 2.0,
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
    interval
        ``"wald"`` is quick but too narrow; ask for ``"profile"`` before quoting limits. A group
        whose abundance is not identified gets profile limits either way.
    threads
        By default as many as OpenMP allows. The results do not depend on it.
    executor
        A `concurrent.futures` executor or a Dask client, to share the groups among workers.
    """
    _arguments.require_by(by)
    settings = _separate(Settings.checked(model, method, interval, nominal_distance))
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
    return Batch(Fit, settings, hauls, over_groups(settings.fit_groups, hauls, count, executor))


def _separate(settings: Settings) -> Settings:
    if settings.model == "2a":
        raise InputError("Model 2a fits all species together. Use fit_joint.")
    return settings
