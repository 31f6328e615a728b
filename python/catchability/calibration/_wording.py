"""What a summary says about a calibration."""

import math
from typing import TYPE_CHECKING

from catchability._errors import plural
from catchability._output.text import Description
from catchability.calibration._models import Model

if TYPE_CHECKING:
    from catchability.calibration._result import Fit

_ESTIMATORS = {
    "quasi": "quasi-likelihood",
    "pseudo": "restricted pseudo-likelihood",
    "quadrature": "adaptive quadrature",
    "laplace": "Laplace's approximation",
    "smooth": "Laplace's approximation",
}
READING = (
    "Direction: test catch × relative efficiency = control catch. Above 1, the control vessel "
    "catches more. Coefficients are on the log of relative efficiency, and limits are 95%."
)
SHARED_ASSUMPTIONS = (
    "The two tows of a pair met the same fish, apart from chance, and pairs are independent.",
    "Catch is proportional to effort, and the fish measured are a random sample of the catch.",
    "The pairs represent the places, seasons and sizes to which the factor will be applied.",
)


def describe(fit: "Fit") -> Description:
    model = fit._model
    estimator = fit._settings.method if model.estimator == "marginal" else model.estimator
    control, test = (int(fit._data.columns[name].sum()) for name in ("control", "test"))
    return Description(
        title=f"Calibration {fit.model}: {model.description} ({_ESTIMATORS[estimator]})",
        reading=READING,
        data=(
            f"{plural(fit.pairs, 'pair')} with fish; {control:,} fish measured from the control "
            f"vessel and {test:,} from the test vessel."
        ),
        findings=_findings(fit) if fit._usable else (),
        notes=fit._data.notes,
        axis_label="Log relative efficiency (control / test)",
        assumptions=SHARED_ASSUMPTIONS + _assumptions(model),
    )


def _assumptions(model: Model) -> tuple[str, ...]:
    if not model.sloped:
        curve = "Relative efficiency is the same at every length."
    elif model.smooth:
        curve = "Log relative efficiency is smooth in length, and constant beyond those observed."
    else:
        curve = "Log relative efficiency is a straight line in length."
    pairs = (
        "Relative efficiency is the same in every pair; if it is not, the limits are too narrow.",
        "Pairs differ by a normal effect on log relative efficiency, the same at every length.",
        "Pairs differ by normal effects on log relative efficiency that vary with length.",
    )[model.effects]
    if "phi" in model.scales:
        split = "Fish of one length may arrive together, so their split is beta-binomial."
    elif "dispersion" in model.scales:
        split = "The split of a catch has a constant multiple of the binomial variance."
    else:
        split = "Within a pair, fish are caught independently, so their split is binomial."
    return curve, pairs, split


def _findings(fit: "Fit") -> tuple[str, ...]:
    by_length = fit._model.sloped
    row = fit.relative_efficiency([fit.length_centre] if fit._model.by_length else None).iloc[0]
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
    if fit._model.smooth and fit.params["estimate"]["var_spline"] > 0:
        lengths = fit._observed_lengths()[[0, -1]]
        first, last = fit.relative_efficiency(lengths)["estimate"]
        return (
            f"It is {first:.3g} at length {lengths[0]:g} and {last:.3g} at {lengths[1]:g}, along a "
            "curve: intercept and length give only its straight part."
        )
    slope = fit.params.loc["length"]
    trend = "shows no clear trend"
    if slope["lower"] > 0 or slope["upper"] < 0:
        trend = "rises" if slope["lower"] > 0 else "falls"
    return (
        f"It {trend} with length. The slope is on (length - {fit.length_centre:g}) / "
        f"{fit.length_scale:g}."
    )
