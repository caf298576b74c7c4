"""The distribution of a region's loss, casualties and unusable buildings."""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from parcelrisk.arrays import Floats, Ints
from parcelrisk.assess.analyses.base import Analysis, AnalysisContext, AnalysisResult
from parcelrisk.assess.analyses.simulation_statistics import ONLY_EVENT, Realisations, describe_realisations
from parcelrisk.assess.chunk_result import ChunkResult
from parcelrisk.assess.parcel_and_zone_join import ByArea
from parcelrisk.assess.run_totals import RunSums
from parcelrisk.errors import InputError, located
from parcelrisk.hazard.correlation import period_of, range_km
from parcelrisk.hazard.kinds import USUAL_PERIODS
from parcelrisk.hazard.random_fields import RandomFields
from parcelrisk.parallel.dispatch import in_parallel
from parcelrisk.points import WGS84
from parcelrisk.progress import Progress, counter
from parcelrisk.risk.cohorts import Quantity
from parcelrisk.risk.damage import OK, RiskModel
from parcelrisk.risk.packed import UNUSABLE, pack_buildings
from parcelrisk.risk.packed_arrays import PackedBuildings, PackedShaking
from parcelrisk.risk.simulation import BLOCK, Simulator, common_share, response_table
from parcelrisk.schema.summary import SimulationFacts
from parcelrisk.schema.tables import ZONES
from parcelrisk.settings.analyses import SimulationSettings
from parcelrisk.vulnerability.consequences import LOSS, is_casualty
from parcelrisk.vulnerability.library import BuildingClass
from parcelrisk.vulnerability.scales import heavy_from
from parcelrisk.wording import header_key, listing, percent, quote

_MOST_TOTALS = 50_000_000


class PackedChunk(NamedTuple):
    """A chunk's assessed buildings. `shaking` is by event, `places` is (rows, 2) in degrees.

    `areas` is (rows, 1 + zone layers): each row's area in the whole region, and in each layer.
    """

    buildings: PackedBuildings
    shaking: list[PackedShaking]
    places: Floats
    areas: Ints


