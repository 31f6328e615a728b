"""What a summary says about a longline index."""

import math
from typing import TYPE_CHECKING

from catchability._errors import plural
from catchability._input.dataset import Dataset
from catchability._output.text import Description
from catchability.longline._models import MODELS, Settings
from catchability.longline._sets import CLASSES

if TYPE_CHECKING:
    from catchability.longline._posterior import Posterior
    from catchability.longline._result import Fit

UNITS = "Rates are per hook and minute of soak; they are relative indices, not numbers of fish."
#: Rates per hook are too small to label an axis with.
PLOT_SCALE, PLOT_UNIT = 1000, "per 1,000 hooks and minute"
_RACE = (
    "Fish take baits at a rate that is proportional to their density and steady through the soak.",
    "All sets share the same rates. Where they differ, the pooled rate is below their mean.",
)
_ONLY_OTHERS = "The target never escapes; if it does, the index is low by that constant share."
_ASSUMPTIONS = {
    "CPUE": ("Baits never run short, so other species take none that the target would have.",),
    "SEM1": (*_RACE, _ONLY_OTHERS, "All classes' catches are normal, with one variance."),
    "SEM2": (*_RACE, _ONLY_OTHERS, "All classes' catches are normal, with one variance."),
    "MEM1": (*_RACE, _ONLY_OTHERS),
    "MEM2": (*_RACE, "Every empty hook is an escape, and all species escape equally often."),
    "MEM": (*_RACE, "Every empty hook is an escape, and what was given about escapes is right."),
    "regular": _RACE,
    "Hovgard": _RACE,
    "adjusted": (_RACE[0], _ONLY_OTHERS, "A set with no bait left is treated as having one."),
    "censored": (
        "Competition matters only in the censored sets, whose catch is then a lower bound.",
        "The target's rate is lognormal between sets.",
    ),
}


def assumptions(model: str) -> tuple[str, ...]:
    return (*_ASSUMPTIONS[model], "Sets are an independent, random sample of the ground.")


def options(settings: Settings) -> list[str]:
    """The choices that change the numbers."""
    given = {
        "target escape": settings.target_escape,
        "other escape": settings.other_escape,
        "censored at": settings.censor_at,
    }
    words = [f"{name} {value:g}" for name, value in given.items() if value is not None]
    words += ["mean soak"] if settings.method == "mean_soak" else []
    return words + ([f"skin as {settings.skin}"] if settings.skin else [])


def describe_fit(fit: "Fit") -> Description:
    settings = fit._settings
    chosen = ", ".join([f"{settings.se} errors", *options(settings)])
    return Description(
        title=f"Longline {fit.model}: {MODELS[fit.model].description} ({chosen})",
        reading=f"{UNITS} Limits are 95%.",
        data=_hooks(fit._data, settings.target),
        findings=_findings(fit),
        notes=fit._data.notes,
        assumptions=assumptions(fit.model),
        axis_label=f"{fit._record.names[0]} ({PLOT_UNIT})",
        axis_scale=PLOT_SCALE,
    )


def describe_posterior(posterior: "Posterior") -> Description:
    settings = posterior._settings
    priors = zip(
        ("rates", *settings.parameters[2:]),
        (settings.rate_prior, *settings.escape_priors),
        strict=True,
    )
    listed = ", ".join(f"{name} Beta({a:g}, {b:g})" for name, (a, b) in priors)
    independent = "sets" if settings.between_sets else "hooks"
    skin = f", skin as {settings.skin}" if settings.skin else ""
    return Description(
        title=f"Longline {settings.model} posterior ({independent} independent{skin})",
        reading=(
            f"{UNITS} The table gives posterior means, sds and central 95% intervals. Priors: "
            f"{listed}. Seed {settings.seed}."
        ),
        data=_hooks(posterior._data, settings.target),
        findings=_posterior_findings(posterior),
        notes=posterior._data.notes,
        assumptions=(*assumptions(settings.model), f"The {independent} are independent."),
        axis_label=f"target_rate ({PLOT_UNIT})",
        axis_scale=PLOT_SCALE,
    )


def _hooks(data: Dataset, target: str) -> str:
    baited, empty, caught, other = (int(data.columns[name].sum()) for name in CLASSES)
    name = target or data.groups.keys["species"][0]
    return (
        f"{plural(len(data), 'set')} with {baited + empty + caught + other:,} hooks: {caught:,} "
        f"{name}, {other:,} other, {empty:,} empty and {baited:,} still baited."
    )


def _index(name: str, estimate: float, se: float, lower: float, upper: float) -> list[str]:
    if not se > 0:
        return []
    subject = "total rate" if name == "total_rate" else "index"
    return [
        f"The {subject} is {estimate:.3g} ({lower:.3g} to {upper:.3g}), CV {se / estimate:.1%}."
    ]


def _findings(fit: "Fit") -> tuple[str, ...]:
    findings = _index(fit._record.names[0], *fit._record.table[0, :, 0])
    if not math.isnan(fit.dispersion):
        findings.append(f"Dispersion is {fit.dispersion:.3g}; independent hooks would give 1.")
    if fit._settings.se == "fisher" and (ratio := fit._extra("error_ratio")) > 1.5:
        findings.append(
            f"These errors are too small, by a factor of up to {ratio:.1f}. Use se='sandwich'."
        )
    if fit.model == "CPUE":
        findings.append("CPUE falls when other species take more baits; prefer MEM1 for a trend.")
    return tuple(findings)


def _posterior_findings(posterior: "Posterior") -> tuple[str, ...]:
    if not posterior._usable:
        return ()
    draws = f"{posterior._settings.draws:,}"
    sampler = f"{draws} independent draws."
    if posterior._settings.between_sets:
        table = posterior.diagnostics
        sampler = (
            f"A chain of {draws} draws: effective sample size at least {table['ess'].min():,.0f}, "
            f"R-hat at most {table['r_hat'].max():.3f}."
        )
    return (*_index("target_rate", *posterior._record.table[0, :, 0]), sampler)
