"""Text in any usual encoding, as UTF-8 with plain line ends."""

import codecs
import re

from catchability._errors import InputError
from catchability._input.files import Content

# The mark of UTF-32 begins with that of UTF-16, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_TABLES = {
    rb"%PDF": "a PDF",
    rb"\s*<(?:!doctype|html|\?xml|table)": "a web page or XML",
    rb'\s*(?:\[\s*)?\{\s*"': "JSON",
    rb"RD[AX][23]\n|X\n\0\0\0": "an R data file",
    rb"version https://git-lfs": "a Git LFS pointer to the real file",
}
# A byte that is not UTF-8 is decoded to U+DC00 plus its value.
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_WINDOWS_1252 = {
    chr(0xDC00 + byte): bytes([byte]).decode("cp1252", "ignore") for byte in range(128, 256)
}
# Western words have an accent here and there; other scripts have nothing else.
_FOREIGN_WORD = re.compile(r"[^\x00-\x7f\udca0]{4,}")


def as_utf8(content: Content, encoding: str | None = None) -> bytes:
    """By the encoding given, else the byte-order mark, else UTF-8, else Windows-1252."""
    name, data = content.name, content.data
    encoding = encoding or _marked_encoding(data)
    if encoding is not None:
        data = _transcode(name, data, encoding)
    data = data.replace(codecs.BOM_UTF8, b"").rstrip(b"\0\x1a")
    for pattern, kind in _NOT_TABLES.items():
        if re.match(pattern, data[:200], re.IGNORECASE):
            raise InputError(f"{name} is {kind}, not a table. Save the table as CSV or Excel.")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if (position := data.find(b"\0")) >= 0:
        line = data.count(b"\n", 0, position) + 1
        raise InputError(
            f"{name} has a NUL byte in line {line}, so it is damaged or is not text. "
            "Save the table again as CSV or Excel."
        )
    try:
        if not data.isascii():
            data.decode()
    except UnicodeDecodeError:
        return _from_windows_1252(name, data)
    return data


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by a zero in every other byte.
    start = data[:200]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) == 0:
        return "utf-16-le" if odd else "utf-16-be"
    return None


def _transcode(name: str, data: bytes, encoding: str) -> bytes:
    try:
        return data.decode(encoding).encode()
    except (LookupError, TypeError):
        raise InputError(
            f"encoding is {encoding!r}, but must be a name such as 'utf-8' or 'cp1251'."
        ) from None
    except ValueError as error:
        raise InputError(
            f"{name} is not {encoding} text: {error}. Name its encoding with "
            "read_table(..., encoding=...) (--encoding)."
        ) from None


def _from_windows_1252(name: str, data: bytes) -> bytes:
    """Only the bytes that are not UTF-8, since a file edited on two systems has both."""
    text = data.decode(errors="surrogateescape")

    def refusal(position: int) -> InputError:
        line = text.count("\n", 0, position) + 1
        return InputError(
            f"Line {line} of {name} is neither UTF-8 nor Windows-1252 text. Name its encoding, "
            "as in read_table(..., encoding='cp1251') (--encoding cp1251), or save it as UTF-8."
        )

    def translate(stray: re.Match[str]) -> str:
        if not _WINDOWS_1252[stray[0]]:
            raise refusal(stray.start())
        return _WINDOWS_1252[stray[0]]

    for word in _FOREIGN_WORD.finditer(text):
        if len(_STRAY_BYTE.findall(word[0])) > 1:
            raise refusal(word.start())
    return _STRAY_BYTE.sub(translate, text).encode()
