"""display.json: how to draw a result, and the curves that it rests on."""

from collections.abc import Sequence
from typing import Any

from parcelrisk.formats.results import FORMAT_VERSION
from parcelrisk.report.charts import chart
from parcelrisk.report.scene import BUILDINGS
from parcelrisk.report.themes import MIDDLE_ANNUAL_RATIO, decision_themes, loss_breaks, themes
from parcelrisk.study.census import Census
from parcelrisk.study.groupings import ByArea, Grouping
from parcelrisk.study.plan import Plan
from parcelrisk.study.settings import Study

DISPLAY_FILE = "display.json"


def loss_scales(
    study: Study, census: Census, groupings: Sequence[Grouping], is_annual: bool
) -> dict[str, list[float]]:
    """The breaks of loss for each table with geometry, once every building is in its groups."""
    sizes = {BUILDINGS: census.total.rows}
    sizes |= {area.table: int(area.totals.occupied.sum()) for area in groupings if isinstance(area, ByArea)}
    return {
        table: study.maps.loss_breaks.get(table)
        or loss_breaks(census.total.value / size, *[MIDDLE_ANNUAL_RATIO] * is_annual)
        for table, size in sizes.items()
    }


def display(plan: Plan, loss: float | None) -> dict[str, Any]:
    """`mixes` gives the members, with their weights, of each name in the results' class column."""
    name_of = plan.inventory.classifier.catalogue.name_of
    study, is_annual = plan.study, bool(plan.study.years)
    losses = {} if loss is None else loss_scales(study, plan.census, plan.groupings, is_annual)
    more = decision_themes(
        losses if is_annual else {}, study.currency, bool(study.acceptance), bool(study.retrofit)
    )
    return {
        "format_version": FORMAT_VERSION,
        "themes": themes(plan.model.scale.states, {} if is_annual else losses) | {"more": more},
        "bases": {
            quantity.name: "value" if quantity.is_money else plan.inventory.amounts.role_of(quantity.amount)
            for quantity in plan.model.quantities
        },
        "uncertainty": plan.study.uncertainty,
        "classes": {name_of(member): chart(member) for member in plan.census.members()},
        "mixes": {
            assignment.name: {name_of(member): weight for member, weight in assignment.members}
            for assignment in plan.census.tallies
            if assignment.members
        },
    }
