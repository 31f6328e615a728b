"""What a reader needs to repeat a result."""

import dataclasses
from collections.abc import Iterator, Mapping

from catchability._input.dataset import Dataset
from catchability._version import __version__


def made_by(subject: object) -> str:
    """The release that computed the subject, which for a loaded one may not be this one."""
    return str(getattr(subject, "_made_by", __version__))


def set_made_by(subject: object, version: str) -> None:
    object.__setattr__(subject, "_made_by", version)


def options_of(subject: object) -> dict[str, str]:
    """The plain fields of a dataclass and of those within it, and its data's formulas."""
    return dict(_options(subject, ""))


def columns_row(renamed: Mapping[str, str]) -> dict[str, str]:
    """The user's names for our columns, if any differ."""
    listed = ", ".join(f"{ours}={theirs}" for ours, theirs in renamed.items())
    return {"columns": listed} if listed else {}


def _options(subject: object, prefix: str) -> Iterator[tuple[str, str]]:
    if isinstance(subject, Dataset):
        yield from ((name, design.formula) for name, design in subject.covariates.items())
        if subject.groups.keys:
            yield "by", ", ".join(subject.groups.keys)
        yield "columns read", ", ".join(subject.columns)
        yield from columns_row(subject.renamed).items()
        yield "rows", f"{len(subject):,}"
    elif dataclasses.is_dataclass(subject):
        for field in dataclasses.fields(subject):
            name, value = field.name.lstrip("_"), getattr(subject, field.name)
            if name in ("record", "records", "notes", "message", "status"):
                continue
            if _is_plain(value):
                yield prefix + name, ", ".join(map(str, value if type(value) is tuple else [value]))
            elif not isinstance(value, type):
                yield from _options(value, prefix if name == "settings" else f"{prefix}{name}.")


def _is_plain(value: object) -> bool:
    if isinstance(value, tuple):
        return 0 < len(value) <= 50 and all(map(_is_plain, value))
    return isinstance(value, str | int | float)
