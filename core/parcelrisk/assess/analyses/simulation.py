"""The distribution of a region's loss, casualties and unusable buildings."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from parcelrisk.arrays import Floats, Ints
from parcelrisk.assess.analyses.base import Analysis, AnalysisResult
from parcelrisk.assess.analyses.simulation_statistics import Spread
from parcelrisk.assess.chunk_result import ChunkResult
from parcelrisk.assess.parcel_and_zone_join import ByArea
from parcelrisk.errors import Findings, InputError, located
from parcelrisk.hazard.correlation import period_of, range_km
from parcelrisk.hazard.kinds import EventSet, Hazard
from parcelrisk.hazard.random_fields import RandomFields
from parcelrisk.parallel.threads import in_parallel
from parcelrisk.points import WGS84
from parcelrisk.progress import Progress, counter
from parcelrisk.risk.cohorts import Quantity
from parcelrisk.risk.damage import OK, RiskModel
from parcelrisk.risk.packed import UNUSABLE, pack_buildings
from parcelrisk.risk.packed_arrays import PackedBuildings, PackedShaking
from parcelrisk.risk.simulation import BLOCK, Simulator, common_share, response_table
from parcelrisk.settings.analyses import SimulationSettings
from parcelrisk.vulnerability.consequences import LOSS, is_casualty
from parcelrisk.vulnerability.library import BuildingClass
from parcelrisk.vulnerability.scales import heavy_from
from parcelrisk.wording import header_key, listing, percent, quote

_MOST_TOTALS = 50_000_000


class Simulation(Analysis):
    """The buildings are gathered chunk by chunk, and realisations are drawn once all are known."""

    tables = ("simulation", "realisations")

    def __init__(
        self,
        settings: SimulationSettings,
        hazard: Hazard,
        building_classes: Sequence[BuildingClass],
        weights: Mapping[str, float],
        model: RiskModel,
        amounts: Sequence[str],
        zones: Sequence[ByArea],
        spread: Spread,
        findings: Findings,
    ) -> None:
        self._settings, self._weights, self._zones, self._spread, self._findings = (
            settings,
            weights,
            zones,
            spread,
            findings,
        )
        self._events = hazard.events if isinstance(hazard, EventSet) else {"": (1.0, hazard.shown)}
        scenarios = [scenario for _, scenario in self._events.values()]
        if any(not sites.is_one_map for scenario in scenarios for sites in scenario.sites):
            raise InputError(
                "A table of events is a simulation of shaking already. Simulate a map, with its sigma.",
                code="cannot_simulate",
                setting="simulation.realisations",
            )
        self._is_scattered = any(own.sigma is not None for own in hazard.shown.layers.values())
        self._states = model.scale.states
        self._unusable = _unusable_state(settings.unusable_from, self._states)
        self._quantities = _quantities(settings.quantities, model, amounts)
        parts = {quantity.part for quantity in self._quantities}
        wholes = {
            own.parts[part] if part else own: own
            for own in building_classes
            for part in sorted(parts)
            if not part or part in own.parts
        }
        self._building_classes = list(wholes)
        self._libraries = np.array(
            [list(weights).index(own.library) if weights else 0 for own in wholes.values()]
        )
        size = (
            settings.realisations
            * len(scenarios)
            * len(self._quantities)
            * (1 + sum(len(own.layer) + 1 for own in zones))
        )
        if size > _MOST_TOTALS:
            raise InputError(
                f"The simulation would keep {size:,} totals, and the limit is {_MOST_TOTALS:,}. Take fewer "
                "realisations, events, zones or quantities (simulation.quantities).",
                code="limit_exceeded",
                setting="simulation.realisations",
            )
        self._buildings = 0
        self._packed: list[PackedBuildings] = []
        self._packed_shakings: list[list[PackedShaking]] = []
        self._places: list[Floats] = []
        self._areas: list[Ints] = []

    def keep(
        self, result: ChunkResult, into: list[tuple[PackedBuildings, list[PackedShaking], Floats, Ints]]
    ) -> None:
        calculation, assessed = result.calculation, result.calculation.status == OK
        if not assessed.any():
            return
        shakings = [event.shaking for event in calculation.hazard.events] or [result.shaking]
        packed, packed_shakings = pack_buildings(
            calculation, shakings, self._building_classes, self._quantities, self._unusable - 1, self._weights
        )
        numbers, region = np.cumsum(assessed) - 1, np.zeros(len(assessed), np.int64)
        places = np.column_stack(calculation.buildings.points.in_crs(WGS84))
        areas = np.column_stack([region, *(result.positions_in(own.table) for own in self._zones)])
        into.append(
            (packed._replace(rows=numbers[packed.rows]), packed_shakings, places[assessed], areas[assessed])
        )

    def merge(self, kept: list[tuple[PackedBuildings, list[PackedShaking], Floats, Ints]]) -> None:
        for packed, packed_shakings, places, areas in kept:
            self._packed.append(packed._replace(rows=packed.rows + self._buildings))
            self._buildings += len(places)
            self._packed_shakings.append(packed_shakings)
            self._places.append(places)
            self._areas.append(areas)

    def judge(self, totals: Mapping[str, float]) -> None:
        settings, findings = self._settings, self._findings
        self._measures = sorted(
            {building_class.measure for building_class in self._building_classes}, key=str
        )
        periods = list(map(period_of, self._measures))
        ranges = [settings.range_km or range_km(period, settings.clustered) for period in periods]
        with located("Simulation"):
            lon, lat = np.concatenate(self._places).T
            self._fields = RandomFields(
                lon, lat, periods, ranges, settings.between_share if self._is_scattered else 1
            )
        if self._is_scattered:
            reach = listing(
                f"{own:.3g} km for {measure}" for measure, own in zip(self._measures, ranges, strict=True)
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

    def conclude(self, totals: Mapping[str, float], progress: Progress) -> AnalysisResult:
        settings, areas = self._settings, np.concatenate(self._areas)
        keys = np.zeros(len(areas), np.int64)
        for column in areas.T[1:]:
            keys = np.unique(keys * (column.max() + 1) + column, return_inverse=True)[1]
        areas = areas[np.unique(keys, return_index=True)[1]]
        simulator, count = self._simulator(keys), settings.realisations
        sizes = [1, *(len(own.layer) + 1 for own in self._zones)]
        results = [np.zeros((len(self._events), count, size, 2, len(self._quantities))) for size in sizes]
        advance = counter(progress, "Simulating", count * len(self._events))
        for event, parts in enumerate(zip(*self._packed_shakings, strict=True)):
            packed_shaking = PackedShaking(*map(np.concatenate, zip(*parts, strict=True)))
            seeds = [(settings.seed, event, block) for block in range(math.ceil(count / BLOCK))]
            for block, whole in enumerate(in_parallel(partial(simulator.block, packed_shaking), seeds)):
                start = block * BLOCK
                drawn = whole[..., : count - start]
                for own, positions in zip(results, areas.T, strict=True):
                    np.add.at(
                        own[event, start : start + BLOCK].swapaxes(0, 1),
                        positions,
                        drawn.transpose(1, 3, 0, 2),
                    )
                advance(drawn.shape[3])
        rates = {name: rate for name, (rate, _) in self._events.items()}
        conclusion = self._spread.of(results, [own.name for own in self._quantities], rates, self._zones)
        facts: dict[str, Any] = {
            "realisations": count,
            "seed": settings.seed,
            "cell_km": self._fields.cell_km,
        }
        facts["unusable_from"] = self._states[self._unusable] if self._states else None
        conclusion.summary["simulation"] = facts | conclusion.summary["simulation"]
        return conclusion

    def _simulator(self, groups: Ints) -> Simulator:
        packed = PackedBuildings(*map(np.concatenate, zip(*self._packed, strict=True)))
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
                    common_share(own, self._settings.damage_correlation, scattered)
                    for own in self._building_classes
                ]
            ),
            self._libraries,
            weights / weights.sum(),
        )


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


def _quantities(stated: Sequence[str], model: RiskModel, amounts: Sequence[str]) -> list[Quantity]:
    every = [own for own in model.quantities if not own.state and own.amount in amounts]
    every += [Quantity(UNUSABLE, UNUSABLE, "count")] * bool(model.scale.states)
    if unknown := [name for name in stated if name not in (own.name for own in every)]:
        raise InputError(
            f"simulation.quantities names {listing(map(quote, unknown))}, but the study gives "
            f"{listing((own.name for own in every), most=30)}.",
            code="setting_invalid",
            setting="simulation.quantities",
        )
    chosen = [
        own
        for own in every
        if own.name in (LOSS, UNUSABLE, *stated) or (not stated and (is_casualty(own.name) or own.is_money))
    ]
    if not chosen:
        raise InputError(
            "There is nothing to simulate: the study gives no loss and no damage states.",
            code="cannot_simulate",
            setting="simulation.realisations",
        )
    return chosen
