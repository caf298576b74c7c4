"""Writes what people read: the report, the web map and print maps."""

from collections.abc import Iterator

import numpy as np

from parcelrisk.errors import Findings
from parcelrisk.outputs.summary import state_findings
from parcelrisk.report.map_data import MapData
from parcelrisk.schema.summary import RunSummary
from parcelrisk.schema.tables import REPORT, WEB_MAP, ZONES
from parcelrisk.settings.stages import OutputSettings
from parcelrisk.wording import listing, slug


def pages(
    output: OutputSettings, map_data: MapData, summary: RunSummary, findings: Findings
) -> Iterator[tuple[str, bytes]]:
    """Each file's name and content. The plotting libraries are slow to load, so only now are they."""
    from parcelrisk.report.council import council_report
    from parcelrisk.report.maps.legends import SHAKING, legends_of
    from parcelrisk.report.maps.print_map import draw_print_map
    from parcelrisk.report.maps.web_map import web_map

    possible = [*legends_of(map_data, map_data.main), SHAKING]
    if lacking := [name for name in output.maps.quantities if name not in possible]:
        findings.warn(
            f"There is no map of {listing(lacking, 'or')}, since no building has a figure for it.",
            code="map_unavailable",
            setting="maps.quantities",
        )
    quantities = [name for name in dict.fromkeys(output.maps.quantities or possible[:1]) if name in possible]
    state_findings(summary, findings)
    if output.report:
        yield REPORT, council_report(map_data).encode()
        yield WEB_MAP, web_map(map_data, output.maps.basemap).encode()
    formats = list(dict.fromkeys(output.maps.formats))
    if not formats:
        return
    sheets = {"": None} | _zone_sheets(output, map_data)
    for quantity in quantities:
        for suffix, zone in sheets.items():
            names = [f"map-{quantity}{suffix}.{file_format}" for file_format in formats]
            yield from zip(
                names, draw_print_map(map_data, quantity, formats, output.maps.paper, zone), strict=True
            )


def _zone_sheets(output: OutputSettings, map_data: MapData) -> dict[str, int | None]:
    """By the end of a file's name, the row of each zone that has buildings."""
    sheets: dict[str, int | None] = {}
    if output.maps.by_zone:
        zones = map_data.layers[ZONES]
        for row in np.flatnonzero((zones.figures["buildings"] > 0) & np.isfinite(zones.x)):
            suffix = f"-{slug(zones.ids[row].as_py(), 'zone')}"
            sheets[f"{suffix}-{row + 1}" if suffix in sheets else suffix] = int(row)
    return sheets
