"""Checks that a study can give the print maps that it asks for."""

from parcelrisk.errors import Findings
from parcelrisk.inputs.hazard.reading import SCENARIO, kind_of
from parcelrisk.risk.damage import RiskModel
from parcelrisk.settings.study import Study
from parcelrisk.wording import listing

_MOST_ZONE_SHEETS = 500


def check_maps(study: Study, model: RiskModel, has_value: bool, findings: Findings) -> None:
    maps, has_loss = study.maps, has_value and any(quantity.name == "loss" for quantity in model.quantities)
    is_annual = kind_of(study) != SCENARIO
    quantities = [
        *(["aal_ratio", "aal"] if is_annual else ["loss_ratio", "loss"]) * has_loss,
        *["likely_state", "heavy_damage"] * bool(model.scale.states),
        *["unacceptable_share"] * bool(study.acceptance),
        *["bcr"] * bool(study.retrofit),
        "shaking",
    ]
    if maps.basemap:
        from parcelrisk.report.maps.web_map import base_map

        with findings.gathering():
            base_map(maps.basemap)
    if (maps.by_zone or maps.quantities) and not maps.formats:
        findings.fault("Print maps need a format. Give --maps png, pdf or svg.", code="setting_missing")
    if maps.by_zone and not study.zones:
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


def check_zone_sheets(study: Study, zones: int, findings: Findings) -> None:
    if study.maps.by_zone and zones > _MOST_ZONE_SHEETS:
        findings.fault(
            f"{zones:,} zones have buildings, and the limit is {_MOST_ZONE_SHEETS} sheets. Use larger zones, "
            "or leave out --zone-sheets.",
            code="limit_exceeded",
        )
