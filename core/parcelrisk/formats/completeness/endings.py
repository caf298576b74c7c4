"""Text formats, which show by their end whether they are whole."""

import json
import re

from parcelrisk.errors import InputError
from parcelrisk.formats.completeness.stored_file import StoredFile
from parcelrisk.formats.files.damage import cut_off

_XML_ASIDES = re.compile(rb"<\?.*?(?:\?>|\Z)|<!--.*?(?:-->|\Z)|<![^>]*>?", re.DOTALL)
_BLANK = b" \t\r\n\x1a"
_RECORD_MARK = b"\x1e"
_AS_ZEROS = bytes.maketrans(b"123456789-", b"000000000+")
_EMPTY_CELL = re.compile(rb"-9{3,}|-3276[78]")
# So many numbers have as many decimals only if they are padded.
_ENOUGH_ALIKE = 100
_WORLD_FILE_NUMBERS = 6
# Each key of an ESRI .hdr needs the other.
_PAIRED_KEYS = {
    b"ulxmap": b"ulymap",
    b"xdim": b"ydim",
    b"xllcorner": b"yllcorner",
    b"xllcenter": b"yllcenter",
}


def ends_midway(name: str, what: str) -> InputError:
    """The fault of a text that stops within its last line. A file that a script wrote may only look so."""
    return cut_off(
        name,
        f"it ends in the middle of {what}",
        "Download or copy it again. If it is whole, end its last line with a line break.",
    )


def require_closed_xml(file: StoredFile) -> None:
    """The element that opens the file must close it."""
    # Without its zeros, UTF-16 is ASCII.
    opening, ending = (end.replace(b"\0", b"") for end in (file.opening, file.ending))
    root = re.search(rb"<([^\s<>/]+)[^<>]*?(/?)>", _XML_ASIDES.sub(b"", opening))
    if not root:
        if file.size == len(file.opening):
            raise cut_off(file.name, "it ends before its first element")
        return
    _, *after = re.split(rb"</%s\s*>" % re.escape(root[1]), ending)
    if not root[2] and (not after or b"<" in _XML_ASIDES.sub(b"", after[-1])):
        raise cut_off(file.name, f"it does not end with </{root[1].decode(errors='replace')[:80]}>")


def require_closed_json(file: StoredFile) -> None:
    """For a file that its reader refused: whether that is because it stops short."""
    is_json = file.opening.lstrip(b"\xef\xbb\xbf" + _RECORD_MARK + _BLANK)[:1] in (b"{", b"")
    # After the list of its features, only the collection itself is left to close.
    rest = file.ending.rpartition(b"]")[2]
    is_open = b'"FeatureCollection"' in file.opening and rest.count(b"}") - rest.count(b"{") != 1
    if is_json and (is_open or not rest.rstrip(_BLANK).endswith(b"}")):
        raise cut_off(file.name, "its last brackets are missing")


def require_last_record(file: StoredFile) -> None:
    """GeoJSON with a feature on each line, or after each record mark. GDAL passes over a broken one."""
    mark = _RECORD_MARK if file.opening.startswith(_RECORD_MARK) else b"\n"
    ending = file.ending
    while mark not in ending.rstrip(_BLANK) and len(ending) < file.size:
        count = min(16 * len(ending), file.size)
        ending = file.read(file.size - count, count)
    try:
        json.loads(ending.rstrip(_BLANK).rpartition(mark)[2].decode(errors="replace"), strict=False)
    except (ValueError, RecursionError):
        raise cut_off(file.name, "its last feature is not whole") from None


def require_closed_brackets(file: StoredFile) -> None:
    """A .prj in well-known text, or the header of ENVI. An empty .prj is as good as none."""
    text = re.sub(rb'"[^"]*"', b"", file.opening) if file.opening[:4] != b"ENVI" else file.opening
    pair = b"{}" if text.startswith(b"ENVI") else b"[]"
    is_open = text.count(pair[:1]) > text.count(pair[1:]) or re.fullmatch(rb"[GPC][A-Z_]*", text)
    if is_open and file.size == len(file.opening):
        raise cut_off(file.name, "its last brackets are missing")


