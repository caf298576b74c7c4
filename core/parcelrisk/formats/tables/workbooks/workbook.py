"""Opens a workbook of any kind, and finds the sheet that holds its table."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from parcelrisk.errors import Findings, InputError
from parcelrisk.formats.files.archives import head, members
from parcelrisk.formats.tables.records import likelihood
from parcelrisk.formats.tables.workbooks.ods import Ods
from parcelrisk.formats.tables.workbooks.sheet import Sheet, Workbook
from parcelrisk.formats.tables.workbooks.xlsx import WORKBOOK, Xlsx
from parcelrisk.wording import listing, name_key, quote

_XLS = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_ODS = b"application/vnd.oasis.opendocument.spreadsheet"


def is_workbook(path: Path) -> bool:
    """Whether a file is an .xlsx, .xls or .ods workbook, whatever its suffix."""
    return _kind(path) is not None


def read_sheet(path: Path, stated: str | None, known: set[str], findings: Findings) -> tuple[str, Sheet]:
    """The name and the cells of the sheet that is `stated`, or else of the one with `known` headers."""
    with _reporting_damage(path):
        book = _open(path)
        name = _chosen_sheet(book, stated, known, path.name, findings)
        sheet = book.sheet(name)
    if not sheet.is_calculated:
        raise InputError(
            f"{path.name}: sheet {quote(name)} has formulas that were never calculated. Open it in "
            "a spreadsheet program, recalculate, and save it.",
            code="formulas_uncalculated",
        )
    sheet, strays = sheet.without_strays()
    if strays:
        findings.warn(
            f"{path.name}: cell {listing(strays, most=5)} of sheet {quote(name)} lies apart from the table, "
            "and is not read. Delete it, or move it into the table.",
            code="stray_cell_skipped",
        )
    return name, sheet


def _kind(path: Path) -> str | None:
    if parts := members(path):
        if WORKBOOK in parts:
            return "xlsx"
        return "ods" if "mimetype" in parts and head(path, 100, "mimetype").startswith(_ODS) else None
    if not path.is_file():
        return None
    with path.open("rb") as file:
        return "xls" if file.read(len(_XLS)) == _XLS else None


def _open(path: Path) -> Workbook:
    kind = _kind(path)
    if kind == "xls":
        from parcelrisk.formats.tables.workbooks.xls import Xls

        return Xls(path)
    return Ods(path) if kind == "ods" else Xlsx(path)


@contextmanager
def _reporting_damage(path: Path) -> Iterator[None]:
    try:
        yield
    # A damaged file can raise any error in these libraries. A panic in calamine is not even an Exception.
    except BaseException as error:
        is_damage = isinstance(error, Exception) or type(error).__name__ == "PanicException"
        if not is_damage or isinstance(error, InputError | MemoryError | ImportError):
            raise
        raise InputError(
            f"{path.name} is a damaged workbook, or is cut off. Get it again, or save it as .xlsx or CSV.",
            code="file_damaged",
        ) from error


def _chosen_sheet(book: Workbook, stated: str | None, known: set[str], name: str, findings: Findings) -> str:
    """Notes may stand beside the data, but of two sheets that could be the data neither is guessed."""
    if stated:
        candidates = [sheet for sheet in book.names if name_key(sheet) == name_key(stated)]
    elif len(book.names) == 1:
        candidates = book.names
    else:
        scores = {sheet: likelihood(book.sheet(sheet, whole=False).opening(), known) for sheet in book.shown}
        used = [sheet for sheet in scores if scores[sheet][1]] or book.names[:1]
        candidates = [sheet for sheet in used if len(used) == 1 or scores[sheet][0] >= 2]
        if len(candidates) == 1 and len(used) > 1:
            findings.assume(
                f"{name}: sheet {quote(candidates[0])} is read, and no other ({name}#SHEET).",
                code="sheet_guessed",
            )
    if len(candidates) != 1:
        raise InputError(
            f"{name} has the sheets {listing(map(quote, book.names))}. "
            f"Name one, as in {name}#{next(iter(candidates or book.names), 'SHEET')}.",
            code="layer_ambiguous",
        )
    return candidates[0]