class Simulation(Analysis[list[PackedChunk]]):
    """Gathers the buildings chunk by chunk, and draws realisations once all are known."""

    tables = ("simulation", "realisations")

    def __init__(self, settings: SimulationSettings, context: AnalysisContext) -> None:
        hazard, model, annual = context.hazard, context.exposure.model, context.settings.annual
        self._settings, self._findings = settings, context.findings
        self._weights = context.exposure.catalogue.weights
        self._zones = [
            grouping
            for grouping in context.groupings
            if isinstance(grouping, ByArea) and grouping.table.startswith(ZONES)
        ]
        self._periods = annual.return_periods if annual and annual.return_periods else USUAL_PERIODS
        self._model_error = context.settings.model_error if settings.model_error else 0.0
        self._rate_factor = context.rate_factor
        self._events = hazard.events or {ONLY_EVENT: (1.0, hazard.shown)}
        if any(scenario.has_many_events for _, scenario in self._events.values()):
            raise InputError(
                "A table of events is a simulation of shaking already. Simulate a map, with its sigma.",
                code="cannot_simulate",
                setting="simulation.realisations",
            )
        self._is_scattered = hazard.is_scattered
        self._states = model.scale.states
        self._unusable = _unusable_state(settings.unusable_from, self._states)
        self._quantities = _quantities(
            settings.quantities, model, context.exposure.inventory.amounts.has_value
        )
        wholes = _wholes_by_part(context.building_classes, {quantity.part for quantity in self._quantities})
        self._building_classes = list(wholes)
        libraries = list(self._weights)
        self._libraries = np.array(
            [libraries.index(whole.library) if libraries else 0 for whole in wholes.values()]
        )
        self._sizes = [1, *(len(zones.layer) + 1 for zones in self._zones)]
        size = settings.realisations * len(self._events) * len(self._quantities) * sum(self._sizes)
        if size > _MOST_TOTALS:
            raise InputError(
                f"The simulation would keep {size:,} totals, and the limit is {_MOST_TOTALS:,}. Take fewer "
                "realisations, events, zones or quantities (simulation.quantities).",
                code="limit_exceeded",
                setting="simulation.realisations",
            )
        self._rows = 0
        self._chunks: list[PackedChunk] = []

    def new_state(self) -> list[PackedChunk]:
        return []

    def gather(self, result: ChunkResult, state: list[PackedChunk]) -> None:
        calculation = result.calculation
        assessed = calculation.status == OK
        if not assessed.any():
            return
        shakings = [event.shaking for event in calculation.hazard.events] or [result.shaking]
        buildings, shaking = pack_buildings(
            calculation, shakings, self._building_classes, self._quantities, self._unusable - 1, self._weights
        )
        numbers, region = np.cumsum(assessed) - 1, np.zeros(len(assessed), np.int64)
        places = np.column_stack(calculation.buildings.points.in_crs(WGS84))
        areas = np.column_stack([region, *(result.positions_in(zones.table) for zones in self._zones)])
        state.append(
            PackedChunk(
                buildings._replace(rows=numbers[buildings.rows]), shaking, places[assessed], areas[assessed]
            )
        )

    def merge(self, state: list[PackedChunk]) -> None:
        for chunk in state:
            buildings = chunk.buildings._replace(rows=chunk.buildings.rows + self._rows)
            self._chunks.append(chunk._replace(buildings=buildings))
            self._rows += len(chunk.places)

    def check(self, sums: RunSums) -> None:
        settings, findings = self._settings, self._findings
        self._measures = sorted(
            {building_class.measure for building_class in self._building_classes}, key=str
        )
        periods = list(map(period_of, self._measures))
        ranges = [settings.range_km or range_km(period, settings.clustered) for period in periods]
        with located("Simulation"):
            lon, lat = np.concatenate([chunk.places for chunk in self._chunks]).T
            self._fields = RandomFields(
                lon, lat, periods, ranges, settings.between_share if self._is_scattered else 1
            )
        if self._is_scattered:
            reach = listing(
                f"{km:.3g} km for {measure}" for measure, km in zip(self._measures, ranges, strict=True)
            )
            findings.assume(
                f"In the simulation, {percent(settings.between_share)} of the variance of shaking is common "
                "to all places (--between-share). The rest is correlated over "
                f"{reach}{'' if settings.range_km else ' (Jayaram & Baker 2009)'}.",
                code="shaking_correlation",
            )
        else:
            findings.warn(
                "The map has no sigma, so the simulation takes its shaking as certain, and the spread of "
                "loss is far too narrow. State one (--sigma 0.6).",
                code="simulation_without_sigma",
            )
        findings.assume(
            "Under given shaking, buildings of one class have a correlation of "
            f"{settings.damage_correlation:g} "
            "in their capacity (--damage-correlation)."
            + (f" One is unusable from {quote(self._states[self._unusable])} on." if self._states else ""),
            code="damage_correlation",
        )
        findings.assume(
            f"Each realisation draws one error of the curves, of {self._model_error:g} in logarithms. "
            "So the simulated mean is not the expected loss, and is mostly above it."
            if self._model_error
            else "The simulation takes the curves as right, so its spread is narrower than real earthquakes' "
            "(--simulate-model-error).",
            code="simulated_model_error",
            setting="simulation.model_error",
        )

    def conclude(self, sums: RunSums, progress: Progress) -> AnalysisResult:
        realisations = Realisations(
            self._draw(progress),
            [quantity.name for quantity in self._quantities],
            {name: rate for name, (rate, _) in self._events.items()},
            self._zones,
        )
        facts = SimulationFacts(
            realisations=self._settings.realisations,
            seed=self._settings.seed,
            model_error=self._model_error,
            cell_km=self._fields.cell_km,
            unusable_from=self._states[self._unusable] if self._states else None,
        )
        return describe_realisations(realisations, facts, self._periods, self._rate_factor)

    def _draw(self, progress: Progress) -> list[Floats]:
        """The totals of the region and of each zone layer, as `Realisations` holds them."""
        # Buildings that share all their zones form one group, which is totalled once.
        areas = np.concatenate([chunk.areas for chunk in self._chunks])
        groups = np.zeros(len(areas), np.int64)
        for column in areas.T[1:]:
            groups = np.unique(groups * (column.max() + 1) + column, return_inverse=True)[1]
        areas = areas[np.unique(groups, return_index=True)[1]]
        simulator, count = self._simulator(groups), self._settings.realisations
        totals = [
            np.zeros((len(self._events), count, size, 2, len(self._quantities))) for size in self._sizes
        ]
        advance = counter(progress, "Simulating", count * len(self._events))
        for event in range(len(self._events)):
            parts = [chunk.shaking[event] for chunk in self._chunks]
            shaking = PackedShaking(*map(np.concatenate, zip(*parts, strict=True)))
            seeds = [(self._settings.seed, event, block) for block in range(math.ceil(count / BLOCK))]
            for block, whole in enumerate(in_parallel(partial(simulator.block, shaking), seeds)):
                start = block * BLOCK
                drawn = whole[..., : count - start]
                for by_area, positions in zip(totals, areas.T, strict=True):
                    in_block = by_area[event, start : start + BLOCK].swapaxes(0, 1)
                    np.add.at(in_block, positions, drawn.transpose(1, 3, 0, 2))
                advance(drawn.shape[3])
        return totals

    def _simulator(self, groups: Ints) -> Simulator:
        packed = PackedBuildings(
            *map(np.concatenate, zip(*(chunk.buildings for chunk in self._chunks), strict=True))
        )
        weights, scattered = np.array(list(self._weights.values()) or [1.0]), self._is_scattered
        return Simulator(
            packed._replace(groups=groups[packed.rows], places=self._fields.places[packed.rows]),
            self._building_classes,
            self._measures,
            self._fields,
            np.array(
                [
                    response_table(building_class, scattered, packed.increments.shape[1])
                    for building_class in self._building_classes
                ]
            ),
            np.array(
                [
                    common_share(building_class, self._settings.damage_correlation, scattered)
                    for building_class in self._building_classes
                ]
            ),
            self._libraries,
            weights / weights.sum(),
            self._model_error,
        )


