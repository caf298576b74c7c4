"""summary.json: the totals, what they leave out, and what they rest on."""

import math
import platform
import sys
from importlib.metadata import version
from typing import Any

from parcelrisk.assess.prepared_run import PreparedRun
from parcelrisk.assess.run_totals import RunTotals
from parcelrisk.formats.files.checksums import Checksums
from parcelrisk.formats.results.tables import FORMAT_VERSION
from parcelrisk.inputs.buildings.scan import Tally
from parcelrisk.measures.units import base_units
from parcelrisk.risk.damage import OK, STATUSES
from parcelrisk.settings.study import Study
from parcelrisk.settings.study_file import input_files
from parcelrisk.version import __version__
from parcelrisk.vulnerability.consequences import LOSS

_PACKAGES = ("numpy", "scipy", "pyarrow", "shapely", "pyproj", "pyogrio", "rasterio")


def summarise(run: PreparedRun, run_totals: RunTotals) -> dict[str, Any]:
    totals = {name: None if math.isnan(total) else total for name, total in run_totals.totals().items()}
    has_value, loss, base = "value" in totals, totals.get(LOSS), totals.get("assessed_value")
    others = [status for status in range(len(STATUSES)) if status != OK]
    by_status = {
        STATUSES[status]: _left_out(run_totals.tally(status), has_value)
        for status in others
        if run_totals.tally(status).rows
    }
    gaps = {
        quantity.name: run_totals.lacking(quantity.name, "amount")
        + run_totals.lacking(quantity.name, "ratio")
        for quantity in run.model.quantities
    }
    costs = [totals.get(quantity.name) or 0.0 for quantity in run.model.quantities if quantity.is_money]
    gaps["states"] = run_totals.without_states
    analyses: dict[str, Any] = {}
    for key, part in (item for conclusion in run_totals.conclusions for item in conclusion.summary.items()):
        analyses[key] = analyses[key] | part if key in analyses else part
    return {
        "format_version": FORMAT_VERSION,
        "title": run.study.title,
        "currency": run.study.currency,
        "rows": run.scan.total.rows,
        "buildings": _count(totals["buildings"] or 0),
        "assessed": _count(totals["assessed"] or 0),
        "value": totals.get("value"),
        "assessed_value": base,
        "loss": loss,
        "loss_ratio": loss / base if loss is not None and base else None,
        "loss_with_components": sum(costs)
        if any(own.is_money and own.part for own in run.model.quantities)
        else None,
        "left_out_of": {name: _count(count) for name, count in gaps.items() if count},
        "states": {state: totals[f"n_{state}"] for state in run.model.scale.states},
        "consequences": {
            quantity.name: totals[quantity.name]
            for quantity in run.model.quantities
            if quantity.name != LOSS and not quantity.state
        },
        "component_states": {
            name: {
                own.state: totals[own.name] for own in run.model.quantities if own.part == name and own.state
            }
            for name in run.study.components
        },
        "not_assessed": _left_out(run_totals.tally(*others), has_value) | {"by_status": by_status},
        **analyses,
        "shaking": _shaking(run, run_totals),
        "conversions": list(
            dict.fromkeys(step for route in run.scenario.routes.values() for step in route.steps)
        ),
        "columns": dict(run.inventory.layer.roles),
        "warnings": run.findings.warnings,
        "assumptions": run.findings.assumptions,
        "findings": run.findings.folded(),
    }


def versions() -> dict[str, str]:
    """GDAL's are given only if the run loaded it."""
    found = {"parcelrisk": __version__, "python": platform.python_version()}
    found |= {
        name: getattr(sys.modules.get(name), "__version__", None) or version(name) for name in _PACKAGES
    }
    if pyogrio := sys.modules.get("pyogrio"):
        found["gdal_vector"] = pyogrio.__gdal_version_string__
    if rasterio := sys.modules.get("rasterio"):
        found["gdal_raster"] = rasterio.__gdal_version__
    return found


def input_checksums(study: Study, checksums: Checksums) -> list[dict[str, str]]:
    return [
        {"role": role, "file": name, "sha256": checksum}
        for role, path in input_files(study)
        for name, checksum in checksums.of_parts(path).items()
    ]


def _count(buildings: float) -> float:
    return int(buildings) if buildings == int(buildings) else float(buildings)


def _left_out(tally: Tally, has_value: bool) -> dict[str, Any]:
    return {"buildings": _count(tally.buildings), "value": tally.value if has_value else None}


def _shaking(run: PreparedRun, run_totals: RunTotals) -> dict[str, Any]:
    shaking = {}
    for measure in filter(run_totals.ranges.__contains__, run.scenario.measures):
        layer, (lowest, highest) = run.scenario.layers.get(measure), run_totals.ranges[measure]
        shaking[measure.name] = {
            "min": lowest,
            "max": highest,
            "units": layer.units.base if layer else base_units(measure),
            "map": layer and layer.name,
            "event": layer and layer.event,
            "map_units": layer and layer.units.name,
            "occasion": run.hazard.occasion,
        }
    return shaking
