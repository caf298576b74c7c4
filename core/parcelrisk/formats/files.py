"""Checks and checksums for any input file."""

import hashlib
import html
import re
from pathlib import Path

from parcelrisk.errors import InputError
from parcelrisk.wording import did_you_mean

_SIDECARS = {".shp": (".dbf", ".shx", ".prj", ".cpg"), ".gpkg": (".gpkg-wal",), ".flt": (".hdr", ".prj")}


def require_file(path: Path, folder_allowed: bool = False) -> None:
    try:
        if path.is_dir():
            if not folder_allowed:
                raise InputError(f"{path} is a folder. Name a file in it.")
        elif not path.exists():
            neighbours = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
            hint = did_you_mean(path.name, neighbours[:2000]) or " Check the path."
            raise InputError(f"{path}: there is no such file.{hint}")
        elif not path.is_file():
            raise InputError(f"{path} is not an ordinary file. Save the data to a file, and name that.")
        elif not first_bytes(path, 1):
            raise InputError(f"{path.name} is empty. Save or download it again.")
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def first_bytes(path: Path, count: int) -> bytes:
    with path.open("rb") as file:
        return file.read(count)


def parts(path: Path) -> list[Path]:
    """The files that make up a dataset."""
    if path.is_dir():
        return sorted(part for part in path.rglob("*") if part.is_file())
    beside = (path.with_suffix(suffix) for suffix in _SIDECARS.get(path.suffix.lower(), ()))
    return [path, *_mosaic_parts(path), *(part for part in beside if part.is_file() and part.stat().st_size)]


def _mosaic_parts(path: Path) -> list[Path]:
    """The files that a VRT joins: it changes with them, though its own text does not."""
    if path.suffix.lower() != ".vrt":
        return []
    names = re.findall(r"<SourceFilename[^>]*>([^<]+)<", path.read_text(errors="replace"))
    return [part for name in dict.fromkeys(names) if (part := path.parent / html.unescape(name)).is_file()]


class Checksums:
    """Reads each file once, however many runs of a batch ask."""

    def __init__(self) -> None:
        self._known: dict[Path, str] = {}

    def of_parts(self, path: Path) -> dict[str, str]:
        """The SHA-256 of each of a dataset's files, by name."""
        for part in parts(path):
            if part not in self._known:
                with part.open("rb") as file:
                    self._known[part] = hashlib.file_digest(file, "sha256").hexdigest()
        return {part.name: self._known[part] for part in parts(path)}
