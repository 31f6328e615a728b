"""Covariates by formula. It may hold columns, arithmetic and a few functions; no other code."""

import ast
import re
import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from catchability._errors import InputError
from catchability._input.columns import is_blank, missing_value_error
from catchability._input.rows import describe_row
from catchability._types import Array, Floats

_FUNCTIONS = ("C", "I", "log", "log10", "exp", "sqrt", "abs", "sin", "cos")
_FUNCTIONS_WITH_STATE = ("center", "scale", "poly", "bs")
_PLAIN_SYNTAX = (
    ast.Expression,
    ast.BinOp,
    ast.UnaryOp,
    ast.Compare,
    ast.Constant,
    ast.keyword,
    ast.operator,
    ast.unaryop,
    ast.cmpop,
    ast.Load,
)


@dataclass(frozen=True)
class Covariates:
    """A formula and the values that fixed its levels and centring, from which it can be rebuilt."""

    formula: str
    #: One for each column of the design, which has no intercept.
    names: tuple[str, ...]
    values: dict[str, Array]

    def design_for(self, values: Mapping[str, Any]) -> Floats:
        """The design at new values of the variables."""
        new = pd.DataFrame(dict(values))
        for name, known in self.values.items():
            if known.dtype != object:
                continue
            unseen = new[name][~new[name].astype(str).isin(known)]
            if len(unseen):
                raise InputError(
                    f"{name!r} has no level {unseen.iloc[0]!r} in the fitted data. "
                    f"Its levels are {', '.join(map(repr, sorted(set(known))))}."
                )
            new[name] = new[name].astype(str).astype(object)
        spec = _materialise(self.formula, pd.DataFrame(self.values)).model_spec
        return _without_intercept(_materialise(self.formula, new, spec), new.index)


def formula_variables(formula: str) -> list[str]:
    """The columns that a formula uses. Refuses anything in it that could run other code."""
    names: list[str] = []
    for term in _parse(formula):
        for factor in term.factors:
            kind = factor.eval_method.value
            if kind == "lookup":
                names.append(factor.expr)
            elif kind == "python":
                names.extend(_names_in_expression(factor.expr))
    return list(dict.fromkeys(names))


def build_covariates(
    formula: str, variables: Mapping[str, pd.Series], reserved: Collection[str]
) -> tuple[Covariates, Floats]:
    """The covariates and their (rows, k) design. `reserved` holds the model's own parameters."""
    if not variables:
        raise InputError(f"The formula {formula!r} names no column.")
    values = {name: _plain_values(series) for name, series in variables.items()}
    matrix = _materialise(formula, pd.DataFrame(values))
    names = tuple(str(name) for name in matrix.columns[1:])
    if clash := set(names) & set(reserved):
        raise InputError(
            f"The covariate {clash.pop()!r} has the name of one of the model's parameters. "
            "Leave it out of the formula, or rename the column."
        )
    index = next(iter(variables.values())).index
    return Covariates(formula, names, values), _without_intercept(matrix, index)


def _plain_values(series: pd.Series) -> Array:
    blank = is_blank(series)
    if blank.any():
        raise missing_value_error(series, int(blank.argmax()))
    if series.dtype.kind in "iuf":
        dtype = np.float64 if series.dtype.kind == "f" else np.int64
        return np.array(series.to_numpy(), dtype=dtype)
    text = series.astype(str)
    levels = pd.Series(text.unique())
    numeric = pd.to_numeric(levels, errors="coerce").notna()
    # One stray word would otherwise turn a measurement into a factor with a level for each value.
    if 5 < numeric.sum() < len(levels) and numeric.mean() > 0.8:
        stray = levels[~numeric].iloc[0]
        row = describe_row(series.index, int((text == stray).to_numpy().argmax()))
        raise InputError(
            f"Column {series.name!r} holds numbers, but has {stray!r} in {row}. Correct that cell."
        )
    return text.to_numpy(dtype=object)


def _parse(formula: str) -> Any:
    import formulaic

    if not isinstance(formula, str):
        raise InputError(f"A formula is text, such as 'day_night + depth', not {formula!r}.")
    try:
        parsed = formulaic.Formula(formula.strip().removeprefix("~"))
    except (formulaic.errors.FormulaicError, SyntaxError, ValueError) as error:
        raise InputError(f"Cannot read the formula {formula!r}: {_first_line(error)}") from None
    if not isinstance(parsed, formulaic.SimpleFormula) or not parsed or str(parsed[0]) != "1":
        raise InputError(
            f"The formula {formula!r} must list covariates only, such as 'day_night + depth'. "
            "The model supplies the response and the intercept."
        )
    return parsed


def _names_in_expression(expression: str) -> list[str]:
    quoted: dict[str, str] = {}

    def stand_in(match: re.Match[str]) -> str:
        key = f"quoted_column_{len(quoted)}"
        quoted[key] = match[1]
        return key

    allowed = _FUNCTIONS + _FUNCTIONS_WITH_STATE
    refusal = InputError(
        f"{expression!r} cannot be used in a formula. Use columns, arithmetic and "
        f"{', '.join(allowed)}; put `backticks` round an unusual column name."
    )
    try:
        # A backtick inside a string is not a quoted name, so the two may not be mixed.
        if "`" in expression and re.search(r"""['"]""", re.sub(r"`[^`'\"]*`", "", expression)):
            raise refusal
        plain = re.sub(r"`([^`]*)`", stand_in, expression)
        nodes = list(ast.walk(ast.parse(re.sub(r"\bnp\.(?=\w+\()", "", plain), mode="eval")))
    except SyntaxError:
        raise refusal from None
    called = [node.func for node in nodes if isinstance(node, ast.Call)]
    if not all(isinstance(name, ast.Name) and name.id in allowed for name in called):
        raise refusal
    if not all(isinstance(node, (*_PLAIN_SYNTAX, ast.Call, ast.Name)) for node in nodes):
        raise refusal
    columns = [node.id for node in nodes if isinstance(node, ast.Name) and node not in called]
    return [quoted.get(name, name) for name in columns]


def _materialise(formula: str, frame: pd.DataFrame, spec: Any = None) -> Any:
    import formulaic

    formula_variables(formula)
    functions = {"sqrt": np.sqrt, "abs": np.abs, "sin": np.sin, "cos": np.cos}
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("error", formulaic.errors.DataMismatchWarning)
            if spec is not None:
                return spec.get_model_matrix(frame, context=functions)
            # Left to itself formulaic would drop rows with NaN, and say nothing.
            return _parse(formula).get_model_matrix(frame, context=functions, na_action="ignore")
    except (formulaic.errors.FormulaicError, Warning, ValueError, TypeError) as error:
        raise InputError(f"Cannot evaluate the formula {formula!r}: {_first_line(error)}") from None


def _without_intercept(matrix: Any, index: pd.Index) -> Floats:
    try:
        design = np.ascontiguousarray(np.asarray(matrix, dtype=np.float64)[:, 1:])
    except (ValueError, TypeError):
        raise InputError("A covariate that was fitted as a number was given as text.") from None
    if not np.isfinite(design).all():
        row, column = np.argwhere(~np.isfinite(design))[0]
        raise InputError(
            f"The covariate {matrix.columns[column + 1]!r} is {design[row, column]} in "
            f"{describe_row(index, row)}. Correct the value, or change the formula."
        )
    return design


def _first_line(error: Exception) -> str:
    return str(error).partition("\n")[0]
