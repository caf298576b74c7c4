"""display.json: how to draw a result, and the curves that it rests on."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from parcelrisk.assess.groupings import Grouping
from parcelrisk.assess.parcel_and_zone_join import ByArea
from parcelrisk.assess.prepared_run import PreparedRun
from parcelrisk.formats.results.tables import FORMAT_VERSION
from parcelrisk.inputs.buildings.scan import InventoryScan
from parcelrisk.report.charts.class_data import chart
from parcelrisk.report.themes import MIDDLE_ANNUAL_RATIO, decision_themes, loss_breaks, themes
from parcelrisk.schema.summary import RunSummary
from parcelrisk.schema.tables import BUILDINGS
from parcelrisk.settings.outputs import MapSettings


def loss_scales(
    maps: MapSettings, scan: InventoryScan, groupings: Sequence[Grouping], is_annual: bool
) -> dict[str, list[float]]:
    """The breaks of loss for each table with geometry, once every building is in its groups."""
    sizes = {BUILDINGS: scan.total.rows}
    sizes |= {area.table: int(area.totals.occupied.sum()) for area in groupings if isinstance(area, ByArea)}
    usual_breaks = partial(loss_breaks, middle_ratio=MIDDLE_ANNUAL_RATIO) if is_annual else loss_breaks
    return {
        table: maps.loss_breaks.get(table) or usual_breaks(scan.total.value / size)
        for table, size in sizes.items()
    }


def display(run: PreparedRun, summary: RunSummary, maps: MapSettings) -> dict[str, Any]:
    """The contents of display.json.

    `mixes` gives the classes, with their weights, of each name in the results' class column.
    """
    name_of = run.exposure.catalogue.name_of
    is_annual = "annual" in summary
    losses = {} if summary["loss"] is None else loss_scales(maps, run.scan, run.groupings, is_annual)
    more = decision_themes(
        losses if is_annual else {}, summary["currency"], "acceptance" in summary, "retrofit" in summary
    )
    return {
        "format_version": FORMAT_VERSION,
        "themes": themes(run.model.scale.states, {} if is_annual else losses) | {"more": more},
        "bases": {
            quantity.name: "value" if quantity.is_money else run.inventory.amounts.role_of(quantity.amount)
            for quantity in run.model.quantities
        },
        "uncertainty": run.resolved.options.uncertainty,
        "classes": {
            name_of(building_class): chart(building_class) for building_class in run.scan.building_classes()
        },
        "mixes": {
            assignment.name: {
                name_of(building_class): weight for building_class, weight in assignment.building_classes
            }
            for assignment in run.scan.tallies
            if assignment.building_classes
        },
    }
