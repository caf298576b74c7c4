"""Which band or column of a hazard file holds each measure."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from parcelrisk.errors import Findings, InputError, located
from parcelrisk.formats.hazard.bands import Band
from parcelrisk.inputs.hazard.export_periods import of_period
from parcelrisk.inputs.hazard.files import HazardFiles
from parcelrisk.inventory.columns import find_column
from parcelrisk.measures.measure import MMI, Measure, parse_measure
from parcelrisk.settings.inputs import HazardSettings
from parcelrisk.vulnerability.cause import measures_of
from parcelrisk.vulnerability.registry import CAUSES
from parcelrisk.wording import listing, quote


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
        """The file and band, for messages."""
        if self.band.is_column:
            return f"{self.path.name}, {quote(self.band.name)}"
        return self.path.name if len(self.siblings) == 1 else f"{self.path.name}, band {self.band.number}"


def measure_bands(
    settings: HazardSettings, files: HazardFiles, needed: Collection[Measure], findings: Findings
) -> list[MeasureBand]:
    """The bands of one [[hazard]] table's file that hold a measure. A file of sigmas has none."""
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
    bands = of_period(bands, settings, path.name, findings)
    if settings.measure and bands:
        with located(path.name):
            measure = parse_measure(settings.measure)
        return [
            MeasureBand(settings, path, _holding(measure, bands, settings, path, findings), measure, every)
        ]
    found_bands = [
        MeasureBand(settings, path, band, found, every)
        for band in bands
        if (found := band.measure or _named(band, [*needed, *measures_of(CAUSES)]))
    ]
    if bands and not found_bands:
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
    return found_bands


def numbered(bands: Sequence[Band], number: int, path: Path) -> Band:
    """The band with this number, counted from 1."""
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
        overruled(
            settings,
            f"{path.name} calls its band {quote(band.name)}, but {measure} is stated",
            band,
            findings,
        )
    return band


def overruled(settings: HazardSettings, conflict: str, band: Band, findings: Findings) -> None:
    """Refuses a statement that contradicts the file, unless the user insists by naming the band."""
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
