"""Draw building outlines on a lot. The main building comes first."""

import numpy as np
import shapely
from numpy.random import Generator
from shapely import Polygon, affinity, box

from .geometry import CENTIMETRE, largest, left_of, without_slivers
from .parcels import Lot

# Ranges of width, depth and distance from the street, in metres.
DETACHED = {
    "inner": ((9, 12), (10, 15), (1.6, 3)),
    "grid": ((9, 13), (9, 14), (4, 6)),
    "suburb": ((13, 18), (10, 14), (6, 9)),
    "mobile_homes": ((4.5, 7.5), (14, 18), (3, 4)),
    "strip": ((20, 34), (18, 30), (5, 13)),
    "industry": ((38, 66), (26, 44), (6, 10)),
}
_SCHOOL = [box(-38, 4, 12, 20) | box(-38, -18, -23, 4), box(19, -4, 42, 20), box(-12, -20, 10, -10)]
# Centred on the block, long side along x.
PUBLIC = {
    "town_hall": [box(-20, -7, 20, 9) | box(-20, -14, -11, -7) | box(11, -14, 20, -7)],
    "church": [box(-19, -7, 19, 7) | box(4, -13, 12, 13)],
    "school": _SCHOOL,
    "old_school": _SCHOOL[:2],
    "hospital": [
        box(-42, -8, 20, 8) | box(-42, -25, -26, 25) | box(4, -25, 20, 25),
        box(28, -2, 54, 24),
        box(30, -24, 50, -10),
    ],
}
SMALLEST_AREA = 32


def draw(lot: Lot, rng: Generator) -> list[Polygon]:
    # Drawing is done with the street along x and the lot towards +y.
    (a, d), (b, e) = lot.along, left_of(lot.along)
    ground = affinity.affine_transform(affinity.translate(lot.shape, *-lot.front), [a, d, b, e, 0, 0])
    if lot.style in PUBLIC:
        outlines = _public(ground, PUBLIC[lot.style])
    elif lot.style == "centre":
        outlines = _terraced(ground, rng)
    elif lot.style in DETACHED:
        outlines = _detached(ground, lot.style, rng)
    else:
        outlines = []
    placed = [affinity.affine_transform(outline, [a, b, d, e, *lot.front]) for outline in outlines]
    return [largest(shapely.set_precision(outline.simplify(0.02), CENTIMETRE)) for outline in placed]


def _public(ground: Polygon, outlines: list[Polygon]) -> list[Polygon]:
    room = ground.buffer(-2)
    for scale in np.arange(1.2, 0.4, -0.05):
        scaled = [affinity.scale(outline, scale, scale, origin=(0, 0)) for outline in outlines]
        if all(room.contains(outline) for outline in scaled):
            return scaled
    raise ValueError("A public building does not fit its block; move its point in plan.PUBLIC_SITES.")


def _terraced(ground: Polygon, rng: Generator) -> list[Polygon]:
    room = ground.buffer(-0.06, join_style="mitre")  # wall to wall, yet inside the lot after rounding
    depth = rng.uniform(10, 15)
    mass = box(-40, -3, 40, depth)
    if rng.random() < 0.4:
        mass |= box(0, 0, rng.choice([-40, 40]), depth + rng.uniform(4, 8))  # a rear wing
    house = largest(without_slivers(room.intersection(mass), 3))
    if house.area < SMALLEST_AREA:
        return []
    return [house, *_behind(house, ground.buffer(-0.5), (6, 5.5), rng, chance=0.25)]


def _detached(ground: Polygon, style: str, rng: Generator) -> list[Polygon]:
    width, depth, setback = (rng.uniform(*limits) for limits in DETACHED[style])
    outline = box(-width / 2, 0, width / 2, depth)
    if style != "mobile_homes" and rng.random() < (0.5 if style == "suburb" else 0.3):
        side, end = rng.choice([-1, 1]), rng.choice([-1, 1])
        notch = box(0, depth / 2 + end * depth * 0.15, side * width, depth / 2 + end * depth)
        outline = outline.difference(notch)
    room = ground.buffer(-3 if style in ("industry", "strip") else -1.2)
    main = _fit(outline, room, setback)
    if main is None:
        return []
    outlines = [main]
    if style == "industry":
        for size in ((24, 11), (13, 9)):
            outlines += _behind(shapely.union_all(outlines), room, size, rng, chance=0.6)
    elif style in ("inner", "grid"):
        outlines += _behind(main, room, (7, 6), rng, chance=0.13)
    return outlines


def _fit(outline: Polygon, room: Polygon, setback: float) -> Polygon | None:
    """Slide, and if need be shrink, an outline until it stands inside the room."""
    for scale in (1, 0.9, 0.8, 0.7):
        scaled = affinity.scale(outline, scale, scale, origin=(0, 0))
        for shift in (0, -2, 2, -5, 5):
            for extra_setback in (0, 3):
                moved = affinity.translate(scaled, shift, setback + extra_setback)
                if moved.area >= 1.5 * SMALLEST_AREA and room.contains(moved):
                    return moved
    return None


def _behind(
    built: Polygon, room: Polygon, size: tuple[float, float], rng: Generator, chance: float
) -> list[Polygon]:
    """Perhaps one more building at the back of the lot."""
    if rng.random() > chance:
        return []
    width, depth = np.array(size) * rng.uniform(1, 1.2, 2)
    left, _, right, back = room.bounds
    for x in rng.permutation(np.linspace(left + 0.5, right - width - 0.5, 5)):
        for y in (back - depth - 0.5, back - depth - 3):
            outline = box(x, y, x + width, y + depth)
            if room.contains(outline) and outline.distance(built) > 2:
                return [outline]
    return []
