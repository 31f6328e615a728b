"""A study's progress in a folder: ``study.json`` for its settings, and a file for each cell.

Files are replaced whole, so a kill leaves the old one or the new. None holds a pickle.
"""

import dataclasses
import functools
import hashlib
import io
import json
import os
import uuid
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from catchability import _core
from catchability._errors import InputError, warn
from catchability._types import Array
from catchability._version import __version__

_FORMAT = 1
_REMEDY = "Choose another folder, or delete this one to start afresh."


class Checkpoint:
    def __init__(self, folder: str | os.PathLike[str]) -> None:
        if not isinstance(folder, str | os.PathLike) or not os.fspath(folder):
            raise InputError(f"checkpoint is {folder!r}, but must be the path of a folder.")
        self._folder = Path(folder).expanduser()
        self._manifest = self._folder / "study.json"
        self._stored = self._read_settings()

    @property
    def seed(self) -> Any:
        """The seed of the study under way; None if there is none."""
        return None if self._stored is None else self._stored.get("seed")

    def claim(self, settings: Mapping[str, object]) -> None:
        """Record these settings, or refuse a folder that was started with others."""
        library = {"catchability": __version__, "build": _build()}
        ours = json.loads(json.dumps({**library, **settings}, default=_plain))
        if self._stored is None:
            if any(self._folder.glob("cell-*.npz")):
                raise InputError(f"The checkpoint {self._folder} has lost study.json. {_REMEDY}")
            content = json.dumps({"format": _FORMAT, "settings": ours}, indent=1)
            self._write(self._manifest, content.encode())
            return
        for name in ours | self._stored:
            then, now = (json.dumps(side.get(name)) for side in (self._stored, ours))
            if then != now:
                values = f" was {then}, and is now {now}" if len(then + now) < 120 else " differs"
                raise InputError(
                    f"The checkpoint {self._folder} was made with other settings: "
                    f"{name!r}{values}. {_REMEDY}"
                )

    def load(self, cell: int) -> dict[str, Array] | None:
        path = self._path(cell)
        try:
            with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
                return dict(arrays)
        except FileNotFoundError:
            return None
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):
            warn(f"{path} is damaged, so its replicates will be run again.")
            return None

    def save(self, cell: int, arrays: Mapping[str, Any]) -> None:
        content = io.BytesIO()
        np.savez(content, **arrays)
        self._write(self._path(cell), content.getvalue())

    def _path(self, cell: int) -> Path:
        return self._folder / f"cell-{cell}.npz"

    def _read_settings(self) -> dict[str, Any] | None:
        try:
            manifest = json.loads(self._manifest.read_bytes())
            version, settings = manifest["format"], dict(manifest.get("settings", {}))
        except FileNotFoundError:
            return None
        except OSError as error:
            raise InputError(
                f"Cannot keep a checkpoint in {self._folder}: {error.strerror}."
            ) from None
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{self._manifest} is not that of a checkpoint. {_REMEDY}") from None
        if version != _FORMAT:
            raise InputError(
                f"The checkpoint {self._folder} has format {version}, and this version of "
                f"catchability reads format {_FORMAT}. {_REMEDY}"
            )
        return settings

    def _write(self, path: Path, content: bytes) -> None:
        draft = path.with_name(f".{uuid.uuid4().hex}.part")
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(content)
            draft.replace(path)
        except OSError as error:
            raise InputError(f"Cannot write {path}: {error.strerror}.") from None


@functools.cache
def _build() -> str:
    """The compiled core's digest: one version can be built from changed sources."""
    with open(_core.__file__, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


def _plain(value: object) -> object:
    """What JSON lacks. An array is known by its digest."""
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, np.ndarray):
        content = repr(value.tolist()).encode() if value.dtype == object else value.tobytes()
        return f"{value.dtype.str}{value.shape} {hashlib.sha256(content).hexdigest()}"
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    raise TypeError(f"a checkpoint cannot record a {type(value).__name__}")
