"""Warns of shaking that is zero, faint or extreme, which mostly means wrong units or empty cells."""

from parcelrisk.assess.run_totals import RunTotals
from parcelrisk.errors import Findings
from parcelrisk.hazard.base import Hazard
from parcelrisk.hazard.sites import EVERYWHERE_KM
from parcelrisk.measures.units import extreme_intensity, faint_intensity
from parcelrisk.wording import counted


def check_shaking(hazard: Hazard, totals: RunTotals, findings: Findings) -> None:
    """Looks at the shaking under the assessed buildings, and at how far they are from their sites."""
    if (tables := hazard.shown.sites) and tables[0].reach_km < EVERYWHERE_KM:
        findings.assume(
            f"A building takes the nearest site within {max(sites.reach_km for sites in tables):g} km "
            f"(--max-distance). The farthest is {totals.farthest_km:.2f} km from its site.",
            code="nearest_site",
        )
    for measure, field in hazard.shown.fields.items():
        if totals.zero_shaking[measure] and measure.kind != "named" and not hazard.is_shown_from_curves:
            findings.warn(
                f"{field.name}: {measure} is exactly 0 under "
                f"{counted(totals.zero_shaking[measure], 'row')} of the inventory, taken as no shaking. "
                "If 0 marks empty cells, say so (--nodata 0).",
                code="shaking_zero",
            )
        if measure in totals.ranges and measure.kind not in ("named", "MMI"):
            highest, extreme = totals.ranges[measure][1], extreme_intensity(measure)
            reach = f"{field.name}: {measure} under the buildings reaches"
            check = f"Check that the map is in {field.units.name}."
            if highest > extreme:
                findings.warn(
                    f"{reach} {highest:.3g} {field.units.base}, more than almost any earthquake has had. "
                    f"{check}",
                    code="shaking_extreme",
                    setting="hazard.units",
                )
            elif highest < faint_intensity(measure) and (highest or not hazard.is_shown_from_curves):
                findings.warn(
                    f"{reach} only {highest:.3g} {field.units.base}, too little to do damage. {check}",
                    code="shaking_faint",
                    setting="hazard.units",
                )
