"""summary.json: the totals, what they leave out, and what they rest on."""

import math
import platform
import sys
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from pathlib import Path

from parcelrisk.assess.analyses.base import AnalysisResult
from parcelrisk.assess.prepared_run import PreparedRun
from parcelrisk.assess.run_totals import Gap, Lacking, RunTotals
from parcelrisk.errors import Findings
from parcelrisk.formats.datasets.checksums import Checksums
from parcelrisk.formats.results.tables import FORMAT_VERSION
from parcelrisk.hazard.base import Hazard
from parcelrisk.inputs.buildings.scan import Tally
from parcelrisk.measures.units import base_units
from parcelrisk.risk.cohorts import Quantity
from parcelrisk.risk.damage import OK, STATUSES
from parcelrisk.schema.summary import (
    AnalysesSummary,
    InputChecksum,
    LeftOut,
    NotAssessed,
    RunSummary,
    ShakingRange,
)
from parcelrisk.settings.stages import OutputSettings
from parcelrisk.version import __version__
from parcelrisk.vulnerability.consequences import LOSS

_PACKAGES = ("numpy", "scipy", "pyarrow", "shapely", "pyproj", "pyogrio", "rasterio")


def summarise(
    run: PreparedRun, totals: RunTotals, results: Sequence[AnalysisResult], output: OutputSettings
) -> RunSummary:
    """The summary of a run, or with no `results` of analyses, of a check."""
    sums = {name: None if math.isnan(total) else total for name, total in totals.sums().columns.items()}
    quantities = run.model.quantities
    loss, assessed_value = sums.get(LOSS), sums.get("assessed_value")
    costs = [quantity for quantity in quantities if quantity.is_money]
    has_components = any(quantity.part for quantity in costs)
    return {
        "format_version": FORMAT_VERSION,
        "title": output.title,
        "currency": output.currency,
        "rows": run.scan.total.rows,
        "buildings": _count(sums["buildings"] or 0),
        "assessed": _count(sums["assessed"] or 0),
        "value": sums.get("value"),
        "assessed_value": assessed_value,
        "loss": loss,
        "loss_ratio": loss / assessed_value if loss is not None and assessed_value else None,
        "loss_with_components": sum(sums.get(cost.name) or 0.0 for cost in costs) if has_components else None,
        "left_out_of": _gaps(quantities, totals),
        "states": {state: sums[f"n_{state}"] for state in run.model.scale.states},
        "consequences": {
            quantity.name: sums[quantity.name]
            for quantity in quantities
            if quantity.name != LOSS and not quantity.state
        },
        "component_states": {
            name: {
                quantity.state: sums[quantity.name]
                for quantity in quantities
                if quantity.part == name and quantity.state
            }
            for name in run.model.consequences.component_bases
        },
        "not_assessed": _not_assessed(totals, has_value="value" in sums),
        **_of_analyses(results),  # type: ignore[typeddict-item]  # mypy fears keys that it does not list
        "shaking": _shaking(run.hazard, totals),
        "conversions": list(
            dict.fromkeys(step for route in run.hazard.shown.routes.values() for step in route.steps)
        ),
        "columns": dict(run.inventory.layer.named),
        "layouts": {part.place: part.layout.title for part in run.inventory.layer.parts if part.layout},
        "warnings": run.findings.warnings,
        "assumptions": run.findings.assumptions,
        "findings": run.findings.folded(),
    }


def state_findings(summary: RunSummary, findings: Findings) -> None:
    """Brings a summary's findings up to date, since writing a run's files may add to them."""
    summary["warnings"], summary["assumptions"] = findings.warnings, findings.assumptions
    summary["findings"] = findings.folded()


def _of_analyses(results: Sequence[AnalysisResult]) -> AnalysesSummary:
    summary = AnalysesSummary()
    for result in results:
        summary.update(result.summary)
        if result.rare_losses:
            summary["annual"] = {**summary["annual"], **result.rare_losses}
    return summary


def _gaps(quantities: Sequence[Quantity], totals: RunTotals) -> dict[str, float]:
    """The assessed buildings that each total lacks, if any."""
    gaps = {
        quantity.name: totals.buildings_with(Lacking(quantity.name, "amount"))
        + totals.buildings_with(Lacking(quantity.name, "ratio"))
        for quantity in quantities
    }
    gaps["states"] = totals.buildings_with(Gap.NO_STATES)
    return {name: _count(count) for name, count in gaps.items() if count}


def _not_assessed(totals: RunTotals, has_value: bool) -> NotAssessed:
    statuses = [status for status in range(len(STATUSES)) if status != OK]
    by_status = {
        STATUSES[status]: _left_out(totals.tally(status), has_value)
        for status in statuses
        if totals.tally(status).rows
    }
    return {**_left_out(totals.tally(*statuses), has_value), "by_status": by_status}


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


def input_checksums(files: Iterable[tuple[str, Path]], checksums: Checksums) -> list[InputChecksum]:
    """The checksum of each input, and of the files that belong to it. `files` come with their roles."""
    return [
        {"role": role, "file": name, "sha256": checksum}
        for role, path in files
        for name, checksum in checksums.of_parts(path).items()
    ]


def _count(buildings: float) -> float:
    return int(buildings) if buildings == int(buildings) else float(buildings)


def _left_out(tally: Tally, has_value: bool) -> LeftOut:
    return {"buildings": _count(tally.buildings), "value": tally.value if has_value else None}


def _shaking(hazard: Hazard, totals: RunTotals) -> dict[str, ShakingRange]:
    shaking = {}
    for measure in hazard.shown.measures:
        if measure in totals.ranges:
            field = hazard.shown.fields.get(measure)
            lowest, highest = totals.ranges[measure]
            shaking[measure.name] = ShakingRange(
                min=lowest,
                max=highest,
                units=field.units.base if field else base_units(measure),
                map=field.name if field else None,
                event=field.event if field else None,
                map_units=field.units.name if field else None,
                occasion=hazard.occasion,
            )
    return shaking
