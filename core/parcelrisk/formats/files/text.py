"""Text files, in whichever encoding they were saved."""

import codecs
import re
from contextlib import suppress
from pathlib import Path

from parcelrisk.errors import Findings, InputError
from parcelrisk.formats.files.archives import content
from parcelrisk.formats.files.code_pages import likely_code_page
from parcelrisk.formats.files.damage import cut_off
from parcelrisk.formats.files.paths import require_file
from parcelrisk.wording import quote

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_BLOCK_BYTES = 512
_REMEDY = "Save it as UTF-8, or state its encoding (--encoding for buildings, else in a study file)."


def read_utf8(path: Path, findings: Findings, largest_mb: int, encoding: str | None = None) -> bytes:
    """The file's text as UTF-8, with line feeds for line ends and no byte-order mark."""
    require_file(path)
    data = content(path, largest_mb)
    if data.startswith(_WORKBOOKS):
        raise InputError(
            f"{path.name} is an archive of a workbook or of several files, or a workbook of a kind "
            "that is not read. Unzip it "
            'or, for a table, save it as .xlsx or "CSV UTF-8".',
            code="file_unreadable",
        )
    encoding = _marked_encoding(data) or encoding
    if encoding or not data.isascii():
        data = _decode(data, encoding, path.name, findings).lstrip("\ufeff").encode(errors="replace")
    text = data.rstrip(b"\x1a\x00")
    padding, data = data.count(b"\x00", len(text)), text
    if b"\x00" in data:
        raise InputError(
            f"{path.name} is not a text file, or it is damaged. Save it again as UTF-8 text.",
            code="file_unreadable",
        )
    # Some programs fill up the last block. A download that took its room first has zeros where it stopped.
    if padding > (_BLOCK_BYTES if data.endswith((b"\n", b"\r", b">", b"}")) else 1):
        raise cut_off(path.name, f"its last {padding:,} characters are zero bytes")
    if b"\r" not in data:
        return data
    return data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def guessed_encoding(data: bytes, cause: str, findings: Findings) -> str:
    """Guesses the encoding of text that is not UTF-8, and warns of it.

    The warning shows a word, so that its user can judge the guess.
    """
    encoding, example = likely_code_page(data)
    name = re.sub(r"^cp(125\d)", r"Windows-\1", encoding)
    findings.warn(
        f"{cause}, and was read as {name}. Is {quote(example)} spelt right? If not: {_REMEDY}",
        code="encoding_guessed",
    )
    return encoding


def is_mostly_utf8(data: bytes) -> bool:
    """Whether a text is UTF-8, but for a few stray bytes.

    A legacy code page hardly ever forms UTF-8's sequences by chance.
    """
    text = data[: 2**26].decode(errors="replace")
    return text.count("\ufffd") * 4 <= len(text) - len(text.encode("ascii", "ignore"))


def _ends_in_character(data: bytes, encoding: str) -> bool:
    """Whether a text is good but for its last character, which is not whole."""
    decoder = codecs.getincrementaldecoder(encoding)()
    with suppress(UnicodeError):
        decoder.decode(data)
        return bool(decoder.getstate()[0])
    return False


def _mixed(data: bytes, name: str, findings: Findings) -> str:
    """Decodes UTF-8 with stray legacy letters, as where rows were pasted in from another file."""
    text = data.decode(errors="surrogateescape")
    stray = re.compile("[\udc80-\udcff]")
    line = text.count("\n", 0, next(stray.finditer(text)).start()) + 1
    findings.warn(
        f"{name} is UTF-8, but not so in line {line}. Such letters were read as Windows-1252.",
        code="encoding_guessed",
    )
    return stray.sub(lambda found: bytes([ord(found[0]) - 0xDC00]).decode("cp1252", "replace"), text)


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
    if not encoding:
        with suppress(UnicodeDecodeError):
            return data.decode()
        # With no other accent before it, the last byte may as well be a legacy letter.
        if not data[:-3].isascii() and _ends_in_character(data, "utf-8"):
            raise cut_off(name, "it ends within a character")
        if declared := re.match(rb"""\s*<\?xml[^>]*encoding=["'](?!(?i:utf))([\w-]+)""", data):
            encoding = declared[1].decode()
    if not encoding and is_mostly_utf8(data):
        return _mixed(data, name, findings)
    encoding = encoding or guessed_encoding(data, f"{name} is not UTF-8", findings)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding.lower().startswith("utf") and _ends_in_character(data, encoding):
            raise cut_off(name, "it ends within a character") from None
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{name}: line {line} is not {encoding} text. {_REMEDY}", code="encoding_wrong"
        ) from None
    except (LookupError, ValueError):
        raise InputError(
            f'{name}: {quote(encoding)} is no encoding. Give one such as "cp1252".', code="setting_invalid"
        ) from None
