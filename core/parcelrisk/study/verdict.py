"""Turns a run's ledger into warnings, and into faults where the run must not stand."""

from collections import defaultdict

from parcelrisk.errors import Findings
from parcelrisk.hazard.outlook import CurveSet
from parcelrisk.hazard.sites import EVERYWHERE_KM
from parcelrisk.measures.units import extreme_intensity, faint_intensity
from parcelrisk.report.scene import ZONES
from parcelrisk.risk.scenario import (
    NO_HAZARD,
    NO_LOCATION,
    OK,
    OUTSIDE_HAZARD,
    STATUSES,
    UNKNOWN_CLASS,
    Caveat,
)
from parcelrisk.study.class_notes import share_of
from parcelrisk.study.groupings import ByArea
from parcelrisk.study.ledger import Ledger
from parcelrisk.study.plan import Plan
from parcelrisk.study.publish import check_zone_sheets
from parcelrisk.vulnerability.consequences import LOSS
from parcelrisk.vulnerability.library import NO_DAMAGE, BuildingClass
from parcelrisk.vulnerability.review import crossings
from parcelrisk.wording import counted, header_key, listing, number, quote

_WHY_LEFT_OUT = {
    OUTSIDE_HAZARD: "outside the hazard map",
    NO_HAZARD: "on cells of the hazard map that have no data",
    NO_LOCATION: "without a usable location",
}


def judge(plan: Plan, ledger: Ledger) -> None:
    findings, place = plan.findings, plan.inventory.layer.place
    if not ledger.tally(OK).rows:
        findings.fault(_nothing_assessed(plan, ledger))
        findings.raise_faults()
    left_out = findings.fault if plan.study.strict else findings.warn
    for status, why in _WHY_LEFT_OUT.items():
        if (tally := ledger.tally(status)).rows:
            why = (
                why.replace("the hazard map", "one of the hazard maps")
                if len(plan.study.hazard) > 1 and plan.study.annual
                else why
            )
            why += " or the study's region" * (status == OUTSIDE_HAZARD and bool(plan.study.region))
            rows = listing([*ledger.example_rows[status], *(["more"] if tally.rows > 3 else [])])
            outcome = (
                "--strict allows none. Correct or remove them."
                if plan.study.strict
                else f"They are marked {STATUSES[status]}, and are in no loss or damage total."
            )
            left_out(f"{place}: {share_of(tally, plan.census.total)} {why}: row {rows}. {outcome}")
    _note_gaps(plan, ledger, findings)
    _note_caveats(ledger, findings)
    _note_shaking(plan, ledger, findings)
    for analysis in plan.analyses:
        with findings.gathering():
            analysis.judge(ledger.totals())
    if ledger.repaired:
        findings.warn(f"{place}: {counted(ledger.repaired, 'invalid shape')} had to be repaired.")
    for grouping in plan.groupings:
        if isinstance(grouping, ByArea):
            grouping.note(findings)
            if grouping.table == ZONES:
                check_zone_sheets(plan.study, int(grouping.totals.occupied[:-1].sum()), findings)
    findings.raise_faults()


def _nothing_assessed(plan: Plan, ledger: Ledger) -> str:
    layer = plan.inventory.layer
    reasons = _WHY_LEFT_OUT | {UNKNOWN_CLASS: "of an unknown class"}
    counts = listing(
        f"{ledger.tally(status).rows:,} {why}" for status, why in reasons.items() if ledger.tally(status).rows
    )
    lines = [
        f"{layer.place}: no building can be assessed, with 0 of {plan.census.total.rows:,} covered by the "
        f"hazard: {counts}."
    ]
    boxes = {hazard.name: hazard.surface.bounds_in_degrees() for hazard in plan.scenario.layers.values()}
    remedy = (
        "Check the coordinate system of each file (--crs, --hazard-crs), and that x and y are not swapped."
    )
    if ledger.extent:
        west, south, east, north = ledger.extent
        if (
            any(
                south <= box[2] and north >= box[0] and west <= box[3] and east >= box[1]
                for box in boxes.values()
            )
            and not ledger.tally(NO_HAZARD).rows
        ):
            remedy = "x and y may be swapped: the other way round, the buildings would be on the map."
        boxes = {layer.place: ledger.extent} | boxes
    if plan.scenario.sites and ledger.tally(OUTSIDE_HAZARD).rows:
        remedy += (
            f" A building must be within {plan.scenario.sites[0].reach_km:g} km of a site (--max-distance)."
        )
    if plan.study.region:
        remedy += " It must also lie in the study's region, whose corners are longitude, then latitude."
    if not ledger.extent and not layer.kind:
        remedy = "No parcel key matches an id of the parcels. Check --column parcel=... and --parcel-id."
    lines += [
        f"  {name}: longitude {box[0]:.4f} to {box[2]:.4f}, latitude {box[1]:.4f} to {box[3]:.4f}"
        for name, box in boxes.items()
    ]
    return "\n".join([*lines, remedy])


