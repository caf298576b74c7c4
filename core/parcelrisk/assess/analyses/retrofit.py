"""What each retrofit would cost and avoid, and the programme that a budget buys."""

import operator
from collections.abc import Mapping
from dataclasses import replace
from enum import Enum, auto
from functools import reduce
from typing import NamedTuple, TypeVar, cast

import numpy as np
import pyarrow as pa

from parcelrisk.arrays import Floats
from parcelrisk.assess.analyses.annual_risk import annual_name
from parcelrisk.assess.analyses.base import Analysis, AnalysisContext, AnalysisResult, TableSums
from parcelrisk.assess.chunk_result import AnalysisColumns, ChunkResult
from parcelrisk.assess.exposure import Exposure
from parcelrisk.assess.run_totals import RunSums
from parcelrisk.errors import Findings, InputError
from parcelrisk.formats.results.tables import GEOMETRY, ResultTable
from parcelrisk.formats.tables.cells import label_texts
from parcelrisk.formats.vectors.wkb import encoded_points
from parcelrisk.inputs.buildings.inventory import class_labels
from parcelrisk.inputs.libraries.retrofit_options import Retrofitting
from parcelrisk.inventory.classifier import Assignment, Classes
from parcelrisk.points import WGS84, Points
from parcelrisk.progress import Progress
from parcelrisk.risk.bracket import bracket, bracket_columns
from parcelrisk.risk.calculation import DamageCalculation
from parcelrisk.risk.damage import OK
from parcelrisk.risk.programme import Steps, annuity, programme, ranked_steps
from parcelrisk.risk.totals import share
from parcelrisk.schema.summary import RetrofitSummary, figure
from parcelrisk.settings.analyses import RetrofitSettings
from parcelrisk.vulnerability.consequences import is_casualty
from parcelrisk.vulnerability.library import BuildingClass
from parcelrisk.wording import counted, listing, percent, quote

PROGRAMME = "programme"
Number = TypeVar("Number", float, Floats)
_COST, _LOSS, _LIVES, _VALUE = "retrofit_cost", "aal_avoided", "lives_saved", "present_value"
_BRACKETS = (*bracket_columns(_LOSS), *bracket_columns(_VALUE))
_CURVE_POINTS, _LISTED = 200, 15


class RetrofitSum(Enum):
    """Buildings with an option whose cost and benefit are known, unknown, or that adds to the loss."""

    CANDIDATES = auto()
    UNPRICED = auto()
    WORSENED = auto()


class Candidates(NamedTuple):
    """A chunk's rows that have an option. `effects` are (rows, options), by result column."""

    table: pa.Table
    effects: dict[str, Floats]


def set_up(context: AnalysisContext) -> "Retrofit | None":
    """The retrofit programme, if the study names options."""
    return (
        Retrofit(context.settings.retrofit, context.exposure, context.hazard.has_bracket, context.findings)
        if context.settings.retrofit
        else None
    )


