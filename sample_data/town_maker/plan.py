"""The fixed plan of the town: its river, main roads, quarters and public sites."""

from dataclasses import dataclass
from functools import cache

import shapely
from shapely import Point, Polygon

from .geometry import CENTIMETRE, curve, faces

# fmt: off
OUTLINE = Polygon(curve(
    (-1080, 60), (-990, 400), (-720, 500), (-560, 740), (-250, 800), (-30, 950), (250, 860), (440, 690),
    (760, 720), (1010, 560), (960, 280), (1040, -10), (1020, -380), (800, -640), (480, -660), (260, -860),
    (-80, -900), (-330, -760), (-640, -790), (-850, -590), (-840, -270), (-1080, 60),
))
RIVER_LINE = curve(
    (-1500, -480), (-1250, -250), (-1000, -330), (-760, -200), (-520, -290), (-270, -150), (-20, -130),
    (230, -260), (470, -200), (620, 0), (850, 10), (1060, -210), (1280, -180), (1500, 20),
)
HIGH_STREET = curve((30, -1150), (-40, -720), (-50, -380), (-20, -130), (10, 110), (-30, 400), (40, 720),
                    (10, 1200))
WEST_ROAD = curve((-1400, 260), (-950, 170), (-600, 150), (-290, 100), (10, 110), (270, 190), (560, 370),
                  (900, 500), (1350, 740))
RING_ROAD = curve((-480, -1050), (-400, -560), (-290, -200), (-310, 100), (-220, 330), (-20, 400), (190, 350),
                  (300, 140), (330, -230), (380, -560), (560, -980))
SOUTH_ROAD = curve((-1250, -680), (-800, -500), (-400, -470), (-50, -450), (370, -480), (800, -400),
                   (1350, -520))
# fmt: on
MAIN_ROADS = (HIGH_STREET, WEST_ROAD, RING_ROAD, SOUTH_ROAD)

RIVER = RIVER_LINE.buffer(19, cap_style="flat").simplify(0.2)
RIVER_BANKS = RIVER_LINE.buffer(42, cap_style="flat")
# The flood plain is wider and straighter than the channel that wanders across it.
SOFT_SOIL = RIVER_LINE.buffer(330).buffer(-190).simplify(0.5)
QUAYS = RIVER_BANKS.boundary.intersection(shapely.box(-700, -500, 930, 500))
COMMERCIAL_STRIP = WEST_ROAD.intersection(shapely.box(-1000, 0, -330, 400))
MARKET = Point(10, 110)


@dataclass(frozen=True)
class Quarter:
    """An area between main roads and the river that was laid out in one go."""

    district: str
    marker: tuple[float, float]
    style: str
    grid_angle: float = 0


QUARTERS = (
    Quarter("Old Town", (-150, 0), "centre"),
    Quarter("Old Town", (150, 0), "centre"),
    Quarter("Old Town", (-120, 250), "centre"),
    Quarter("Old Town", (120, 250), "centre"),
    Quarter("West End", (-600, 0), "grid", 86),
    Quarter("North Hill", (-500, 450), "suburb", 38),
    Quarter("Eastfield", (350, 550), "grid", -58),
    Quarter("Orchard Park", (600, 200), "suburb", 28),
    Quarter("Mill Quarter", (700, -250), "industry", 12),
    Quarter("Mill Quarter", (650, -540), "industry", 100),
    Quarter("Riverside", (-180, -320), "inner", 82),
    Quarter("Riverside", (150, -380), "inner", 92),
    Quarter("Riverside", (-600, -400), "grid", 92),
    Quarter("South Meadows", (-620, -620), "mobile_homes", 78),
    Quarter("South Meadows", (-220, -620), "suburb", 5),
    Quarter("South Meadows", (170, -650), "suburb", -8),
)

# Each takes the whole of a block near its point.
PUBLIC_SITES = (
    ("town_hall", Point(55, 165)),
    ("square", Point(-25, 140)),
    ("church", Point(-110, 40)),
    ("church", Point(-130, -380)),
    ("hospital", Point(420, 170)),
    ("old_school", Point(-470, 20)),
    ("school", Point(-190, 520)),
    ("school", Point(70, -560)),
    ("park", Point(230, 480)),
    ("park", Point(-480, 400)),
    ("park", Point(-430, -160)),
    ("park", Point(470, -60)),
    ("park", Point(-260, -540)),
)


@cache
def quarter_areas() -> dict[Quarter, Polygon]:
    areas = faces([OUTLINE.boundary, RIVER_LINE, *MAIN_ROADS])
    return {
        quarter: next(area for area in areas if area.contains(Point(quarter.marker))) for quarter in QUARTERS
    }


def districts() -> dict[str, Polygon]:
    members: dict[str, list[Polygon]] = {}
    for quarter, area in quarter_areas().items():
        members.setdefault(quarter.district, []).append(area)
    return {name: shapely.union_all(areas, grid_size=CENTIMETRE) for name, areas in members.items()}
