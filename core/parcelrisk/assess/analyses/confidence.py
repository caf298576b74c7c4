"""Low and high results from what is not known: β_U, a library's bounds, or weighted libraries."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from parcelrisk.arrays import Floats
from parcelrisk.assess.analyses.annual_risk import annual_name
from parcelrisk.assess.analyses.base import AnalysisContext, AnalysisResult, StatelessAnalysis, TableSums
from parcelrisk.assess.chunk_result import AnalysisColumns, ChunkResult, KeyedSum
from parcelrisk.assess.run_totals import RunSums
from parcelrisk.errors import Findings, InputError
from parcelrisk.measures.measure import MMI
from parcelrisk.progress import Progress
from parcelrisk.risk.calculation import DamageCalculation
from parcelrisk.risk.damage import Damage
from parcelrisk.risk.exceedance import weighted_quantiles
from parcelrisk.schema.summary import ConfidenceSummary, Figure, figure
from parcelrisk.settings.analyses import ConfidenceSettings
from parcelrisk.vulnerability.consequences import LOSS
from parcelrisk.vulnerability.library import BuildingClass
from parcelrisk.vulnerability.models import DEGREES_PER_LOG, LognormalCurves, Table
from parcelrisk.wording import listing, quote, slug

_ENDS = ("low", "high")


@dataclass(frozen=True)
class InVariant(KeyedSum):
    """A quantity's total by the low curves, by the high ones, or by one library."""

    quantity: str
    variant: str


def set_up(context: AnalysisContext) -> "Confidence | None":
    """Low and high results, if the study has a [confidence] table."""
    return Confidence(context.settings.confidence, context) if context.settings.confidence else None


class Confidence(StatelessAnalysis):
    """Assesses the buildings again by each variant: low and high curves, or each weighted library.

    What is not known is the same for all buildings, so low and high results add up.
    """

    def __init__(self, settings: ConfidenceSettings, context: AnalysisContext) -> None:
        self._settings, self._model = settings, context.exposure.model
        self._weights = context.exposure.catalogue.weights
        self._years = context.settings.annual.years if context.settings.annual else None
        self._loss = annual_name(LOSS) if self._years else LOSS
        prefix = "rate" if self._years else "reached"
        self._state_columns = [f"{prefix}_{state}" for state in self._model.scale.states[1:]]
        self._ends: list[dict[BuildingClass, BuildingClass]] = []
        if settings.chosen == "libraries":
            self._variants = _library_variants(self._weights)
        else:
            self._variants = list(_ENDS)
            self._ends = _low_and_high_classes(settings, context.building_classes, context.findings)

    def columns(self, result: ChunkResult) -> AnalysisColumns:
        calculation, added = result.calculation, AnalysisColumns()
        damages = [calculation.varied(classes.__getitem__) for classes in self._ends]
        damages += [calculation.of_library(name, weight) for name, weight in self._weights.items()]
        ranged: dict[str, list[Floats]] = defaultdict(list)
        for variant, damage in zip(self._variants, damages, strict=True):
            for name, expected in self._expected(calculation, damage).items():
                if name == self._loss:
                    added.add(f"{name}_{variant}", expected)
                    ranged[name].append(expected)
                else:
                    added.run_sums[InVariant(name, variant)] = expected
            for name, reached in zip(self._state_columns, damage.reached.T, strict=True):
                added.sums[f"n_{name}_{variant}"] = reached * calculation.buildings.counts
                ranged[name].append(reached)
        for name, by_variant in ranged.items():
            added.columns |= self._end_columns(name, by_variant)
        return added

    def ratio_columns(self, sums: TableSums) -> dict[str, Floats]:
        columns: dict[str, Floats] = {}
        for name in [self._loss, *(f"n_{name}" for name in self._state_columns)]:
            if self._weights and f"{name}_{self._variants[0]}" in sums:
                columns |= self._end_columns(name, [sums[f"{name}_{variant}"] for variant in self._variants])
        return columns

    def conclude(self, sums: RunSums, progress: Progress) -> AnalysisResult:
        totals = self._totals_by_variant(sums)
        ranges = {
            name: self._range(np.array(by_variant)[:, None])[:, 0] for name, by_variant in totals.items()
        }
        libraries: dict[str, dict[str, Figure]] = {}
        for position, (library, weight) in enumerate(self._weights.items()):
            libraries[library] = {"weight": weight}
            libraries[library] |= {name: figure(by_variant[position]) for name, by_variant in totals.items()}
        source = self._settings.chosen
        summary = ConfidenceSummary(
            source=source,
            percentiles=None if source == "bounds" else list(self._settings.percentiles),
            low={name: figure(low) for name, (low, _) in ranges.items()},
            high={name: figure(high) for name, (_, high) in ranges.items()},
            libraries=libraries,
        )
        return AnalysisResult({"confidence": summary})

    def _totals_by_variant(self, sums: RunSums) -> dict[str, list[float]]:
        names = [quantity.name for quantity in self._model.quantities if not quantity.state]
        if self._years:
            names = [annual_name(name) for name in names]
        totals = {}
        for name in [*names, *(f"n_{name}" for name in self._state_columns)]:
            if InVariant(name, self._variants[0]) in sums.by_key:
                totals[name] = [sums.by_key[InVariant(name, variant)] for variant in self._variants]
            elif f"{name}_{self._variants[0]}" in sums.columns:
                totals[name] = [sums.columns[f"{name}_{variant}"] for variant in self._variants]
        return totals

    def _expected(self, calculation: DamageCalculation, damage: Damage) -> dict[str, Floats]:
        """Loss and the other consequences: in the event, or in one year."""
        expected = self._model.expected(damage, calculation.buildings)
        if self._years:
            return {annual_name(name): values / self._years for name, values in expected.items()}
        return expected

    def _end_columns(self, name: str, by_variant: Sequence[Floats]) -> dict[str, Floats]:
        low, high = self._range(np.array(by_variant))
        return {f"{name}_low": low, f"{name}_high": high}

    def _range(self, by_variant: Floats) -> Floats:
        """From (variants, rows) to the low and the high result, as (2, rows)."""
        if not self._weights:
            return by_variant
        shares = [percentile / 100 for percentile in self._settings.percentiles]
        return weighted_quantiles(by_variant, np.array(list(self._weights.values())), shares)


