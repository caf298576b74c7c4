"""One earthquake's shaking, read from files in the measures that the classes in use need."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from parcelrisk.errors import Findings, InputError
from parcelrisk.hazard.base import Hazard
from parcelrisk.hazard.grid import Grid
from parcelrisk.hazard.intensity_field import IntensityField
from parcelrisk.hazard.kinds import ScenarioHazard
from parcelrisk.hazard.scenario import Scenario
from parcelrisk.hazard.sites import SiteMap
from parcelrisk.inputs.hazard.bands import MeasureBand, measure_bands
from parcelrisk.inputs.hazard.files import HazardFiles
from parcelrisk.inputs.hazard.horizontals import horizontal_of, match_horizontals
from parcelrisk.inputs.hazard.kinds.base import HazardKind, HazardRequest
from parcelrisk.inputs.hazard.kinds.scatter import Scatter
from parcelrisk.inputs.hazard.measures import causes_in, routes_for
from parcelrisk.inputs.hazard.one_second import find_one_second
from parcelrisk.inputs.hazard.region import region_of
from parcelrisk.inputs.hazard.scatter_notes import note_scatter
from parcelrisk.inputs.hazard.units import check_units_agree, units_of
from parcelrisk.measures.conversion import direct_route
from parcelrisk.measures.measure import Measure
from parcelrisk.settings.inputs import HazardSettings
from parcelrisk.settings.stages import HazardOptions
from parcelrisk.vulnerability.cause import measures_of
from parcelrisk.wording import listing

# At longer return periods a whole map may rightly be beyond what any earthquake has had.
_LONGEST_CHECKED_PERIOD = 2500


class ShakingMap(HazardKind):
    """One earthquake's shaking, from rasters, ShakeMaps, polygons or tables of sites."""

    words = "one scenario"

    def claims(self, entry: HazardSettings) -> bool:
        return True

    def has_sigma(self, entry: HazardSettings, files: HazardFiles) -> bool:
        if not entry.file:
            return False
        if entry.states_sigma:
            return True
        path = Path(entry.file)
        return any(band.is_sigma for band in files.bands(path, entry)) or bool(files.uncertainty_of(path))

    def read(self, request: HazardRequest) -> tuple[Hazard, Sequence[HazardSettings]]:
        options, building_classes, findings = request.options, request.building_classes, request.findings
        by_measure, sigma_files = _find_bands(request)
        routes = routes_for(building_classes, list(by_measure), options.convert)
        causes = causes_in(list(by_measure), building_classes, findings)
        routes |= {measure: direct_route(measure) for measure in measures_of(causes)}

        faults, bands, given = Findings(), {}, {}
        fields: dict[Measure, IntensityField] = {}
        entries: dict[Measure, HazardSettings] = {}
        for measure, candidates in by_measure.items():
            if any(measure in route.sources for route in routes.values()):
                with faults.gathering():
                    bands[measure] = band = _only(candidates)
                    fields[measure], entries[measure] = _read_field(band, findings)
                    check_units_agree(fields[measure], building_classes, causes)
                    given[measure] = horizontal_of(band, findings)
        faults.raise_faults()

        routes, horizontals = match_horizontals(routes, given, building_classes, findings)
        scatter = Scatter(bands, routes, sigma_files, request)
        scatter.decide()
        for measure in bands:
            fields[measure], keys = scatter.with_sigma(fields[measure])
            entries[measure] = entries[measure].changed(**keys)
        resolved = list(entries.values())

        used = {entry.file for entry in resolved} | set(map(str, sigma_files))
        idle = [Path(str(entry.file)).name for entry in options.entries if entry.file not in used]
        if building_classes and idle:
            findings.assume(
                f"No class in use needs {listing(dict.fromkeys(idle), 'or')}.", code="hazard_unused"
            )
        scenario = Scenario(
            fields,
            scatter.scattered_routes(),
            options.bilinear,
            region_of(options.region),
            causes,
            horizontals,
            next((named.band.magnitude for named in bands.values() if named.band.magnitude), None),
        )
        _check_surfaces(scenario, options, findings)
        note_scatter(building_classes, scenario.scattered, findings)
        if _needs_one_second(scenario, request) and (found := find_one_second(by_measure, request.files)):
            field, entry = found
            scenario = replace(scenario, one_second=field)
            if entry.file not in used:
                resolved.append(entry)
        return ScenarioHazard(scenario), resolved


