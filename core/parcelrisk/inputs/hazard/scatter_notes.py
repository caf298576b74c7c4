"""Says how a map's sigma meets the scatter that the curves hold."""

from collections.abc import Collection, Iterable

from parcelrisk.errors import Findings
from parcelrisk.hazard.base import Hazard
from parcelrisk.measures.measure import MMI, Measure
from parcelrisk.vulnerability.library import BuildingClass
from parcelrisk.wording import listing, quote


def with_units(sigma: float, measure: Measure) -> str:
    """A sigma in words. That of MMI is in degrees, and any other is of the logarithm."""
    return f"{sigma:g} degree" if measure == MMI else f"{sigma:g}"


def note_applied(libraries: Iterable[str], findings: Findings) -> None:
    """Says that the map's sigma is applied, though the study does not ask for it."""
    for library in libraries:
        findings.assume(
            f"Library {quote(library)} lacks the scatter of shaking, so the map's sigma is applied. "
            "--no-uncertainty leaves it out.",
            code="sigma_applied",
            setting="uncertainty",
        )


def note_default_sigma(giver: BuildingClass, maps: Iterable[str], findings: Findings) -> None:
    """Says that a library's own sigma stands in for the map's."""
    findings.assume(
        f"There is no sigma for {giver.measure} in {listing(sorted(set(maps)), 'or')}, so "
        f"{with_units(giver.default_sigma or 0.0, giver.measure)} is applied, which library "
        f"{quote(giver.library)} gives for such a map. State another with --sigma, or leave it out with "
        "--no-uncertainty.",
        code="sigma_default",
        setting="hazard.sigma",
    )


def note_scatter(
    building_classes: Iterable[BuildingClass], scattered: Collection[Measure], findings: Findings
) -> None:
    """Says what a sigma of the `scattered` measures does to curves that hold the scatter, or may."""
    for building_class in building_classes:
        library = quote(building_class.library)
        if building_class.measure not in scattered or building_class.holds_scatter is False:
            continue
        if building_class.has_shaking_beta:
            findings.assume(
                f"The map's sigma replaces the scatter of shaking that library {library} holds already, so "
                "the expected loss may change little.",
                code="sigma_replaces_scatter",
                setting="uncertainty",
            )
        elif building_class.holds_scatter:
            findings.warn(
                f"Library {library} holds the scatter of shaking already, and does not say what part of its "
                "beta that is (beta_building). The map's sigma is added, so the scatter counts twice for its "
                "classes. Run them with --no-uncertainty.",
                code="scatter_counted_twice",
                setting="uncertainty",
            )
        else:
            findings.assume(
                f"Library {library} does not say what part of its scatter stands for shaking "
                "(holds_scatter, beta_building), so the map's sigma is added to all of it.",
                code="sigma_added",
                setting="uncertainty",
            )


def note_partial_sigma(hazard: Hazard, building_classes: Iterable[BuildingClass], findings: Findings) -> None:
    """Warns that some events or measures get no sigma where others do, though their classes lack it too."""
    needed = dict.fromkeys(listed.measure for listed in building_classes if listed.holds_scatter is False)
    scenarios = {f" in {quote(name)}": scenario for name, (_, scenario) in hazard.events.items()}
    if bare := [
        f"{measure}{place}"
        for place, scenario in (scenarios or {"": hazard.shown}).items()
        for measure in needed
        if measure not in scenario.scattered
    ]:
        findings.warn(
            "A sigma is applied to only a part of the hazard: there is none for "
            f"{listing(bare, 'or', most=5)}. Curves that lack the scatter of shaking give too little heavy "
            "damage there. State one (--sigma).",
            code="sigma_partial",
            setting="hazard.sigma",
        )
