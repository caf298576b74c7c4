"""A map's own SA(1.0), which tells whether its earthquake is the large one that some curves assume."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from parcelrisk.errors import Findings, InputError
from parcelrisk.hazard.intensity_field import IntensityField
from parcelrisk.inputs.hazard.bands import MeasureBand
from parcelrisk.inputs.hazard.files import HazardFiles
from parcelrisk.inputs.hazard.units import units_of
from parcelrisk.measures.measure import Measure, spectral_acceleration
from parcelrisk.settings.inputs import HazardSettings

_ONE_SECOND = spectral_acceleration(1.0)


def find_one_second(
    by_measure: Mapping[Measure, Sequence[MeasureBand]], files: HazardFiles
) -> tuple[IntensityField, HazardSettings] | None:
    """SA(1.0) and the [[hazard]] table of its file, if there is just one that can be read.

    No result rests on it, so nothing that is wrong with it is reported.
    """
    candidates = by_measure.get(_ONE_SECOND) or _siblings(by_measure)
    if len(candidates) == 1:
        (found,) = candidates
        with suppress(InputError):
            bands = files.silenced().bands(found.path, found.settings)
            surface = next(band.surface for band in bands if band.number == found.band.number)
            field = IntensityField(found.name, _ONE_SECOND, units_of(found, Findings()), surface)
            field.check_plausible()
            return field, found.settings
    return None


def _siblings(by_measure: Mapping[Measure, Sequence[MeasureBand]]) -> list[MeasureBand]:
    """Bands of SA(1.0) in files of which the study names only other measures, as a result's study does."""
    found = {}
    for named in (named for candidates in by_measure.values() for named in candidates):
        for band in named.siblings:
            if band.measure == _ONE_SECOND and not band.is_sigma and band.poe == named.band.poe:
                settings = named.settings.changed(units=None) if band.units else named.settings
                found[named.path, band.number] = replace(
                    named, settings=settings, band=band, measure=_ONE_SECOND
                )
    return list(found.values())