def _needs_one_second(scenario: Scenario, request: HazardRequest) -> bool:
    """Only the map of one earthquake has a spectrum to set against that which the curves assume."""
    return (
        any(building_class.assumes_large_earthquake for building_class in request.building_classes)
        and not scenario.has_many_events
        and not request.options.entries[0].return_period
    )


def _find_bands(request: HazardRequest) -> tuple[dict[Measure, list[MeasureBand]], list[Path]]:
    """The bands that hold each measure, and the files that hold only sigmas."""
    if not request.options.entries:
        raise InputError(
            "No hazard map is named. Give --hazard FILE, or a [[hazard]] table in the study file.",
            code="setting_missing",
        )
    faults, sigma_files = Findings(), []
    by_measure: dict[Measure, list[MeasureBand]] = defaultdict(list)
    for entry in request.options.entries:
        with faults.gathering():
            found = measure_bands(entry, request.files, request.measures, request.findings)
            if not found:
                sigma_files.append(Path(str(entry.file)))
            for measure_band in found:
                by_measure[measure_band.measure].append(measure_band)
    faults.raise_faults()
    if not by_measure:
        raise InputError(
            f"{sigma_files[0].name} holds only the uncertainty of shaking. Add the map itself, grid.xml.",
            code="not_a_hazard",
        )
    return by_measure, sigma_files


def _read_field(measure_band: MeasureBand, findings: Findings) -> tuple[IntensityField, HazardSettings]:
    """One measure's field, and the [[hazard]] table that states all that was chosen for it."""
    entry, band = measure_band.settings, measure_band.band
    units = units_of(measure_band, findings)
    # A named band is found by its name again, should the file be replaced by one in another order.
    number = entry.band or (None if band.measure else band.number)
    chosen: dict[str, object] = {"band": number, "measure": measure_band.measure.name, "units": units.name}
    if band.is_column and (number or entry.field or band.poe):
        chosen |= {"band": None, "field": band.name}
    field = IntensityField(measure_band.name, measure_band.measure, units, band.surface, event=band.event)
    if (entry.return_period or 0) <= _LONGEST_CHECKED_PERIOD:
        field.check_plausible()
    return field, entry.changed(**chosen)


def _check_surfaces(scenario: Scenario, options: HazardOptions, findings: Findings) -> None:
    surfaces = [field.surface for field in scenario.fields.values()]
    if scenario.bilinear and not all(isinstance(surface, Grid) for surface in surfaces):
        findings.warn(
            "Bilinear sampling applies only to grids, and not to polygons or sites.",
            code="setting_unused",
            setting="sampling",
        )
    if (
        not scenario.sites
        and surfaces
        and any(entry.max_distance_km or entry.sites_file for entry in options.entries)
    ):
        findings.assume(
            "The hazard is no table of sites, so no list of sites or distance limit applies.",
            code="setting_unused",
            setting="hazard.sites_file",
        )
    if scenario.has_many_events:
        if len(scenario.sites) > 1 or not all(isinstance(surface, SiteMap) for surface in surfaces):
            raise InputError(
                "A table of events must give every measure in use. Put them all in its columns.",
                code="hazard_kinds_conflict",
            )
        if options.uncertainty:
            raise InputError(
                "A table of events holds the scatter of shaking already. Leave out --uncertainty.",
                code="scatter_counted_twice",
            )


def _only(by_measure: Sequence[MeasureBand]) -> MeasureBand:
    if len(by_measure) > 1:
        raise InputError(
            f"{listing(measure_band.name for measure_band in by_measure)} each give "
            f"{by_measure[0].measure}. A run takes one map of each measure: name one, or pick one (--band, "
            "--field). Join the tiles of one map in a VRT file.",
            code="band_ambiguous",
        )
    return by_measure[0]
