"""Writes what people read: the report, the web map and print maps."""

from collections.abc import Iterator

import numpy as np

from parcelrisk.errors import Findings
from parcelrisk.report.map_data import MapData
from parcelrisk.schema.tables import REPORT, WEB_MAP, ZONES
from parcelrisk.settings.study import Study
from parcelrisk.wording import listing, slug


def has_maps(study: Study) -> bool:
    return bool(study.out and (study.report or study.maps.formats))


def pages(study: Study, map_data: MapData, findings: Findings) -> Iterator[tuple[str, bytes]]:
    """Each file's name and content. The plotting libraries are slow to load, so only now are they."""
    from parcelrisk.report.council import council_report
    from parcelrisk.report.maps.legends import SHAKING, legends_of
    from parcelrisk.report.maps.print_map import draw_print_map
    from parcelrisk.report.maps.web_map import web_map

    possible = [*legends_of(map_data, map_data.main), SHAKING]
    if lacking := [name for name in study.maps.quantities if name not in possible]:
        findings.warn(
            f"There is no map of {listing(lacking, 'or')}, since no building has a figure for it.",
            code="map_unavailable",
            setting="maps.quantities",
        )
    quantities = [name for name in dict.fromkeys(study.maps.quantities or possible[:1]) if name in possible]
    if study.report:
        yield REPORT, council_report(map_data).encode()
        yield WEB_MAP, web_map(map_data, study.maps.basemap).encode()
    formats, sheets = list(dict.fromkeys(study.maps.formats)), {"": None} | _zone_sheets(study, map_data)
    for quantity in quantities if formats else ():
        for suffix, zone in sheets.items():
            names = [f"map-{quantity}{suffix}.{file_format}" for file_format in formats]
            yield from zip(
                names, draw_print_map(map_data, quantity, formats, study.maps.paper, zone), strict=True
            )


def _zone_sheets(study: Study, map_data: MapData) -> dict[str, int | None]:
    """By the end of a file's name, the row of each zone that has buildings."""
    sheets: dict[str, int | None] = {}
    if study.maps.by_zone:
        zones = map_data.layers[ZONES]
        for row in np.flatnonzero((zones.figures["buildings"] > 0) & np.isfinite(zones.x)):
            suffix = f"-{slug(zones.ids[row].as_py(), 'zone')}"
            sheets[f"{suffix}-{row + 1}" if suffix in sheets else suffix] = int(row)
    return sheets
