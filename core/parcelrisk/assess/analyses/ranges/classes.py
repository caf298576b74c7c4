"""How far the answer rests on the classes that the buildings were given."""

from collections.abc import Iterator

import numpy as np

from parcelrisk.arrays import Floats
from parcelrisk.assess.analyses.ranges.assumption import Assumption
from parcelrisk.assess.analyses.ranges.totals import Headlines
from parcelrisk.inventory import hazus
from parcelrisk.inventory.catalogue import FROM_ZONE, Catalogue, Traits
from parcelrisk.risk.ranges.variations import AS_RUN, Member
from parcelrisk.vulnerability.library import BuildingClass


def class_assumptions(headlines: Headlines, main: str, catalogue: Catalogue) -> Iterator[Assumption]:
    """Mixes at their best and their worst class, and code levels that came from a year, one step each way."""
    recalculation = headlines.recalculation
    members, kinds = recalculation.members, recalculation.kinds
    is_dated = [any(note.startswith(FROM_ZONE) for note in kind.notes) for kind in kinds]
    has_mixes = len(members) > len(kinds)
    if not (has_mixes or any(is_dated)):
        return
    steps = (0, -1, 1) if any(is_dated) else (0,)
    every = [
        Member(kind, _at_level(whole, step, catalogue) if step and is_dated[kind] else whole)
        for step in steps
        for kind, whole in members
    ]
    own, *stepped = recalculation.by_member([AS_RUN], every)[main].reshape(len(steps), -1)
    if not (total := recalculation.total(own)):
        return

    def as_totals(*others: Floats) -> list[dict[str, float]]:
        scale = headlines.central[main] / total
        return [{main: float(scale * recalculation.total(other))} for other in others]

    if stepped:
        others = (np.where(np.isnan(other) | np.isnan(own), own, other) for other in stepped)
        yield Assumption("code_level", "Code levels from the year built, if one step off", as_totals(*others))
    if has_mixes:
        ends = recalculation.extremes(own)
        what = "libraries" if catalogue.weights else "types"
        yield Assumption("class_mix", f"Mixes of {what}, if all are the best or the worst", as_totals(*ends))


def _at_level(whole: BuildingClass, step: int, catalogue: Catalogue) -> BuildingClass:
    """The class of the next code level, or the same if its library has none."""
    name = hazus.parse_name(whole.name)
    if not (
        name and name.level and 0 <= (level := hazus.LEVELS.index(name.level) + step) < len(hazus.LEVELS)
    ):
        return whole
    label = f"{whole.library}:{name._replace(level=hazus.LEVELS[level])}"
    other = catalogue.find(label, Traits()).building_class
    return other if other and other.measures == whole.measures else whole
