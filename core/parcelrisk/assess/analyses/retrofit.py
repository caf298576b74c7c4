"""What each retrofit would cost and avoid, and the programme that a budget buys."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
from pyproj import CRS

from parcelrisk.arrays import Floats
from parcelrisk.assess.analyses.annual_risk import annual_name
from parcelrisk.assess.analyses.base import Analysis, AnalysisResult, Sums, figure
from parcelrisk.assess.chunk_result import AnalysisColumns, ChunkResult
from parcelrisk.errors import Findings, InputError
from parcelrisk.formats.results.tables import GEOMETRY, ResultTable
from parcelrisk.formats.tables.cells import label_texts
from parcelrisk.formats.vectors.wkb import encoded_points
from parcelrisk.inputs.buildings.inventory import class_labels
from parcelrisk.inputs.libraries.retrofit_options import Change, Options
from parcelrisk.inventory.classifier import Classes
from parcelrisk.points import WGS84, Points
from parcelrisk.progress import Progress
from parcelrisk.risk.calculation import DamageCalculation
from parcelrisk.risk.damage import OK, RiskModel
from parcelrisk.risk.programme import Steps, annuity, programme, ranked_steps
from parcelrisk.risk.totals import share
from parcelrisk.settings.analyses import RetrofitSettings
from parcelrisk.vulnerability.consequences import is_casualty
from parcelrisk.vulnerability.library import BuildingClass
from parcelrisk.wording import counted, listing, percent, quote

PROGRAMME = "programme"
_COST, _LOSS, _LIVES, _VALUE = "retrofit_cost", "aal_avoided", "lives_saved", "present_value"
_CURVE_POINTS, _LISTED = 200, 15


class Retrofit(Analysis):
    tables = (PROGRAMME,)

    def __init__(
        self,
        settings: RetrofitSettings,
        options: Options,
        model: RiskModel,
        crs: CRS | None,
        findings: Findings,
    ) -> None:
        self._settings, self._options, self._crs, self._findings = settings, options, crs, findings
        names = [own.name for own in model.quantities if not own.state]
        self._money = list(dict.fromkeys(settings.benefits)) or [
            own.name for own in model.quantities if own.is_money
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
        self._tables: list[pa.Table] = []
        self._kept: dict[str, list[Floats]] = defaultdict(list)

    def figures(self, result: ChunkResult) -> AnalysisColumns:
        calculation, figures = result.calculation, AnalysisColumns()
        every = [self._effects(calculation, changes) for changes in self._options.values()]
        effects = {name: np.column_stack([own[name] for own in every]) for name in every[0]}
        has_option = np.isfinite(effects.pop("applies")).any(axis=1)
        with np.errstate(divide="ignore", invalid="ignore"):
            merits = effects[self._goal] / effects[_COST]
        known = np.isfinite(merits).any(axis=1)
        best = np.where(np.isfinite(merits), merits, -np.inf).argmax(axis=1)
        figures.columns["retrofit"] = pa.array(list(self._options)).take(pa.array(best, mask=~known))
        for name, own in effects.items():
            figures.add(name, np.where(known, own[np.arange(len(best)), best], np.nan))
        figures.columns |= self.derived(figures.sums)
        counts = calculation.buildings.counts
        figures.tallies = {
            "candidates": counts * known,
            "unpriced": counts * (has_option & ~known),
            "worsened": counts * (effects[_LOSS] < 0).any(axis=1),
        }
        figures.to_keep = effects
        return figures

    def keep(self, result: ChunkResult, into: list[tuple[pa.Table, dict[str, Floats]]]) -> None:
        labels, points = class_labels(result.chunk), result.chunk.places.points
        columns = {
            "id": result.ids,
            "class": label_texts(labels),
            "count": result.chunk.buildings.counts,
        }
        rows = np.flatnonzero(~np.isnan(result.figures.sums[_COST]))
        table = pa.table(columns | result.groups | {"x": points.x, "y": points.y}).take(rows)
        into.append((table, {name: own[rows] for name, own in result.figures.to_keep.items()}))

    def merge(self, kept: list[tuple[pa.Table, dict[str, Floats]]]) -> None:
        for table, effects in kept:
            self._tables.append(table)
            for name, own in effects.items():
                self._kept[name].append(own)

    def derived(self, sums: Sums) -> dict[str, Floats]:
        return {"bcr": share(sums[_VALUE], sums[_COST])}

    def judge(self, totals: Mapping[str, float]) -> None:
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
        if totals["unpriced"]:
            findings.warn(
                f"A retrofit fits {counted(totals['unpriced'])} whose cost is unknown or 0, or whose benefit "
                "is unknown. They are in no programme: check their values, areas and occupants.",
                code="retrofit_unpriced",
                setting="retrofit.file",
            )
        if totals["worsened"]:
            findings.warn(
                f"For {counted(totals['worsened'])}, an option adds to the loss. Check its class in "
                f"{quote('to')}.",
                code="retrofit_adds_loss",
                setting="retrofit.file",
            )

    def conclude(self, totals: Mapping[str, float], progress: Progress) -> AnalysisResult:
        settings, effects = self._settings, {name: np.concatenate(own) for name, own in self._kept.items()}
        steps = ranked_steps(effects[_COST], effects[self._goal])
        rows, options = programme(effects[_COST], effects[self._goal], settings.budget)
        chosen = {name: own[rows, options] for name, own in effects.items()}
        chosen |= self.derived(chosen) | {"cumulative_cost": np.cumsum(chosen[_COST])}
        table = pa.concat_tables(self._tables).take(rows)
        points = Points(table["x"].to_numpy(), table["y"].to_numpy(), self._crs or WGS84)
        columns = {"rank": pa.array(np.arange(len(rows)) + 1)} | {
            name: table[name] for name in table.column_names[:-2]
        }
        columns["retrofit"] = pa.array(list(self._options)).take(options)
        columns |= {name: pa.array(own, from_pandas=True) for name, own in chosen.items()}
        counts, sums = table["count"].to_numpy(), {name: float(np.nansum(chosen[name])) for name in effects}
        before = self._risks({name: totals[annual_name(name)] for name in self._money + self._deaths})
        summary = {
            "budget": settings.budget,
            "rank_by": settings.rank_by,
            "candidates": totals["candidates"],
            "buildings": float(counts.sum()),
            "paying_buildings": float(counts[chosen["bcr"] >= 1].sum()),
            **sums,
            "bcr": sums[_VALUE] / sums[_COST] if len(rows) else None,
            "aal_before": figure(before[_LOSS]),
            "deaths_before": figure(before.get(_LIVES)),
            "options": {name: float(counts[options == own].sum()) for own, name in enumerate(self._options)},
            "curve": _curve(steps, effects),
            "first": pa.table(columns).slice(0, _LISTED).to_pylist(),
        }
        columns |= {
            name: pa.array(own) for name, own in zip(("lon", "lat"), points.in_crs(WGS84), strict=True)
        }
        columns[GEOMETRY] = encoded_points(points.x, points.y, "Point")
        return AnalysisResult(
            {"retrofit": summary}, [ResultTable(PROGRAMME, [pa.table(columns)], "Point", points.crs)]
        )

    @property
    def _goal(self) -> str:
        return _LIVES if self._settings.rank_by == "lives" else _VALUE

    def _risks(self, amounts: Mapping[str, Any]) -> dict[str, Any]:
        lives = (
            {_LIVES: sum(amounts[name] for name in self._deaths) / len(self._deaths)} if self._deaths else {}
        )
        return {_LOSS: sum(amounts[name] for name in self._money)} | lives

    def _effects(
        self, calculation: DamageCalculation, changes: Mapping[BuildingClass, Change]
    ) -> dict[str, Floats]:
        """NaN where the option does not apply. A mix pays and gains by the weight of what changes."""
        buildings, costs, applies = (
            calculation.buildings,
            calculation.blank(),
            np.zeros(len(calculation.status), bool),
        )
        for cohort in calculation.structures:
            if change := changes.get(cohort.whole):
                costs[cohort.rows] += (
                    cohort.weight * change.cost * buildings.amounts[change.amount][cohort.rows]
                )
                applies[cohort.rows] = True
        assignments = [
            replace(
                own,
                building_classes=tuple(
                    (changes[one].target if one in changes else one, weight)
                    for one, weight in own.building_classes
                ),
            )
            for own in buildings.classes.assignments
        ]
        # The others are set aside as if they had no class, to spare their calculation.
        classes = Classes(
            np.where(applies, buildings.classes.codes, len(assignments)),
            [*assignments, replace(assignments[0], building_classes=())],
        )
        after = replace(calculation, buildings=replace(buildings, classes=classes))
        avoided = {
            name: (calculation.amounts[name] - after.amounts[name]) / (calculation.years or 1)
            for name in self._money + self._people
        }
        effects = {_COST: np.where(after.status == OK, costs, np.nan)} | self._risks(avoided)
        yearly = effects[_LOSS] + (
            self._settings.value_of_life * effects[_LIVES] if self._settings.value_of_life else 0
        )
        effects[_VALUE] = yearly * annuity(self._settings.discount_rate, self._settings.years)
        return (
            effects
            | {f"{name}_avoided": avoided[name] for name in self._people}
            | {"applies": np.where(applies, 1.0, np.nan)}
        )


def _curve(steps: Steps, effects: Mapping[str, Floats]) -> dict[str, list[float]]:
    """Money spent down the whole ranking, and what it has bought by then."""
    order = np.argsort(steps.rows, kind="stable")
    follows = np.diff(steps.rows[order], prepend=-1) == 0
    spent = np.concatenate([[0.0], np.cumsum(steps.costs)])
    along = np.linspace(0, 1, _CURVE_POINTS) ** 2 * spent[-1]
    kept = np.unique(np.searchsorted(spent, along)) if len(spent) > _CURVE_POINTS else slice(None)
    curve = {"spent": spent[kept].tolist()}
    for name in filter(effects.__contains__, (_LOSS, _LIVES, _VALUE)):
        whole, added = np.nan_to_num(effects[name][steps.rows, steps.options])[order], np.zeros(len(spent))
        added[order + 1] = whole - follows * np.roll(whole, 1)
        curve[name] = np.cumsum(added)[kept].tolist()
    return curve
