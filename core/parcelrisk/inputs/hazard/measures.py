"""Finds how each measure that the classes need follows from those that the hazard has."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from parcelrisk.errors import Findings, InputError
from parcelrisk.measures.conversion import Route, find_route
from parcelrisk.measures.measure import Measure
from parcelrisk.vulnerability.cause import DamageCause
from parcelrisk.vulnerability.library import BuildingClass
from parcelrisk.vulnerability.registry import CAUSES
from parcelrisk.wording import counted, listing, quote


def routes_for(
    building_classes: Mapping[BuildingClass, float], available: Sequence[Measure], convert: bool
) -> dict[Measure, Route]:
    """The way to each measure in use: directly or, with `convert`, by an approximate conversion."""
    needing: dict[Measure, list[str]] = defaultdict(list)
    for building_class, count in building_classes.items():
        for measure in building_class.measures:
            needing[measure].append(f"{quote(building_class.name)} ({counted(count)})")
    faults, routes = Findings(), {}
    for measure, names in needing.items():
        route = find_route(measure, available)
        if route and (convert or not route.steps):
            routes[measure] = route
            continue
        classes = listing(dict.fromkeys(names), most=5)
        subject = f"Classes {classes} need" if len(names) > 1 else f"Class {classes} needs"
        if route:
            remedy = f", or allow an approximate conversion with --convert: {'; '.join(route.steps)}."
        else:
            remedy = ": not even --convert can make it from these."
        faults.fault(
            f"{subject} {measure}, but the hazard has only {listing(available)}. "
            f"Add a map of {measure}{remedy}",
            code="measure_unavailable",
            setting="convert" if route else "hazard.file",
        )
    faults.raise_faults()
    return routes


def causes_in(
    available: Sequence[Measure], building_classes: Iterable[BuildingClass], findings: Findings
) -> list[DamageCause]:
    """The causes of damage, besides shaking, that the hazard gives measures for."""
    causes = [cause for cause in CAUSES if any(measure in available for measure in cause.measures)]
    stateless = [
        quote(building_class.name) for building_class in building_classes if not building_class.states
    ]
    for cause in causes:
        if missing := [measure for measure in cause.measures if measure not in available]:
            raise InputError(
                f"Damage by {cause.name} needs {listing(missing)} too. Add a map of that.",
                code="measure_unavailable",
            )
        if stateless:
            raise InputError(
                f"The classes {listing(stateless)} have no damage states for {cause.name} to reach. Take "
                "fragility curves.",
                code="no_damage_states",
                setting="library",
            )
        findings.assume(
            f"Damage by {cause.name} joins that by shaking, and the two are taken as independent.",
            code="causes_independent",
        )
    return causes
