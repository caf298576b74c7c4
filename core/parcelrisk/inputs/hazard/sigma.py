"""Finds the sigma of one measure of a shaking map."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from parcelrisk.errors import InputError
from parcelrisk.formats.hazard.bands import Band
from parcelrisk.hazard.intensity_field import LARGEST_SIGMA
from parcelrisk.hazard.surface import Surface
from parcelrisk.inputs.hazard.bands import MeasureBand, numbered
from parcelrisk.inputs.hazard.files import HazardFiles
from parcelrisk.wording import quote


class MapSigma(NamedTuple):
    """A measure's sigma, the `keys` of its [[hazard]] table that name it, and where it is, in words."""

    values: Surface | float
    keys: dict[str, object]
    origin: str = ""


def find_sigma(measure_band: MeasureBand, files: HazardFiles, sigma_files: Sequence[Path]) -> MapSigma | None:
    """The sigma that the study states or the files hold, or None if there is none."""
    settings = measure_band.settings
    if settings.sigma is not None:
        return MapSigma(settings.sigma, {})
    for path in _paths(measure_band, files, sigma_files):
        is_own = path == measure_band.path
        bands = files.bands(path, settings if is_own else settings.pointing_at(str(path)))
        found = _sigma_bands(measure_band, bands, path)
        if len(found) != 1 or (is_own and found[0].number == measure_band.band.number):
            continue
        (band,) = found
        if not band.is_natural_log and not settings.sigma_band:
            raise InputError(
                f"{path.name}: {quote(band.name)} is not a sigma of the natural logarithm. "
                f"Give one that is or, if the name is wrong, insist with --sigma-band {band.number}.",
                code="sigma_not_logarithmic",
            )
        files.require_same_map(measure_band.path, path)
        keys: dict[str, object] = {
            "sigma_band": settings.sigma_band or (None if band.measure else band.number),
            "sigma_file": None if is_own else str(path),
        }
        logarithm = "the logarithm of " if band.is_geometric else ""
        return MapSigma(band.surface, keys, f"{logarithm}band {band.number} of {path.name}")
    return None


def find_unapplied_sigma(
    measure_band: MeasureBand, files: HazardFiles, sigma_files: Sequence[Path]
) -> MapSigma | None:
    """As `find_sigma`, for a sigma that no result rests on. Nothing that is wrong with it is reported."""
    with suppress(InputError):
        if _has_any_sigma(measure_band, files, sigma_files):
            sigma = find_sigma(measure_band, files.silenced(), sigma_files)
            if sigma:
                typical_sigma(sigma, measure_band)
            return sigma
    return None


def _has_any_sigma(measure_band: MeasureBand, files: HazardFiles, sigma_files: Sequence[Path]) -> bool:
    """Whether there is anywhere to look, which is known without opening another file."""
    return bool(
        measure_band.settings.states_sigma
        or sigma_files
        or any(band.is_sigma for band in measure_band.siblings)
        or files.uncertainty_of(measure_band.path)
    )


def typical_sigma(sigma: MapSigma, measure_band: MeasureBand) -> float:
    """The median over the map. It refuses a band that is empty, or that mostly holds no sigmas."""
    if isinstance(sigma.values, int | float):
        return sigma.values
    values = sigma.values.preview()
    possible = values[(values >= 0) & (values <= LARGEST_SIGMA)]
    if 2 * len(possible) <= len(values):
        raise InputError(
            f"The sigma of {measure_band.measure}, {sigma.origin}, is empty or mostly not between 0 and "
            f"{LARGEST_SIGMA:g}. Give one in natural logarithms (in degrees for MMI).",
            code="sigma_implausible",
            setting="hazard.sigma_band",
        )
    return round(float(np.median(possible)), 3)


def _paths(measure_band: MeasureBand, files: HazardFiles, sigma_files: Sequence[Path]) -> Iterator[Path]:
    if stated := measure_band.settings.sigma_file:
        yield Path(stated)
        return
    yield from (measure_band.path, *sigma_files)
    if path := files.uncertainty_of(measure_band.path):
        yield path


def _sigma_bands(measure_band: MeasureBand, bands: Sequence[Band], path: Path) -> list[Band]:
    settings = measure_band.settings
    if settings.sigma_band:
        return [numbered(bands, settings.sigma_band, path)]
    if found := [band for band in bands if band.is_sigma and band.measure == measure_band.measure]:
        return found
    if settings.sigma_file and len(bands) == 1 and not bands[0].measure:
        return list(bands)
    if sum(not band.is_sigma for band in bands) <= 1:
        return [band for band in bands if band.is_sigma and not band.measure]
    return []
