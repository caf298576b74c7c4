"""The range of every headline, and the assumptions ranked by how far each moves the answer."""

import math
from collections.abc import Iterator, Mapping

from parcelrisk.assess.analyses.base import Analysis, AnalysisContext, AnalysisResult
from parcelrisk.assess.analyses.ranges.assumption import Assumption
from parcelrisk.assess.analyses.ranges.classes import class_assumptions
from parcelrisk.assess.analyses.ranges.earthquake_size import size_assumptions
from parcelrisk.assess.analyses.ranges.scatter import beta_assumptions, scatter_assumptions
from parcelrisk.assess.analyses.ranges.shaking import component_assumptions, ground_assumptions
from parcelrisk.assess.analyses.ranges.totals import Headlines, rounded
from parcelrisk.assess.chunk_result import ChunkResult
from parcelrisk.assess.run_totals import RunSums
from parcelrisk.progress import Progress
from parcelrisk.risk.bracket import bracket_columns
from parcelrisk.risk.model_error import BETWEEN_SHARE
from parcelrisk.risk.ranges.binning import BinnedBuildings
from parcelrisk.risk.ranges.ends import range_ends
from parcelrisk.risk.ranges.variations import DAMAGED, HEAVILY_DAMAGED, Recalculation
from parcelrisk.schema.summary import AnalysesSummary, Sensitivity, SensitivitySummary
from parcelrisk.schema.tables import AAL
from parcelrisk.vulnerability.consequences import LOSS

WITH_COMPONENTS = "loss_with_components"
# An assumption that moves the answer by less than this share is not ranked.
_LEAST_MOVE = 0.005


