"""What a form needs to know of an unfinished study: columns, class labels, bands and libraries."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

from parcelrisk.errors import Findings
from parcelrisk.formats.hazard.curves import holds_curves, read_curves
from parcelrisk.formats.libraries.builtin import BUILT_IN, load_library
from parcelrisk.inputs.buildings.class_checks import class_table
from parcelrisk.inputs.buildings.inventory import make_classifier
from parcelrisk.inputs.buildings.scan import count_classes
from parcelrisk.inputs.hazard.files import HazardFiles
from parcelrisk.inputs.layers import Layer, open_source
from parcelrisk.inputs.libraries.loading import load_catalogue
from parcelrisk.inventory.columns import find_roles
from parcelrisk.report.charts.class_data import chart
from parcelrisk.schema.findings import folded
from parcelrisk.settings.inputs import HazardSettings
from parcelrisk.settings.study import Study


def inspect_buildings(study: Study) -> dict[str, Any]:
    """As much as can be found, and the faults that hid the rest."""
    findings = Findings()
    found: dict[str, Any] = {"columns": [], "roles": {}, "labels": [], "choices": {}, "located": True}
    with findings.gathering():
        source = open_source(study.buildings, "buildings", findings)
        located = source.kind is not None
        roles = find_roles(source.columns, {**source.roles, **study.buildings.columns}, located, findings)
        found |= {"columns": source.columns, "roles": roles, "located": located}
        catalogue = load_catalogue(study, findings)
        found |= {"choices": catalogue.choices(), "hazus": catalogue.has_hazus_names}
        layer = Layer(source, study.buildings, roles, "--crs", findings)
        classifier = make_classifier(layer, catalogue, study.classes, findings)
        found["labels"] = class_table(count_classes(layer, classifier, study.batch_size), classifier)
    return found | {"findings": folded(findings.at_level("fault"))}


def inspect_hazard(settings: HazardSettings) -> dict[str, Any]:
    findings, bands = Findings(), []
    if holds_curves(path := Path(str(settings.file))):
        with findings.gathering():
            curves = read_curves(
                path, settings.layer, settings.field, settings.encoding, settings.decimal, findings
            )
            bands = [
                {
                    "number": 1,
                    "name": "",
                    "measure": own.measure and own.measure.name,
                    "units": own.units,
                    "is_column": False,
                }
                for own in curves
            ]
        return {"bands": bands, "findings": folded(findings.at_level("fault")), "curves": True}
    with ExitStack() as opened, findings.gathering():
        bands = [
            {
                "number": band.number,
                "name": band.name,
                "measure": band.measure and band.measure.name,
                "units": band.units,
                "is_column": band.is_column,
            }
            for band in HazardFiles(opened, findings).bands(path, settings)
            if not band.is_sigma
        ]
    return {"bands": bands, "findings": folded(findings.at_level("fault"))}


def inspect_library(name_or_path: str) -> dict[str, Any]:
    classes = load_library(name_or_path, Findings()).classes
    return {
        "description": BUILT_IN.get(name_or_path, ""),
        "classes": [chart(building_class) for building_class in classes],
    }