def _library_variants(libraries: Collection[str]) -> list[str]:
    variants = [f"by_{slug(name, 'library')}" for name in libraries]
    if len(set(variants)) < len(libraries):
        raise InputError(
            f"The libraries {listing(libraries)} differ only in punctuation. Rename a file.",
            code="library_names_clash",
            setting="library",
        )
    return variants


def _low_and_high_classes(
    settings: ConfidenceSettings, in_use: Sequence[BuildingClass], findings: Findings
) -> list[dict[BuildingClass, BuildingClass]]:
    """For the low and the high result: what stands for each class and part."""
    parts = [part for building_class in in_use for part in building_class.with_parts]
    if settings.chosen == "bounds":
        ends = [{part: part.at_bound(bound) for part in parts} for bound in ("optimistic", "pessimistic")]
        lacking = [building_class for building_class in in_use if len(building_class.bounds) < 2]
        what = "bounds (median_pessimistic and median_optimistic)"
        remedy = "Take --confidence beta_u."
    else:
        stated = settings.beta_u or 0.0
        ends = [
            {part: part.at_percentile(percentile, stated) for part in parts}
            for percentile in settings.percentiles
        ]
        tables = [part for part in parts if stated and isinstance(part.model, Table)]
        _note_tables(tables, stated, findings)
        lacking = [whole for whole in in_use if not _has_beta_u(whole) and whole not in tables]
        what = "beta_u"
        remedy = "State one (--beta-u 0.3), or weight several libraries (--weights)."
        if stated:
            forms = listing(dict.fromkeys(building_class.form for building_class in lacking), "or")
            remedy = f"A beta_u does not apply to this form: {forms}. Weight several libraries (--weights)."
    if len(lacking) == len(in_use):
        raise InputError(
            f"No class in use has {what}, so there is no low or high result. {remedy}",
            code="confidence_unavailable",
        )
    if lacking:
        names = listing(quote(building_class.name) for building_class in lacking)
        findings.warn(
            f"The classes {names} have no {what}. They are the same in the low and the high result, so that "
            "range is too narrow.",
            code="confidence_unavailable",
            setting="confidence.source",
        )
    return ends


def _note_tables(tables: Sequence[BuildingClass], beta_u: float, findings: Findings) -> None:
    if not tables:
        return
    degrees = ""
    if any(table.measure == MMI for table in tables):
        degrees = (
            f" In MMI that is a deviation of {beta_u * DEGREES_PER_LOG:.2f} degrees (Worden et al. 2012)."
        )
    findings.assume(
        "Matrices, tabulated curves and mean-loss functions give the main result as they are. For the low "
        f"and the high one, their intensities move as a median with a beta_u of {beta_u:g} would.{degrees}",
        code="beta_u_assumed",
        setting="confidence.beta_u",
    )


def _has_beta_u(building_class: BuildingClass) -> bool:
    return isinstance(building_class.model, LognormalCurves) and bool(building_class.model.betas_u.any())