def require_code_page(file: StoredFile) -> None:
    """A .cpg, which names the encoding of a .dbf."""
    if re.fullmatch(rb"(?i)U|UTF?-?|1|125?|ISO-?(?:8|88|885|8859-?)?", file.opening):
        raise cut_off(file.name, "it holds only the start of an encoding's name")


def require_line_end(file: StoredFile) -> None:
    """For formats that only programs write. A last line may do without its end if it closes a value."""
    if not file.ending.endswith((b"\n", b"\r", b"\x1a", b")")) and not _closes_quotes(file.ending):
        raise ends_midway(file.name, "a line")


def _closes_quotes(text: bytes) -> bool:
    return text.endswith(b'"') and not text.rpartition(b"\n")[2].count(b'"') % 2


def require_all_fields(file: StoredFile) -> None:
    """For a MapInfo .tab that its reader refused. It ends with a line for each field."""
    text = file.opening.lower()
    fields = re.search(rb"fields\s+(\d+)\s*\n(.*)", text, re.DOTALL)
    is_table = b"!table".startswith(text[:6]) and not re.search(rb"raster|seamless|view", text)
    if is_table and (not fields or fields[2].count(b"\n") < int(fields[1])):
        raise cut_off(file.name, "its list of fields is not whole")


def require_dxf_end(file: StoredFile) -> None:
    """A drawing ends with the word EOF."""
    if b"EOF" not in file.ending[-200:].upper():
        raise cut_off(file.name, "it does not end with EOF")


def require_grid_header(file: StoredFile) -> None:
    """The .hdr of a .flt or .bil: a key and a value on each line. GDAL has a default for most of them."""
    if file.opening.startswith(b"ENVI"):
        require_closed_brackets(file)
        return
    lines = [line.split() for line in file.opening.lower().splitlines() if line.strip()]
    values = {key: b"".join(rest) for key, *rest in lines}
    for key, other in _PAIRED_KEYS.items():
        if key in values and other not in values:
            raise cut_off(file.name, f"it has {key.decode().upper()} but no {other.decode().upper()}")
    if lines and lines[-1][0] == b"ulymap" and not values.keys() & {b"xdim", b"cellsize"}:
        raise cut_off(file.name, "it ends before the size of its cells, XDIM and YDIM")
    if lines and not file.opening.endswith((b"\n", b"\r", b"\x1a")):
        key, value, across = lines[-1][0], values[lines[-1][0]], values.get(b"xdim", b"")
        is_part = key == b"ydim" and across != value and across.startswith(value)
        if is_part or not values.keys() & _PAIRED_KEYS.keys() or not re.search(rb"[^-+.]", value):
            raise ends_midway(file.name, "a line")


def require_world_file(file: StoredFile) -> None:
    """Six numbers, which say where the cells of an image lie."""
    count = len(file.opening.split())
    if count < _WORLD_FILE_NUMBERS:
        raise cut_off(file.name, f"it has {count} of its {_WORLD_FILE_NUMBERS} numbers")
    require_last_number(file.name, file.opening, _WORLD_FILE_NUMBERS - 1)


def require_last_number(name: str, text: bytes, enough: int = _ENOUGH_ALIKE) -> None:
    """Refuses a text of numbers that stops within its last one, as where 1.25E-04 has become 1.25.

    That shows only where the numbers before it, at least `enough` of them, are all written to one width.
    """
    if not text[-1:].strip():
        return
    lines = [re.findall(rb"-?(?:[^\s,;-]|(?<=[eEdD])-)+|-", line) for line in text[-(2**16) :].splitlines()]
    rows = [line for line in lines if line]
    # In a table, only the last column is like the last number.
    words = [row[-1] for row in rows] if len(rows) > enough else [word for row in rows for word in row]
    if not words or _EMPTY_CELL.fullmatch(words[-1]):
        return
    *earlier, last = (_form(word) for word in words if not _EMPTY_CELL.fullmatch(word))
    usual = earlier[-1] if earlier else b""
    # An exponent is a sign of a fixed width in itself.
    needed = min(enough, 5) if re.search(rb"[eEdD]", usual) else enough
    if earlier[-needed:] == [usual] * needed and last != usual and usual.startswith(last):
        raise ends_midway(name, "a number")


def _form(number: bytes) -> bytes:
    return re.sub(rb"\A[-+]?\d*", b"", number).translate(_AS_ZEROS)
