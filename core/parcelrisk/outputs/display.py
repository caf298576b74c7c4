"""display.json: how to draw a result, and the curves that it rests on."""

from collections.abc import Sequence
from typing import Any

from parcelrisk.assess.groupings import Grouping
from parcelrisk.assess.parcel_and_zone_join import ByArea
from parcelrisk.assess.prepared_run import PreparedRun
from parcelrisk.formats.results.tables import FORMAT_VERSION
from parcelrisk.inputs.buildings.scan import InventoryScan
from parcelrisk.report.charts.class_data import chart
from parcelrisk.report.themes import MIDDLE_ANNUAL_RATIO, decision_themes, loss_breaks, themes
from parcelrisk.schema.tables import BUILDINGS
from parcelrisk.settings.study import Study


def loss_scales(
    study: Study, scan: InventoryScan, groupings: Sequence[Grouping], is_annual: bool
) -> dict[str, list[float]]:
    """The breaks of loss for each table with geometry, once every building is in its groups."""
    sizes = {BUILDINGS: scan.total.rows}
    sizes |= {area.table: int(area.totals.occupied.sum()) for area in groupings if isinstance(area, ByArea)}
    return {
        table: study.maps.loss_breaks.get(table)
        or loss_breaks(scan.total.value / size, *[MIDDLE_ANNUAL_RATIO] * is_annual)
        for table, size in sizes.items()
    }


def display(run: PreparedRun, loss: float | None) -> dict[str, Any]:
    """`mixes` gives the members, with their weights, of each name in the results' class column."""
    name_of = run.inventory.classifier.catalogue.name_of
    study, is_annual = run.study, bool(run.study.years)
    losses = {} if loss is None else loss_scales(study, run.scan, run.groupings, is_annual)
    more = decision_themes(
        losses if is_annual else {}, study.currency, bool(study.acceptance), bool(study.retrofit)
    )
    return {
        "format_version": FORMAT_VERSION,
        "themes": themes(run.model.scale.states, {} if is_annual else losses) | {"more": more},
        "bases": {
            quantity.name: "value" if quantity.is_money else run.inventory.amounts.role_of(quantity.amount)
            for quantity in run.model.quantities
        },
        "uncertainty": run.study.uncertainty,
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