class Retrofit(Analysis[list[Candidates]]):
    """Assesses each building again as each option would leave it, and ranks the options by what they buy."""

    tables = (PROGRAMME,)

    def __init__(
        self, settings: RetrofitSettings, exposure: Exposure, has_bracket: bool, findings: Findings
    ) -> None:
        self._settings, self._has_bracket, self._findings = settings, has_bracket, findings
        self._options, self._crs, model = exposure.retrofit_options, exposure.inventory.crs, exposure.model
        names = [quantity.name for quantity in model.quantities if not quantity.state]
        self._money = list(dict.fromkeys(settings.benefits)) or [
            quantity.name for quantity in model.quantities if quantity.is_money
        ]
        self._people = [name for name in names if is_casualty(name)]
        self._deaths = [name for name in names if name.startswith("fatalities")]
        if not self._money or set(self._money) - set(names) or set(self._money) & set(self._people):
            others = listing(name for name in names if name not in self._people) or "none"
            raise InputError(
                "A retrofit is weighed against the losses that it avoids (retrofit.benefits), and the study "
                f"gives: {others}. It needs the buildings' values, and loss ratios.",
                code="retrofit_benefits",
                setting="retrofit.benefits",
            )
        if (settings.value_of_life or settings.rank_by == "lives") and not self._deaths:
            raise InputError(
                "The retrofit is to count lives, but the study gives no fatalities. That needs the "
                "buildings' occupants (--column occupants=...), and casualty rates for their classes.",
                code="retrofit_lacks_deaths",
            )
        self._candidates: list[Candidates] = []

    def columns(self, result: ChunkResult) -> AnalysisColumns:
        calculation, added = result.calculation, AnalysisColumns()
        every = [self._effects(calculation, changes) for changes in self._options.values()]
        effects = {name: np.column_stack([option[name] for option in every]) for name in every[0]}
        has_option = np.isfinite(effects.pop("applies")).any(axis=1)
        with np.errstate(divide="ignore", invalid="ignore"):
            merits = effects[self._goal] / effects[_COST]
        known = np.isfinite(merits).any(axis=1)
        best = np.where(np.isfinite(merits), merits, -np.inf).argmax(axis=1)
        added.columns["retrofit"] = pa.array(list(self._options)).take(pa.array(best, mask=~known))
        for name, by_option in effects.items():
            added.add(name, np.where(known, by_option[np.arange(len(best)), best], np.nan))
        added.columns |= self.ratio_columns(added.sums)
        counts = calculation.buildings.counts
        added.run_sums = {
            RetrofitSum.CANDIDATES: counts * known,
            RetrofitSum.UNPRICED: counts * (has_option & ~known),
            RetrofitSum.WORSENED: counts * (effects[_LOSS] < 0).any(axis=1),
        }
        added.details = effects
        return added

    def new_state(self) -> list[Candidates]:
        return []

    def gather(self, result: ChunkResult, state: list[Candidates]) -> None:
        labels, points = class_labels(result.chunk), result.chunk.places.points
        columns = {
            "id": result.ids,
            "class": label_texts(labels),
            "count": result.chunk.buildings.counts,
        }
        rows = np.flatnonzero(~np.isnan(result.added.sums[_COST]))
        table = pa.table(columns | result.groups | {"x": points.x, "y": points.y}).take(rows)
        state.append(Candidates(table, {name: values[rows] for name, values in result.added.details.items()}))

    def merge(self, state: list[Candidates]) -> None:
        self._candidates += state

    def ratio_columns(self, sums: TableSums) -> dict[str, Floats]:
        values = {"bcr": _VALUE}
        if self._has_bracket:
            values |= zip(bracket_columns("bcr"), bracket_columns(_VALUE), strict=True)
        return {name: share(sums[value], sums[_COST]) for name, value in values.items()}

    def check(self, sums: RunSums) -> None:
        settings, findings = self._settings, self._findings
        lives = (
            f", and each life at {settings.value_of_life:,.0f}"
            if settings.value_of_life
            else ", and no lives"
        )
        findings.assume(
            f"A retrofit's benefit counts the {listing(self._money)} that it avoids{lives}, over "
            f"{settings.years:g} years, discounted at {percent(settings.discount_rate)} a year.",
            code="retrofit_discounting",
            setting="retrofit.discount_rate",
        )
        if len(self._deaths) > 1:
            findings.assume(
                f"Lives saved are the mean of {listing(self._deaths)}.", code="retrofit_lives_averaged"
            )
        if unpriced := sums.by_key[RetrofitSum.UNPRICED]:
            findings.warn(
                f"A retrofit fits {counted(unpriced)} whose cost is unknown or 0, or whose benefit "
                "is unknown. They are in no programme: check their values, areas and occupants.",
                code="retrofit_unpriced",
                setting="retrofit.file",
            )
        if worsened := sums.by_key[RetrofitSum.WORSENED]:
            findings.warn(
                f"For {counted(worsened)}, an option adds to the loss. Check its class in {quote('to')}.",
                code="retrofit_adds_loss",
                setting="retrofit.file",
            )

    def conclude(self, sums: RunSums, progress: Progress) -> AnalysisResult:
        settings = self._settings
        effects = {
            name: np.concatenate([chunk.effects[name] for chunk in self._candidates])
            for name in self._candidates[0].effects
        }
        rows, options = programme(effects[_COST], effects[self._goal], settings.budget)
        chosen = {name: by_option[rows, options] for name, by_option in effects.items()}
        chosen |= self.ratio_columns(chosen) | {"cumulative_cost": np.cumsum(chosen[_COST])}

        table = pa.concat_tables(chunk.table for chunk in self._candidates).take(rows)
        points = Points(table["x"].to_numpy(), table["y"].to_numpy(), self._crs or WGS84)
        columns = {"rank": pa.array(np.arange(len(rows)) + 1)}
        columns |= {name: table[name] for name in table.column_names if name not in ("x", "y")}
        columns["retrofit"] = pa.array(list(self._options)).take(options)
        columns |= {name: pa.array(values, from_pandas=True) for name, values in chosen.items()}

        counts = table["count"].to_numpy()
        bought = {name: float(np.nansum(chosen[name])) for name in effects}
        before = self._risks({name: sums.columns[annual_name(name)] for name in self._money + self._deaths})
        summary = {
            "budget": settings.budget,
            "rank_by": settings.rank_by,
            "candidates": sums.by_key[RetrofitSum.CANDIDATES],
            "buildings": float(counts.sum()),
            "paying_buildings": float(counts[chosen["bcr"] >= 1].sum()),
            **{name: total for name, total in bought.items() if name not in _BRACKETS},
            "bcr": bought[_VALUE] / bought[_COST] if len(rows) else None,
            "aal_before": figure(before[_LOSS]),
            "deaths_before": figure(before.get(_LIVES)),
            "options": {
                name: float(counts[options == number].sum()) for number, name in enumerate(self._options)
            },
            "curve": _curve(ranked_steps(effects[_COST], effects[self._goal]), effects),
            "first": pa.table(columns).slice(0, _LISTED).to_pylist(),
        }
        if self._has_bracket and len(rows):
            ends = {name: [bought[end] for end in bracket_columns(name)] for name in (_LOSS, _VALUE)}
            summary["bracket"] = ends | {
                "bcr": [value / bought[_COST] for value in ends[_VALUE]],
                "paying_buildings": [float(counts[chosen[end] >= 1].sum()) for end in bracket_columns("bcr")],
            }

        lon, lat = points.in_crs(WGS84)
        columns |= {
            "lon": pa.array(lon),
            "lat": pa.array(lat),
            GEOMETRY: encoded_points(points.x, points.y, "Point"),
        }
        # Some keys are named after the study's kinds of casualty, which no type can list.
        return AnalysisResult(
            {"retrofit": cast(RetrofitSummary, summary)},
            [ResultTable(PROGRAMME, [pa.table(columns)], "Point", points.crs)],
        )

    @property
    def _goal(self) -> str:
        return _LIVES if self._settings.rank_by == "lives" else _VALUE

    def _risks(self, expected: Mapping[str, Number]) -> dict[str, Number]:
        """The money and the lives at stake, under the names of what a retrofit avoids."""
        risks = {_LOSS: reduce(operator.add, (expected[name] for name in self._money))}
        if self._deaths:
            risks[_LIVES] = reduce(operator.add, (expected[name] for name in self._deaths)) / len(
                self._deaths
            )
        return risks

    def _effects(
        self, calculation: DamageCalculation, changes: Mapping[BuildingClass, Retrofitting]
    ) -> dict[str, Floats]:
        """NaN where the option does not apply. A mix pays and gains by the weight of what changes."""
        buildings = calculation.buildings
        costs = calculation.blank()
        applies = np.zeros(len(calculation.status), bool)
        for cohort in calculation.structures:
            if change := changes.get(cohort.whole):
                costs[cohort.rows] += (
                    cohort.weight * change.cost * buildings.amounts[change.amount][cohort.rows]
                )
                applies[cohort.rows] = True
        assignments = [_retrofitted(assignment, changes) for assignment in buildings.classes.assignments]
        # The others are set aside as if they had no class, to spare their calculation.
        classes = Classes(
            np.where(applies, buildings.classes.codes, len(assignments)),
            [*assignments, replace(assignments[0], building_classes=())],
        )
        after = replace(calculation, buildings=replace(buildings, classes=classes))
        years = calculation.years or 1
        effects = {_COST: np.where(after.status == OK, costs, np.nan)}
        effects |= self._benefits(calculation.expected, after.expected, years)
        if self._has_bracket:
            was, left = (each.model.expected(each.from_outside, buildings) for each in (calculation, after))
            outside = self._benefits(was, left, years)
            for name in (_LOSS, _VALUE):
                effects |= zip(bracket_columns(name), bracket(effects[name], outside[name]), strict=True)
        return effects | {"applies": np.where(applies, 1.0, np.nan)}

    def _benefits(
        self, before: Mapping[str, Floats], after: Mapping[str, Floats], years: float
    ) -> dict[str, Floats]:
        """What is avoided each year, and its present value, from what is expected over the `years`."""
        settings = self._settings
        avoided = {name: (before[name] - after[name]) / years for name in self._money + self._people}
        benefits = self._risks(avoided)
        yearly = benefits[_LOSS] + (
            settings.value_of_life * benefits[_LIVES] if settings.value_of_life else 0
        )
        benefits[_VALUE] = yearly * annuity(settings.discount_rate, settings.years)
        return benefits | {f"{name}_avoided": avoided[name] for name in self._people}


