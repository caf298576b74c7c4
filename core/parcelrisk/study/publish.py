"""Writes what people read: the report, the web map and print maps."""

from collections.abc import Iterator

import numpy as np

from parcelrisk.errors import Findings
from parcelrisk.report.scene import ZONES, Scene
from parcelrisk.risk.scenario import DamageModel
from parcelrisk.study.hazard_kinds import SCENARIO, kind_of
from parcelrisk.study.settings import Study
from parcelrisk.wording import listing, slug

REPORT, WEB_MAP = "report.html", "map.html"
_MOST_ZONE_SHEETS = 500


def has_maps(study: Study) -> bool:
    return bool(study.out and (study.report or study.maps.formats))


def check_maps(study: Study, model: DamageModel, has_value: bool, findings: Findings) -> None:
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
        from parcelrisk.report.web_map import base_map

        with findings.gathering():
            base_map(maps.basemap)
    if (maps.by_zone or maps.quantities) and not maps.formats:
        findings.fault("Print maps need a format. Give --maps png, pdf or svg.")
    if maps.by_zone and not study.zones:
        findings.fault("A sheet for each zone needs zones. Give --zones FILE, or leave out --zone-sheets.")
    if lacking := [name for name in maps.quantities if name not in quantities]:
        findings.fault(
            f"The study gives no {listing(lacking, 'or')} to map. Choose {listing(quantities, 'or')}."
        )


def check_zone_sheets(study: Study, zones: int, findings: Findings) -> None:
    if study.maps.by_zone and zones > _MOST_ZONE_SHEETS:
        findings.fault(
            f"{zones:,} zones have buildings, and the limit is {_MOST_ZONE_SHEETS} sheets. Use larger zones, "
            "or leave out --zone-sheets."
        )


def pages(study: Study, scene: Scene, findings: Findings) -> Iterator[tuple[str, bytes]]:
    """Each file's name and content. The plotting libraries are slow to load, so only now are they."""
    from parcelrisk.report.council import council_report
    from parcelrisk.report.legends import SHAKING, legends_of
    from parcelrisk.report.sheet import draw_sheet
    from parcelrisk.report.web_map import web_map

    possible = [*legends_of(scene, scene.main), SHAKING]
    if lacking := [name for name in study.maps.quantities if name not in possible]:
        findings.warn(f"There is no map of {listing(lacking, 'or')}, since no building has a figure for it.")
    quantities = [name for name in dict.fromkeys(study.maps.quantities or possible[:1]) if name in possible]
    if study.report:
        yield REPORT, council_report(scene).encode()
        yield WEB_MAP, web_map(scene, study.maps.basemap).encode()
    formats, sheets = list(dict.fromkeys(study.maps.formats)), {"": None} | _zone_sheets(study, scene)
    for quantity in quantities if formats else ():
        for suffix, zone in sheets.items():
            names = [f"map-{quantity}{suffix}.{file_format}" for file_format in formats]
            yield from zip(names, draw_sheet(scene, quantity, formats, study.maps.paper, zone), strict=True)


def _zone_sheets(study: Study, scene: Scene) -> dict[str, int | None]:
    """By the end of a file's name, the row of each zone that has buildings."""
    sheets: dict[str, int | None] = {}
    if study.maps.by_zone:
        zones = scene.layers[ZONES]
        for row in np.flatnonzero((zones.figures["buildings"] > 0) & np.isfinite(zones.x)):
            suffix = f"-{slug(zones.ids[row].as_py(), 'zone')}"
            sheets[f"{suffix}-{row + 1}" if suffix in sheets else suffix] = int(row)
    return sheets
