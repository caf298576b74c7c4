"""Reads a survey and its map, and checks them."""

from contextlib import ExitStack
from dataclasses import replace

import numpy as np
import pyarrow as pa

from parcelrisk.errors import Findings, InputError, located
from parcelrisk.hazard.scenario import Scenario
from parcelrisk.inputs.buildings.amounts import Amounts
from parcelrisk.inputs.buildings.class_checks import check_classes
from parcelrisk.inputs.buildings.files.building_layer import BuildingLayer
from parcelrisk.inputs.buildings.ids import ids_of
from parcelrisk.inputs.buildings.inventory import Inventory, make_classifier, open_buildings
from parcelrisk.inputs.buildings.parcels_and_zones import read_areas
from parcelrisk.inputs.buildings.scan import count_classes, scan_inventory
from parcelrisk.inputs.hazard.bands import measure_bands
from parcelrisk.inputs.hazard.files import HazardFiles
from parcelrisk.inputs.hazard.kinds.registry import kind_of
from parcelrisk.inputs.hazard.reading import read_hazard, require_one_measure
from parcelrisk.inputs.hazard.units import units_of
from parcelrisk.inputs.libraries.loading import load_catalogue
from parcelrisk.inputs.surveys.grades import read_grades
from parcelrisk.inputs.surveys.sampling import Sampling, note_sampling, sampling_of
from parcelrisk.inputs.surveys.survey import Survey, SurveyRows
from parcelrisk.inventory.catalogue import Catalogue, HazusDefaults
from parcelrisk.inventory.classifier import Assignment
from parcelrisk.inventory.columns import find_column
from parcelrisk.measures.measure import PGA, Intensity, Measure
from parcelrisk.points import WGS84
from parcelrisk.progress import Progress, counter
from parcelrisk.risk.damage import OK, STATUSES, UNKNOWN_CLASS, status_of
from parcelrisk.settings.calibration import CalibrationSettings
from parcelrisk.settings.stages import AnalysisSettings, ExposureSettings, HazardOptions
from parcelrisk.vulnerability.library import BuildingClass, Library
from parcelrisk.vulnerability.models import LognormalCurves
from parcelrisk.vulnerability.scales import report_scale
from parcelrisk.wording import counted, listing, name_key, quote, says_nothing

_MOST_ROWS, _MOST_CLASSES = 3_000_000, 300
_OF_THE_MAP = ("sigma_band", "sigma_filled", "sigma_unused", "component_converted", "components_differ")


def read_survey(
    exposure: ExposureSettings,
    hazard: HazardOptions,
    settings: CalibrationSettings,
    findings: Findings,
    progress: Progress,
) -> Survey:
    """Reads the surveyed buildings, their damage and their shaking.

    Without a library, each label is a class.
    """
    has_library = bool(exposure.libraries.names)
    if len(exposure.libraries.names) > 1 or kind_of(hazard.entries).has_rates:
        raise InputError(
            "A calibration takes the map of the earthquake that was surveyed, and one library at most.",
            code="survey_hazard_invalid",
            setting="hazard.file",
        )
    layer = open_buildings(exposure.buildings, findings)
    if layer.source.size > _MOST_ROWS:
        raise InputError(
            f"{layer.place} has {layer.source.size:,} rows. The limit is {_MOST_ROWS:,}: keep those that "
            "were inspected.",
            code="limit_exceeded",
        )
    with ExitStack() as opened:
        files = HazardFiles(opened, findings)
        grades = None if has_library else read_grades(layer, settings, (), findings)
        catalogue = (
            _blank_catalogue(exposure, hazard, layer, grades.states[1:], files, findings)
            if grades
            else load_catalogue(exposure.libraries, exposure.classes, findings)
        )
        key = layer.roles.get("parcel", "")
        parcels = read_areas(exposure.parcels, "parcels", findings, key) if exposure.parcels else None
        amounts = Amounts(layer, exposure.buildings, exposure.classes.missing_storeys, findings)
        inventory = Inventory(
            layer, make_classifier(layer, catalogue, exposure.classes, findings), amounts, parcels
        )
        scan = scan_inventory(
            inventory,
            exposure.chunk_size,
            findings,
            counter(progress, "Checking buildings", layer.source.size),
        )
        building_classes = scan.building_classes()
        check_classes(scan, inventory.classifier, layer.place, exposure.strict, findings)
        if stateless := [
            quote(building_class.name) for building_class in building_classes if not building_class.states
        ]:
            findings.fault(
                f"The classes {listing(stateless)} have no damage states to compare. Take fragility curves.",
                code="no_damage_states",
                setting="library",
            )
        findings.raise_faults()
        scale = report_scale(
            list(building_classes), exposure.libraries.scale.states, exposure.libraries.scale.map
        )
        grades = grades or read_grades(layer, settings, scale.states, findings)
        sampling = sampling_of(layer, grades, settings)
        notes = findings if has_library else Findings()
        shaking = read_hazard(hazard, AnalysisSettings(), building_classes, files, notes).hazard
        require_one_measure(shaking, building_classes, "to be calibrated")
        scenario = shaking.shown
        if scenario.has_many_events:
            raise InputError(
                "The hazard has several events. Give the map of the one that was surveyed.",
                code="survey_hazard_invalid",
                setting="hazard.file",
            )
        rows, mixes, intensities = _sampled(inventory, scenario, sampling, settings, exposure.chunk_size)
    # What is said of the blank classes' curves is of no interest.
    findings.add(
        *(
            note
            for note in (*notes.at_level("warning"), *notes.at_level("assumption"))
            if note.code in _OF_THE_MAP
        )
    )
    for step in (step for route in scenario.routes.values() for step in route.steps):
        if not any(step in said for said in findings.assumptions):
            findings.assume(f"Converted: {step}.", code="measure_converted", setting="convert")
    survey = Survey(
        rows,
        mixes,
        intensities,
        grades.states,
        scale.transfers,
        catalogue.libraries[0],
        inventory,
        scan.kind,
        scenario.horizontals,
    )
    _check_survey(survey, exposure.strict, findings)
    note_sampling(survey, sampling, findings)
    return survey


