"""Text files, in whichever encoding they were saved."""

import codecs
from pathlib import Path

from parcelrisk.errors import Findings, InputError
from parcelrisk.formats.files import require_file
from parcelrisk.wording import quote

MEGABYTE = 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_utf8(path: Path, findings: Findings, largest_mb: int, encoding: str | None = None) -> bytes:
    """The file's text as UTF-8, with line feeds for line ends and no byte-order mark."""
    require_file(path)
    if path.stat().st_size > largest_mb * MEGABYTE:
        raise InputError(f"{path.name} is larger than {largest_mb:,} MB, the limit for a file of this kind.")
    data = path.read_bytes()
    if data.startswith(_WORKBOOKS):
        raise InputError(f'{path.name} is a workbook or an archive, not text. Save it as "CSV UTF-8".')
    encoding = _marked_encoding(data) or encoding
    if encoding or not data.isascii():
        data = _decode(data, encoding, path.name, findings).lstrip("\ufeff").encode()
    data = data.rstrip(b"\x1a\x00")
    if b"\x00" in data:
        raise InputError(f"{path.name} is not a text file, or it is damaged. Save it again as UTF-8 text.")
    return data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark shows as a zero in every second byte.
    start = data[:200]
    for zeros, others, encoding in ((1, 0, "utf-16-le"), (0, 1, "utf-16-be")):
        if start[zeros::2].count(0) > len(start) / 4 and not start[others::2].count(0):
            return encoding
    return None


def _decode(data: bytes, encoding: str | None, name: str, findings: Findings) -> str:
    try:
        return data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f'{name}: {quote(encoding)} is no encoding. Give one such as "cp1252".') from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    remedy = "Save it as UTF-8 or, for buildings, parcels and zones, state its encoding in a study file."
    text = data.decode("cp1252", errors="replace")
    if encoding or "\ufffd" in text:
        raise InputError(f"{name}: line {line} is not {encoding or 'UTF-8'} text. {remedy}")
    findings.warn(f"{name} is not UTF-8, and was read as Windows-1252. Do accents look wrong? {remedy}")
    return text