def _wholes_by_part(in_use: Sequence[BuildingClass], parts: set[str]) -> dict[BuildingClass, BuildingClass]:
    """Each class that is simulated, with the one that it is a part of. The part "" is the whole itself."""
    return {
        whole.parts[part] if part else whole: whole
        for whole in in_use
        for part in sorted(parts)
        if not part or part in whole.parts
    }


def _unusable_state(stated: str | None, states: Sequence[str]) -> int:
    keys = [header_key(state) for state in states]
    if stated and header_key(stated) not in keys[1:]:
        raise InputError(
            f"simulation.unusable_from is {quote(stated)}, but the states are "
            f"{listing(states[1:]) or 'none'}.",
            code="setting_invalid",
            setting="simulation.unusable_from",
        )
    return keys.index(header_key(stated)) if stated else heavy_from(states)


def _quantities(stated: Sequence[str], model: RiskModel, has_value: bool) -> list[Quantity]:
    every = [
        quantity
        for quantity in model.quantities
        if not quantity.state and (has_value or quantity.amount != "value")
    ]
    if model.scale.states:
        every.append(Quantity(UNUSABLE, UNUSABLE, "count"))
    if unknown := [name for name in stated if name not in (quantity.name for quantity in every)]:
        raise InputError(
            f"simulation.quantities names {listing(map(quote, unknown))}, but the study gives "
            f"{listing((quantity.name for quantity in every), most=30)}.",
            code="setting_invalid",
            setting="simulation.quantities",
        )
    chosen = [
        quantity
        for quantity in every
        if quantity.name in (LOSS, UNUSABLE, *stated)
        or (not stated and (is_casualty(quantity.name) or quantity.is_money))
    ]
    if not chosen:
        raise InputError(
            "There is nothing to simulate: the study gives no loss and no damage states.",
            code="cannot_simulate",
            setting="simulation.realisations",
        )
    return chosen
