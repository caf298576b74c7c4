"""Low and high results from what is not known: β_U, a library's bounds, or weighted libraries."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from parcelrisk.arrays import Floats
from parcelrisk.assess.analyses.annual_risk import annual_name
from parcelrisk.assess.analyses.base import Analysis, AnalysisResult, Sums, figure
from parcelrisk.assess.chunk_result import AnalysisColumns, ChunkResult
from parcelrisk.errors import Findings, InputError
from parcelrisk.progress import Progress
from parcelrisk.risk.calculation import DamageCalculation
from parcelrisk.risk.damage import Damage, RiskModel
from parcelrisk.risk.exceedance import weighted_quantiles
from parcelrisk.settings.analyses import ConfidenceSettings
from parcelrisk.vulnerability.consequences import LOSS
from parcelrisk.vulnerability.library import BuildingClass
from parcelrisk.vulnerability.models import LognormalCurves
from parcelrisk.wording import listing, quote, slug

_ENDS = ("low", "high")


class Confidence(Analysis):
    """`weights` are by library. What is not known is the same for all buildings, so low and high add up."""

    def __init__(
        self,
        settings: ConfidenceSettings,
        building_classes: Sequence[BuildingClass],
        weights: Mapping[str, float],
        model: RiskModel,
        years: float | None,
        findings: Findings,
    ) -> None:
        self._settings, self._weights, self._model, self._years = settings, weights, model, years
        self._loss = annual_name(LOSS) if years else LOSS
        self._prefix = "rate" if years else "reached"
        parts = [part for building_class in building_classes for part in building_class.with_parts]
        self._ends: list[dict[BuildingClass, BuildingClass]] = []
        if settings.chosen == "libraries":
            self._suffixes = [f"by_{slug(name, 'library')}" for name in weights]
            if len(set(self._suffixes)) < len(weights):
                raise InputError(
                    f"The libraries {listing(weights)} differ only in punctuation. Rename a file.",
                    code="library_names_clash",
                    setting="library",
                )
            return
        self._suffixes = list(_ENDS)
        if settings.chosen == "bounds":
            self._ends = [
                {part: part.at_bound(bound) for part in parts} for bound in ("optimistic", "pessimistic")
            ]
            lacking = [own for own in building_classes if len(own.bounds) < 2]
            what, remedy = "bounds (median_pessimistic and median_optimistic)", "Take --confidence beta_u."
        else:
            self._ends = [{part: part.at_percentile(own) for part in parts} for own in settings.percentiles]
            lacking = [
                own
                for own in building_classes
                if not (isinstance(own.model, LognormalCurves) and own.model.betas_u.any())
            ]
            what, remedy = (
                "beta_u",
                "State one for lognormal curves (--beta-u 0.3), or weight several libraries (--weights).",
            )
        if len(lacking) == len(building_classes):
            raise InputError(
                f"No class in use has {what}, so there is no low or high result. {remedy}",
                code="confidence_unavailable",
                setting="confidence.source",
            )
        if lacking:
            findings.warn(
                f"The classes {listing(quote(own.name) for own in lacking)} have no {what}. They are the "
                "same in the low and the high result, so that range is too narrow.",
                code="confidence_unavailable",
                setting="confidence.source",
            )

    def figures(self, result: ChunkResult) -> AnalysisColumns:
        calculation, figures = result.calculation, AnalysisColumns()
        damages = [calculation.varied(end.__getitem__) for end in self._ends]
        damages += [calculation.of_library(name, weight) for name, weight in self._weights.items()]
        results = [self._results(calculation, damage) for damage in damages]
        for suffix, (amounts, reached) in zip(self._suffixes, results, strict=True):
            figures.tallies |= {
                f"{name}_{suffix}": own for name, own in amounts.items() if name != self._loss
            }
            if self._loss in amounts:
                figures.add(f"{self._loss}_{suffix}", amounts[self._loss])
            for name, own in reached.items():
                figures.sums[f"n_{name}_{suffix}"] = own * calculation.buildings.counts
        for name in [*filter(results[0][0].__contains__, [self._loss]), *results[0][1]]:
            ends = self._range([(amounts | reached)[name] for amounts, reached in results])
            figures.columns |= {f"{name}_{end}": own for end, own in zip(_ENDS, ends, strict=True)}
        return figures

    def derived(self, sums: Sums) -> dict[str, Floats]:
        names = [self._loss, *(f"n_{self._prefix}_{state}" for state in self._model.scale.states[1:])]
        return {
            f"{name}_{end}": own
            for name in names
            if self._weights and f"{name}_{self._suffixes[0]}" in sums
            for end, own in zip(
                _ENDS, self._range([sums[f"{name}_{own}"] for own in self._suffixes]), strict=True
            )
        }

    def conclude(self, totals: Mapping[str, float], progress: Progress) -> AnalysisResult:
        names = [
            annual_name(own.name) if self._years else own.name
            for own in self._model.quantities
            if not own.state
        ]
        names += [f"n_{self._prefix}_{state}" for state in self._model.scale.states[1:]]
        found = {
            name: [totals[f"{name}_{suffix}"] for suffix in self._suffixes]
            for name in names
            if f"{name}_{self._suffixes[0]}" in totals
        }
        ranges = {name: self._range([np.array([one]) for one in own])[:, 0] for name, own in found.items()}
        source = self._settings.chosen
        summary: dict[str, Any] = {
            "source": source,
            "percentiles": None if source == "bounds" else list(self._settings.percentiles),
        }
        summary |= {
            end: {name: figure(own[side]) for name, own in ranges.items()} for side, end in enumerate(_ENDS)
        }
        summary["libraries"] = {
            library: {"weight": weight} | {name: figure(own[position]) for name, own in found.items()}
            for position, (library, weight) in enumerate(self._weights.items())
        }
        return AnalysisResult({"confidence": summary})

    def _results(
        self, calculation: DamageCalculation, damage: Damage
    ) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """Amounts, and each state's probability or rate of being reached, by the stems of their columns."""
        amounts = self._model.amounts(damage, calculation.buildings)
        if self._years:
            amounts = {annual_name(name): own / self._years for name, own in amounts.items()}
        states = self._model.scale.states[1:]
        return amounts, {
            f"{self._prefix}_{state}": own for state, own in zip(states, damage.reached.T, strict=True)
        }

    def _range(self, results: Sequence[Floats]) -> Floats:
        if not self._weights:
            return np.array(results)
        shares = [percentile / 100 for percentile in self._settings.percentiles]
        return weighted_quantiles(np.array(results), np.array(list(self._weights.values())), shares)
