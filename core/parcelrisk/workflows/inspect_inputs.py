"""What a form needs to know of an unfinished study: columns, class labels, bands and libraries."""

from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import NotRequired, TypedDict

from parcelrisk.errors import Findings
from parcelrisk.formats.hazard.curves import holds_curves, read_curves
from parcelrisk.formats.libraries.builtin import BUILT_IN, load_library
from parcelrisk.inputs.buildings.checks.class_column import doubt_class_columns
from parcelrisk.inputs.buildings.class_checks import class_table
from parcelrisk.inputs.buildings.files.building_layer import BuildingLayer
from parcelrisk.inputs.buildings.files.opening import as_one, open_files
from parcelrisk.inputs.buildings.inventory import make_classifier, read_mappings
from parcelrisk.inputs.buildings.scan import count_classes
from parcelrisk.inputs.hazard.export_periods import with_own_periods
from parcelrisk.inputs.hazard.files import HazardFiles
from parcelrisk.inputs.libraries.loading import load_catalogue
from parcelrisk.measures.measure import Measure
from parcelrisk.report.charts.class_data import chart
from parcelrisk.schema.findings import FoldedFinding, folded
from parcelrisk.schema.summary import ClassRow
from parcelrisk.settings.inputs import HazardSettings
from parcelrisk.settings.stages import ExposureSettings


class BuildingsInspection(TypedDict):
    """What could be found of an inventory. `findings` are the faults that hid the rest."""

    columns: list[str]
    roles: Mapping[str, str]
    located: bool
    layouts: NotRequired[list[str]]
    labels: list[ClassRow]
    choices: Mapping[str, str]
    hazus: NotRequired[bool]
    findings: list[FoldedFinding]


class BandInspection(TypedDict):
    """A band, column or set of curves, and what its file says of it."""

    number: int
    name: str
    measure: str | None
    units: str | None
    is_column: bool


class HazardInspection(TypedDict):
    """The bands of a hazard file, or the faults that hid them."""

    bands: list[BandInspection]
    curves: bool
    findings: list[FoldedFinding]


def inspect_buildings(settings: ExposureSettings) -> BuildingsInspection:
    """The inventory's columns and their roles, its labels, and the classes to choose from."""
    findings = Findings()
    found = BuildingsInspection(columns=[], roles={}, located=True, labels=[], choices={}, findings=[])
    with findings.gathering(), findings.about("buildings.file"):
        files = open_files(settings.buildings, findings, settings.classes.is_mapped)
        named = [file.roles(findings) for file in files]
        found["columns"] = list(dict.fromkeys(column for file in files for column in file.source.columns))
        found["roles"] = {role: column for roles in reversed(named) for role, column in roles.items()}
        found["located"] = all(file.source.kind for file in files)
        found["layouts"] = list(dict.fromkeys(file.layout.title for file in files if file.layout))
        with findings.about("library"):
            catalogue = load_catalogue(settings.libraries, settings.classes, findings)
        found.update({"choices": catalogue.choices(), "hazus": catalogue.has_hazus_names})
        layers = [BuildingLayer(file, roles, findings) for file, roles in zip(files, named, strict=True)]
        mapping = read_mappings(settings.classes, findings)
        doubt_class_columns(layers, catalogue, mapping, settings.classes, findings)
        found["roles"] = {role: column for part in reversed(layers) for role, column in part.named.items()}
        layer = as_one(layers, findings)
        classifier = make_classifier(layer, catalogue, settings.classes, findings)
        found["labels"] = class_table(count_classes(layer, classifier, settings.chunk_size), classifier)
    found["findings"] = folded(findings.at_level("fault"))
    return found


def inspect_hazard(settings: HazardSettings) -> HazardInspection:
    """What a hazard file holds, other than sigmas."""
    path, findings, bands = Path(str(settings.file)), Findings(), []
    is_curves = holds_curves(path)
    with ExitStack() as opened, findings.gathering(), findings.about("hazard.file"):
        if is_curves:
            for curves in read_curves(
                path, settings.layer, settings.field, settings.encoding, settings.decimal, findings
            ):
                bands.append(_band(1, "", curves.measure, curves.units, is_column=False))
        else:
            for band in HazardFiles(opened, findings).bands(path, settings):
                if not band.is_sigma:
                    bands.append(_band(band.number, band.name, band.measure, band.units, band.is_column))
            # Like curves, maps that state their own return periods leave nothing to choose.
            if is_curves := len(with_own_periods([settings])) > 1:
                bands = list({band["measure"]: band for band in bands if band["measure"]}.values())
    return HazardInspection(bands=bands, curves=is_curves, findings=folded(findings.at_level("fault")))


def inspect_library(name_or_path: str) -> dict[str, object]:
    """A library's description, and each class's curves as numbers to draw."""
    classes = load_library(name_or_path, Findings()).classes
    return {
        "description": BUILT_IN.get(name_or_path, ""),
        "classes": [chart(building_class) for building_class in classes],
    }


def _band(
    number: int, name: str, measure: Measure | None, units: str | None, is_column: bool
) -> BandInspection:
    return BandInspection(
        number=number, name=name, measure=measure.name if measure else None, units=units, is_column=is_column
    )
