"""The scenario that gives each class in use the measure that it needs."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

import shapely

from parcelrisk.errors import Findings, InputError
from parcelrisk.hazard.grid import Grid
from parcelrisk.hazard.intensity_field import IntensityField
from parcelrisk.hazard.scenario import Scenario
from parcelrisk.hazard.sites import SiteMap
from parcelrisk.hazard.surface import Surface
from parcelrisk.inputs.hazard.files import HazardFiles, MeasureBand, measure_bands, numbered
from parcelrisk.measures.conversion import Route, find_route
from parcelrisk.measures.measure import Measure
from parcelrisk.settings.inputs import HazardSettings
from parcelrisk.settings.study import Study
from parcelrisk.vulnerability.library import BuildingClass
from parcelrisk.vulnerability.models import LognormalCurves
from parcelrisk.wording import counted, listing, quote

# At longer return periods a whole map may rightly be beyond what any earthquake has had.
_LONGEST_JUDGED_PERIOD = 2500


def read_scenario(
    study: Study, building_classes: Mapping[BuildingClass, float], files: HazardFiles, findings: Findings
) -> tuple[Scenario, list[HazardSettings]]:
    """With the settings of each band in use. Without `building_classes`, the files are only checked."""
    if not study.hazard:
        raise InputError(
            "No hazard map is named. Give --hazard FILE, or a [[hazard]] table in the study file.",
            code="setting_missing",
        )
    building_classes = {
        part: count
        for building_class, count in building_classes.items()
        for part in building_class.with_parts
    }
    needed = list(dict.fromkeys(building_class.measure for building_class in building_classes))
    own, sigma_files = Findings(), []
    offers: dict[Measure, list[MeasureBand]] = defaultdict(list)
    for settings in study.hazard:
        with own.gathering():
            if not (found := measure_bands(settings, files, needed, findings)):
                sigma_files.append(Path(str(settings.file)))
            for offer in found:
                offers[offer.measure].append(offer)
    own.raise_faults()
    if not offers:
        raise InputError(
            f"{sigma_files[0].name} holds only the uncertainty of shaking. Add the map itself, grid.xml.",
            code="not_a_hazard",
        )
    _check_sigma_is_wanted(study, sigma_files, findings)
    routes = routes_for(building_classes, list(offers), study.convert)
    layers, resolved = {}, []
    for measure in (
        measure for measure in offers if any(measure in route.sources for route in routes.values())
    ):
        with own.gathering():
            offer = _only(offers[measure])
            units = offer.units(findings)
            sigma, sigma_settings = (
                _sigma(offer, files, sigma_files, findings) if study.uncertainty else (None, {})
            )
            layers[measure] = IntensityField(
                offer.name, measure, units, offer.band.surface, sigma, offer.band.event
            )
            if (offer.settings.return_period or 0) <= _LONGEST_JUDGED_PERIOD:
                layers[measure].check_plausible()
            check_named_units(layers[measure], list(building_classes))
            # A named band is found by its name again, should the file be replaced by one in another order.
            band = offer.settings.band or (None if offer.band.measure else offer.band.number)
            chosen: dict[str, object] = {"band": band, "measure": measure.name, "units": units.name}
            if offer.band.is_column and (band or offer.settings.field):
                chosen |= {"band": None, "field": offer.band.name}
            resolved.append(offer.settings.model_copy(update=chosen | sigma_settings))
    own.raise_faults()
    if building_classes:
        used = {settings.file for settings in resolved} | set(map(str, sigma_files))
        if idle := [Path(str(settings.file)).name for settings in study.hazard if settings.file not in used]:
            findings.assume(
                f"No class in use needs {listing(dict.fromkeys(idle), 'or')}.",
                code="hazard_unused",
                setting="hazard.file",
            )
    if study.uncertainty:
        _note_whole_betas(list(building_classes), findings)
    elif (
        any(building_class.lacks_shaking_scatter for building_class in building_classes)
        and not study.hazard[0].return_period
    ):
        findings.warn(
            "The Hazus curves (LF.*) in pelicun's table have a beta of 0.4, "
            "which leaves out the variability of "
            "shaking. On a plain map that can put loss out threefold. Apply the map's sigma (--uncertainty), "
            "or take the built-in library hazus, which has the published 0.64.",
            code="scatter_left_out",
        )
    scenario = Scenario(layers, routes, study.sampling == "bilinear", region_of(study))
    _check_kinds(scenario, study, findings)
    return scenario, resolved


def region_of(study: Study) -> shapely.Polygon | None:
    region = shapely.Polygon(study.region) if study.region else None
    if region and not region.is_valid:
        raise InputError(
            "The sides of the region cross each other. List its corners in order around it.",
            code="setting_invalid",
            setting="region",
        )
    return region


def has_sigma(study: Study, files: HazardFiles) -> bool:
    return any(
        entry.sigma is not None
        or entry.sigma_band
        or entry.sigma_file
        or any(band.is_sigma for band in files.bands(Path(entry.file), entry))
        or files.uncertainty_of(Path(entry.file))
        for entry in study.hazard
        if entry.file
    )


def _check_kinds(scenario: Scenario, study: Study, findings: Findings) -> None:
    surfaces = [layer.surface for layer in scenario.layers.values()]
    if scenario.bilinear and not all(isinstance(surface, Grid) for surface in surfaces):
        findings.warn(
            "Bilinear sampling applies only to grids, and not to polygons or sites.",
            code="setting_unused",
            setting="sampling",
        )
    if (
        not scenario.sites
        and surfaces
        and any(entry.max_distance_km or entry.sites_file for entry in study.hazard)
    ):
        findings.assume(
            "The hazard is no table of sites, so no list of sites or distance limit applies.",
            code="setting_unused",
            setting="hazard.sites_file",
        )
    if not all(sites.is_one_map for sites in scenario.sites):
        if len(scenario.sites) > 1 or not all(isinstance(surface, SiteMap) for surface in surfaces):
            raise InputError(
                "A table of events must give every measure in use. Put them all in its columns.",
                code="hazard_kinds_conflict",
            )
        if study.uncertainty:
            raise InputError(
                "A table of events holds the scatter of shaking already. Leave out --uncertainty.",
                code="scatter_counted_twice",
            )


def routes_for(
    building_classes: Mapping[BuildingClass, float], available: Sequence[Measure], convert: bool
) -> dict[Measure, Route]:
    own, routes = Findings(), {}
    for measure in dict.fromkeys(building_class.measure for building_class in building_classes):
        route = find_route(measure, available)
        if route and (convert or not route.steps):
            routes[measure] = route
            continue
        needing = [building_class for building_class in building_classes if building_class.measure == measure]
        classes = listing(
            dict.fromkeys(
                f"{quote(building_class.name)} ({counted(building_classes[building_class])})"
                for building_class in needing
            ),
            most=5,
        )
        remedy = (
            f", or allow an approximate conversion with --convert: {'; '.join(route.steps)}."
            if route
            else ": not even --convert can make it from these."
        )
        own.fault(
            f"{'Classes' if len(needing) > 1 else 'Class'} {classes} "
            f"{'need' if len(needing) > 1 else 'needs'} "
            f"{measure}, but the hazard has only {listing(available)}. Add a map of {measure}{remedy}",
            code="measure_unavailable",
        )
    own.raise_faults()
    return routes


def _only(offers: Sequence[MeasureBand]) -> MeasureBand:
    if len(offers) > 1:
        raise InputError(
            f"{listing(offer.name for offer in offers)} each give {offers[0].measure}. A run takes one map "
            "of each measure: name one, or pick one (--band, --field). "
            "Join the tiles of one map in a VRT file.",
            code="band_ambiguous",
        )
    return offers[0]


def check_named_units(layer: IntensityField, building_classes: Sequence[BuildingClass]) -> None:
    for building_class in building_classes:
        if building_class.measure == layer.measure and building_class.units != layer.units.base:
            raise InputError(
                f"{layer.name} gives {layer.measure} in {layer.units.name}, but class "
                f"{quote(building_class.name)} takes it in {building_class.units}. Give both in the same "
                "units.",
                code="units_conflict",
            )


def _check_sigma_is_wanted(study: Study, sigma_files: Sequence[Path], findings: Findings) -> None:
    stated = any(entry.sigma is not None or entry.sigma_band or entry.sigma_file for entry in study.hazard)
    if (stated or sigma_files) and not study.uncertainty:
        findings.warn(
            "A sigma of the shaking is given, but it is applied only with --uncertainty.", code="sigma_unused"
        )


def _sigma(
    offer: MeasureBand, files: HazardFiles, sigma_files: Sequence[Path], findings: Findings
) -> tuple[Surface | float, dict[str, object]]:
    """With the settings that name it."""
    settings = offer.settings
    if settings.sigma is not None:
        return settings.sigma, {}
    paths = (
        [Path(settings.sigma_file)]
        if settings.sigma_file
        else [offer.path, *sigma_files, files.uncertainty_of(offer.path)]
    )
    for path in filter(None, paths):
        bands = files.bands(
            path, settings if path == offer.path else settings.model_copy(update={"layer": None})
        )
        found = [band for band in bands if band.is_sigma and band.measure == offer.measure]
        if settings.sigma_band:
            found = [numbered(bands, settings.sigma_band, path)]
        elif not found and settings.sigma_file and len(bands) == 1 and not bands[0].measure:
            found = list(bands)
        elif not found and sum(not band.is_sigma for band in bands) <= 1:
            found = [band for band in bands if band.is_sigma and not band.measure]
        if len(found) == 1 and found[0] is not offer.band:
            if not found[0].is_natural_log and not settings.sigma_band:
                raise InputError(
                    f"{path.name}: {quote(found[0].name)} is not a sigma of the natural logarithm. "
                    f"Give one that is or, if the name is wrong, insist with --sigma-band {found[0].number}.",
                    code="sigma_not_logarithmic",
                )
            files.require_same_map(offer.path, path)
            findings.assume(
                f"The sigma of {offer.measure} is band {found[0].number} of {path.name}.",
                code="sigma_band",
                setting="hazard.sigma_band",
            )
            return found[0].surface, {
                "sigma_band": settings.sigma_band or (None if found[0].measure else found[0].number),
                "sigma_file": None if path == offer.path else str(path),
            }
    raise InputError(
        f"{offer.path.name} has no sigma of {offer.measure} for --uncertainty to apply. Put the ShakeMap's "
        "uncertainty.xml beside it, name the band (--sigma-band), state a value (--sigma 0.6), or do "
        "without (--no-uncertainty).",
        code="sigma_missing",
        setting="hazard.sigma",
    )


def _note_whole_betas(building_classes: Sequence[BuildingClass], findings: Findings) -> None:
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
