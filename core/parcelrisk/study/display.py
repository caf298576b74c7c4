"""display.json: how to draw a result, and the curves that it rests on."""

from typing import Any

from parcelrisk.formats.results import FORMAT_VERSION
from parcelrisk.report.charts import chart
from parcelrisk.report.themes import themes
from parcelrisk.study.groupings import ByArea
from parcelrisk.study.plan import Plan
from parcelrisk.study.tables import BUILDINGS

DISPLAY_FILE = "display.json"


def display(plan: Plan, loss: float | None) -> dict[str, Any]:
    """`mixes` gives the members, with their weights, of each name in the results' class column."""
    name_of = plan.inventory.classifier.catalogue.name_of
    areas = [grouping for grouping in plan.groupings if isinstance(grouping, ByArea)]
    sizes = {BUILDINGS: plan.census.total.rows} | {
        area.table: int(area.totals.occupied.sum()) for area in areas
    }
    typical_losses = {} if loss is None else {table: loss / size for table, size in sizes.items()}
    return {
        "format_version": FORMAT_VERSION,
        "themes": themes(plan.model.scale.states, typical_losses),
        "uncertainty": plan.study.uncertainty,
        "classes": {name_of(member): chart(member) for member in plan.census.members()},
        "mixes": {
            assignment.name: {name_of(member): weight for member, weight in assignment.members}
            for assignment in plan.census.tallies
            if assignment.members
        },
    }
