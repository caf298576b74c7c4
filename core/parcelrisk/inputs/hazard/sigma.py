"""Finds the sigma of a shaking map, and says how it meets the scatter that the curves hold."""

from collections.abc import Collection, Sequence
from pathlib import Path

from parcelrisk.errors import Findings, InputError
from parcelrisk.hazard.surface import Surface
from parcelrisk.inputs.hazard.bands import MeasureBand, numbered
from parcelrisk.inputs.hazard.files import HazardFiles
from parcelrisk.settings.stages import HazardOptions
from parcelrisk.vulnerability.library import BuildingClass
from parcelrisk.vulnerability.models import LognormalCurves
from parcelrisk.wording import quote


def check_sigma_is_wanted(options: HazardOptions, sigma_files: Sequence[Path], findings: Findings) -> None:
    """Warns of a sigma that is given but not applied."""
    stated = any(entry.states_sigma for entry in options.entries)
    if (stated or sigma_files) and not options.uncertainty:
        findings.warn(
            "A sigma of the shaking is given, but it is applied only with --uncertainty.", code="sigma_unused"
        )


def find_sigma(
    measure_band: MeasureBand, files: HazardFiles, sigma_files: Sequence[Path], findings: Findings
) -> tuple[Surface | float, dict[str, object]]:
    """A measure's sigma, and the keys of its [[hazard]] table that name it."""
    settings = measure_band.settings
    if settings.sigma is not None:
        return settings.sigma, {}
    paths = (
        [Path(settings.sigma_file)]
        if settings.sigma_file
        else [measure_band.path, *sigma_files, files.uncertainty_of(measure_band.path)]
    )
    for path in filter(None, paths):
        bands = files.bands(path, settings if path == measure_band.path else settings.pointing_at(str(path)))
        found = [band for band in bands if band.is_sigma and band.measure == measure_band.measure]
        if settings.sigma_band:
            found = [numbered(bands, settings.sigma_band, path)]
        elif not found and settings.sigma_file and len(bands) == 1 and not bands[0].measure:
            found = list(bands)
        elif not found and sum(not band.is_sigma for band in bands) <= 1:
            found = [band for band in bands if band.is_sigma and not band.measure]
        if len(found) == 1 and found[0] is not measure_band.band:
            if not found[0].is_natural_log and not settings.sigma_band:
                raise InputError(
                    f"{path.name}: {quote(found[0].name)} is not a sigma of the natural logarithm. "
                    f"Give one that is or, if the name is wrong, insist with --sigma-band {found[0].number}.",
                    code="sigma_not_logarithmic",
                )
            files.require_same_map(measure_band.path, path)
            logarithm = "the logarithm of " if found[0].is_geometric else ""
            findings.assume(
                f"The sigma of {measure_band.measure} is {logarithm}band {found[0].number} of {path.name}.",
                code="sigma_band",
                setting="hazard.sigma_band",
            )
            return found[0].surface, {
                "sigma_band": settings.sigma_band or (None if found[0].measure else found[0].number),
                "sigma_file": None if path == measure_band.path else str(path),
            }
    raise InputError(
        f"{measure_band.path.name} has no sigma of {measure_band.measure} for --uncertainty to apply. Put "
        "the ShakeMap's uncertainty.xml beside it, name the band (--sigma-band), state a value (--sigma "
        "0.6), or do without (--no-uncertainty).",
        code="sigma_missing",
        setting="hazard.sigma",
    )


def note_scatter(
    options: HazardOptions, building_classes: Collection[BuildingClass], findings: Findings
) -> None:
    """Says whether the scatter of shaking is in the curves, in the map, in both or in neither."""
    lacks_scatter = any(building_class.lacks_shaking_scatter for building_class in building_classes)
    if options.uncertainty:
        _note_sigma_on_curves(building_classes, findings)
    elif lacks_scatter and not options.entries[0].return_period:
        findings.warn(
            "The Hazus curves (LF.*) in pelicun's table have a beta of 0.4, which leaves out the "
            "variability of shaking. On a plain map that can put loss out threefold. Apply the map's sigma "
            "(--uncertainty), or take the built-in library hazus, which has the published 0.64.",
            code="scatter_left_out",
        )


def _note_sigma_on_curves(building_classes: Collection[BuildingClass], findings: Findings) -> None:
    for building_class in building_classes:
        model = building_class.model
        if building_class.lacks_shaking_scatter:
            continue
        if not isinstance(model, LognormalCurves) or (model.betas_building == model.betas).all():
            findings.assume(
                f"Library {quote(building_class.library)} does not say what part of its scatter stands for "
                "shaking (beta_building), so the map's sigma is added to all of it.",
                code="sigma_added",
                setting="uncertainty",
            )
        else:
            findings.assume(
                "The map's sigma replaces the scatter of shaking that library "
                f"{quote(building_class.library)} holds already, so the expected loss may change little.",
                code="sigma_replaces_scatter",
                setting="uncertainty",
            )
