"""Reads the study files and results of release 0.1.0, which stored sentences and no findings.

This is the only place that knows a message by its wording. The words are that release's, and never change.
"""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from .findings import Finding, Level, Mention, make_finding
from .study.files import Settings, file_tables, names_source

_SUBSET = re.compile(r"Only part of the (buildings|shaking|parcels|zones): ")
_FLAG = re.compile(r"(?<![^\s(])--(?:column (?P<role>[a-z_]+)=[^\s)]*|(?P<flag>[a-z][a-z-]*))")
# Of the flags in its warnings and assumptions, those whose setting has another name.
_SETTINGS = {
    "column": "buildings.columns",
    "crs": "buildings.crs",
    "decimal": "buildings.decimal",
    "unit-cost": "buildings.unit_cost",
    "hazard-crs": "hazard.crs",
    "max-distance": "hazard.max_distance_km",
    "measure": "hazard.measure",
    "nodata": "hazard.nodata",
    "sigma": "hazard.sigma",
    "units": "hazard.units",
    "mapping": "classes.mapping",
    "missing-storeys": "classes.missing_storeys",
    "missing-year": "classes.missing_year",
    "seismic-zone": "classes.seismic_zone",
    "parcel-id": "parcels.id",
    "years": "annual.years",
    "between-share": "simulation.between_share",
    "damage-correlation": "simulation.damage_correlation",
}


def migrate_study(settings: Settings) -> Settings:
    """A study, with each caution about a subset moved to its input's table, so that the two go together."""
    others = []
    for caution in settings.pop("cautions", []):
        key = _subset_table(caution)
        tables = [table for name, table in file_tables(settings) if name == key and "subset" not in table]
        named = [table for table in tables if '"' + Path(table.get("file", "")).stem + '"' in caution]
        for table in named or tables:
            table["subset"] = caution
        if not tables:
            others.append(caution)
    return settings | {"cautions": others} if others else settings


def of_format_1(settings: Settings) -> Settings:
    """A project's choices of format 1, with those stated that were then the only ones."""
    if any(names_source(table) for key, table in file_tables(settings) if key in ("parcels", "zones")):
        settings["footprint_join"] = "point"
    if settings.get("buildings", {}).get("columns"):
        settings["buildings"]["layout"] = "none"
    return settings


def migrate_findings(summary: dict[str, Any]) -> list[Finding]:
    """A summary's findings, made from its sentences if it has none."""
    if "findings" not in summary:
        warnings = [_finding("warning", text) for text in summary["warnings"]]
        return warnings + [_finding("assumption", text) for text in summary.get("assumptions", [])]
    findings = []
    for finding in summary["findings"]:
        # The command line runs that release's study as it stands, with its subsets among the cautions.
        if finding["code"] == "study_caution" and _subset_table(finding["message"]):
            findings.append(_finding("warning", finding["message"]))
        else:
            findings.append(finding)
    return findings


def _subset_table(text: str) -> str | None:
    opening = _SUBSET.match(text)
    return opening[1].replace("shaking", "hazard") if opening else None


def _finding(level: Level, text: str) -> Finding:
    if table := _subset_table(text):
        return make_finding(level, text, "subset", f"{table}.file")
    finding = make_finding(level, text.replace(", which parcelrisk check --json lists", ""), "unknown")
    for match in _FLAG.finditer(finding["message"]):
        if match["role"]:
            setting = f"buildings.columns.{match['role']}"
        else:
            setting = _SETTINGS.get(match["flag"], match["flag"].replace("-", "_"))
        finding["mentions"].append(Mention(start=match.start(), end=match.end(), setting=setting, value=None))
    return finding
