"""Says which buildings could not be assessed, and why."""

from parcelrisk.assess.prepared_run import PreparedRun
from parcelrisk.assess.run_totals import RunTotals
from parcelrisk.inputs.buildings.class_checks import share_of
from parcelrisk.risk.damage import NO_HAZARD, NO_LOCATION, OK, OUTSIDE_HAZARD, STATUSES, UNKNOWN_CLASS
from parcelrisk.wording import listing

_WHY_LEFT_OUT = {
    OUTSIDE_HAZARD: "outside the hazard map",
    NO_HAZARD: "on cells of the hazard map that have no data",
    NO_LOCATION: "without a usable location",
}


def check_coverage(run: PreparedRun, totals: RunTotals) -> None:
    """Warns of buildings that were left out. That is a fault if all were, or if the study is strict."""
    findings, is_strict = run.findings, run.exposure.settings.strict
    if not totals.tally(OK).rows:
        findings.fault(_nothing_assessed(run, totals), code="nothing_assessed")
        findings.raise_faults()
    report = findings.fault if is_strict else findings.warn
    for status, reason in _WHY_LEFT_OUT.items():
        tally = totals.tally(status)
        if not tally.rows:
            continue
        if run.resolved.annual and len(run.resolved.options.entries) > 1:
            reason = reason.replace("the hazard map", "one of the hazard maps")
        if status == OUTSIDE_HAZARD and run.resolved.options.region:
            reason += " or the study's region"
        place = run.inventory.layer.place
        examples = [
            str(row) if own == place else f"{row} of {own}" for row, own in totals.example_rows[status]
        ]
        rows = listing([*examples, "more"] if tally.rows > len(examples) else examples)
        if is_strict:
            effect = "--strict allows none. Correct or remove them."
        else:
            effect = f"They are marked {STATUSES[status]}, and are in no loss or damage total."
        report(
            f"{place}: {share_of(tally, run.scan.total)} {reason}: row {rows}. {effect}",
            code="not_assessed",
            setting="buildings.file" if status == NO_LOCATION else "hazard.file",
        )


def _nothing_assessed(run: PreparedRun, totals: RunTotals) -> str:
    layer = run.inventory.layer
    reasons = _WHY_LEFT_OUT | {UNKNOWN_CLASS: "of an unknown class"}
    counts = listing(
        f"{totals.tally(status).rows:,} {why}" for status, why in reasons.items() if totals.tally(status).rows
    )
    lines = [
        f"{layer.place}: no building can be assessed, with 0 of {run.scan.total.rows:,} covered by the "
        f"hazard: {counts}."
    ]
    boxes = {field.name: field.surface.bounds_in_degrees() for field in run.hazard.shown.fields.values()}
    remedy = (
        "Check the coordinate system of each file (--crs, --hazard-crs), and that x and y are not swapped."
    )
    if totals.extent:
        west, south, east, north = totals.extent
        if (
            any(
                south <= box[2] and north >= box[0] and west <= box[3] and east >= box[1]
                for box in boxes.values()
            )
            and not totals.tally(NO_HAZARD).rows
        ):
            remedy = "x and y may be swapped: the other way round, the buildings would be on the map."
        boxes = {layer.place: totals.extent} | boxes
    if run.hazard.shown.sites and totals.tally(OUTSIDE_HAZARD).rows:
        reach_km = run.hazard.shown.sites[0].reach_km
        remedy += f" A building must be within {reach_km:g} km of a site (--max-distance)."
    if run.resolved.options.region:
        remedy += " It must also lie in the study's region, whose corners are longitude, then latitude."
    if not totals.extent and not layer.kind:
        remedy = "No parcel key matches an id of the parcels. Check --column parcel=... and --parcel-id."
    lines += [
        f"  {name}: longitude {box[0]:.4f} to {box[2]:.4f}, latitude {box[1]:.4f} to {box[3]:.4f}"
        for name, box in boxes.items()
    ]
    return "\n".join([*lines, remedy])
