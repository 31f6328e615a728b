"""A saved file: its envelope, checksum and versions."""

import hashlib
import json
from collections.abc import Callable
from typing import Any

from catchability._errors import InputError
from catchability._limits import check_limit, limit
from catchability._output import files
from catchability._output.provenance import made_by, set_made_by
from catchability._storage import codec
from catchability._storage.arrays import require_entries
from catchability._storage.checks import require
from catchability._storage.storable import Storable
from catchability._version import __version__

FORMAT = "catchability"
FORMAT_VERSION = 1
#: MIGRATIONS[n] turns the content of a file of version n into that of version n + 1.
MIGRATIONS: dict[int, Callable[[Any], Any]] = {}

SAVED_FILE = files.FileType("a saved result", (".json",), b'{\n "format": "catchability"')
_BLOCK_BYTES = 1 << 24


def save(subject: Storable, path: files.PathLike) -> None:
    target = files.check_target(path, SAVED_FILE)
    try:
        content = codec.encode(subject, Storable)
        codec.decode(content, Storable)  # Find out now, not in ten years.
    except InputError as error:
        raise InputError(f"Cannot save {target}: {error}") from None
    document = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "made_by": made_by(subject),
        "sha256": checksum(content),
        "content": content,
    }
    files.write_text(target, _laid_out(document) + "\n", SAVED_FILE)


def load(path: files.PathLike) -> Any:
    """Read what ``save`` or ``--save`` wrote, in this release or any earlier one.

    The estimates are those stored; nothing is fitted again, and nothing in the file is run.

    Raises
    ------
    InputError
        If the file is damaged, was changed after saving, or needs a newer release.
    """
    name = files.as_path(path)
    document = _parse(_read(name), name)
    version = document.get("format_version")
    if type(version) is int and version > FORMAT_VERSION:
        raise InputError(
            f"{name} has format version {version}, newer than the version {FORMAT_VERSION} that "
            f"catchability {__version__} reads. Upgrade catchability."
        )
    try:
        return _restore(document)
    except codec.UnknownKind as error:
        raise InputError(f"{name} needs a newer catchability: {error}. Upgrade it.") from None
    except Exception as error:
        # Constructors and checks run on the file's values, so whatever they raise is its fault.
        fault = error if isinstance(error, InputError) else f"its parts do not agree ({error!r})"
        raise _damaged(name, fault) from error


def checksum(content: Any) -> str:
    """Of the values, so that new line ends or indentation do not matter."""
    compact = json.dumps(content, separators=(",", ":"), allow_nan=False)
    return hashlib.sha256(compact.encode("ascii")).hexdigest()


def _restore(document: dict[str, Any]) -> Any:
    require_entries(document, ("format", "format_version", "made_by", "sha256", "content"))
    version, content = document["format_version"], document["content"]
    require(type(version) is int and version >= 1, "the format version is not a whole number")
    require(isinstance(document["made_by"], str), "made_by is not text")
    require(document["sha256"] == checksum(content), "it has changed since it was saved")
    for step in range(version, FORMAT_VERSION):
        content = MIGRATIONS[step](content)
    subject = codec.decode(content, Storable)
    set_made_by(subject, document["made_by"])
    return subject


def _read(name: files.PathLike) -> bytearray:
    content, most = bytearray(), limit("file_bytes")
    try:
        with open(name, "rb") as file:
            # By blocks, because a pipe has no size to ask for.
            while len(content) <= most and (block := file.read(_BLOCK_BYTES)):
                content += block
    except (OSError, UnicodeError) as error:
        raise InputError(f"Cannot read {name}: {getattr(error, 'strerror', error)}.") from None
    check_limit("file_bytes", len(content), f"What was read of {name}")
    return content


def _parse(content: bytearray, name: files.PathLike) -> dict[str, Any]:
    try:
        document = json.loads(content)
    except (ValueError, RecursionError) as error:
        if content.lstrip().startswith(b"{") or not content.strip():
            raise _damaged(name, f"it is not complete JSON ({error})") from None
        document = None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(
            f"{name} is not a file written by save() or --save. For a table of data, use "
            "read_table; the tables that --format writes cannot be loaded."
        )
    return document


def _damaged(name: files.PathLike, fault: object) -> InputError:
    return InputError(
        f"{name} is damaged: {str(fault).rstrip('.')}. Restore it from a copy, or fit again."
    )


def _laid_out(value: Any, indent: str = "\n") -> str:
    """An entry a line, but each list on one line: json's own indent would give a number a line."""
    if not isinstance(value, dict) or not value or "shape" in value:
        return json.dumps(value, separators=(",", ":"), allow_nan=False)
    inner = indent + " "
    entries = (f"{json.dumps(name)}: {_laid_out(item, inner)}" for name, item in value.items())
    return "{" + inner + ("," + inner).join(entries) + indent + "}"
