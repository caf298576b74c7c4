"""Signs that a survey's buildings were inspected because they were damaged.

Each compares shares by the end of their intervals that is least in favour of the sign, so that chance in a
small survey raises no alarm. None can prove that a sample is fair.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from parcelrisk.arrays import Bools, Floats, Ints
from parcelrisk.calibration.scores import reached

# One-sided, at 99%.
_Z = 2.33
# The most of a stock that is damaged at all, up to each degree. At V, EMS-98 has a few (up to a fifth) of
# the weakest buildings damaged, and at VI many (up to three fifths). The rest allows for the map's error.
_MOST_DAMAGED = {5: 0.4, 6: 0.75}
_RISE_IN_INSPECTIONS = 2.0
_DOOR_TO_DOOR = 0.9
# In standard deviations. With a beta of 0.7, the first is twice the shaking.
_FAR_BEYOND, _BEYOND_THE_NEXT = 1.0, 0.3


class Share(NamedTuple):
    """A share, and the number of independent observations that it is worth."""

    value: float
    size: float

    def bound(self, side: int) -> float:
        """The lower (-1) or upper (1) end of Wilson's interval."""
        if not self.size:
            return (1 + side) / 2
        spread = _Z * np.sqrt(self.value * (1 - self.value) * self.size + _Z**2 / 4)
        return float((self.value * self.size + _Z**2 / 2 + side * spread) / (self.size + _Z**2))


class Inspections(NamedTuple):
    """The `counts` of buildings in each state, as (rows, states), and what each building stands for."""

    counts: Floats
    weights: Floats

    def share_reaching(self, state: int, rows: Bools) -> Share:
        """The weighted share of these rows that is in a state or worse, with Kish's effective size."""
        weights, counts = self.weights[rows], self.counts[rows]
        sizes = counts.sum(axis=1)
        total = float(weights @ sizes)
        if not total:
            return Share(0.0, 0.0)
        share = float(weights @ counts[:, state:].sum(axis=1)) / total
        return Share(min(share, 1.0), total**2 / float(weights**2 @ sizes))


def damage_in_weak_shaking(inspections: Inspections, degrees: Floats) -> tuple[int, float] | None:
    """A degree of intensity up to which more is damaged than the weakest stock would be, and that share."""
    for degree, most in _MOST_DAMAGED.items():
        damaged = inspections.share_reaching(1, degrees < degree + 0.5)
        if damaged.bound(-1) > most:
            return degree, damaged.value
    return None


def damage_beyond_library(inspections: Inspections, chances: Floats) -> tuple[float, float] | None:
    """The shares expected and seen to be damaged in a library's safest third, if too few are undamaged.

    `chances` are of each state. A library that is only too strong misses every state alike, on the probit
    scale. Leaving out undamaged buildings makes it miss the first by more than the second.
    """
    expected = reached(chances)
    sizes = inspections.weights * inspections.counts.sum(axis=1)
    if not sizes.any():
        return None
    is_safest = expected[:, 0] <= np.quantile(expected[:, 0], 1 / 3, weights=sizes, method="inverted_cdf")
    shares = np.average(expected[is_safest], axis=0, weights=sizes[is_safest])[:2]
    seen = [inspections.share_reaching(state + 1, is_safest) for state in range(len(shares))]
    least = seen[0].bound(-1)
    if least <= 0.5 or _probit(least) - _probit(shares[0]) <= _FAR_BEYOND:
        return None
    misses = [_probit(own.value) - _probit(share) for own, share in zip(seen, shares, strict=True)]
    if len(misses) > 1 and misses[0] - misses[1] <= _BEYOND_THE_NEXT:
        return None
    return float(shares[0]), seen[0].value


def _probit(share: float) -> float:
    return float(ndtri(np.clip(share, 0.001, 0.999)))


def inspections_follow_shaking(
    seen: Floats, unseen: Floats, shaking: Floats, blocks: Ints
) -> tuple[float, float] | None:
    """The shares inspected in the least and the most shaken third, if the second is far the greater.

    Curves are fitted given the shaking. So it is fair to go from door to door in some `blocks`, or to
    leave out all that was less shaken than any inspected building.
    """
    sizes = (seen + unseen) * (shaking >= shaking[seen > 0].min(initial=np.inf))
    by_block = np.bincount(blocks, seen)
    if by_block.sum() >= _DOOR_TO_DOOR * np.bincount(blocks, sizes)[by_block > 0].sum():
        return None
    low, high = np.quantile(shaking, [1 / 3, 2 / 3], weights=sizes, method="inverted_cdf")
    is_weak = shaking <= low
    weak, strong = (
        Share(float(seen[rows].sum() / sizes[rows].sum()), float(sizes[rows].sum()))
        if sizes[rows].any()
        else Share(0.0, 0.0)
        for rows in (is_weak, (shaking >= high) & ~is_weak)
    )
    return (weak.value, strong.value) if strong.bound(-1) > _RISE_IN_INSPECTIONS * weak.bound(1) else None
