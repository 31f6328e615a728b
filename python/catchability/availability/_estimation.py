"""Smoothing tracks, and estimating behaviour from them."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from catchability import _arguments, _core
from catchability._records import STATUSES
from catchability._types import Floats, TableLike
from catchability.availability import _checks, _residuals
from catchability.availability._behaviour import AXES, Behaviour, Evidence
from catchability.availability._settings import SMOOTHERS, Settings, settle
from catchability.availability._tracks import Tracks, load_tracks


def estimate(
    data: TableLike,
    method: str = "kalman",
    *,
    z: ArrayLike | None = None,
    time: ArrayLike | None = None,
    depth_bandwidth: float = 35,
    time_bandwidth: float | None = None,
    diffusion_window: float = 180,
    max_lag: float = 60,
    bottom: float | None = None,
    clearance: float | None = None,
    position_error: tuple[float, float] | None = None,
    smoother: str = "kalman",
    spar: float = 0.7,
    columns: Mapping[str, Hashable] | None = None,
    drop_missing: bool = False,
    threads: int | None = None,
) -> Behaviour:
    """Estimate how fish move, by depth and time. Look at the result's `status` first.

    Parameters
    ----------
    data
        A row a ping: ``track``, ``time``, ``y``, ``z`` and optionally ``passing``.
    method
        ``"kalman"``, the likelihood of the raw pings, or ``"moments"``, the paper's estimator.
    z, time
        The grid's nodes. By default they cover the tracks, at round numbers.
    depth_bandwidth
        The standard deviation of the Gaussian kernel, in metres.
    time_bandwidth
        The default spacing of the times, and the Kalman method's kernel for the drift, in seconds.
        It is 30 unless tracks are sparse.
    diffusion_window
        Beta and sigma are averaged over this many seconds either way.
    max_lag
        The longest displacement (moments) or piece of track (Kalman), in seconds.
    bottom, clearance
        Vertical steps within `clearance` metres of z = `bottom` are not used, nor of the surface
        if fish pile up there. By default the bottom is where the deepest fish pile up, if they do,
        and the clearance is four times the 90th percentile of a vertical step.
    position_error
        The standard deviations of a ping in y and z, if known.
    smoother, spar
        For the moments method; see `smooth`.
    columns, drop_missing
        Your names for the columns, and whether to leave out rows with missing values.
    threads
        By default all. The result does not depend on it.
    """
    tracks = load_tracks(data, columns, drop_missing)
    settings = settle(
        tracks,
        method=method,
        z=z,
        time=time,
        depth_bandwidth=depth_bandwidth,
        time_bandwidth=time_bandwidth,
        diffusion_window=diffusion_window,
        max_lag=max_lag,
        bottom=bottom,
        clearance=clearance,
        position_error=position_error,
        smoother=smoother,
        spar=spar,
    )
    return fit_behaviour(tracks, settings, _arguments.thread_count(threads))


def smooth(
    data: TableLike,
    smoother: str = "kalman",
    *,
    spar: float = 0.7,
    position_error: tuple[float, float] | None = None,
    columns: Mapping[str, Hashable] | None = None,
    drop_missing: bool = False,
    threads: int | None = None,
) -> pd.DataFrame:
    """The tracks with ``y`` and ``z`` smoothed, and ``velocity_y`` and ``velocity_z`` added.

    Parameters
    ----------
    smoother
        ``"kalman"`` fits one movement model and position error to all tracks. ``"cv_spline"`` is a
        cubic spline, stiffened by leave-one-out cross-validation for each track; it also stands in
        when there are too few pings to fit that model. ``"spline"`` has the stiffness `spar`.
    spar
        On the scale of R's ``smooth.spline``: 0.3 follows the pings, and 0.9 is stiff.
    """
    tracks = load_tracks(data, columns, drop_missing)
    settings = settle(
        tracks, z=0, time=0, smoother=smoother, spar=spar, position_error=position_error
    )
    track = tracks.track_of_ping
    table = {name: labels[track] for name, labels in tracks.labels.items()} | {"time": tracks.time}
    return pd.DataFrame(table | _smoothed(tracks, settings, _arguments.thread_count(threads)))


def compare_smoothers(
    data: TableLike,
    *,
    max_lags: Sequence[float] = (40, 60, 100),
    spars: Sequence[float] = (0.3, 0.5, 0.7, 0.9),
    z: ArrayLike | None = None,
    time: ArrayLike | None = None,
    depth_bandwidth: float = 35,
    time_bandwidth: float | None = None,
    diffusion_window: float = 180,
    bottom: float | None = None,
    clearance: float | None = None,
    position_error: tuple[float, float] | None = None,
    columns: Mapping[str, Hashable] | None = None,
    drop_missing: bool = False,
    threads: int | None = None,
) -> pd.DataFrame:
    """The paper's Table 1: how the moments method depends on the smoother and the longest lag.

    The options from `z` on are those of `estimate`.

    Returns
    -------
    DataFrame
        ``smoother``, ``spar``, ``max_lag``, ``status``, and the mean over unfilled cells of
        ``diffusion_y`` and ``diffusion_z``.
    """
    tracks = load_tracks(data, columns, drop_missing)
    common = settle(
        tracks,
        method="moments",
        z=z,
        time=time,
        depth_bandwidth=depth_bandwidth,
        time_bandwidth=time_bandwidth,
        diffusion_window=diffusion_window,
        bottom=bottom,
        clearance=clearance,
        position_error=position_error,
    )
    count = _arguments.thread_count(threads)
    lags = [
        _arguments.positive_number("max_lag", lag) for lag in _checks.vector("max_lags", max_lags)
    ]
    variants = [replace(common, smoother="spline", spar=s) for s in _checks.vector("spars", spars)]
    variants += [replace(common, smoother=name) for name in ("cv_spline", "kalman")]
    rows = []
    for variant in variants:
        paths = _smoothed(tracks, variant, count)
        spar = variant.spar if variant.smoother == "spline" else np.nan
        for lag in lags:
            settings = replace(variant, max_lag=lag)
            raw = _core.availability.estimate_moments(tracks.pings, paths, settings.for_core, count)
            found = _as_behaviour(raw, tracks, settings)
            means = [found._own(axis, found._diffusion(axis)).mean() for axis in AXES]
            rows.append((variant.smoother, spar, lag, found.status, *means))
    names = ["smoother", "spar", "max_lag", "status", "diffusion_y", "diffusion_z"]
    return pd.DataFrame(rows, columns=names)


def fit_behaviour(
    tracks: Tracks, settings: Settings, threads: int, *, residuals: bool = True
) -> Behaviour:
    """Without `residuals` the result has no displacement curves and no start velocities."""
    paths = None
    if settings.method == "kalman":
        raw = _core.availability.estimate_kalman(tracks.pings, settings.for_core, threads)
    else:
        paths = _smoothed(tracks, settings, threads)
        raw = _core.availability.estimate_moments(tracks.pings, paths, settings.for_core, threads)
    behaviour = _as_behaviour(raw, tracks, settings)
    if not residuals:
        return behaviour
    assert behaviour._evidence is not None
    paths = paths or _smoothed(tracks, settings, threads)
    evidence = replace(
        behaviour._evidence,
        curves=_residuals.curves(behaviour, tracks, settings, raw.get("lags"), raw.get("curves")),
        velocities=_residuals.velocities(behaviour, tracks, settings, paths),
    )
    return replace(behaviour, _evidence=evidence)


def _smoothed(tracks: Tracks, settings: Settings, threads: int) -> dict[str, Floats]:
    kind = SMOOTHERS.index(settings.smoother)
    return _core.availability.smooth(tracks.pings, settings.for_core, kind, settings.spar, threads)


def _as_behaviour(raw: dict[str, Any], tracks: Tracks, settings: Settings) -> Behaviour:
    statuses, (in_y, in_z), errors = zip(*raw["verdicts"], strict=True)
    reasons = {"y and z": in_y} if in_y == in_z else {"y": in_y, "z": in_z}
    message = " ".join(f"In {axis}, {reason}" for axis, reason in reasons.items() if reason)
    evidence = Evidence(
        settings,
        STATUSES[max(statuses)],
        message,
        len(tracks),
        len(tracks.time),
        tracks.too_short,
        errors,
        tracks.notes,
        tracks.renamed,
    )
    has_errors = settings.method == "kalman"
    fields = {k: v for k, v in raw["fields"].items() if has_errors or not k.endswith("_se")}
    return Behaviour(np.array(settings.z), np.array(settings.time), fields, evidence)
