"""Reads and checks all that a study names, and states in return what that settled."""

from contextlib import ExitStack
from copy import deepcopy

from parcelrisk.assess.analyses.acceptance import Acceptance
from parcelrisk.assess.checks.print_maps import check_maps
from parcelrisk.assess.exposure import Exposure, read_exposure
from parcelrisk.assess.prepared_run import PreparedRun, prepare_run
from parcelrisk.inputs.buildings.files.building_layer import BuildingLayer
from parcelrisk.inputs.buildings.parcels_and_zones import AreaLayer
from parcelrisk.inputs.hazard.files import HazardFiles
from parcelrisk.inputs.hazard.kinds.registry import kind_of
from parcelrisk.inputs.hazard.reading import read_hazard
from parcelrisk.inventory.columns import ROLES
from parcelrisk.progress import Progress
from parcelrisk.settings.inputs import NO_LAYOUT, AreaSettings, BuildingFile, BuildingSettings
from parcelrisk.settings.study import Study


def read_inputs(
    study: Study, opened: ExitStack, progress: Progress, exposure: Exposure | None = None
) -> PreparedRun:
    """Prepares a run, or raises all the faults of its inputs together.

    Hazard files stay open as long as `opened` does. A batch or a worker has its `exposure` already.
    """
    if exposure:
        findings, scan = deepcopy(exposure.findings), exposure.scan
    else:
        findings = study.stated_findings()
        exposure, scan = read_exposure(study.exposure_settings(), findings, progress)
    building_classes = exposure.classes_to_assess() if exposure else scan.building_classes()
    analyses, hazard = study.analysis_settings(), None
    with findings.gathering():
        if exposure:
            check_maps(study.maps, exposure, analyses, kind_of(study.hazard).has_rates, findings)
        files = HazardFiles(opened, findings)
        hazard = read_hazard(study.hazard_options(), analyses, building_classes, files, findings)
    if findings.faults or not (exposure and hazard):
        raise findings.error()
    return prepare_run(exposure, hazard, analyses, findings)


def resolved_study(study: Study, run: PreparedRun) -> Study:
    """The study with every choice stated that its run made, so that its file repeats the numbers."""
    exposure, layer = run.exposure, run.inventory.layer
    files = [_resolved_file(part) for part in layer.parts]
    return study.changed(
        currency=study.currency or layer.currency,
        buildings=_with_files(study.buildings, files),
        parcels=_resolved_areas(study.parcels, exposure.parcels)
        if study.parcels and exposure.parcels
        else None,
        zones=[
            _resolved_areas(entry, areas) for entry, areas in zip(study.zones, exposure.zones, strict=True)
        ],
        hazard=list(run.resolved.options.entries),
        uncertainty=run.resolved.options.uncertainty,
        annual=run.resolved.annual,
        acceptance=next((own.limits for own in run.analyses if isinstance(own, Acceptance)), None),
    )


def _resolved_file(layer: BuildingLayer) -> BuildingFile:
    roles = [role for role in ROLES if role in layer.named or role in layer.settings.columns]
    return layer.settings.changed(
        layer=layer.source.layer,
        layout=layer.layout.name if layer.layout else NO_LAYOUT,
        area_units=layer.area_units,
        columns={role: layer.named.get(role, "") for role in roles},
    )


def _with_files(settings: BuildingSettings, files: list[BuildingFile]) -> BuildingSettings:
    """Each of several files states all that holds for it, so that nothing is left to share."""
    own = dict(BuildingFile(subset=settings.subset)) | {"files": files} if settings.files else dict(files[0])
    return settings.changed(**own)


def _resolved_areas(settings: AreaSettings, areas: AreaLayer) -> AreaSettings:
    return settings.changed(id=areas.column, layer=areas.layer)
