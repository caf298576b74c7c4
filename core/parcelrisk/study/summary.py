"""summary.json: the totals, what they leave out, and what they rest on."""

import math
import platform
import sys
from importlib.metadata import version
from typing import Any

from parcelrisk.formats.checksums import Checksums
from parcelrisk.formats.results import FORMAT_VERSION
from parcelrisk.measures.units import base_units
from parcelrisk.risk.scenario import OK, STATUSES
from parcelrisk.study.census import Tally
from parcelrisk.study.file import input_files
from parcelrisk.study.ledger import Ledger
from parcelrisk.study.plan import Plan
from parcelrisk.study.settings import Study
from parcelrisk.version import __version__
from parcelrisk.vulnerability.consequences import LOSS

_PACKAGES = ("numpy", "scipy", "pyarrow", "shapely", "pyproj", "pyogrio", "rasterio")


def summarise(plan: Plan, ledger: Ledger) -> dict[str, Any]:
    totals = {name: None if math.isnan(total) else total for name, total in ledger.totals().items()}
    has_value, loss, base = "value" in totals, totals.get(LOSS), totals.get("assessed_value")
    others = [status for status in range(len(STATUSES)) if status != OK]
    by_status = {
        STATUSES[status]: _left_out(ledger.tally(status), has_value)
        for status in others
        if ledger.tally(status).rows
    }
    gaps = {
        quantity.name: ledger.lacking(quantity.name, "amount") + ledger.lacking(quantity.name, "ratio")
        for quantity in plan.model.quantities
    }
    costs = [totals.get(quantity.name) or 0.0 for quantity in plan.model.quantities if quantity.is_money]
    gaps["states"] = ledger.without_states
    analyses: dict[str, Any] = {}
    for key, part in (item for conclusion in ledger.conclusions for item in conclusion.summary.items()):
        analyses[key] = analyses[key] | part if key in analyses else part
    return {
        "format_version": FORMAT_VERSION,
        "title": plan.study.title,
        "currency": plan.study.currency,
        "rows": plan.census.total.rows,
        "buildings": _count(totals["buildings"] or 0),
        "assessed": _count(totals["assessed"] or 0),
        "value": totals.get("value"),
        "assessed_value": base,
        "loss": loss,
        "loss_ratio": loss / base if loss is not None and base else None,
        "loss_with_components": sum(costs)
        if any(own.is_money and own.part for own in plan.model.quantities)
        else None,
        "left_out_of": {name: _count(count) for name, count in gaps.items() if count},
        "states": {state: totals[f"n_{state}"] for state in plan.model.scale.states},
        "consequences": {
            quantity.name: totals[quantity.name]
            for quantity in plan.model.quantities
            if quantity.name != LOSS and not quantity.state
        },
        "component_states": {
            name: {
                own.state: totals[own.name] for own in plan.model.quantities if own.part == name and own.state
            }
            for name in plan.study.components
        },
        "not_assessed": _left_out(ledger.tally(*others), has_value) | {"by_status": by_status},
        **analyses,
        "shaking": _shaking(plan, ledger),
        "conversions": list(
            dict.fromkeys(step for route in plan.scenario.routes.values() for step in route.steps)
        ),
        "columns": dict(plan.inventory.layer.roles),
        "warnings": plan.findings.warnings,
        "assumptions": plan.findings.assumptions,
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


def _shaking(plan: Plan, ledger: Ledger) -> dict[str, Any]:
    shaking = {}
    for measure in filter(ledger.ranges.__contains__, plan.scenario.measures):
        layer, (lowest, highest) = plan.scenario.layers.get(measure), ledger.ranges[measure]
        shaking[measure.name] = {
            "min": lowest,
            "max": highest,
            "units": layer.units.base if layer else base_units(measure),
            "map": layer and layer.name,
            "event": layer and layer.event,
            "map_units": layer and layer.units.name,
            "occasion": plan.hazard.occasion,
        }
    return shaking