def _blank_catalogue(
    exposure: ExposureSettings,
    hazard: HazardOptions,
    layer: BuildingLayer,
    states: tuple[str, ...],
    files: HazardFiles,
    findings: Findings,
) -> Catalogue:
    sources = [source for entry in hazard.entries for source in measure_bands(entry, files, [], findings)]
    if not sources:
        raise InputError("No map of shaking is named. Give --hazard FILE.", code="setting_missing")
    source = next((other for other in sources if other.measure == PGA), sources[0])
    if len({other.measure for other in sources}) > 1:
        findings.assume(
            f"The curves are fitted in {source.measure}. The map has other measures too (--measure).",
            code="measure_chosen",
        )
    classifier = make_classifier(layer, Catalogue([], HazusDefaults(), {}), exposure.classes, Findings())
    scan = count_classes(layer, classifier, exposure.chunk_size)
    mixes = [
        *(rule.mix for rule in classifier.rules),
        classifier.unknown,
        *(((assignment.label, 1.0),) for assignment in scan.tallies if not says_nothing(assignment.label)),
    ]
    names = {
        name_key(name): name
        for mix in mixes
        for label, _ in mix
        for name, _ in classifier.mapping.get(name_key(label), [(label, 1.0)])
    }
    if len(names) > _MOST_CLASSES:
        raise InputError(
            f"{layer.place} has {len(names):,} classes. The limit is {_MOST_CLASSES}: merge them "
            "(--mapping).",
            code="limit_exceeded",
        )
    ones = np.ones(len(states))
    blank = BuildingClass(
        "",
        "survey",
        source.measure,
        units_of(source, findings).base,
        states,
        LognormalCurves(ones, ones, ones, ones),
        holds_scatter=True,
        horizontal=exposure.libraries.horizontal,
    )
    return Catalogue(
        [Library("survey", tuple(replace(blank, name=name) for name in sorted(names.values())))],
        HazusDefaults(),
        {},
    )


def _sampled(
    inventory: Inventory, scenario: Scenario, sampling: Sampling, settings: CalibrationSettings, size: int
) -> tuple[SurveyRows, list[Assignment], dict[Measure, Intensity]]:
    layer, codes, parts, shaken = inventory.layer, dict[Assignment, int](), list[SurveyRows](), []
    with located(layer.place):
        group = settings.hold_out and find_column(settings.hold_out, layer.source.columns, "--hold-out")
    for chunk in inventory.chunks(size, _MOST_ROWS):
        cells, buildings = chunk.cells, chunk.buildings
        shaken.append(scenario.sample(buildings.points))
        counts, weights, uninspected = sampling.read(cells, buildings.counts)
        parts.append(
            SurveyRows(
                ids_of(cells, layer.roles.get("id"), chunk.start),
                np.array(
                    [codes.setdefault(assignment, len(codes)) for assignment in buildings.classes.assignments]
                )[buildings.classes.codes],
                status_of(buildings, shaken[-1]),
                np.where(counts.any(axis=1), counts.sum(axis=1), buildings.counts),
                counts,
                weights,
                uninspected,
                cells.texts(group) if group else pa.nulls(len(cells), pa.string()),
                chunk.places.geometries(),
                *buildings.points.in_crs(WGS84),
            )
        )
    rows = SurveyRows._make(
        (pa.concat_arrays if isinstance(column[0], pa.Array) else np.concatenate)(column)
        for column in zip(*parts, strict=True)
    )
    intensities = {}
    for measure in scenario.routes:
        each = [shaking.intensities[measure] for shaking in shaken]
        sigmas = (
            None
            if each[0].sigma is None
            else np.concatenate([intensity.sigma for intensity in each if intensity.sigma is not None])
        )
        intensities[measure] = Intensity(
            np.concatenate([intensity.median for intensity in each]), sigmas, each[0].additive
        )
    return rows, list(codes), intensities


def _check_survey(survey: Survey, is_strict: bool, findings: Findings) -> None:
    rows, place = survey.rows, survey.inventory.layer.place
    for status in np.setdiff1d(rows.status, [OK, UNKNOWN_CLASS]):
        (findings.fault if is_strict else findings.warn)(
            f"{place}: {counted(rows.buildings[rows.status == status].sum())} are marked "
            f"{STATUSES[status]}, and are left out.",
            code="not_assessed",
        )
    if not len(survey.inspected):
        findings.fault(
            f"{place} has no inspected building with a class and a value of shaking. Check that the map "
            "covers it.",
            code="nothing_assessed",
            setting="hazard.file",
        )
    elif not rows.counts[survey.inspected, 0].any():
        findings.warn(
            f"{place} has no undamaged building. If those were left out, or 1 stands for no damage, the "
            "curves will be far too weak.",
            code="survey_lacks_undamaged",
        )
    if len(totals := rows.buildings[survey.inspected]) > 2 and (np.abs(totals - 100) <= 2).all():
        findings.warn(
            f"{place}: every row has about 100 buildings. If its counts are percentages, give numbers of "
            "buildings instead.",
            code="survey_in_percent",
            setting="counts",
        )
    findings.raise_faults()
