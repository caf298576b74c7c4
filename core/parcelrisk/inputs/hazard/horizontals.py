"""Brings a hazard's ground motion to the horizontal component that the classes are for."""

from collections import defaultdict
from collections.abc import Mapping

from parcelrisk.errors import Findings
from parcelrisk.inputs.hazard.bands import MeasureBand, overruled
from parcelrisk.measures.conversion import Route
from parcelrisk.measures.horizontal import LARGER, WORDS, Horizontal, factor_between, has_components
from parcelrisk.measures.measure import Measure
from parcelrisk.vulnerability.library import BuildingClass
from parcelrisk.wording import counted, listing, quote


def horizontal_of(measure_band: MeasureBand, findings: Findings) -> Horizontal | None:
    """The component of a band, as the study states it or as a ShakeMap has it."""
    stated, own = measure_band.settings.horizontal, measure_band.band.horizontal
    if stated and own and stated != own and has_components(measure_band.measure):
        overruled(
            measure_band.settings,
            f"{measure_band.path.name} is a ShakeMap, which shows {WORDS[own]}, but {stated} is stated "
            "(--horizontal)",
            measure_band.band,
            findings,
        )
    return stated or own


def match_horizontals(
    routes: Mapping[Measure, Route],
    given: Mapping[Measure, Horizontal | None],
    building_classes: Mapping[BuildingClass, float],
    findings: Findings,
) -> tuple[dict[Measure, Route], dict[Measure, Horizontal]]:
    """The routes with any change of component in them, and the component that each ends in, where known.

    `given` has the component of each of the hazard's own measures.
    """
    matched, horizontals = {}, {}
    for measure, plain in routes.items():
        route, reached = _from_one_component(plain, given)
        if reached and has_components(measure):
            wanted = _wanted(measure, reached, building_classes, findings)
            if wanted != reached:
                factor = factor_between(measure, reached, wanted)
                route = route.scaled(factor, _step(measure, reached, wanted))
            horizontals[measure] = wanted
        for step in route.steps:
            if step not in plain.steps:
                findings.assume(
                    f"The hazard's component is not the one that is needed, so it is converted: {step}.",
                    code="component_converted",
                    setting="hazard.horizontal",
                )
        matched[measure] = route
    return matched, horizontals


def _from_one_component(
    route: Route, given: Mapping[Measure, Horizontal | None]
) -> tuple[Route, Horizontal | None]:
    """The route with its sources in one component, and that component if all of them state theirs."""
    motions = {
        source: given.get(source) for source in sorted(route.sources, key=str) if has_components(source)
    }
    stated = set(motions.values())
    if len(stated) == 1 and not route.is_through_mmi:
        return route, stated.pop()
    # Worden et al.'s relations take and give the larger component.
    if route.is_through_mmi or None not in stated:
        for source, own in motions.items():
            if own and own != LARGER:
                factor = factor_between(source, own, LARGER)
                route = route.with_source_scaled(source, factor, _step(source, own, LARGER))
    return route, None if None in stated else LARGER


def _wanted(
    measure: Measure, reached: Horizontal, building_classes: Mapping[BuildingClass, float], findings: Findings
) -> Horizontal:
    """A measure has one value at a building, so where its classes differ, most buildings decide.

    A class that does not say takes the hazard as it is.
    """
    sides: dict[Horizontal, list[BuildingClass]] = defaultdict(list)
    for building_class in building_classes:
        if measure in building_class.measures:
            sides[building_class.horizontal or reached].append(building_class)
    counts = {side: sum(building_classes[member] for member in members) for side, members in sides.items()}
    wanted = max(counts, key=lambda side: (counts[side], side == reached), default=reached)
    for side in sides.keys() - {wanted}:
        names = listing(dict.fromkeys(quote(member.name) for member in sides[side]), most=4)
        is_stated = all(member.horizontal for member in sides[side])
        findings.warn(
            f"The classes in {measure} are not all for one horizontal component, and all get "
            f"{WORDS[wanted]}, which suits the most buildings. So {names} "
            f"({counted(counts[side])}) get {factor_between(measure, side, wanted):.3f} times {WORDS[side]}, "
            f"which {'they are for' if is_stated else 'they would get alone'}. Run them apart, or take "
            "libraries of one component.",
            code="components_differ",
            setting="library",
        )
    return wanted


def _step(measure: Measure, source: Horizontal, target: Horizontal) -> str:
    factor = factor_between(measure, source, target)
    change = f"times {factor:.3f}" if factor > 1 else f"divided by {1 / factor:.3f}"
    return f"{measure} {change}, from {WORDS[source]} to {WORDS[target]}"
