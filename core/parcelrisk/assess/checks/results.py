"""Runs every check of a run's results."""

from parcelrisk.assess.checks.classes import check_caveats
from parcelrisk.assess.checks.coverage import check_coverage
from parcelrisk.assess.checks.gaps import check_gaps
from parcelrisk.assess.checks.print_maps import check_zone_sheets
from parcelrisk.assess.checks.shaking_units import check_shaking
from parcelrisk.assess.parcel_and_zone_join import ByArea
from parcelrisk.assess.prepared_run import PreparedRun
from parcelrisk.assess.run_totals import RunTotals
from parcelrisk.schema.tables import ZONES
from parcelrisk.settings.outputs import MapSettings
from parcelrisk.wording import counted


def check_results(run: PreparedRun, totals: RunTotals, maps: MapSettings) -> None:
    """Adds all that a run's totals show to its findings, and raises any faults."""
    findings = run.findings
    check_coverage(run, totals)
    check_gaps(run, totals)
    check_caveats(totals, findings)
    check_shaking(run.hazard, totals, findings)
    sums = totals.sums()
    for analysis in run.analyses:
        with findings.gathering():
            analysis.check(sums)
    if totals.repaired:
        findings.warn(
            f"{run.inventory.layer.place}: {counted(totals.repaired, 'invalid shape')} had to be repaired.",
            code="shapes_repaired",
            setting="buildings.file",
        )
    for grouping in run.groupings:
        if isinstance(grouping, ByArea):
            grouping.check(findings)
            if grouping.table == ZONES:
                check_zone_sheets(maps, int(grouping.totals.occupied[:-1].sum()), findings)
    findings.raise_faults()
