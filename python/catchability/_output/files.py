"""Writing a file whole or not at all, and never over the user's data."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

from catchability._errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]

# Whatever opens a file with such a name would call ours damaged.
_OTHER_PROGRAMS = (".pdf", ".doc", ".docx", ".xls", ".xlsx", ".png", ".rds")


@dataclass(frozen=True)
class FileType:
    """How to recognise an earlier file of ours, which alone may be replaced."""

    noun: str
    suffixes: tuple[str, ...]
    opening: bytes


def as_path(path: object) -> Path:
    name = os.fspath(path) if isinstance(path, os.PathLike) else path
    if not isinstance(name, str) or not name or "\0" in name:
        raise InputError(f"The path is {path!r}, but must be the name of a file.")
    return Path(os.path.expanduser(name))


def check_target(path: PathLike, file_type: FileType | None = None) -> Path:
    """Refuse a path that cannot or should not be written, before any long work."""
    target = as_path(path)
    with _plain_errors(target):
        if target.is_dir():
            raise InputError(f"Cannot write {target}: it is a folder. Give the name of a file.")
        if not target.parent.is_dir():
            raise InputError(f"Cannot write {target}: there is no folder {target.parent}.")
        if target.is_file() and not os.access(target, os.W_OK):
            raise InputError(f"Cannot write {target}: it is read-only.")
        if file_type and target.is_file() and not _replaceable(target.resolve(), file_type):
            raise InputError(
                f"{target} exists and is not {file_type.noun}, so it may hold your data. Choose "
                f"another name, such as {target.stem}{file_type.suffixes[0]}."
            )
    if file_type and target.suffix.lower() in _OTHER_PROGRAMS:
        raise InputError(
            f"Cannot write {file_type.noun} as {target.suffix}. Use a name such as "
            f"{target.stem}{file_type.suffixes[0]}."
        )
    return target


def write_text(path: PathLike, content: str, file_type: FileType | None = None) -> None:
    """Write UTF-8. After any failure or interruption, an earlier file is as it was."""
    target = check_target(path, file_type)
    encoded = content.encode("utf-8", "backslashreplace")
    with _plain_errors(target):
        if target.exists() and not target.is_file():
            target.write_bytes(encoded)  # A pipe or a device must not be renamed over.
        else:
            _replace(target.resolve(), encoded)


def _replace(target: Path, content: bytes) -> None:
    # Not tempfile, whose files only their owner can read.
    draft = target.with_name(f".catchability-{secrets.token_hex(8)}.tmp")
    try:
        with open(draft, "xb") as file:
            if target.exists():
                with contextlib.suppress(OSError):  # Some network drives have no modes.
                    shutil.copymode(target, draft)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def _replaceable(target: Path, file_type: FileType) -> bool:
    if target.suffix.lower() in file_type.suffixes:
        return True
    with open(target, "rb") as file:
        return file.read(len(file_type.opening)) in (b"", file_type.opening)


@contextlib.contextmanager
def _plain_errors(target: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, RuntimeError, UnicodeError) as error:  # RuntimeError: a loop of links
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot write {target}: {reason}.") from None
