"""The hazard files of a study, and which band of them holds each measure."""

from collections.abc import Collection, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path

from parcelrisk.errors import Findings, InputError, located
from parcelrisk.formats.files.archives import head
from parcelrisk.formats.files.paths import require_file
from parcelrisk.formats.hazard.bands import Band
from parcelrisk.formats.hazard.shakemap import is_shakemap, read_shakemap, uncertainty_beside
from parcelrisk.formats.tables.table import is_table
from parcelrisk.inputs.hazard.vector_layers import layer_bands
from parcelrisk.inventory.columns import find_column
from parcelrisk.measures.measure import MMI, Measure, parse_measure
from parcelrisk.measures.units import Units, parse_units, usual_units
from parcelrisk.settings.inputs import HazardSettings, LayerSettings
from parcelrisk.wording import listing, quote

_HOW_TO_READ = {*LayerSettings.model_fields, "nodata", "sites_file", "sites", "max_distance_km"} - {"file"}


class HazardFiles:
    """Opens each file once."""

    def __init__(self, opened: ExitStack, findings: Findings) -> None:
        self._opened, self._findings = opened, findings
        self._bands: dict[tuple[object, ...], list[Band]] = {}
        self._versions: dict[Path, tuple[str, str]] = {}

    def bands(self, path: Path, settings: HazardSettings) -> list[Band]:
        key = (path, settings.model_dump_json(include=_HOW_TO_READ))
        if key not in self._bands:
            require_file(path, folder_allowed=True)
            self._bands[key] = self._read(path, settings)
        return self._bands[key]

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
        return uncertainty_beside(path) if path in self._versions else None

    def require_same_map(self, path: Path, other: Path) -> None:
        ours, theirs = self._versions.get(path), self._versions.get(other)
        if ours and theirs and ours != theirs:
            raise InputError(
                f"{other.name} is of event {quote(theirs[0])}, version {theirs[1]}, but {path.name} is of "
                f"{quote(ours[0])}, version {ours[1]}. Download both from one ShakeMap.",
                code="shakemaps_differ",
                setting="hazard.sigma_file",
            )


@dataclass(frozen=True)
class MeasureBand:
    """A band that holds a measure. Its units are looked at only if a class needs it."""

    settings: HazardSettings
    path: Path
    band: Band
    measure: Measure
    siblings: Sequence[Band]

    @property
    def name(self) -> str:
        if self.band.is_column:
            return f"{self.path.name}, {quote(self.band.name)}"
        return self.path.name if len(self.siblings) == 1 else f"{self.path.name}, band {self.band.number}"

    def units(self, findings: Findings) -> Units:
        stated, own = self.settings.units, None
        if not stated and not self.band.units and self.measure != MMI:
            raise InputError(
                f"{self.name} does not say in which units {self.measure} is. "
                f"State them: --units {usual_units(self.measure)}.",
                code="units_missing",
            )
        with located(self.name):
            units = parse_units(stated or self.band.units, self.measure)
        with suppress(InputError):
            own = parse_units(self.band.units, self.measure)
        if own and own != units:
            _overruled(
                self.settings,
                f"{self.name} says that {self.measure} is in {own.name}, but {units.name} is stated",
                self.band,
                findings,
            )
        elif self.band.units and not own:
            findings.warn(
                f"{self.name} gives its units as {quote(self.band.units)}, "
                f"but {units.name} is stated and used.",
                code="units_overruled",
                setting="hazard.units",
            )
        return units


def measure_bands(
    settings: HazardSettings, files: HazardFiles, needed: Collection[Measure], findings: Findings
) -> list[MeasureBand]:
    """Nothing, for a file that holds only sigmas."""
    if not settings.file:
        raise InputError(
            'A [[hazard]] table names no file. Add file = "...", or give --hazard FILE.',
            code="setting_missing",
        )
    path = Path(settings.file)
    every = files.bands(path, settings)
    bands = [
        band
        for band in every
        if not band.is_sigma and (settings.sigma_file or band.number != settings.sigma_band)
    ]
    if settings.field:
        with located(path.name):
            field = find_column(settings.field, [band.name for band in every], "the intensity")
        bands = [band for band in every if band.name == field]
    elif settings.band:
        bands = [numbered(every, settings.band, path)]
    if settings.measure and bands:
        with located(path.name):
            measure = parse_measure(settings.measure)
        return [
            MeasureBand(settings, path, _holding(measure, bands, settings, path, findings), measure, every)
        ]
    offers = [
        MeasureBand(settings, path, band, found, every)
        for band in bands
        if (found := band.measure or _named(band, needed))
    ]
    if bands and not offers:
        likely = next((band for band in bands if band.mentioned), bands[0])
        guess = likely.mentioned or (MMI if list(needed) == [MMI] else "PGA")
        wanted = f" The classes in use need {listing(needed)}." if needed else ""
        raise InputError(
            f"{path.name} does not say what it measures. State it, as in "
            f"{f'{likely.option} ' if len(bands) > 1 else ''}--measure '{guess}'"
            f"{'' if guess == MMI else ' --units g'}.{wanted}",
            code="measure_missing",
            setting="hazard.measure",
        )
    return offers


def numbered(bands: Sequence[Band], number: int, path: Path) -> Band:
    for band in bands:
        if band.number == number:
            return band
    raise InputError(
        f"{path.name} has no band {number}. It has {_listed(bands)}.",
        code="band_missing",
        setting="hazard.band",
    )


def _named(band: Band, measures: Collection[Measure]) -> Measure | None:
    """A measure of the user's own counts only if the band's name is exactly that."""
    with suppress(InputError):
        if (measure := parse_measure(band.name)) in measures:
            return measure
    return None


def _holding(
    measure: Measure, bands: Sequence[Band], settings: HazardSettings, path: Path, findings: Findings
) -> Band:
    named = [band for band in bands if measure in (band.measure, _named(band, [measure]))]
    candidates = named or [band for band in bands if band.measure is None] or bands
    if len(candidates) > 1 and not named and candidates[0].measure:
        raise InputError(
            f"{path.name} has no {measure}, only {_listed(bands)}. Leave out --measure.",
            code="measure_conflict",
        )
    if len(candidates) > 1:
        raise InputError(
            f"{path.name} has {_listed(candidates)}, and does not say which is {measure}. "
            f"Name it, as in {candidates[0].option}.",
            code="band_ambiguous",
        )
    (band,) = candidates
    if band.is_column and band.mentioned == MMI != measure:
        raise InputError(
            f"{path.name}: {quote(band.name)} holds degrees of intensity, not {measure}. State --measure "
            "MMI.",
            code="measure_conflict",
        )
    if band.is_sigma or (band.measure or band.mentioned) not in (None, measure):
        _overruled(
            settings,
            f"{path.name} calls its band {quote(band.name)}, but {measure} is stated",
            band,
            findings,
        )
    return band


def _overruled(settings: HazardSettings, conflict: str, band: Band, findings: Findings) -> None:
    if not (settings.band or settings.field):
        raise InputError(
            f"{conflict}. Leave that out or, if the file is wrong, insist by adding {band.option}.",
            code="file_overruled",
        )
    findings.warn(f"{conflict} and used.", code="file_overruled")


def _listed(bands: Sequence[Band]) -> str:
    if bands[0].is_column:
        return f"the columns {listing(quote(band.name) for band in bands)}"
    return f"bands {listing(f'{band.number} ({band.name})' if band.name else band.number for band in bands)}"
