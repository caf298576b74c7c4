"""Flags the buildings whose risk is more than is admissible (Romão et al. 2014, eqs. 1-2 and Table 1)."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from parcelrisk.arrays import Floats
from parcelrisk.assess.analyses.admissible import resolved_limits
from parcelrisk.assess.analyses.base import AnalysisContext, AnalysisResult, StatelessAnalysis, TableSums
from parcelrisk.assess.chunk_result import AnalysisColumns, ChunkResult, KeyedSum
from parcelrisk.assess.run_totals import RunSums
from parcelrisk.errors import Findings
from parcelrisk.progress import Progress
from parcelrisk.risk.calculation import DamageCalculation
from parcelrisk.risk.damage import FLAGS
from parcelrisk.risk.totals import share
from parcelrisk.schema.summary import AcceptanceCheck, AcceptanceSummary, figure
from parcelrisk.settings.analyses import AcceptanceSettings
from parcelrisk.vulnerability.consequences import LOSS
from parcelrisk.wording import counted


@dataclass(frozen=True)
class Exceeding(KeyedSum):
    """The buildings that are over one admissible value."""

    limit: str


def set_up(context: AnalysisContext) -> "Acceptance | None":
    """The check of each building's risk, if the study has an [acceptance] table."""
    if not context.settings.acceptance:
        return None
    limits = resolved_limits(context.settings.acceptance, context.exposure.model, context.findings)
    return Acceptance(limits, context.findings)


class Acceptance(StatelessAnalysis):
    """Compares each building's annual rates and losses with their limits."""

    def __init__(self, limits: AcceptanceSettings, findings: Findings) -> None:
        self._settings, self._findings = limits, findings
        self._limits = {f"rate_{state}": limit for state, limit in limits.rates.items()}
        self._limits |= {f"loss_{state}": limit for state, limit in limits.losses.items()}
        if limits.aal_ratio:
            self._limits["aal_ratio"] = limits.aal_ratio

    def columns(self, result: ChunkResult) -> AnalysisColumns:
        calculation, added, states = result.calculation, AnalysisColumns(), result.model.scale.states[1:]
        values = [calculation.damage.reached[:, states.index(state)] for state in self._settings.rates]
        values += [_expected_loss(calculation, states.index(state)) for state in self._settings.losses]
        if self._settings.aal_ratio:
            values.append(calculation.damage.ratios[LOSS] / (calculation.years or 1))
        ratios, counts = np.column_stack(values) / list(self._limits.values()), calculation.buildings.counts
        exceeds = ratios > 1
        # A building passes only if every check could be made.
        unknown = np.isnan(ratios).any(axis=1) & ~exceeds.any(axis=1)
        packed = np.ascontiguousarray(np.packbits(exceeds, axis=1))
        _, examples, codes = np.unique(
            packed.view(f"V{packed.shape[1]}")[:, 0], return_index=True, return_inverse=True
        )
        texts = [", ".join(np.array(list(self._limits))[exceeds[row]]) or "nothing" for row in examples]
        added.columns["exceeds"] = pa.array(texts, pa.string()).take(pa.array(codes, mask=unknown))
        added.columns["admissible_ratio"] = np.where(unknown, np.nan, np.fmax.reduce(ratios, axis=1))
        added.add("unacceptable", np.where(unknown, np.nan, counts * exceeds.any(axis=1)))
        added.sums["checked"] = counts * ~unknown
        added.run_sums = {
            Exceeding(name): counts * over for name, over in zip(self._limits, exceeds.T, strict=True)
        }
        added.columns["unacceptable_share"] = np.where(unknown, np.nan, exceeds.any(axis=1))
        return added

    def ratio_columns(self, sums: TableSums) -> dict[str, Floats]:
        return {"unacceptable_share": share(sums["unacceptable"], sums["checked"])}

    def check(self, sums: RunSums) -> None:
        if (unchecked := sums.columns["assessed"] - sums.columns["checked"]) > 1e-6:
            self._findings.warn(
                f"Acceptance is not decided for {counted(unchecked)}, whose classes lack the states or loss "
                "ratios.",
                code="acceptance_undecided",
                setting="acceptance",
            )

    def conclude(self, sums: RunSums, progress: Progress) -> AnalysisResult:
        checks = {
            name: AcceptanceCheck(admissible=limit, buildings=sums.by_key[Exceeding(name)])
            for name, limit in self._limits.items()
        }
        unacceptable = figure(sums.columns["unacceptable"])
        summary = AcceptanceSummary(checked=sums.columns["checked"], unacceptable=unacceptable, checks=checks)
        return AnalysisResult({"acceptance": summary})


def _expected_loss(calculation: DamageCalculation, state: int) -> Floats:
    """Eq. 1: the annual rate of reaching a limit state, times the loss ratio at it."""
    losses = calculation.blank()
    for cohort in calculation.structures:
        if not cohort.whole.states:
            losses[cohort.rows] = np.nan
        elif (first := calculation.model.first_states(cohort.whole)[state]) < len(cohort.whole.states):
            rates = calculation.respond(cohort.whole, cohort.rows)[:, FLAGS + first]
            losses[cohort.rows] += cohort.weight * rates * cohort.ratios(LOSS)[:, first]
    return losses
