"""The totals of a whole run, and the account of whatever was left out of them."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import Literal

import numpy as np

from parcelrisk.arrays import Bools, Floats
from parcelrisk.assess.chunk_result import ChunkResult, SumKey
from parcelrisk.hazard.scenario import Shaking
from parcelrisk.inputs.buildings.scan import Tally
from parcelrisk.inputs.layers import Places
from parcelrisk.measures.measure import Measure
from parcelrisk.points import in_degrees
from parcelrisk.risk.damage import OK, STATUSES, Caveat
from parcelrisk.risk.totals import Key, Totals
from parcelrisk.vulnerability.library import BuildingClass

_EXAMPLES = 3


class Gap(Enum):
    """Assessed buildings whose results are less than they seem."""

    ZERO_VALUE = auto()
    NO_STATES = auto()


@dataclass(frozen=True)
class Lacking:
    """Assessed buildings that have no `quantity`, for want of its amount or of a ratio."""

    quantity: str
    what: Literal["amount", "ratio"]


@dataclass(frozen=True)
class RunSums:
    """Sums over all buildings. One that no building has a value for is NaN.

    `columns` are named as in a table of totals. `by_key` are the analyses' `run_sums`.
    """

    columns: Mapping[str, float]
    by_key: Mapping[SumKey, float]


class RunTotals:
    """What a partition, or a whole run, comes to.

    Besides sums it has what the checks need: `example_rows` by status, each with its file, the `ranges` of
    each measure, the `origins` of the consequences that were applied, and the buildings' `extent` in degrees.
    """

    def __init__(self) -> None:
        self._by_status = Totals[str](len(STATUSES))
        self._analyses_by_status = Totals[SumKey](len(STATUSES))
        self._gaps = Totals[Gap | Lacking](1)
        self.example_rows: dict[int, list[tuple[int, str]]] = defaultdict(list)
        self.caveats: dict[tuple[Caveat, BuildingClass | str], float] = defaultdict(float)
        self.lacking_classes: dict[str, set[str]] = defaultdict(set)
        self.ranges: dict[Measure, tuple[float, float]] = {}
        self.origins: set[str] = set()
        self.zero_shaking: Counter[Measure] = Counter()
        self.valued_without_buildings = 0
        self.repaired = 0
        self.farthest_km = 0.0
        self.extent: tuple[float, ...] | None = None

    def add(self, result: ChunkResult) -> None:
        """Adds the next chunk."""
        chunk, damage = result.chunk, result.damage
        assessed = damage.status == OK
        self._by_status.add(damage.status, {"rows": np.ones(len(assessed))} | result.addends)
        if result.added.run_sums:
            self._analyses_by_status.add(damage.status, result.added.run_sums)
        for status in np.unique(damage.status[~assessed]):
            rows = self.example_rows[int(status)]
            found = chunk.cells.rows[damage.status == status][: _EXAMPLES - len(rows)]
            rows += [(int(row), chunk.cells.place) for row in found]
        self.origins |= damage.origins
        for key, count in damage.caveats.items():
            self.caveats[key] += count
        self._add_gaps(result, assessed)
        self._add_shaking(result.shaking, assessed)
        self._add_places(chunk.places)

    def merge(self, other: "RunTotals") -> None:
        """Adds the totals of the rows that follow."""
        self._by_status.merge(other._by_status)
        self._analyses_by_status.merge(other._analyses_by_status)
        self._gaps.merge(other._gaps)
        for status, rows in other.example_rows.items():
            self.example_rows[status] = (self.example_rows[status] + rows)[:_EXAMPLES]
        self.zero_shaking.update(other.zero_shaking)
        for key, count in other.caveats.items():
            self.caveats[key] += count
        for quantity, classes in other.lacking_classes.items():
            self.lacking_classes[quantity] |= classes
        for measure, ends in other.ranges.items():
            self._widen(measure, *ends)
        self.origins |= other.origins
        self.valued_without_buildings += other.valued_without_buildings
        self.repaired += other.repaired
        self.farthest_km = max(self.farthest_km, other.farthest_km)
        if other.extent:
            self._extend(*other.extent)

    @property
    def rows(self) -> int:
        """How many rows have been added."""
        return self.tally(*range(len(STATUSES))).rows

    def buildings_with(self, gap: Gap | Lacking) -> float:
        """How many assessed buildings have that gap."""
        return float(np.nansum(self._gaps.sums().get(gap, 0.0)))

    def tally(self, *statuses: int) -> Tally:
        """The rows, buildings and value that have any of these statuses."""
        sums = self._by_status.sums()
        rows, buildings, value = (
            float(np.nansum(sums.get(name, np.zeros(len(STATUSES)))[list(statuses)]))
            for name in ("rows", "buildings", "value")
        )
        return Tally(int(rows), buildings, value)

    def sums(self) -> RunSums:
        """The sums over every status."""
        return RunSums(_over_all_groups(self._by_status), _over_all_groups(self._analyses_by_status))

    def _add_gaps(self, result: ChunkResult, assessed: Bools) -> None:
        buildings, damage = result.chunk.buildings, result.damage
        for quantity in result.model.quantities:
            if quantity.amount in buildings.amounts:
                no_ratio = assessed & np.isnan(damage.ratios[quantity.consequence])
                no_amount = assessed & ~no_ratio & np.isnan(buildings.amounts[quantity.amount])
                self._count(Lacking(quantity.name, "ratio"), buildings.counts[no_ratio])
                self._count(Lacking(quantity.name, "amount"), buildings.counts[no_amount])
                for code in np.unique(buildings.classes.codes[no_ratio]):
                    self.lacking_classes[quantity.name].add(buildings.classes.assignments[code].name)
        if "value" in buildings.amounts:
            values = buildings.amounts["value"]
            self._count(Gap.ZERO_VALUE, buildings.counts[assessed & (values == 0)])
            self.valued_without_buildings += int(((buildings.counts == 0) & (values > 0)).sum())
        self._count(Gap.NO_STATES, buildings.counts[assessed & np.isnan(damage.probabilities).any(axis=1)])

    def _add_shaking(self, shaking: Shaking, assessed: Bools) -> None:
        for measure, intensity in shaking.intensities.items():
            known = intensity.median[assessed & np.isfinite(intensity.median)]
            if len(known):
                self.zero_shaking[measure] += int((known == 0).sum())
                self._widen(measure, float(known.min()), float(known.max()))
        if shaking.distances_km is not None:
            self.farthest_km = float(np.nanmax(shaking.distances_km[assessed], initial=self.farthest_km))

    def _add_places(self, places: Places) -> None:
        if places.repaired is not None:
            self.repaired += int(places.repaired.sum())
        points = places.points
        if points.located.any():
            box = (np.nanmin(points.x), np.nanmin(points.y), np.nanmax(points.x), np.nanmax(points.y))
            self._extend(*in_degrees(box, points.crs))

    def _count(self, gap: Gap | Lacking, buildings: Floats) -> None:
        if len(buildings):
            self._gaps.add(np.zeros(len(buildings), np.int64), {gap: buildings})

    def _widen(self, measure: Measure, lowest: float, highest: float) -> None:
        old = self.ranges.get(measure, (lowest, highest))
        self.ranges[measure] = (min(lowest, old[0]), max(highest, old[1]))

    def _extend(self, west: float, south: float, east: float, north: float) -> None:
        old = self.extent or (west, south, east, north)
        self.extent = (min(west, old[0]), min(south, old[1]), max(east, old[2]), max(north, old[3]))


def _over_all_groups(totals: Totals[Key]) -> dict[Key, float]:
    sums = {}
    for key, by_group in totals.sums().items():
        values = by_group[totals.occupied]
        sums[key] = np.nan if np.isnan(values).all() else float(np.nansum(values))
    return sums
