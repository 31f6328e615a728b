"""Plots of one capture fit."""

import math
from statistics import NormalDist
from typing import TYPE_CHECKING

import numpy as np

from catchability._output import figures
from catchability._output.figures import BLUE, GREY, ORANGE
from catchability.capture import _hauls

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from catchability.capture._result import Fit

ABUNDANCE_LABEL = "Abundance (fish in a nominal haul's path)"
EFFICIENCY_LABEL = "Efficiency (share of the fish caught)"
LENGTH_LABEL = "Mean length in the catch (the data's unit)"
EFFICIENCIES = np.linspace(0.005, 0.995, 199)
_EFFECT_LABEL = "Haul's logit efficiency (sds from expected)"
_CUTOFF = 3.841458820694124
_SURVEYS = 200


def plot(fit: "Fit", kind: str | None) -> "Figure":
    panels = {
        "profile": _profile,
        "catches": _catches,
        "efficiency": _efficiency,
        "normality": _normality,
        "length": _length,
        "bias": _bias,
    }
    title = fit._titled(f"Capture model {fit.model}")
    return figures.draw(fit, panels, kind, title, default=list(panels)[:4])


def _profile(fit: "Fit", axes: "Axes") -> None:
    if math.isnan(fit._record.estimate[0, 0]):
        figures.say_instead(axes, fit.message)
        return
    profile = fit.profile()
    abundance, ratio = profile["abundance"].to_numpy(), profile["likelihood_ratio"].to_numpy()
    axes.plot(abundance[:-1], ratio[:-1], color=BLUE, label="Profile")
    axes.axhline(_CUTOFF, color=GREY, ls="--", lw=1, label="95% cut-off")
    if ratio[-1] < 12:
        axes.axhline(ratio[-1], color=ORANGE, ls=":", label="Infinite abundance")
    axes.set(xlabel=ABUNDANCE_LABEL, ylabel="2 × fall in log-likelihood", ylim=(-0.3, 12))
    figures.plain_log_axis(axes)
    axes.legend(frameon=False)


def _catches(fit: "Fit", axes: "Axes") -> None:
    if not fit._describes_counts:
        figures.say_instead(axes, fit.message)
        return
    observed = fit._catches()
    counts = fit._simulation(0, fit._truth("plot")).counts(0, _SURVEYS, 1)
    simulated = counts / _hauls.exposure(fit._data, fit._settings)
    width = math.ceil(1.2 * observed.max() / 12)
    edges = width * np.arange(14) - 0.5
    middles = (edges[1:] + edges[:-1]) / 2
    expected = np.array([np.histogram(survey, edges)[0] for survey in simulated])
    low, high = np.quantile(expected, [0.025, 0.975], axis=0)
    axes.hist(observed, edges.tolist(), color="#CCCCCC", edgecolor="white", label="Observed")
    axes.plot(middles, expected.mean(axis=0), "o-", color=BLUE, ms=3, label="Expected")
    axes.vlines(middles, low, high, color=BLUE, lw=0.8, label="95% of simulated surveys")
    axes.set(xlabel="Catch (fish per nominal haul)", ylabel="Hauls")
    dispersion = observed.var(ddof=1) / observed.mean()
    axes.legend(frameon=False, title=f"Variance / mean = {dispersion:,.1f}")


def _efficiency(fit: "Fit", axes: "Axes") -> None:
    if fit.status != "converged":
        figures.say_instead(axes, fit.message)
        return
    predicted = fit.haul_efficiency()["efficiency"]
    top = min(1.0, 1.5 * predicted.max())
    density = fit.efficiency_density(np.linspace(0.004, 0.996, 250) * top)
    axes.plot(density["efficiency"], density["density"], color=BLUE)
    axes.plot(predicted, np.zeros(len(predicted)), "|", color="black", ms=12, label="Hauls")
    axes.axvline(fit.mean_efficiency, color=ORANGE, ls="--", lw=1, label="Mean")
    axes.axvline(fit.median_efficiency, color=GREY, ls=":", label="Median")
    axes.set(xlabel=EFFICIENCY_LABEL, ylabel="Density")
    axes.legend(frameon=False)


