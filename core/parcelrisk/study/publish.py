"""Writes what people read: the report, the web map, print maps and spreadsheets."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from parcelrisk.errors import Findings
from parcelrisk.formats.results import GEOMETRY, ResultTable, write_table
from parcelrisk.report.scene import ZONES, Scene
from parcelrisk.risk.scenario import DamageModel
from parcelrisk.study.hazard_kinds import SCENARIO, kind_of
from parcelrisk.study.settings import Study
from parcelrisk.wording import listing, slug

REPORT, WEB_MAP, WORKBOOK = "report.html", "map.html", "results.xlsx"
_MOST_ZONE_SHEETS = 500
_MOST_SHEET_ROWS = 1_048_575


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


class TableFiles:
    """The tables and their copies, whose rows wait on disk, since the results are only ever streamed."""

    def __init__(self, study: Study, staging: Path, findings: Findings) -> None:
        self._formats = [name for name in study.tables if name != study.format]
        self._staging, self._spools = staging, dict[str, Path]()
        self._format, self._findings = study.format, findings

    def write_with_copies(self, table: ResultTable) -> None:
        spooled = replace(table, parts=self._spooled(table)) if self._formats else table
        if not table.is_written:
            write_table(spooled, self._staging, self._format)
        elif self._formats:
            deque(spooled.parts, maxlen=0)

    def finish(self, summary: Mapping[str, Any]) -> list[str]:
        """Writes the copies, and gives their names."""
        names = []
        for name in self._spools if "csv" in self._formats else ():
            write_table(ResultTable(name, self._parts(name)), self._staging, "csv")
            names.append(f"{name}.csv")
        if "xlsx" in self._formats:
            from parcelrisk.formats.workbook import write_workbook

            long = [
                name
                for name, path in self._spools.items()
                if pq.read_metadata(path).num_rows > _MOST_SHEET_ROWS
            ]
            for name in long:
                self._findings.warn(
                    f"{WORKBOOK} lacks the {name}, since Excel takes only {_MOST_SHEET_ROWS:,} rows. "
                    "Use --tables csv."
                )
            sheets = [(name, self._parts(name)) for name in self._spools if name not in long]
            write_workbook(self._staging / WORKBOOK, [("summary", [_summary_sheet(summary)]), *sheets])
            names.append(WORKBOOK)
        for path in self._spools.values():
            path.unlink()
        return names

    def _spooled(self, table: ResultTable) -> Iterator[pa.Table]:
        path = self._spools[table.name] = self._staging / f".{table.name}.spool"
        writer = None
        try:
            for part in table.parts:
                flat = part.drop_columns([GEOMETRY] if table.kind else [])
                writer = writer or pq.ParquetWriter(path, flat.schema)
                writer.write_table(flat)
                yield part
        finally:
            if writer:
                writer.close()

    def _parts(self, name: str) -> Iterable[pa.Table]:
        with pq.ParquetFile(self._spools[name]) as file:
            yield from map(pa.table, file.iter_batches())


def _summary_sheet(summary: Mapping[str, Any]) -> pa.Table:
    figures = {
        key: summary[key]
        for key in ("buildings", "assessed", "value", "assessed_value", "loss", "loss_ratio")
    }
    if annual := summary.get("annual"):
        figures |= {"years": annual["years"], "aal": summary["aal"], "aal_ratio": annual["aal_ratio"]}
    figures |= {f"not_assessed_{key}": summary["not_assessed"][key] for key in ("buildings", "value")}
    figures |= {f"n_{state}": count for state, count in summary["states"].items()} | summary["consequences"]
    texts = [(key, summary[key]) for key in ("title", "currency") if summary[key]]
    texts += [(key[:-1], text) for key in ("warnings", "conversions", "assumptions") for text in summary[key]]
    rows = [{"item": key, "figure": figure, "text": None} for key, figure in figures.items()]
    return pa.Table.from_pylist(rows + [{"item": key, "text": text} for key, text in texts])
