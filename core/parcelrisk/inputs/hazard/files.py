"""Opens hazard files of any format, each once."""

from contextlib import ExitStack
from pathlib import Path

from parcelrisk.errors import Findings, InputError
from parcelrisk.formats.files.archives import head
from parcelrisk.formats.files.paths import require_file
from parcelrisk.formats.hazard.bands import Band
from parcelrisk.formats.hazard.shakemap import is_shakemap, read_shakemap, uncertainty_beside
from parcelrisk.formats.tables.table import is_table
from parcelrisk.inputs.hazard.vector_layers import layer_bands
from parcelrisk.settings.inputs import HazardSettings, LayerSettings
from parcelrisk.wording import quote

_HOW_TO_READ = {*LayerSettings.model_fields, "nodata", "sites_file", "sites", "max_distance_km"} - {"file"}


class HazardFiles:
    """The open hazard files of a run. Each is opened once."""

    def __init__(self, opened: ExitStack, findings: Findings) -> None:
        self._opened, self._findings = opened, findings
        self._bands: dict[tuple[object, ...], list[Band]] = {}
        self._versions: dict[Path, tuple[str, str]] = {}
        self._silenced: HazardFiles | None = None

    def bands(self, path: Path, settings: HazardSettings) -> list[Band]:
        """The bands of a file, in whichever format it is."""
        key = (path, settings.model_dump_json(include=_HOW_TO_READ))
        if key not in self._bands:
            require_file(path, folder_allowed=True)
            self._bands[key] = self._read(path, settings)
        return self._bands[key]

    def silenced(self) -> "HazardFiles":
        """The same files, for bands that no result rests on: what is odd in them is told to nobody."""
        if self._silenced is None:
            self._silenced = HazardFiles(self._opened, Findings())
            self._silenced._versions = self._versions
        # A raster reports as its cells are read, so it is opened again. The others are in memory.
        self._silenced._bands |= {
            key: bands
            for key, bands in self._bands.items()
            if key[0] in self._versions or all(band.is_column for band in bands)
        }
        return self._silenced

    def _read(self, path: Path, settings: HazardSettings) -> list[Band]:
        opened, findings = self._opened, self._findings
        if is_shakemap(path):
            shakemap = read_shakemap(path, settings.nodata, findings)
            self._versions[path] = shakemap.version
            return shakemap.bands
        if is_table(path) and not head(path, 20).lstrip().lower().startswith((b"ncols", b"north:")):
            return layer_bands(path, settings, findings)
        from parcelrisk.formats.hazard.raster import read_raster
        from parcelrisk.formats.hazard.shakemap_rasters import read_shakemap_rasters

        return (
            read_shakemap_rasters(path, settings.nodata, opened, findings)
            or read_raster(path, settings.layer, settings.crs, settings.nodata, opened, findings)
            or layer_bands(path, settings, findings)
        )

    def uncertainty_of(self, path: Path) -> Path | None:
        """The uncertainty.xml that lies beside a ShakeMap, if any."""
        return uncertainty_beside(path) if path in self._versions else None

    def require_same_map(self, path: Path, other: Path) -> None:
        """Refuses two files of different ShakeMaps."""
        ours, theirs = self._versions.get(path), self._versions.get(other)
        if ours and theirs and ours != theirs:
            raise InputError(
                f"{other.name} is of event {quote(theirs[0])}, version {theirs[1]}, but {path.name} is of "
                f"{quote(ours[0])}, version {ours[1]}. Download both from one ShakeMap.",
                code="shakemaps_differ",
                setting="hazard.sigma_file",
            )
