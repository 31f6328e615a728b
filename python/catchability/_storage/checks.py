"""What loaded arrays must satisfy before any method, or the core, sees them."""

from collections.abc import Collection, Sequence

import numpy as np

from catchability import _core
from catchability._errors import InputError
from catchability._input.columns import Column, Kind
from catchability._input.dataset import Dataset
from catchability._records import PARAMETER_COLUMNS, STATUSES, Records
from catchability._types import Array


def require(condition: object, fault: str) -> None:
    """`fault` completes "FILE is damaged: ..."."""
    if not condition:
        raise InputError(fault)


def require_fit(
    data: Dataset,
    records: Records,
    *,
    columns: Sequence[Column],
    names: Sequence[str],
    extras: Collection[str] = (),
) -> None:
    """The data pass the checks that `load_dataset` made, and the results are those expected.

    `extras` names those that hold one number a fit.
    """
    require(records.names == tuple(names), "the parameters are not those of the model")
    for name in extras:
        require(name in records.extras, f"the result {name!r} is missing")
        values = records.extras[name]
        require(values.ndim == 1 and values.dtype.kind in "fiub", f"{name!r} is not one number")
    for column in columns:
        if column.required or column.name in data.columns:
            _check_column(data, column)


def _check_column(data: Dataset, column: Column) -> None:
    name = column.name
    require(name in data.columns, f"the column {name!r} is missing")
    values = data.columns[name]
    is_label = column.kind is Kind.LABEL
    require(values.ndim == 1 and is_label == (name in data.labels), f"{name!r} has the wrong type")
    if not is_label:
        given = values[~np.isnan(values)] if column.may_be_blank else values
        outside = _core.numerics.first_outside(given, column.kind)
        require(outside < 0, f"the column {name!r} has an impossible value")


def check_dataset(data: Dataset) -> None:
    starts = data.groups.starts
    require(starts.ndim == 1 and starts.size > 1 and starts[0] == 0, "the groups are malformed")
    require((starts[1:] >= starts[:-1]).all(), "the groups are out of order")
    require(data.groups.keys or len(data.groups) == 1, "the groups have no names")
    for name, keys in data.groups.keys.items():
        require(keys.shape == (len(data.groups),), f"{name!r} does not name every group")
    rows = len(data)
    require(data.columns, "there are no columns")
    require(data.labels.keys() | data.covariates.keys() <= data.columns.keys(), "a column is lost")
    for name, values in data.columns.items():
        require(values.shape[:1] == (rows,), f"the column {name!r} does not have {rows:,} rows")
        if name in data.labels:
            require(data.labels[name].ndim == 1, f"the labels of {name!r} are not a list")
            _check_positions(values, rows, len(data.labels[name]), name)
        else:
            require(values.dtype.kind in "fi", f"the column {name!r} is not numeric")
    for name in data.covariates:
        _check_covariates(data, name)
    require(data.positions is None or data.positions.shape == (rows,), "positions is malformed")


def _check_covariates(data: Dataset, name: str) -> None:
    from catchability._input.formula import formula_variables

    covariates, design = data.covariates[name], data.columns[name]
    fits = design.dtype == np.float64 and design.shape[1:] == (len(covariates.names),)
    require(fits and np.isfinite(design).all(), f"the design {name!r} does not match its names")
    variables = set(formula_variables(covariates.formula))
    require(variables and variables == covariates.values.keys(), "a covariate is missing")
    shapes = {values.shape for values in covariates.values.values()}
    require(len(shapes) == 1 and len(min(shapes)) == 1, "the covariates differ in length")
    _check_positions(data.positions, len(data), min(shapes)[0], "positions")


def _check_positions(positions: Array | None, rows: int, count: int, name: str) -> None:
    require(
        positions is not None
        and positions.dtype == np.int64
        and positions.shape == (rows,)
        and ((positions >= 0) & (positions < count)).all(),
        f"{name!r} points outside its list",
    )


def check_records(records: Records) -> None:
    require(records.status.ndim == 1 and records.status.dtype.kind == "i", "status is malformed")
    n, k = len(records), len(records.names)
    require(k > 0 and len(set(records.names)) == k, "the parameters' names are empty or repeated")
    require(((records.status >= 0) & (records.status < len(STATUSES))).all(), "a status is unknown")
    shapes = {
        "table": (records.table.shape, (n, len(PARAMETER_COLUMNS), k)),
        "covariance": (records.covariance.shape, (n, k, k)),
        "loglik": (records.loglik.shape, (n,)),
        "rows": (records.rows.shape, (n,)),
        "message": ((len(records.message),), (n,)),
    }
    shapes |= {f"extras.{name}": (array.shape[:1], (n,)) for name, array in records.extras.items()}
    for name, (found, wanted) in shapes.items():
        require(found == wanted, f"{name} has the shape {found}, not {wanted}")
    free = records.extras.get("free_parameters", records.rows)
    require(free.ndim == 1 and free.dtype.kind in "fi", "free_parameters is malformed")
