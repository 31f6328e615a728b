"""The bytes of a file, unpacked. Formats are told by their content, never by their name."""

import bz2
import gzip
import io
import lzma
import os
import sys
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any, TypeAlias

from catchability._errors import InputError, suggestion
from catchability._limits import check_limit

#: A path, "-" for standard input, or an open file.
FileLike: TypeAlias = str | os.PathLike[str] | IO[Any]

_CHUNK_BYTES = 1 << 22
_MOST_LAYERS = 3
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_TABLE_SUFFIXES = {".csv", ".tsv", ".xlsx", ".xls", ".ods", ".parquet", ".gz", ".zip"}
_DOCUMENT_SUFFIXES = {".pdf", ".doc", ".docx", ".htm", ".html", ".md", ".xml"}
# zipfile raises RuntimeError for a password or an unknown compression.
_DAMAGE = (
    OSError,
    EOFError,
    ValueError,
    OverflowError,
    RuntimeError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    tarfile.TarError,
)


@dataclass(frozen=True)
class Content:
    #: What messages call it.
    name: str
    data: bytes
    is_workbook: bool = False

    @property
    def is_parquet(self) -> bool:
        return self.data.startswith(b"PAR1\x15") or self.data[:4] == self.data[-4:] == b"PAR1"

    @property
    def is_text(self) -> bool:
        return not (self.is_workbook or self.is_parquet)


def read_contents(file: FileLike) -> list[Content]:
    """The file, or the tables in it if it is an archive. Never empty."""
    name, data = _read(file)
    try:
        return _Unpacker(name).unpack(name, data, _MOST_LAYERS)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"Cannot unpack {name}: {error}. It may be damaged or cut short; fetch it again."
        ) from None


def only_content(contents: list[Content]) -> Content:
    if len(contents) > 1:
        names = ", ".join(content.name for content in contents[:5])
        raise InputError(f"The archive holds several tables: {names}. Unpack it, and give one.")
    return contents[0]


def _read(file: FileLike) -> tuple[str, bytes]:
    if not isinstance(file, str | os.PathLike) and not hasattr(file, "read"):
        raise InputError(f"Give a path or an open file, not a {type(file).__name__}.")
    name = os.fspath(file) if isinstance(file, str | os.PathLike) else "The file"
    try:
        if not isinstance(file, str | os.PathLike):
            return name, _drain(file, name)
        if file == "-":
            name = "Standard input"
            return name, _drain(getattr(sys.stdin, "buffer", sys.stdin) or io.BytesIO(), name)
        with open(os.path.expanduser(name), "rb") as stream:
            check_limit("file_bytes", os.fstat(stream.fileno()).st_size, name)
            return name, _drain(stream, name)
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"There is no file {name}.{_help_to_find(name)}") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {name}: {reason}.") from None


def _help_to_find(name: str) -> str:
    if "://" in name:
        return " Download it first: nothing is fetched from the network."
    try:
        return suggestion(Path(name).name, os.listdir(Path(name).parent)[:2000])
    except OSError:
        return ""


def _drain(stream: Any, subject: str, already: int = 0) -> bytes:
    whole = io.BytesIO()
    while chunk := stream.read(_CHUNK_BYTES):
        whole.write(chunk.encode(errors="surrogateescape") if isinstance(chunk, str) else chunk)
        check_limit("file_bytes", already + whole.tell(), f"{subject}, as far as it was read,")
    return whole.getvalue()


def _open_zstandard(packed: IO[bytes]) -> Any:
    import pyarrow

    return pyarrow.CompressedInputStream(packed, "zstd")


_COMPRESSIONS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\x00": lzma.open,
    b"\x28\xb5\x2f\xfd": _open_zstandard,
    **{b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)},
}


class _Unpacker:
    """Counts all that comes out of one file, however it is nested, against the limit."""

    def __init__(self, name: str) -> None:
        self._subject = f"{name} unpacked"
        self._bytes = 0

    def unpack(self, name: str, data: bytes, layers: int) -> list[Content]:
        if layers < 0:
            raise InputError(f"{name} is packed many times over. Unpack it first.")
        for signature, opener in _COMPRESSIONS.items():
            if data.startswith(signature):
                return self.unpack(name, self._take(opener(io.BytesIO(data))), layers - 1)
        if data.startswith(_ZIP):
            members = self._from_zip(data)
        elif data[257:263] in (b"ustar\0", b"ustar ") and b"\0" in data[:257]:
            members = self._from_tar(data)
        else:
            return [Content(name, data, is_workbook=data.startswith(_OLD_EXCEL))]
        if members is None:
            return [Content(name, data, is_workbook=True)]
        if not members:
            raise InputError(f"{name} is an archive with no table in it.")
        return [
            content
            for member, packed in members
            for content in self.unpack(f"{name}/{member}", packed, layers - 1)
        ]

    def _from_zip(self, data: bytes) -> list[tuple[str, bytes]] | None:
        """None for a workbook, which is a zip too."""
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            files = [info for info in archive.infolist() if not info.filename.endswith("/")]
            check_limit("file_bytes", sum(info.file_size for info in files), self._subject)
            names = [info.filename for info in files]
            if _WORKBOOK_PARTS.intersection(names):
                return None
            return [(name, self._take(archive.open(name))) for name in _likely_tables(names)]

    def _from_tar(self, data: bytes) -> list[tuple[str, bytes]]:
        with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as archive:
            files = {info.name: info for info in archive if info.isfile()}
            self._bytes = max(0, self._bytes - len(data))  # its members replace it
            names = _likely_tables(list(files))
            return [(name, self._take(archive.extractfile(files[name]))) for name in names]

    def _take(self, stream: Any) -> bytes:
        with stream:
            data = _drain(stream, self._subject, self._bytes)
        self._bytes += len(data)
        return data


def _likely_tables(names: list[str]) -> list[str]:
    """Downloads come with notices and manuals, and a Mac adds hidden files."""
    paths = {name: PurePosixPath(name.lower()) for name in names}
    visible = [
        name
        for name, path in paths.items()
        if not path.name.startswith((".", "readme")) and path.suffix not in _DOCUMENT_SUFFIXES
    ]
    return [name for name in visible if paths[name].suffix in _TABLE_SUFFIXES] or visible
