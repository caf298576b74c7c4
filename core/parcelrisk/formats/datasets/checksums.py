"""The checksums of an input, and of the files that belong to it."""

import hashlib
from pathlib import Path

from parcelrisk.formats.files.offline import mosaic_parts
from parcelrisk.formats.files.paths import beside
from parcelrisk.formats.hazard.event_grid import grid_files
from parcelrisk.formats.openquake.exposure import asset_files

_SIDECARS = {".shp": (".dbf", ".shx", ".prj", ".cpg"), ".gpkg": (".gpkg-wal",), ".flt": (".hdr", ".prj")}


def dataset_files(path: Path) -> list[Path]:
    """The files that make up a dataset: it changes with them, though its own bytes may not."""
    if path.is_dir():
        return sorted(part for part in path.rglob("*") if part.is_file())
    suffixes = _SIDECARS.get(path.suffix.lower(), ())
    sidecars = filter(None, (beside(path, suffix) for suffix in suffixes))
    others = [*mosaic_parts(path), *asset_files(path), *grid_files(path), *sidecars]
    return [path, *(part for part in others if part.is_file() and part.stat().st_size)]


class Checksums:
    """The checksums of datasets. Each file is read once, however many runs of a batch ask."""

    def __init__(self) -> None:
        self._known: dict[Path, dict[str, str]] = {}

    def of_parts(self, path: Path) -> dict[str, str]:
        """The SHA-256 of each of a dataset's files, by name."""
        if path not in self._known:
            self._known[path] = {part.name: _sha256(part) for part in dataset_files(path)}
        return self._known[path]


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
