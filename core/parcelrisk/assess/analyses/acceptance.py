"""Flags the buildings whose risk is more than is admissible (Romão et al. 2014, eqs. 1-2 and Table 1)."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from parcelrisk.arrays import Floats
from parcelrisk.assess.analyses.base import Analysis, AnalysisResult, Sums, figure
from parcelrisk.assess.chunk_result import AnalysisColumns, ChunkResult
from parcelrisk.errors import Findings
from parcelrisk.progress import Progress
from parcelrisk.risk.calculation import DamageCalculation
from parcelrisk.risk.damage import FLAGS
from parcelrisk.risk.totals import share
from parcelrisk.settings.analyses import AcceptanceSettings
from parcelrisk.vulnerability.consequences import LOSS
from parcelrisk.wording import counted


class Acceptance(Analysis):
    def __init__(self, limits: AcceptanceSettings, findings: Findings) -> None:
        self._settings, self._findings = limits, findings
        self._limits = {f"rate_{state}": limit for state, limit in limits.rates.items()}
        self._limits |= {f"loss_{state}": limit for state, limit in limits.losses.items()}
        self._limits |= {"aal_ratio": limits.aal_ratio} if limits.aal_ratio else {}

    def figures(self, result: ChunkResult) -> AnalysisColumns:
        calculation, figures, states = result.calculation, AnalysisColumns(), result.model.scale.states[1:]
        values = [calculation.damage.reached[:, states.index(state)] for state in self._settings.rates]
        values += [_expected_loss(calculation, states.index(state)) for state in self._settings.losses]
        values += (
            [calculation.damage.ratios[LOSS] / (calculation.years or 1)] if self._settings.aal_ratio else []
        )
        ratios, counts = np.column_stack(values) / list(self._limits.values()), calculation.buildings.counts
        exceeds = ratios > 1
        # A building passes only if every check could be made.
        unknown = np.isnan(ratios).any(axis=1) & ~exceeds.any(axis=1)
        packed = np.ascontiguousarray(np.packbits(exceeds, axis=1))
        _, examples, codes = np.unique(
            packed.view(f"V{packed.shape[1]}")[:, 0], return_index=True, return_inverse=True
        )
        texts = [", ".join(np.array(list(self._limits))[exceeds[row]]) or "nothing" for row in examples]
        figures.columns["exceeds"] = pa.array(texts, pa.string()).take(pa.array(codes, mask=unknown))
        figures.columns["admissible_ratio"] = np.where(unknown, np.nan, np.fmax.reduce(ratios, axis=1))
        figures.add("unacceptable", np.where(unknown, np.nan, counts * exceeds.any(axis=1)))
        figures.sums["checked"] = counts * ~unknown
        figures.tallies = {
            f"exceeds {name}": counts * own for name, own in zip(self._limits, exceeds.T, strict=True)
        }
        figures.columns["unacceptable_share"] = np.where(unknown, np.nan, exceeds.any(axis=1))
        return figures

    def derived(self, sums: Sums) -> dict[str, Floats]:
        return {"unacceptable_share": share(sums["unacceptable"], sums["checked"])}

    def judge(self, totals: Mapping[str, float]) -> None:
        if (unchecked := totals["assessed"] - totals["checked"]) > 1e-6:
            self._findings.warn(
                f"Acceptance is not decided for {counted(unchecked)}, whose classes lack the states or loss "
                "ratios.",
                code="acceptance_undecided",
                setting="acceptance",
            )

    def conclude(self, totals: Mapping[str, float], progress: Progress) -> AnalysisResult:
        checks = {
            name: {"admissible": limit, "buildings": totals[f"exceeds {name}"]}
            for name, limit in self._limits.items()
        }
        summary = {
            "checked": totals["checked"],
            "unacceptable": figure(totals["unacceptable"]),
            "checks": checks,
        }
        return AnalysisResult({"acceptance": summary})


def _expected_loss(calculation: DamageCalculation, state: int) -> Floats:
    """Eq. 1: the annual rate of reaching a limit state, times the loss ratio at it."""
    losses = calculation.blank()
    for cohort in calculation.structures:
        if not cohort.whole.states:
            losses[cohort.rows] = np.nan
        elif (own := calculation.model.first_states(cohort.whole)[state]) < len(cohort.whole.states):
            rates = calculation.respond(cohort.whole, cohort.rows)[:, FLAGS + own]
            losses[cohort.rows] += cohort.weight * rates * cohort.ratios(LOSS)[:, own]
    return losses