def _note_gaps(plan: Plan, ledger: Ledger, findings: Findings) -> None:
    place, columns = plan.inventory.layer.place, plan.inventory.amounts.columns
    gaps: dict[tuple[str, bool], list[str]] = defaultdict(list)
    for quantity in plan.model.quantities:
        if count := ledger.lacking(quantity.name, "amount"):
            what = quote(columns[quantity.amount]) if quantity.amount in columns else f"the {quantity.amount}"
            gaps[f"{place}: {what} is blank or unknown for {counted(count)}", quantity.name == LOSS].append(
                quantity.name
            )
        if count := ledger.lacking(quantity.name, "ratio"):
            classes = listing(map(quote, sorted(ledger.lacking_classes[quantity.name])), "or", most=5)
            gaps[
                f"No ratios fit the class ({classes}) and occupancy of {counted(count)}",
                quantity.name == LOSS,
            ].append(quantity.name)
    for (cause, is_loss), names in gaps.items():
        if is_loss and plan.study.strict:
            findings.fault(
                f"{cause}, so the loss would be incomplete, which --strict does not allow. "
                "Fill in what is missing."
            )
        else:
            findings.warn(
                f"{cause}. For them, {listing(names)} {'are' if len(names) > 1 else 'is'} empty and in no "
                "total."
            )
    rows = plan.model.consequences.rows
    if idle := [
        row.origin for row in rows if not (row.library or row.is_shared) and row.origin not in ledger.origins
    ]:
        findings.warn(
            f"No building takes its ratios from {listing(idle, 'or', most=8)}. Check the class, "
            "occupancy and states."
        )
    members = plan.census.parts()
    states = {header_key(state) for member in members for state in (NO_DAMAGE, *member.states)}
    states |= {f"ds{number + 1}" for member in members for number in range(sum(map(len, member.splits)))}
    for row in rows:
        if not row.library and row.origin in ledger.origins and (extra := sorted(set(row.ratios) - states)):
            findings.warn(
                f"Consequences for {listing(map(quote, extra))} are not used, "
                "as no class in use has such a state."
            )
    if ledger.valued_without_buildings:
        findings.warn(
            f"{place}: the count is 0 in {counted(ledger.valued_without_buildings, 'row')} with a value, "
            "whose loss is included."
        )
    if ledger.zero_values:
        findings.warn(
            f"{place}: the value is 0 for {counted(ledger.zero_values)}, which therefore add no loss. "
            "Check whether 0 means unknown."
        )
    if ledger.without_states:
        findings.warn(
            "A mean-loss function gives no damage states, so the counts by state leave out "
            f"{counted(ledger.without_states)}."
        )


def _note_caveats(ledger: Ledger, findings: Findings) -> None:
    occupancies = {}
    for (caveat, subject), count in sorted(
        ledger.caveats.items(), key=lambda item: (item[0][0].value, getattr(item[0][1], "name", item[0][1]))
    ):
        if not count:
            continue
        if not isinstance(subject, BuildingClass):
            occupancies[subject] = count
        elif caveat == Caveat.CURVES_CROSS:
            findings.warn(
                f"Class {quote(subject.name)}: the curves of "
                f"{listing(crossings(subject)) or 'two states cross'}. "
                f"For {counted(count)}, the milder state is raised to the worse one's probability."
            )
        else:
            lowest, highest = subject.valid_range
            findings.warn(
                f"Class {quote(subject.name)}: for {counted(count)}, "
                f"{subject.measure} is beyond the range that the class "
                f"was fitted or tabulated for ({lowest:g} to {highest:g} {subject.units}). "
                "Their results are extrapolated."
            )
    if occupancies:
        named = listing(
            (
                f"{quote(name)} ({number(count)})" if name else f"none given ({number(count)})"
                for name, count in occupancies.items()
            ),
            most=6,
        )
        report = findings.warn if any(occupancies) else findings.assume
        report(
            f"{counted(sum(occupancies.values()))} with an occupancy that has no loss ratios: {named}. "
            "The library's general ratios are taken, which in hazus are those of houses (RES1)."
        )


def _note_shaking(plan: Plan, ledger: Ledger, findings: Findings) -> None:
    if (tables := plan.scenario.sites) and tables[0].reach_km < EVERYWHERE_KM:
        findings.assume(
            f"A building takes the nearest site within {max(sites.reach_km for sites in tables):g} km "
            f"(--max-distance). The farthest is {ledger.farthest_km:.2f} km from its site."
        )
    for measure, layer in plan.scenario.layers.items():
        if ledger.zero_shaking[measure] and measure.kind != "named" and not isinstance(plan.hazard, CurveSet):
            findings.warn(
                f"{layer.name}: {measure} is exactly 0 under {counted(ledger.zero_shaking[measure], 'row')} "
                "of the inventory, taken as no shaking. If 0 marks empty cells, say so (--nodata 0)."
            )
        if measure in ledger.ranges and measure.kind not in ("named", "MMI"):
            highest, extreme = ledger.ranges[measure][1], extreme_intensity(measure)
            reach = f"{layer.name}: {measure} under the buildings reaches"
            check = f"Check that the map is in {layer.units.name}."
            if highest > extreme:
                findings.warn(
                    f"{reach} {highest:.3g} {layer.units.base}, more than almost any earthquake has had. "
                    f"{check}"
                )
            elif highest < faint_intensity(measure) and (highest or not isinstance(plan.hazard, CurveSet)):
                findings.warn(
                    f"{reach} only {highest:.3g} {layer.units.base}, too little to do damage. {check}"
                )
