"""The base of whatever can be saved, and the register of kinds."""

from collections.abc import Mapping
from typing import Any

from catchability._output.files import PathLike

#: The only classes that a file can ask for.
KINDS: dict[str, type["Storable"]] = {}


class Storable:
    """A frozen dataclass that `catchability.load` can read back."""

    # A subclass is registered under its public name, such as "capture.Fit", which outlasts any
    # move between private modules. ``class Fit(Storable, kind="...")`` gives another.
    def __init_subclass__(cls, kind: str | None = None, **options: Any) -> None:
        super().__init_subclass__(**options)
        package, *modules = cls.__module__.split(".")
        if package == "catchability":
            public = [module for module in modules if not module.startswith("_")]
            kind = kind or ".".join([*public, cls.__name__])
        if kind is not None:
            known = KINDS.get(kind, cls)
            if (known.__module__, known.__qualname__) != (cls.__module__, cls.__qualname__):
                raise TypeError(f"Two classes are stored as {kind!r}")
            KINDS[kind] = cls

    def save(self, path: PathLike) -> None:
        """Write this object, with its data, as JSON that `catchability.load` reads back.

        The file is written whole or not at all. An existing one is replaced only if it is an
        earlier save or its name ends in ``.json``.
        """
        from catchability._storage.document import save

        save(self, path)

    def _check(self) -> None:
        """Refuse, with `require`, loaded fields that have the right types but do not agree."""

    @classmethod
    def _field_type(cls, name: str, earlier: Mapping[str, Any]) -> Any:
        """A field's type where its annotation is too wide, given the fields before it."""
        return None
