"""Checks that a study can give the print maps that it asks for."""

from parcelrisk.assess.exposure import Exposure
from parcelrisk.errors import Findings
from parcelrisk.settings.outputs import MapSettings
from parcelrisk.settings.stages import AnalysisSettings
from parcelrisk.vulnerability.consequences import LOSS
from parcelrisk.wording import listing

_MOST_ZONE_SHEETS = 500


def check_maps(
    maps: MapSettings, exposure: Exposure, analyses: AnalysisSettings, is_annual: bool, findings: Findings
) -> None:
    """Finds print maps that the study cannot give, before any building is assessed."""
    model, quantities = exposure.model, []
    if exposure.inventory.amounts.has_value and any(quantity.name == LOSS for quantity in model.quantities):
        quantities += ["aal_ratio", "aal"] if is_annual else ["loss_ratio", "loss"]
    if model.scale.states:
        quantities += ["likely_state", "heavy_damage"]
    if analyses.acceptance:
        quantities += ["admissible_ratio", "unacceptable_share"]
    if analyses.retrofit:
        quantities.append("bcr")
    quantities.append("shaking")
    if maps.basemap:
        from parcelrisk.report.maps.web_map import base_map

        with findings.gathering(), findings.about("maps.basemap"):
            base_map(maps.basemap)
    if (maps.by_zone or maps.quantities) and not maps.formats:
        findings.fault("Print maps need a format. Give --maps png, pdf or svg.", code="setting_missing")
    if maps.by_zone and not exposure.zones:
        findings.fault(
            "A sheet for each zone needs zones. Give --zones FILE, or leave out --zone-sheets.",
            code="setting_missing",
        )
    if lacking := [name for name in maps.quantities if name not in quantities]:
        findings.fault(
            f"The study gives no {listing(lacking, 'or')} to map. Choose {listing(quantities, 'or')}.",
            code="map_unavailable",
            setting="maps.quantities",
        )


def check_zone_sheets(maps: MapSettings, zones: int, findings: Findings) -> None:
    """Refuses a sheet for each zone where too many `zones` have buildings."""
    if maps.by_zone and zones > _MOST_ZONE_SHEETS:
        findings.fault(
            f"{zones:,} zones have buildings, and the limit is {_MOST_ZONE_SHEETS} sheets. Use larger zones, "
            "or leave out --zone-sheets.",
            code="limit_exceeded",
        )
