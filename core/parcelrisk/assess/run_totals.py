"""The study's own totals, and the account of whatever was left out of them."""

from collections import Counter, defaultdict
from typing import Literal

import numpy as np

from parcelrisk.arrays import Floats
from parcelrisk.assess.analyses.base import AnalysisResult
from parcelrisk.assess.chunk_result import ChunkResult
from parcelrisk.inputs.buildings.scan import Tally
from parcelrisk.measures.measure import Measure
from parcelrisk.points import in_degrees
from parcelrisk.risk.damage import OK, STATUSES, Caveat
from parcelrisk.risk.totals import Totals
from parcelrisk.vulnerability.library import BuildingClass

_EXAMPLES = 3


class RunTotals:
    def __init__(self) -> None:
        self._by_status = Totals(len(STATUSES))
        self.example_rows: dict[int, list[int]] = defaultdict(list)
        self.caveats: dict[tuple[Caveat, BuildingClass | str], float] = defaultdict(float)
        self._counts = Totals(1)
        self.lacking_classes: dict[str, set[str]] = defaultdict(set)
        self.ranges: dict[Measure, tuple[float, float]] = {}
        self.origins: set[str] = set()
        self.zero_shaking: Counter[Measure] = Counter()
        self.valued_without_buildings = 0
        self.repaired = 0
        self.farthest_km = 0.0
        self.extent: tuple[float, ...] | None = None
        self.conclusions: list[AnalysisResult] = []

    def add(self, result: ChunkResult) -> None:
        chunk, damage = result.chunk, result.damage
        buildings, assessed = chunk.buildings, damage.status == OK
        self._by_status.add(
            damage.status, {"rows": np.ones(len(assessed))} | result.addends | result.figures.tallies
        )
        for status in np.unique(damage.status[~assessed]):
            rows = self.example_rows[int(status)]
            rows += chunk.cells.rows[damage.status == status][: _EXAMPLES - len(rows)].tolist()
        self.origins |= damage.origins
        for key, count in damage.caveats.items():
            self.caveats[key] += count
        for quantity in result.model.quantities:
            if quantity.amount in buildings.amounts:
                no_ratio = assessed & np.isnan(damage.ratios[quantity.consequence])
                no_amount = assessed & ~no_ratio & np.isnan(buildings.amounts[quantity.amount])
                self._count(f"ratio {quantity.name}", buildings.counts[no_ratio])
                self._count(f"amount {quantity.name}", buildings.counts[no_amount])
                codes = np.unique(buildings.classes.codes[no_ratio])
                self.lacking_classes[quantity.name] |= {
                    buildings.classes.assignments[code].name for code in codes
                }
        if "value" in buildings.amounts:
            self._count("zero values", buildings.counts[assessed & (buildings.amounts["value"] == 0)])
            self.valued_without_buildings += int(
                ((buildings.counts == 0) & (buildings.amounts["value"] > 0)).sum()
            )
        self._count("no states", buildings.counts[assessed & np.isnan(damage.probabilities).any(axis=1)])
        self.repaired += 0 if chunk.places.repaired is None else int(chunk.places.repaired.sum())
        for measure, intensity in result.shaking.intensities.items():
            if len(known := intensity.median[assessed & np.isfinite(intensity.median)]):
                self.zero_shaking[measure] += int((known == 0).sum())
                self._widen(measure, float(known.min()), float(known.max()))
        if (distances := result.shaking.distances_km) is not None:
            self.farthest_km = float(np.nanmax(distances[assessed], initial=self.farthest_km))
        if (points := chunk.places.points).located.any():
            box = (np.nanmin(points.x), np.nanmin(points.y), np.nanmax(points.x), np.nanmax(points.y))
            self._extend(*in_degrees(box, points.crs))

    def merge(self, other: "RunTotals") -> None:
        """`other` is of the rows that follow."""
        self._by_status.merge(other._by_status)
        for status, rows in other.example_rows.items():
            self.example_rows[status] = (self.example_rows[status] + rows)[:_EXAMPLES]
        self._counts.merge(other._counts)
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
        return self.tally(*range(len(STATUSES))).rows

    @property
    def zero_values(self) -> float:
        return self._counted("zero values")

    @property
    def without_states(self) -> float:
        return self._counted("no states")

    def lacking(self, quantity: str, what: Literal["amount", "ratio"]) -> float:
        """The assessed buildings that have no result for want of it."""
        return self._counted(f"{what} {quantity}")

    def tally(self, *statuses: int) -> Tally:
        sums = self._by_status.sums()
        rows, buildings, value = (
            float(np.nansum(sums.get(name, np.zeros(len(STATUSES)))[list(statuses)]))
            for name in ("rows", "buildings", "value")
        )
        return Tally(int(rows), buildings, value)

    def totals(self) -> dict[str, float]:
        """NaN for what no building has."""
        sums: dict[str, Floats] = {
            name: values[self._by_status.occupied] for name, values in self._by_status.sums().items()
        }
        return {
            name: np.nan if np.isnan(values).all() else float(np.nansum(values))
            for name, values in sums.items()
        }

    def columns_for(self, table: str) -> dict[str, Floats]:
        """What the analyses add to a table of totals once all buildings are known."""
        return {name: own for one in self.conclusions for name, own in one.columns.get(table, {}).items()}

    def _count(self, name: str, buildings: Floats) -> None:
        if len(buildings):
            self._counts.add(np.zeros(len(buildings), np.int64), {name: buildings})

    def _counted(self, name: str) -> float:
        return float(np.nansum(self._counts.sums().get(name, 0.0)))

    def _widen(self, measure: Measure, lowest: float, highest: float) -> None:
        old = self.ranges.get(measure, (lowest, highest))
        self.ranges[measure] = (min(lowest, old[0]), max(highest, old[1]))

    def _extend(self, west: float, south: float, east: float, north: float) -> None:
        old = self.extent or (west, south, east, north)
        self.extent = (min(west, old[0]), min(south, old[1]), max(east, old[2]), max(north, old[3]))