class Ranges(Analysis[BinnedBuildings]):
    """Bins the buildings as they pass, and works the totals out again from the bins."""

    def __init__(self, context: AnalysisContext) -> None:
        self._context, self._binned = context, BinnedBuildings()
        settings = context.settings
        self._years = settings.annual.years if settings.annual else None
        # Over the years, the earthquakes' own strength is in the hazard, and averages out.
        self._between_share = 0.0
        if not self._years:
            self._between_share = settings.simulation.between_share if settings.simulation else BETWEEN_SHARE
        self._headlines: Headlines | None = None
        self._assumptions: list[Assumption] = []

    def new_state(self) -> BinnedBuildings:
        return BinnedBuildings()

    def gather(self, result: ChunkResult, state: BinnedBuildings) -> None:
        state.add(result.calculation, self._context.hazard)

    def merge(self, state: BinnedBuildings) -> None:
        self._binned.merge(state)

    def check(self, sums: RunSums) -> None:
        context = self._context
        if not self._binned.kinds:
            return
        model, hazard = context.exposure.model, context.hazard
        recalculation = Recalculation(self._binned, model, hazard, self._years, context.rate_factor)
        self._headlines = headlines = Headlines(recalculation, sums, model, hazard, self._years)
        if not hazard.curve_basis:
            self._assumptions += scatter_assumptions(headlines, context.findings)
            self._assumptions += size_assumptions(headlines, context.findings)

    def conclude(self, sums: RunSums, progress: Progress) -> AnalysisResult:
        summary = AnalysesSummary(range={})
        if not (headlines := self._headlines):
            return AnalysisResult(summary)
        low, high = headlines.under(
            range_ends(self._context.settings.model_error, self._between_share), parts=True
        )
        summary["range"] = self._range(headlines.central, low, high, sums)
        self._note_basis()
        if headlines.main:
            assumptions = [*self._assumptions, *self._other_assumptions(headlines, headlines.main, sums)]
            summary["sensitivity"] = self._ranked(assumptions, headlines.main, headlines.central)
        return AnalysisResult(summary)

    def _range(
        self, central: Mapping[str, float], low: Mapping[str, float], high: Mapping[str, float], sums: RunSums
    ) -> dict[str, list[float]]:
        found, bracket = {}, _bracket(sums)
        for name in low:
            ends = _holding(central[name], low[name], high[name])
            if bracket > 1 and central[name]:
                ends = [
                    _widened(central[name], end, bracket, side)
                    for end, side in zip(ends, (-1, 1), strict=True)
                ]
            found[name] = ends
        model = self._context.exposure.model
        for name in found.keys() & {DAMAGED, HEAVILY_DAMAGED}:
            found[name][1] = min(found[name][1], max(sums.columns["assessed"], central[name]))
        costs = [own for own in model.quantities if own.is_money and own.name in found]
        if any(own.part for own in costs):
            found[WITH_COMPONENTS] = [sum(found[own.name][side] for own in costs) for side in (0, 1)]
        if self._years and LOSS in found:
            found[AAL] = _holding(sums.columns[AAL], *(rounded(end / self._years) for end in found[LOSS]))
        return found

    def _note_basis(self) -> None:
        error, share = self._context.settings.model_error, self._between_share
        basis = f"an error of the curves that all buildings share, of {error:g} in logarithms (--model-error)"
        if self._years:
            basis += ". It is the range of the long-run average, and takes the given hazard as right"
        else:
            basis += f", and the {share:.0%} of the variance of shaking that is common to all places"
        self._context.findings.assume(f"The 5 to 95% range allows for {basis}.", code="range_basis")

    def _other_assumptions(self, headlines: Headlines, main: str, sums: RunSums) -> Iterator[Assumption]:
        context, central = self._context, headlines.central[main]
        ends = headlines.under(
            [*range_ends(context.settings.model_error, 0.0), *range_ends(0.0, self._between_share)]
        )
        yield Assumption("model_error", "The error of the curves", ends[:2])
        yield Assumption("common_shaking", "Weaker or stronger shaking throughout", ends[2:])
        yield from component_assumptions(headlines)
        yield from class_assumptions(headlines, main, context.exposure.catalogue)
        if context.hazard.curve_basis:
            yield from beta_assumptions(headlines)
            yield from ground_assumptions(headlines)
            others = [{main: central * _bracket(sums) ** side} for side in (-1, 1)]
            yield Assumption("hazard_extension", "The hazard beyond the given maps", others)
        whole, part = ("value", "assessed_value") if main == LOSS else ("buildings", "assessed")
        if sums.columns[part]:
            others = [{main: central * sums.columns[whole] / sums.columns[part]}]
            yield Assumption("not_assessed", "Buildings left out, if they fare as the rest do", others)

    def _ranked(
        self, assumptions: list[Assumption], main: str, totals: Mapping[str, float]
    ) -> SensitivitySummary:
        years = self._years if self._years and main == LOSS else 1
        central, rows = totals[main] / years, []
        for code, title, others in assumptions:
            values = [central, *(rounded(other[main] / years) for other in others)]
            if max(values) - min(values) > _LEAST_MOVE * central:
                rows.append(Sensitivity(code=code, title=title, low=min(values), high=max(values)))
        rows.sort(key=lambda row: row["low"] - row["high"])
        quantity = AAL if self._years and main == LOSS else main
        return SensitivitySummary(quantity=quantity, central=central, assumptions=rows)


def _holding(central: float, *ends: float) -> list[float]:
    """A mean lies outside its percentiles where nearly all of it comes from rare cases."""
    return [min(central, *ends), max(central, *ends)]


def _bracket(sums: RunSums) -> float:
    """The factor by which the hazard beyond the given maps may move an annual loss, each way."""
    low, high = (sums.columns.get(name, math.nan) for name in bracket_columns(AAL))
    return math.sqrt(high / low) if low > 0 else 1.0


def _widened(central: float, end: float, bracket: float, side: int) -> float:
    """The two errors are independent, so their logarithms add in squares."""
    if not end:
        return end
    return rounded(central * math.exp(side * math.hypot(math.log(end / central), math.log(bracket))))
