"""Warns of assessed buildings that some totals lack, and of consequences that were never applied."""

from collections import defaultdict

from parcelrisk.assess.prepared_run import PreparedRun
from parcelrisk.assess.run_totals import Gap, Lacking, RunTotals
from parcelrisk.errors import Findings
from parcelrisk.inventory.columns import ROLES
from parcelrisk.vulnerability.consequences import LOSS
from parcelrisk.vulnerability.library import NO_DAMAGE
from parcelrisk.wording import counted, header_key, listing, quote


def check_gaps(run: PreparedRun, totals: RunTotals) -> None:
    """Warns wherever a total is less than it seems. An incomplete loss is a fault if the study is strict."""
    _check_missing_results(run, totals, run.findings)
    _check_unused_consequences(run, totals, run.findings)
    _check_amounts(run.inventory.layer.place, totals, run.findings)


def _check_missing_results(run: PreparedRun, totals: RunTotals, findings: Findings) -> None:
    place, columns = run.inventory.layer.place, run.inventory.amounts.columns
    gaps: dict[tuple[str, str, bool], list[str]] = defaultdict(list)
    for quantity in run.model.quantities:
        if count := totals.buildings_with(Lacking(quantity.name, "amount")):
            what = quote(columns[quantity.amount]) if quantity.amount in columns else f"the {quantity.amount}"
            cause = f"{place}: {what} is blank or unknown for {counted(count)}"
            setting = f"buildings.columns.{quantity.amount}" if quantity.amount in ROLES else "buildings.file"
            gaps[cause, setting, quantity.name == LOSS].append(quantity.name)
        if count := totals.buildings_with(Lacking(quantity.name, "ratio")):
            classes = listing(map(quote, sorted(totals.lacking_classes[quantity.name])), "or", most=5)
            cause = f"No ratios fit the class ({classes}) and occupancy of {counted(count)}"
            gaps[cause, "consequences", quantity.name == LOSS].append(quantity.name)
    for (cause, setting, is_loss), names in gaps.items():
        if is_loss and run.exposure.settings.strict:
            findings.fault(
                f"{cause}, so the loss would be incomplete, which --strict does not allow. "
                "Fill in what is missing.",
                code="results_incomplete",
                setting=setting,
            )
        else:
            findings.warn(
                f"{cause}. For them, {listing(names)} {'are' if len(names) > 1 else 'is'} empty and in no "
                "total.",
                code="results_incomplete",
                setting=setting,
            )


def _check_unused_consequences(run: PreparedRun, totals: RunTotals, findings: Findings) -> None:
    rows = run.model.consequences.rows
    if idle := [
        row.origin for row in rows if not (row.library or row.is_shared) and row.origin not in totals.origins
    ]:
        findings.warn(
            f"No building takes its ratios from {listing(idle, 'or', most=8)}. Check the class, "
            "occupancy and states.",
            code="consequences_unused",
            setting="consequences",
        )
    building_classes = run.scan.parts()
    states = {
        header_key(state)
        for building_class in building_classes
        for state in (NO_DAMAGE, *building_class.states)
    }
    states |= {
        f"ds{number + 1}"
        for building_class in building_classes
        for number in range(sum(map(len, building_class.splits)))
    }
    for row in rows:
        if not row.library and row.origin in totals.origins and (extra := sorted(set(row.ratios) - states)):
            findings.warn(
                f"Consequences for {listing(map(quote, extra))} are not used, "
                "as no class in use has such a state.",
                code="consequences_unused",
                setting="consequences",
            )


def _check_amounts(place: str, totals: RunTotals, findings: Findings) -> None:
    if totals.valued_without_buildings:
        findings.warn(
            f"{place}: the count is 0 in {counted(totals.valued_without_buildings, 'row')} with a value, "
            "whose loss is included.",
            code="count_zero",
            setting="buildings.columns.count",
        )
    if zeros := totals.buildings_with(Gap.ZERO_VALUE):
        findings.warn(
            f"{place}: the value is 0 for {counted(zeros)}, which therefore add no loss. "
            "Check whether 0 means unknown.",
            code="value_zero",
            setting="buildings.columns.value",
        )
    if stateless := totals.buildings_with(Gap.NO_STATES):
        findings.warn(
            "A mean-loss function gives no damage states, so the counts by state leave out "
            f"{counted(stateless)}.",
            code="no_damage_states",
            setting="library",
        )
