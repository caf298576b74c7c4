"""Turns a run's ledger into warnings, and into faults where the run must not stand."""

from collections import defaultdict

from parcelrisk.assess.map_checks import check_zone_sheets
from parcelrisk.assess.parcel_and_zone_join import ByArea
from parcelrisk.assess.prepared_run import PreparedRun
from parcelrisk.assess.run_totals import RunTotals
from parcelrisk.errors import Findings
from parcelrisk.hazard.kinds import HazardCurves
from parcelrisk.hazard.sites import EVERYWHERE_KM
from parcelrisk.inputs.buildings.class_checks import share_of
from parcelrisk.measures.units import extreme_intensity, faint_intensity
from parcelrisk.risk.damage import NO_HAZARD, NO_LOCATION, OK, OUTSIDE_HAZARD, STATUSES, UNKNOWN_CLASS, Caveat
from parcelrisk.schema.tables import ZONES
from parcelrisk.vulnerability.consequences import LOSS
from parcelrisk.vulnerability.library import NO_DAMAGE, BuildingClass
from parcelrisk.vulnerability.review import crossings
from parcelrisk.wording import counted, header_key, listing, number, quote

_WHY_LEFT_OUT = {
    OUTSIDE_HAZARD: "outside the hazard map",
    NO_HAZARD: "on cells of the hazard map that have no data",
    NO_LOCATION: "without a usable location",
}


def judge(run: PreparedRun, run_totals: RunTotals) -> None:
    findings, place = run.findings, run.inventory.layer.place
    if not run_totals.tally(OK).rows:
        findings.fault(_nothing_assessed(run, run_totals), code="nothing_assessed")
        findings.raise_faults()
    left_out = findings.fault if run.study.strict else findings.warn
    for status, why in _WHY_LEFT_OUT.items():
        if (tally := run_totals.tally(status)).rows:
            why = (
                why.replace("the hazard map", "one of the hazard maps")
                if len(run.study.hazard) > 1 and run.study.annual
                else why
            )
            why += " or the study's region" * (status == OUTSIDE_HAZARD and bool(run.study.region))
            rows = listing([*run_totals.example_rows[status], *(["more"] if tally.rows > 3 else [])])
            result = (
                "--strict allows none. Correct or remove them."
                if run.study.strict
                else f"They are marked {STATUSES[status]}, and are in no loss or damage total."
            )
            left_out(
                f"{place}: {share_of(tally, run.scan.total)} {why}: row {rows}. {result}", code="not_assessed"
            )
    _note_gaps(run, run_totals, findings)
    _note_caveats(run_totals, findings)
    _note_shaking(run, run_totals, findings)
    for analysis in run.analyses:
        with findings.gathering():
            analysis.judge(run_totals.totals())
    if run_totals.repaired:
        findings.warn(
            f"{place}: {counted(run_totals.repaired, 'invalid shape')} had to be repaired.",
            code="shapes_repaired",
            setting="buildings.file",
        )
    for grouping in run.groupings:
        if isinstance(grouping, ByArea):
            grouping.note(findings)
            if grouping.table == ZONES:
                check_zone_sheets(run.study, int(grouping.totals.occupied[:-1].sum()), findings)
    findings.raise_faults()


def _nothing_assessed(run: PreparedRun, run_totals: RunTotals) -> str:
    layer = run.inventory.layer
    reasons = _WHY_LEFT_OUT | {UNKNOWN_CLASS: "of an unknown class"}
    counts = listing(
        f"{run_totals.tally(status).rows:,} {why}"
        for status, why in reasons.items()
        if run_totals.tally(status).rows
    )
    lines = [
        f"{layer.place}: no building can be assessed, with 0 of {run.scan.total.rows:,} covered by the "
        f"hazard: {counts}."
    ]
    boxes = {hazard.name: hazard.surface.bounds_in_degrees() for hazard in run.scenario.layers.values()}
    remedy = (
        "Check the coordinate system of each file (--crs, --hazard-crs), and that x and y are not swapped."
    )
    if run_totals.extent:
        west, south, east, north = run_totals.extent
        if (
            any(
                south <= box[2] and north >= box[0] and west <= box[3] and east >= box[1]
                for box in boxes.values()
            )
            and not run_totals.tally(NO_HAZARD).rows
        ):
            remedy = "x and y may be swapped: the other way round, the buildings would be on the map."
        boxes = {layer.place: run_totals.extent} | boxes
    if run.scenario.sites and run_totals.tally(OUTSIDE_HAZARD).rows:
        remedy += (
            f" A building must be within {run.scenario.sites[0].reach_km:g} km of a site (--max-distance)."
        )
    if run.study.region:
        remedy += " It must also lie in the study's region, whose corners are longitude, then latitude."
    if not run_totals.extent and not layer.kind:
        remedy = "No parcel key matches an id of the parcels. Check --column parcel=... and --parcel-id."
    lines += [
        f"  {name}: longitude {box[0]:.4f} to {box[2]:.4f}, latitude {box[1]:.4f} to {box[3]:.4f}"
        for name, box in boxes.items()
    ]
    return "\n".join([*lines, remedy])


