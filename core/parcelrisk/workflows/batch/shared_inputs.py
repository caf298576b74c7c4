"""What the runs of a batch that differ only in their hazard have in common."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from parcelrisk.assess.checks.print_maps import check_maps
from parcelrisk.assess.exposure import Exposure, read_exposure
from parcelrisk.assess.groupings import Totalling
from parcelrisk.formats.datasets.checksums import Checksums
from parcelrisk.formats.datasets.stamps import Stamps
from parcelrisk.inputs.buildings.inventory import InventoryChunk
from parcelrisk.inputs.hazard.kinds.registry import kind_of
from parcelrisk.outputs.display import loss_scales
from parcelrisk.progress import silent
from parcelrisk.settings.study import Study
from parcelrisk.settings.study_file import input_files
from parcelrisk.workflows.run.annual_choices import with_annual_choices


class SharedInputs(NamedTuple):
    """An exposure in memory, with each building's parcel and zones found, so that runs read none of its
    files.
    """

    exposure: Exposure
    checksums: Checksums


def read_shared_inputs(study: Study, checksums: Checksums) -> tuple[SharedInputs, dict[str, list[float]]]:
    """Reads and checks all but the hazard. Also gives the breaks of loss that suit these buildings."""
    study = with_annual_choices(study)
    files = [path for role, path in input_files(study) if role != "hazard"]
    findings, stamps = study.stated_findings(), Stamps(files)
    exposure, _ = read_exposure(study.exposure_settings(), findings, silent)
    if not exposure:
        raise findings.error()
    is_annual = kind_of(study.hazard).has_rates
    check_maps(study.maps, exposure, study.analysis_settings(), is_annual, findings)
    findings.raise_faults()
    chunks, groupings = list(exposure.chunks()), exposure.new_groupings()
    for grouping in groupings:
        _join(grouping, chunks)
    for path in files:
        checksums.of_parts(path)
    stamps.require_unchanged()
    in_memory = replace(exposure, inventory=replace(exposure.inventory, kept=chunks))
    return SharedInputs(in_memory, checksums), loss_scales(study.maps, exposure.scan, groupings, is_annual)


def _join(grouping: Totalling[Any], chunks: Sequence[InventoryChunk]) -> None:
    """Finds each building's group. A chunk keeps what a spatial join found."""
    for chunk in chunks:
        totals = grouping.new_totals()
        grouping.add(chunk, {}, totals)
        grouping.merge(totals)
