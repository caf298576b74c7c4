"""An assumption in use, and the totals that would come without it."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from parcelrisk.assess.analyses.ranges.totals import Headlines
from parcelrisk.risk.ranges.variations import HEAVILY_DAMAGED
from parcelrisk.schema.findings import FAR
from parcelrisk.vulnerability.consequences import LOSS


class Assumption(NamedTuple):
    """`others` are the totals under each of its alternatives."""

    code: str
    title: str
    others: Sequence[Mapping[str, float]]


def is_far(headlines: Headlines, other: Mapping[str, float]) -> bool:
    """Whether the loss or the heavy damage differs by more than a quarter from the run's."""
    central = headlines.central
    return any(
        abs(other[name] - central[name]) > FAR * central[name]
        for name in (LOSS, HEAVILY_DAMAGED)
        if name in other
    )