def _note_gaps(run: PreparedRun, run_totals: RunTotals, findings: Findings) -> None:
    place, columns = run.inventory.layer.place, run.inventory.amounts.columns
    gaps: dict[tuple[str, bool], list[str]] = defaultdict(list)
    for quantity in run.model.quantities:
        if count := run_totals.lacking(quantity.name, "amount"):
            what = quote(columns[quantity.amount]) if quantity.amount in columns else f"the {quantity.amount}"
            gaps[f"{place}: {what} is blank or unknown for {counted(count)}", quantity.name == LOSS].append(
                quantity.name
            )
        if count := run_totals.lacking(quantity.name, "ratio"):
            classes = listing(map(quote, sorted(run_totals.lacking_classes[quantity.name])), "or", most=5)
            gaps[
                f"No ratios fit the class ({classes}) and occupancy of {counted(count)}",
                quantity.name == LOSS,
            ].append(quantity.name)
    for (cause, is_loss), names in gaps.items():
        if is_loss and run.study.strict:
            findings.fault(
                f"{cause}, so the loss would be incomplete, which --strict does not allow. "
                "Fill in what is missing.",
                code="results_incomplete",
            )
        else:
            findings.warn(
                f"{cause}. For them, {listing(names)} {'are' if len(names) > 1 else 'is'} empty and in no "
                "total.",
                code="results_incomplete",
            )
    rows = run.model.consequences.rows
    if idle := [
        row.origin
        for row in rows
        if not (row.library or row.is_shared) and row.origin not in run_totals.origins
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
        if (
            not row.library
            and row.origin in run_totals.origins
            and (extra := sorted(set(row.ratios) - states))
        ):
            findings.warn(
                f"Consequences for {listing(map(quote, extra))} are not used, "
                "as no class in use has such a state.",
                code="consequences_unused",
                setting="consequences",
            )
    if run_totals.valued_without_buildings:
        findings.warn(
            f"{place}: the count is 0 in {counted(run_totals.valued_without_buildings, 'row')} with a value, "
            "whose loss is included.",
            code="count_zero",
            setting="buildings.columns.count",
        )
    if run_totals.zero_values:
        findings.warn(
            f"{place}: the value is 0 for {counted(run_totals.zero_values)}, which therefore add no loss. "
            "Check whether 0 means unknown.",
            code="value_zero",
            setting="buildings.columns.value",
        )
    if run_totals.without_states:
        findings.warn(
            "A mean-loss function gives no damage states, so the counts by state leave out "
            f"{counted(run_totals.without_states)}.",
            code="no_damage_states",
            setting="library",
        )


def _note_caveats(run_totals: RunTotals, findings: Findings) -> None:
    occupancies = {}
    for (caveat, subject), count in sorted(
        run_totals.caveats.items(),
        key=lambda item: (item[0][0].value, getattr(item[0][1], "name", item[0][1])),
    ):
        if not count:
            continue
        if not isinstance(subject, BuildingClass):
            occupancies[subject] = count
        elif caveat == Caveat.CURVES_CROSS:
            findings.warn(
                f"Class {quote(subject.name)}: the curves of "
                f"{listing(crossings(subject)) or 'two states cross'}. "
                f"For {counted(count)}, the milder state is raised to the worse one's probability.",
                code="curves_cross",
            )
        else:
            lowest, highest = subject.valid_range
            findings.warn(
                f"Class {quote(subject.name)}: for {counted(count)}, "
                f"{subject.measure} is beyond the range that the class "
                f"was fitted or tabulated for ({lowest:g} to {highest:g} {subject.units}). "
                "Their results are extrapolated.",
                code="beyond_fitted_range",
                setting="library",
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
            "The library's general ratios are taken, which in hazus are those of houses (RES1).",
            code="occupancy_unknown",
            setting="buildings.columns.occupancy",
        )


def _note_shaking(run: PreparedRun, run_totals: RunTotals, findings: Findings) -> None:
    if (tables := run.scenario.sites) and tables[0].reach_km < EVERYWHERE_KM:
        findings.assume(
            f"A building takes the nearest site within {max(sites.reach_km for sites in tables):g} km "
            f"(--max-distance). The farthest is {run_totals.farthest_km:.2f} km from its site.",
            code="nearest_site",
        )
    for measure, layer in run.scenario.layers.items():
        if (
            run_totals.zero_shaking[measure]
            and measure.kind != "named"
            and not isinstance(run.hazard, HazardCurves)
        ):
            findings.warn(
                f"{layer.name}: {measure} is exactly 0 under "
                f"{counted(run_totals.zero_shaking[measure], 'row')} of the inventory, taken as no shaking. "
                "If 0 marks empty cells, say so (--nodata 0).",
                code="shaking_zero",
            )
        if measure in run_totals.ranges and measure.kind not in ("named", "MMI"):
            highest, extreme = run_totals.ranges[measure][1], extreme_intensity(measure)
            reach = f"{layer.name}: {measure} under the buildings reaches"
            check = f"Check that the map is in {layer.units.name}."
            if highest > extreme:
                findings.warn(
                    f"{reach} {highest:.3g} {layer.units.base}, more than almost any earthquake has had. "
                    f"{check}",
                    code="shaking_extreme",
                    setting="hazard.units",
                )
            elif highest < faint_intensity(measure) and (highest or not isinstance(run.hazard, HazardCurves)):
                findings.warn(
                    f"{reach} only {highest:.3g} {layer.units.base}, too little to do damage. {check}",
                    code="shaking_faint",
                    setting="hazard.units",
                )