def _retrofitted(assignment: Assignment, changes: Mapping[BuildingClass, Retrofitting]) -> Assignment:
    mix = [
        (changes[before].target if before in changes else before, weight)
        for before, weight in assignment.building_classes
    ]
    return replace(assignment, building_classes=tuple(mix))


def _curve(steps: Steps, effects: Mapping[str, Floats]) -> dict[str, list[float]]:
    """Money spent down the whole ranking, and what it has bought by then."""
    order = np.argsort(steps.rows, kind="stable")
    follows = np.diff(steps.rows[order], prepend=-1) == 0
    spent = np.concatenate([[0.0], np.cumsum(steps.costs)])
    along = np.linspace(0, 1, _CURVE_POINTS) ** 2 * spent[-1]
    kept = np.unique(np.searchsorted(spent, along)) if len(spent) > _CURVE_POINTS else slice(None)
    curve = {"spent": spent[kept].tolist()}
    for name in [name for name in (_LOSS, _LIVES, _VALUE) if name in effects]:
        whole, added = np.nan_to_num(effects[name][steps.rows, steps.options])[order], np.zeros(len(spent))
        added[order + 1] = whole - np.where(follows, np.roll(whole, 1), 0.0)
        curve[name] = np.cumsum(added)[kept].tolist()
    return curve
