"""What a summary says about a capture fit."""

import math
from typing import TYPE_CHECKING

from catchability._errors import plural
from catchability._output.text import Description, number
from catchability.capture._models import MODELS, Settings

if TYPE_CHECKING:
    from catchability.capture._result import Fit

ASSUMPTIONS = (
    "Fish are spread at random over the surveyed ground, and form no large schools. Any real "
    "difference in density between hauls is read as a difference in efficiency.",
    "Efficiency lies between 0 and 1, and its logit is normal and independent from haul to haul.",
    "Every haul sweeps the same width, which includes any herding by the doors and sweeps.",
    "Counts are the fish counted. Raised counts vary more, which is also read as efficiency.",
)
_LIMITS = {
    "profile": "Limits are 95%: the profile likelihood's for abundance, and Wald's for the rest.",
    "wald": (
        "Limits are Wald's 95%, which are too narrow for abundance: before quoting them, ask for "
        "interval='profile' (--interval profile)."
    ),
}


def title(settings: Settings) -> str:
    likelihood = "Laplace's approximation" if settings.method == "laplace" else "exact likelihood"
    return f"Capture model {settings.model}: {MODELS[settings.model]} ({likelihood})"


def reading(settings: Settings) -> str:
    return (
        "Abundance is the fish in the path of a haul of the nominal distance, "
        f"{settings.nominal_distance:g}; mu and sigma describe logit efficiency. "
        f"{_LIMITS[settings.interval]} Fish are assumed to be spread at random: real differences "
        "in density between hauls are read as efficiency."
    )


def describe(fit: "Fit") -> Description:
    count = fit._data.columns["count"]
    return Description(
        title=title(fit._settings),
        reading=reading(fit._settings),
        data=(
            f"{plural(len(count), 'haul')}, {int((count == 0).sum()):,} of them empty; "
            f"{int(count.sum()):,} fish counted, and a mean catch of {number(fit.mean_catch)}."
        ),
        findings=_findings(fit),
        notes=fit._data.notes,
        assumptions=ASSUMPTIONS,
        axis_label="Abundance (fish in the path of a nominal haul)",
    )


def _findings(fit: "Fit") -> tuple[str, ...]:
    estimate, _, lower, upper = fit._record.table[0, :, 0]
    collapse = fit.collapse
    if estimate == math.inf:
        return (
            f"Abundance is at least {number(lower)}, and these data set no upper limit.",
            f"The log of a haul's expected catch has mean {collapse['lognormal_mean']:.3g} and "
            f"sd {collapse['lognormal_sd']:.3g}.",
        )
    if not fit._usable:
        return ()
    above = f"to {number(upper)}" if upper < math.inf else "or more, with no upper limit"
    verdict = "a clear" if collapse["p_value"] < 0.05 else "no clear"
    return (
        f"Abundance is {number(estimate)} ({number(lower)} {above}), which is "
        f"{fit.abundance_ratio:.3g} times the mean catch. Efficiency has mean "
        f"{fit.mean_efficiency:.3g} and median {fit.median_efficiency:.3g}.",
        f"The catches show {verdict} ceiling: against infinite abundance the likelihood ratio is "
        f"{collapse['likelihood_ratio']:.3g} (p = {collapse['p_value']:.2g}).",
    )
