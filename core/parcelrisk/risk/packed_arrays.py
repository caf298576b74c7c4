"""The arrays that a simulation hands to its compiled loops."""

from typing import NamedTuple

from parcelrisk.arrays import Floats, Ints
from parcelrisk.hazard.noise import Singles

TABLE_POINTS, POINTS_PER_LEVEL = 6145, 256


class PackedBuildings(NamedTuple):
    """Buildings as flat arrays, with an item for each part and class of each row, in the order of `rows`.

    A single building is of its class where its draw lies in `shares`, (items, 2). A row of several has
    `counts` of each class. `increments` is (items, states, quantities): what one building adds on reaching
    each state. `groups` are the totals that they add to, and `places` are theirs in the random fields.
    """

    rows: Ints
    building_classes: Ints
    shares: Floats
    counts: Ints
    increments: Singles
    groups: Ints
    places: Ints


class PackedClasses(NamedTuple):
    """The simulated classes in one block of realisations.

    A capacity is `common_draws`, (classes, BLOCK), plus `own_weights` times a building's draw. `is_chosen` is
    1 in the realisations that take the class's library. `shifts`, of the same shape, are the error of the
    model, in points of the tables.
    """

    tables: Singles
    lowest_levels: Singles
    measures: Ints
    states: Ints
    common_draws: Singles
    own_weights: Singles
    is_chosen: Singles
    shifts: Singles


class PackedShaking(NamedTuple):
    """What one event means to each item: its median level, the sigma of that, and its mean response.

    `means` is (items, states), as `thresholds` gives them.
    """

    levels: Singles
    sigmas: Singles
    means: Singles
