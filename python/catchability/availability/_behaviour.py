"""How fish move, by depth and time."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from catchability._errors import InputError, plural
from catchability._limits import check_limit
from catchability._output import text
from catchability._output.provenance import columns_row, options_of
from catchability._output.report import Page, Reportable, Section
from catchability._records import STATUSES
from catchability._storage import Storable, require
from catchability._types import Floats
from catchability.availability import _checks, _plots
from catchability.availability._settings import Settings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

AXES = ("y", "z")
PARAMETERS = ("drift_y", "drift_z", "beta_y", "beta_z", "sigma_y", "sigma_z")
_CURVES = {"lag", "variance_y", "variance_z", "covariance", "model_y", "model_z"}
_VELOCITIES = {"time", "z", "outward", "upward"}
ASSUMPTIONS = (
    "Each fish swims at the mean velocity for its depth and time, plus a velocity of its own that "
    "follows an Ornstein-Uhlenbeck process, independently sideways and vertically.",
    "Behaviour is the same on both sides of the vessel's path, and at any distance from it.",
    "The tracked fish behave like the others, and all passings like one another.",
    "The bottom is flat, and fish cross neither it nor the surface.",
)


@dataclass(frozen=True)
class Evidence:
    """What an estimate rests on."""

    settings: Settings
    status: str
    message: str
    tracks: int
    pings: int
    too_short: int
    position_error: tuple[float, float]
    notes: tuple[str, ...]
    renamed: dict[str, str]
    #: The columns of `Behaviour.displacements`.
    curves: dict[str, Floats] = field(default_factory=dict)
    #: A sample of "time", "z", "outward" and "upward": smoothed velocities less the drift.
    velocities: dict[str, Floats] = field(default_factory=dict)

    def check(self) -> None:
        require(self.status in STATUSES, "the status is unknown")
        defaults = (self.settings.time_bandwidth, self.settings.clearance)
        require(None not in defaults, "a setting is missing")
        for table, names in ((self.curves, _CURVES), (self.velocities, _VELOCITIES)):
            shapes = {values.shape for values in table.values()}
            require(table.keys() == names, "a table's columns are not those expected")
            require(len(shapes) == 1 and len(min(shapes)) == 1, "a table is ragged")


@dataclass(frozen=True, eq=False, repr=False)
class Behaviour(Storable, Reportable):
    """Drift, beta and sigma on a grid of depth and time, from `estimate` or `from_grid`.

    Values are linear between nodes, and constant beyond the first and last depth. ``drift_y`` is
    positive away from the vessel's path, and ``drift_z`` upwards.
    """

    _z: Floats
    _time: Floats
    #: Each (len(z), len(time)): the PARAMETERS, and for an estimate its errors and flags.
    _fields: dict[str, Floats]
    _evidence: Evidence | None = None

    @classmethod
    def from_grid(
        cls,
        *,
        z: ArrayLike,
        time: ArrayLike,
        drift_y: ArrayLike = 0.0,
        drift_z: ArrayLike = 0.0,
        beta_y: ArrayLike,
        beta_z: ArrayLike,
        sigma_y: ArrayLike,
        sigma_z: ArrayLike,
    ) -> "Behaviour":
        """Behaviour from stated values: each a number, or an array of shape (len(z), len(time)).

        Parameters
        ----------
        z, time
            The nodes, in metres and seconds. A single time stands for all times.
        drift_y, drift_z
            The mean velocity, in m/s.
        beta_y, beta_z
            The rate at which a fish forgets its own velocity, per second; positive.
        sigma_y, sigma_z
            The strength of the velocity's noise, in m/s^1.5.
        """
        depths, times = _checks.nodes("z", z), _checks.nodes("time", time)
        check_limit("grid_cells", depths.size * times.size, "The behaviour's grid")
        order = np.ix_(np.argsort(depths), np.argsort(times))
        given = (drift_y, drift_z, beta_y, beta_z, sigma_y, sigma_z)
        fields = {
            name: _on_grid(name, values, (depths.size, times.size))[order]
            for name, values in zip(PARAMETERS, given, strict=True)
        }
        return cls(np.sort(depths), np.sort(times), fields)

    @property
    def table(self) -> pd.DataFrame:
        """A row a cell: ``z``, ``time``, the six parameters, ``diffusion_y`` and ``diffusion_z``.

        The effective diffusion is sigma^2 / beta^2, in m^2/s. An estimate adds ``filled_y``,
        ``filled_z`` and ``filled`` (either), which mark values taken from other cells. The Kalman
        method adds ``NAME_se``, and the moments method the ``correlation`` of y and z.
        """
        z, time = np.meshgrid(self._z, self._time, indexing="ij")
        columns = {"z": z, "time": time} | {name: self._fields[name] for name in PARAMETERS}
        columns |= {f"diffusion_{axis}": self._diffusion(axis) for axis in AXES}
        table = pd.DataFrame({name: v.flatten() for name, v in (columns | self._fields).items()})
        if self._evidence:
            for axis in AXES:
                table[f"filled_{axis}"] = table.pop(f"filled_{axis}") > 0
            table["filled"] = table["filled_y"] | table["filled_z"]
        return table

    @property
    def status(self) -> str:
        """As for any fit, the worse of the two axes; ``converged`` for stated values."""
        return self._evidence.status if self._evidence else "converged"

    @property
    def message(self) -> str:
        """Why the status is what it is, and what to do."""
        return self._evidence.message if self._evidence else ""

    @property
    def position_error(self) -> tuple[float, float]:
        """The standard deviation of a ping in y and z, in metres; NaN unless by Kalman."""
        return self._evidence.position_error if self._evidence else (np.nan, np.nan)

    @property
    def tracks_used(self) -> int:
        """The number of tracks behind the estimate."""
        return self._evidence.tracks if self._evidence else 0

    @property
    def tracks_too_short(self) -> int:
        """The number of tracks left out for having fewer than four pings."""
        return self._evidence.too_short if self._evidence else 0

    @property
    def displacements(self) -> pd.DataFrame:
        """By ``lag``: the variance of displacements about the drift, over all cells.

        ``variance_y``, ``variance_z`` and ``covariance`` are observed, and ``model_y`` and
        ``model_z`` come from equation 5. It is empty for stated values.
        """
        return pd.DataFrame(self._evidence.curves if self._evidence else {}, copy=True)

    def plot(self, kind: str | None = None) -> "Figure":
        """The fields, as in the paper's Figure 5, or the one panel named.

        Parameters
        ----------
        kind
            ``"drift_y"``, ``"drift_z"``, ``"diffusion_y"`` or ``"diffusion_z"``; or
            ``"displacements"``, for the fit of equation 5 as in Figure A1.
        """
        return _plots.behaviour(self, kind)

    def _check(self) -> None:
        for nodes in (self._z, self._time):
            rising = nodes.ndim == 1 and nodes.size and (np.diff(nodes) > 0).all()
            require(rising and np.isfinite(nodes).all(), "the grid's nodes do not rise")
        flags = ("filled_y", "filled_z") if self._evidence else ()
        require(self._fields.keys() >= {*PARAMETERS, *flags}, "a field is missing")
        shape = (len(self._z), len(self._time))
        require(all(v.shape == shape for v in self._fields.values()), "a field is off the grid")
        for axis in AXES:
            beta, sigma = self._fields[f"beta_{axis}"], self._fields[f"sigma_{axis}"]
            require(not ((beta <= 0) | (sigma < 0)).any(), "beta or sigma is impossible")
        if evidence := self._evidence:
            evidence.check()

    def _page(self) -> Page:
        page = super()._page()
        return replace(page, sections=[page.sections[0], *self._sections()])

    def _sections(self) -> list[Section]:
        reading = [self._describe().reading]
        sections = [Section("Behaviour", table=self._brief(), notes=reading, plot=self.plot)]
        if not self.displacements.empty:
            check = [
                "The points should follow the line, though the longest lags rest on few tracks."
            ]
            sections.append(Section("Fit", None, check, plot=partial(self.plot, "displacements")))
        return sections

    def _options(self) -> dict[str, str]:
        evidence = self._evidence
        return options_of(evidence.settings) | columns_row(evidence.renamed) if evidence else {}

    def _diffusion(self, axis: str) -> Floats:
        return (self._fields[f"sigma_{axis}"] / self._fields[f"beta_{axis}"]) ** 2

    def _own(self, axis: str, values: Floats) -> Floats:
        """The values of the cells that were not filled, or all if there are none."""
        own = self._fields.get(f"filled_{axis}", np.zeros_like(values)) == 0
        return values[own] if own.any() else values.ravel()

    def _at(self, name: str, z: Floats, time: Floats) -> Floats:
        values = np.pad(self._fields[name], (0, 1), mode="edge")
        up, i = np.modf(np.interp(z, self._z, np.arange(len(self._z))))
        on, j = np.modf(np.interp(time, self._time, np.arange(len(self._time))))
        i, j = i.astype(int), j.astype(int)
        low, high = (values[k, j] * (1 - on) + values[k, j + 1] * on for k in (i, i + 1))
        return np.asarray(low + up * (high - low))

    def _spans(self, start: float, stop: float) -> bool:
        return len(self._time) == 1 or bool(self._time[0] <= start and stop <= self._time[-1])

    def _brief(self) -> pd.DataFrame:
        fields = self._fields | {f"diffusion_{axis}": self._diffusion(axis) for axis in AXES}
        units = {"drift": "m/s", "diffusion": "m^2/s", "beta": "1/s", "sigma": "m/s^1.5"}
        rows = []
        for name, unit in units.items():
            for axis in AXES:
                own = self._own(axis, fields[f"{name}_{axis}"])
                rows.append((f"{name}_{axis}", unit, own.min(), np.median(own), own.max()))
        return pd.DataFrame(rows, columns=["over cells", "unit", "least", "median", "greatest"])

    def _describe(self) -> text.Description:
        grid = (
            f"{plural(len(self._z), 'depth')} from {self._z[0]:g} to {self._z[-1]:g} m, and "
            f"{plural(len(self._time), 'time')} from {self._time[0]:g} to {self._time[-1]:g} s"
        )
        reading = (
            "drift_y is positive away from the vessel's path, and drift_z upwards. The effective "
            "diffusion is the long-run growth of a position's variance."
        )
        if (evidence := self._evidence) is None:
            title = "Fish behaviour, from stated values"
            return text.Description(title, reading, f"{grid}.", assumptions=ASSUMPTIONS)
        method = "the Kalman likelihood" if evidence.settings.method == "kalman" else "moments"
        data = (
            f"{plural(evidence.tracks, 'track')} with {evidence.pings:,} pings; {grid}. "
            f"Status: {self.status}. {self.message}"
        ).rstrip()
        findings = self._findings(evidence)
        return text.Description(
            f"Fish behaviour, by {method}", reading, data, findings, evidence.notes, ASSUMPTIONS
        )

    def _findings(self, evidence: Evidence) -> tuple[str, ...]:
        filled = int(self.table["filled"].sum())
        settings = evidence.settings
        findings = [
            f"{filled:,} of {self._z.size * self._time.size:,} cells had no estimate of their own, "
            f"and were filled from others. The bandwidths were {settings.depth_bandwidth:g} m and "
            f"{settings.time_bandwidth:g} s."
        ]
        if np.isfinite(self.position_error).all():
            y, z = self.position_error
            findings.append(f"The position error is {y:.2g} m in y and {z:.2g} m in z.")
        boundaries = [f"the bottom at {settings.bottom:g} m"] if settings.bottom else []
        if boundaries := boundaries + ["the surface"] * settings.at_surface:
            findings.append(
                f"Vertical steps within {settings.clearance:.2g} m of {' or '.join(boundaries)} "
                "were not used."
            )
        return tuple(findings)


def _on_grid(name: str, values: ArrayLike, shape: tuple[int, int]) -> Floats:
    numbers = _checks.array(name, values)
    if numbers.ndim not in (0, 2) or any(
        size not in (1, wanted) for size, wanted in zip(numbers.shape, shape, strict=False)
    ):
        raise InputError(
            f"{name} has the shape {numbers.shape}, but must be a number or have the shape "
            f"(len(z), len(time)) = {shape}."
        )
    if name.startswith("beta") and numbers.min() <= 0:
        raise InputError(f"{name} holds {numbers.min():g}, but must be above 0.")
    if name.startswith("sigma") and numbers.min() < 0:
        raise InputError(f"{name} holds {numbers.min():g}, but must be 0 or more.")
    return np.broadcast_to(numbers, shape)
