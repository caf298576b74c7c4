"""Warns of classes that were used beyond what they were made for."""

from parcelrisk.assess.run_totals import RunTotals
from parcelrisk.errors import Findings
from parcelrisk.risk.damage import Caveat
from parcelrisk.vulnerability.library import BuildingClass
from parcelrisk.vulnerability.review import crossings
from parcelrisk.wording import counted, listing, number, quote


def check_caveats(totals: RunTotals, findings: Findings) -> None:
    """Warns of curves that cross, of intensities beyond a class's range, and of unknown occupancies."""
    occupancies = {}
    for (caveat, subject), count in sorted(
        totals.caveats.items(),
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
                setting="library",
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
