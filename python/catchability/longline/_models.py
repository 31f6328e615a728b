"""The indices on offer, and the settings of a fit."""

import numbers
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from typing import NamedTuple

from catchability import _arguments, _core
from catchability._errors import InputError
from catchability._input.dataset import Dataset
from catchability._records import Records
from catchability._storage import require
from catchability._types import Array, Floats, Integers


class Model(NamedTuple):
    description: str
    parameters: tuple[str, ...]


_RATES = ("target_rate", "other_rate")
MODELS = {
    "CPUE": Model("catch per hook and minute", ("target_rate",)),
    "SEM1": Model("least squares, empty hooks with the other species", (*_RATES, "variance")),
    "SEM2": Model("least squares, empty hooks apart", (*_RATES, "empty_rate", "variance")),
    "MEM1": Model("multinomial, only other species escape", (*_RATES, "escape")),
    "MEM2": Model("multinomial, all species escape alike", (*_RATES, "escape")),
    "MEM": Model("multinomial, with what is known of escapes", (*_RATES, "escape")),
    "regular": Model("multinomial, by shares", ("total_rate", "target_share", "other_share")),
    "Hovgard": Model("the total rate of bait loss", ("total_rate",)),
    "adjusted": Model("mean CPUE after each set's adjustment factor", ("target_rate",)),
    "censored": Model("censored Poisson-lognormal", ("target_rate", "variance")),
}
METHODS = ("exact", "mean_soak")
ERRORS = ("sandwich", "fisher")
SKINS = ("baited", "empty")
CENSOR_AT = 0.95


@dataclass(frozen=True)
class Settings:
    model: str
    #: The target's column; empty if each group has its own.
    target: str = "target"
    se: str = "sandwich"
    method: str = "exact"
    target_escape: float | None = None
    other_escape: float | None = None
    censor_at: float | None = None
    skin: str | None = None

    @property
    def parameters(self) -> tuple[str, ...]:
        return MODELS[self.model].parameters if self.other_escape is None else _RATES

    def check(self) -> None:
        """Loaded settings must be what the user's options would have given."""
        (made,) = settings_for([self.model], *astuple(self)[1:])
        require(made == self, "the settings do not agree")

    def core_options(self, level: float = 0.95, profile: bool = False) -> _core.longline.Options:
        return _core.longline.Options(
            self.model,
            self.se == "sandwich",
            level,
            self.method == "mean_soak",
            profile,
            self.target_escape or 0.0,
            self.other_escape,
            self.censor_at or CENSOR_AT,
        )

    def fit_groups(
        self, data: Dataset, threads: int, level: float = 0.95, profile: bool = False
    ) -> Records:
        options = self.core_options(level, profile)
        arrays = _core.longline.fit_groups(data.columns, data.groups.starts, options, threads)
        return Records.from_core(self.parameters, arrays)

    def resample(
        self,
        columns: dict[str, Array],
        starts: Integers,
        seed: int,
        first: int,
        last: int,
        threads: int,
    ) -> Floats:
        """(replicates, groups, parameters) estimates, with sets resampled within groups."""
        options = self.core_options()
        estimates = _core.longline.bootstrap(columns, starts, options, seed, first, last, threads)
        return estimates.transpose(2, 0, 1)


def settings_for(
    models: Sequence[str],
    target: object,
    se: str = "sandwich",
    method: str = "exact",
    target_escape: float | None = None,
    other_escape: float | None = None,
    censor_at: float | None = None,
    skin: str | None = None,
) -> list[Settings]:
    """Checked settings for each model. An option that none of them uses is an error."""
    names = [_model_name(model) for model in models]
    se = _arguments.choice("se", se, ERRORS)
    method = _arguments.choice("method", method, METHODS)
    escapes = _escapes(names, target_escape, other_escape)
    if censor_at is not None and "censored" not in names:
        raise InputError("censor_at applies only to the model 'censored'. Leave it out.")
    skin = None if skin is None else _arguments.choice("skin", skin, SKINS)
    censor_at = share("censor_at", CENSOR_AT if censor_at is None else censor_at, excluded=0)
    return [
        Settings(
            name,
            str(target),
            se,
            method,
            *(escapes if name == "MEM" else (None, None)),
            censor_at if name == "censored" else None,
            skin,
        )
        for name in dict.fromkeys(names)
    ]


def share(name: str, value: object, excluded: int | None = None) -> float:
    """A number from 0 to 1, leaving out the end named."""
    if not isinstance(value, numbers.Real) or not 0 <= float(value) <= 1 or value == excluded:
        but = "" if excluded is None else f", and not {excluded} itself"
        raise InputError(f"{name} is {value!r}, but must be a share from 0 to 1{but}.")
    return float(value)


def _model_name(model: object) -> str:
    return _arguments.choice("model", str(model).replace("å", "a"), MODELS)


def _escapes(
    names: Sequence[str], target: float | None, other: float | None
) -> tuple[float | None, float | None]:
    if "MEM" not in names:
        if target is not None or other is not None:
            raise InputError("target_escape and other_escape apply only to the model 'MEM'.")
        return None, None
    if target is None:
        raise InputError(
            "The data cannot tell whose escapes left the empty hooks, so MEM needs target_escape "
            "(--target-escape), the chance that a hooked target fish gets away. Or use MEM1."
        )
    return (
        share("target_escape", target, excluded=1),
        None if other is None else share("other_escape", other, excluded=1),
    )
