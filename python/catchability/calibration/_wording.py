"""What a summary says about a calibration."""

import math
from typing import TYPE_CHECKING

from catchability._errors import plural
from catchability._output.text import Description

if TYPE_CHECKING:
    from catchability.calibration._result import Fit

_ESTIMATORS = {
    "quasi": "quasi-likelihood",
    "pseudo": "restricted pseudo-likelihood",
    "quadrature": "adaptive quadrature",
    "laplace": "Laplace's approximation",
}
_READING = (
    "Direction: test catch × relative efficiency = control catch. Above 1, the control vessel "
    "catches more. Coefficients are on the log of relative efficiency, and limits are 95%."
)


def describe(fit: "Fit") -> Description:
    model = fit._model
    estimator = fit._settings.method if model.estimator == "marginal" else model.estimator
    control, test = (int(fit._data.columns[name].sum()) for name in ("control", "test"))
    return Description(
        title=f"Calibration {fit.model}: {model.description} ({_ESTIMATORS[estimator]})",
        reading=_READING,
        data=(
            f"{plural(fit.pairs, 'pair')} with fish; {control:,} fish measured from the control "
            f"vessel and {test:,} from the test vessel."
        ),
        findings=_findings(fit) if fit._usable else (),
        notes=fit._data.notes,
    )


def _findings(fit: "Fit") -> tuple[str, ...]:
    by_length = fit._model.by_length
    row = fit.relative_efficiency([fit.length_centre] if by_length else None).iloc[0]
    if not by_length and not fit._data.covariates:
        # The table's own limits, which are profile limits for VO.
        row[["lower", "upper"]] = [math.exp(min(x, 700)) for x in fit._record.table[0, 2:, 0]]
    where = f" at the median length, {fit.length_centre:g}," if by_length else ""
    averaged = ", averaged over the covariates" if fit._data.covariates else ""
    if row["lower"] > 1 or row["upper"] < 1:
        verdict = f"the {'control' if row['lower'] > 1 else 'test'} vessel catches more"
    else:
        verdict = "no clear difference between the vessels"
    findings = [
        f"Relative efficiency{where} is {row['estimate']:.3g} "
        f"({row['lower']:.3g} to {row['upper']:.3g}){averaged}: {verdict}."
    ]
    if by_length:
        findings.append(_length_finding(fit))
    if fit._model.estimator == "quasi":
        findings.append("This model's limits are too narrow if pairs differ; prefer an M model.")
    return tuple(findings)


def _length_finding(fit: "Fit") -> str:
    slope = fit.params.loc["length"]
    trend = "shows no clear trend"
    if slope["lower"] > 0 or slope["upper"] < 0:
        trend = "rises" if slope["lower"] > 0 else "falls"
    return (
        f"It {trend} with length. The slope is on (length - {fit.length_centre:g}) / "
        f"{fit.length_scale:g}."
    )
