"""Give each footprint a use, an age, a structure and a height that go together."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from shapely import Polygon

from . import footprints, plan
from .archetypes import ANNEXES, ARCHETYPES, USES, Archetype
from .parcels import Lot


@dataclass(frozen=True)
class Building:
    footprint: Polygon
    structure_type: str
    storeys: int
    year_built: int
    occupancy: str
    floor_area: float
    value: int
    occupants_day: int
    occupants_night: int


def build_on(lot: Lot, rng: Generator) -> list[Building]:
    """The buildings of a lot, the main one first."""
    if lot.style not in footprints.PUBLIC and rng.random() < _chance_vacant(lot):
        return []
    built: list[Building] = []
    for footprint in footprints.draw(lot, rng):
        choices = ANNEXES[lot.style] if built else ARCHETYPES[_setting(lot)]
        weights = np.array([choice.weight for choice in choices])
        archetype = choices[rng.choice(len(choices), p=weights / weights.sum())]
        built.append(_describe(footprint, archetype, rng))
    return built


def _chance_vacant(lot: Lot) -> float:
    return 0.02 + 0.45 * np.exp(-lot.shape.distance(plan.OUTLINE.boundary) / 35)


def _setting(lot: Lot) -> str:
    if lot.style in ("centre", "inner"):
        on_main_road = any(lot.shape.distance(road) < 10 for road in (plan.HIGH_STREET, plan.WEST_ROAD))
        if on_main_road or lot.shape.distance(plan.MARKET) < 90:
            return "high_street"
    return lot.style


def _describe(footprint: Polygon, archetype: Archetype, rng: Generator) -> Building:
    occupancy = str(rng.choice(archetype.occupancies.split()))
    storeys = int(rng.integers(*archetype.storeys, endpoint=True))
    floor_area = round(footprint.area * storeys, 1)
    # The town grew outwards, so within an archetype's era the farther buildings tend to be the later ones.
    lateness = 0.45 * min(footprint.distance(plan.MARKET) / 900, 1) + 0.55 * rng.random()
    if archetype.structure_type == "URM":
        lateness = rng.random()  # rebuilt piecemeal, all of it close in
    first_year, last_year = archetype.years

    use = USES[occupancy]
    if occupancy in ("RES1", "RES2"):  # one household, whatever the size of the house
        night = 1 + int(rng.binomial(5, min(0.2 + floor_area / 1500, 0.45)))
        day = int(rng.binomial(night, 0.3))
    else:
        crowding = rng.uniform(0.8, 1.2) * floor_area / 100
        day, night = max(1, round(crowding * use.people_day)), round(crowding * use.people_night)

    return Building(
        footprint=footprint,
        # Hazus keeps W1 for light frames of up to 5,000 square feet.
        structure_type="W2"
        if archetype.structure_type == "W1" and floor_area > 465
        else archetype.structure_type,
        storeys=storeys,
        year_built=round(first_year + lateness * (last_year - first_year)),
        occupancy=occupancy,
        floor_area=floor_area,
        value=int(round(floor_area * use.unit_cost * rng.uniform(0.9, 1.1), -3)),
        occupants_day=day,
        occupants_night=night,
    )
