"""The libraries that ship with ParcelRisk, and loading any library by its name or path."""

from pathlib import Path

from parcelrisk.errors import Findings, InputError
from parcelrisk.formats.files.xml_tree import xml_opening
from parcelrisk.formats.libraries.consequences_csv import read_consequences
from parcelrisk.formats.libraries.library_csv import read_library
from parcelrisk.formats.openquake.models import read_nrml_library
from parcelrisk.vulnerability.consequences import ConsequenceRow
from parcelrisk.vulnerability.library import Library
from parcelrisk.wording import did_you_mean, listing, quote

BUILT_IN = {
    "hazus": "United States building types, with repair cost, repair time and casualties",
    "ems98-beta": "European vulnerability classes A to F, with the spread of damage that surveys show",
    "ems98": "The same classes with a binomial spread, which gives too few collapses",
    "singhal-curves": "Concrete frames (Singhal & Kiremidjian 1996), curves recovered by fitting",
    "singhal-matrices": "Concrete frames (Singhal & Kiremidjian 1996), as printed",
    "atc13": "Ductile concrete frames (ATC-13, as printed by Singhal & Kiremidjian 1996)",
    "jaw-hwang": "A five-storey shear-wall building (Jaw & Hwang 1988)",
    "wen": "A masonry building and a steel frame (Wen, Ellingwood & Bracci 2004)",
    "rossetto-elnashai": "An infilled concrete frame, with bounds (Rossetto & Elnashai 2005)",
}
_DATA = Path(__file__).parents[2] / "vulnerability" / "data"


def library_file(name_or_path: str) -> Path:
    """The file of a built-in library, or else the path as it is given."""
    if name_or_path in BUILT_IN:
        return _DATA / f"{name_or_path}.csv"
    path = Path(name_or_path)
    if not path.suffix and not path.exists():
        raise InputError(
            f"There is no library {quote(path.name)}.{did_you_mean(path.name, BUILT_IN)} "
            f"Give a CSV or NRML file, or one of {listing(BUILT_IN, 'or')}.",
            code="library_unknown",
        )
    return path


def consequences_file(name: str) -> Path | None:
    """The table of consequences that ships with a built-in library, if it has one."""
    path = _DATA / f"{name}.consequences.csv"
    return path if name in BUILT_IN and path.exists() else None


def load_library(name_or_path: str, findings: Findings) -> Library:
    """Reads a built-in library by its name, or a CSV or NRML file by its path."""
    path = library_file(name_or_path)
    if xml_opening(path):
        return read_nrml_library(path, findings)
    return read_library(path, findings)


def built_in_consequences(name_or_path: str, findings: Findings) -> list[ConsequenceRow]:
    """The consequences that ship with a built-in library. Nothing for any other library."""
    path = consequences_file(name_or_path)
    return read_consequences(path, findings, name_or_path) if path else []