def _has_effects(fit: "Fit") -> bool:
    return fit._describes_counts and math.isfinite(fit._record.estimate[0, 2])


def _normality(fit: "Fit", axes: "Axes") -> None:
    if not _has_effects(fit):
        figures.say_instead(axes, fit.message)
        return
    hauls = fit.haul_efficiency().sort_values("effect")
    size = len(hauls)
    scores = [NormalDist().inv_cdf((i + 0.625) / (size + 0.25)) for i in range(size)]
    axes.axline((0, 0), slope=1, color=GREY, ls="--", lw=1)
    axes.errorbar(
        scores, hauls["effect"], hauls["effect_sd"], fmt="o", color=BLUE, ms=3, elinewidth=0.6
    )
    axes.set(xlabel="Normal quantile (bars: ± 1 sd)", ylabel=_EFFECT_LABEL)


def _length(fit: "Fit", axes: "Axes") -> None:
    if not _has_effects(fit):
        figures.say_instead(axes, fit.message)
        return
    hauls = fit.haul_efficiency().query("count > 0")
    if "mean_length" not in hauls or hauls["mean_length"].nunique() < 4:
        figures.say_instead(axes, "This plot needs hauls with different mean lengths.")
        return
    hauls = hauls.dropna(subset="mean_length")
    length, effect = hauls["mean_length"].to_numpy(), hauls["effect"].to_numpy()
    grid = np.linspace(length.min(), length.max(), 60)
    # A local linear smoother: each row of `weights` turns the effects into one fitted value.
    gaps = length - grid[:, None]
    kernel = np.exp(-0.5 * (gaps / (np.ptp(length) / 4)) ** 2)
    weights = kernel * (
        (kernel * gaps**2).sum(1, keepdims=True) - gaps * (kernel * gaps).sum(1, keepdims=True)
    )
    weights /= weights.sum(1, keepdims=True)
    smooth = weights @ effect
    sd = np.sqrt(np.sum((effect - np.interp(length, grid, smooth)) ** 2) / (len(effect) - 3))
    margin = 1.96 * sd * np.linalg.norm(weights, axis=1)
    axes.fill_between(grid, smooth - margin, smooth + margin, color=BLUE, alpha=0.2, lw=0)
    axes.plot(grid, smooth, color=BLUE, label="Smooth, with 95% band")
    axes.plot(length, effect, "o", color="black", ms=3)
    axes.set(xlabel=LENGTH_LABEL, ylabel=_EFFECT_LABEL)
    axes.legend(frameon=False)


def _bias(fit: "Fit", axes: "Axes") -> None:
    if not fit._usable:
        figures.say_instead(axes, fit.message)
        return
    estimates = fit._bootstrap_range(0, 0, _SURVEYS, 1).estimate
    axes.set_axis_off()
    for i, label in enumerate([ABUNDANCE_LABEL, "mu", "log_sigma"]):
        panel = axes.inset_axes((0.1, 0.8 - 0.35 * i, 0.9, 0.2))
        panel.spines[["top", "right"]].set_visible(False)
        finite = estimates[np.isfinite(estimates[:, i]), i]
        edges = np.histogram_bin_edges(np.log(finite) if i == 0 else finite, 25)
        panel.hist(finite, (np.exp(edges) if i == 0 else edges).tolist(), color=BLUE, alpha=0.6)
        panel.axvline(fit._record.estimate[0, i], color="black", label="Truth")
        panel.set(xlabel=label, ylabel="Surveys")
        if i == 0:
            figures.plain_log_axis(panel)
            panel.legend(frameon=False, title=f"{_SURVEYS - finite.size} of {_SURVEYS} not finite")
