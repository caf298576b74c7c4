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
from parcelrisk.report.rounding import fine, once_in, spoken
from parcelrisk.risk.bracket import bracket, bracket_columns
from parcelrisk.risk.calculation import DamageCalculation
from parcelrisk.risk.damage import FLAGS, Damage, Respond
from parcelrisk.risk.totals import share
from parcelrisk.schema.summary import AcceptanceCheck, AcceptanceSummary, Figure, figure
from parcelrisk.settings.analyses import AcceptanceSettings
from parcelrisk.vulnerability.consequences import LOSS
from parcelrisk.wording import counted

_RATIO, _OVER = "admissible_ratio", "unacceptable"


@dataclass(frozen=True)
class Exceeding(KeyedSum):
    """The buildings that are over one admissible value."""

    limit: str


@dataclass(frozen=True)
class Multiples(KeyedSum):
    """Each building's figure as a multiple of one admissible value, added up."""

    limit: str


@dataclass(frozen=True)
class Compared(KeyedSum):
    """The buildings that have a figure to compare with one admissible value."""

    limit: str


def set_up(context: AnalysisContext) -> "Acceptance | None":
    """The check of each building's risk, if the study has an [acceptance] table."""
    if not context.settings.acceptance:
        return None
    limits = resolved_limits(context.settings.acceptance, context.exposure.model, context.findings)
    return Acceptance(limits, context.hazard.has_bracket, context.findings)


class Acceptance(StatelessAnalysis):
    """Compares each building's annual rates and losses with their limits."""

    def __init__(self, limits: AcceptanceSettings, has_bracket: bool, findings: Findings) -> None:
        self.limits, self._has_bracket, self._findings = limits, has_bracket, findings
        self._limits = {f"rate_{state}": limit for state, limit in limits.rates.items()}
        self._limits |= {
            f"loss_{state}": limit for state, limit in (limits.losses | limits.onset_losses).items()
        }
        if limits.aal_ratio:
            self._limits["aal_ratio"] = limits.aal_ratio

    def columns(self, result: ChunkResult) -> AnalysisColumns:
        calculation, added = result.calculation, AnalysisColumns()
        ratios = self._ratios(calculation, calculation.damage, calculation.respond)
        counts, exceeds = calculation.buildings.counts, ratios > 1
        # A building passes only if every check could be made.
        unknown = np.isnan(ratios).any(axis=1) & ~exceeds.any(axis=1)

        def largest(by_limit: Floats) -> Floats:
            return np.where(unknown, np.nan, np.fmax.reduce(by_limit, axis=1))

        packed = np.ascontiguousarray(np.packbits(exceeds, axis=1))
        _, examples, codes = np.unique(
            packed.view(f"V{packed.shape[1]}")[:, 0], return_index=True, return_inverse=True
        )
        texts = [", ".join(np.array(list(self._limits))[exceeds[row]]) or "nothing" for row in examples]
        added.columns["exceeds"] = pa.array(texts, pa.string()).take(pa.array(codes, mask=unknown))
        added.columns[_RATIO] = largest(ratios)
        # In totals, `ratio_columns` puts the mean in place of this sum.
        added.sums[_RATIO] = counts * largest(ratios)
        added.add(_OVER, np.where(unknown, np.nan, counts * exceeds.any(axis=1)))
        added.sums["checked"] = counts * ~unknown
        for name, ratio in zip(self._limits, ratios.T, strict=True):
            added.run_sums[Exceeding(name)] = counts * (ratio > 1)
            added.run_sums[Multiples(name)] = counts * ratio
            added.run_sums[Compared(name)] = counts * ~np.isnan(ratio)
        added.columns["unacceptable_share"] = np.where(unknown, np.nan, exceeds.any(axis=1))
        if self._has_bracket:
            outside = self._ratios(calculation, calculation.from_outside, calculation.respond_outside)
            ends = zip(bracket_columns(_RATIO), bracket_columns(_OVER), bracket(ratios, outside), strict=True)
            for ratio_name, over_name, end in ends:
                added.columns[ratio_name] = largest(end)
                added.sums[over_name] = np.where(unknown, np.nan, counts * (end > 1).any(axis=1))
        return added

    def ratio_columns(self, sums: TableSums) -> dict[str, Floats]:
        checked = sums["checked"]
        return {"unacceptable_share": share(sums[_OVER], checked), _RATIO: share(sums[_RATIO], checked)}

    def check(self, sums: RunSums) -> None:
        if (unchecked := sums.columns["assessed"] - sums.columns["checked"]) > 1e-6:
            self._findings.warn(
                f"Acceptance is not decided for {counted(unchecked)}, whose classes lack the states or loss "
                "ratios.",
                code="acceptance_undecided",
                setting="acceptance",
            )

    def conclude(self, sums: RunSums, progress: Progress) -> AnalysisResult:
        totals, checks = sums.columns, {}
        for name, limit in self._limits.items():
            title, words = _in_words(name, limit)
            checks[name] = AcceptanceCheck(
                title=title,
                limit=words,
                admissible=limit,
                buildings=sums.by_key[Exceeding(name)],
                mean_ratio=_mean(sums.by_key[Multiples(name)], sums.by_key[Compared(name)]),
            )
        summary = AcceptanceSummary(
            checked=totals["checked"],
            unacceptable=figure(totals[_OVER]),
            mean_ratio=_mean(totals[_RATIO], totals["checked"]),
            checks=checks,
        )
        if self._has_bracket and totals["checked"]:
            summary["bracket"] = [totals[name] for name in bracket_columns(_OVER)]
        return AnalysisResult({"acceptance": summary})

    def _ratios(self, calculation: DamageCalculation, damage: Damage, respond: Respond) -> Floats:
        """Each figure over its limit: (rows, limits). `damage` is what `respond` comes to."""
        states, limits = calculation.model.scale.states[1:], self.limits
        values = [damage.reached[:, states.index(state)] for state in limits.rates]
        values += [
            _expected_loss(calculation, respond, states.index(state), state in limits.onset_losses)
            for state in limits.losses | limits.onset_losses
        ]
        if limits.aal_ratio:
            values.append(damage.ratios[LOSS] / (calculation.years or 1))
        return np.asarray(np.column_stack(values) / list(self._limits.values()))


def _in_words(name: str, limit: float) -> tuple[str, str]:
    """What a check is of, and what it admits."""
    kind, _, state = name.partition("_")
    damage = spoken(state) if "damage" in state or "collapse" in state else f"{spoken(state)} damage"
    if kind == "rate":
        return f"{damage} or worse", once_in(limit)
    title = "Average annual loss" if kind == "aal" else f"{damage}: its rate times its cost"
    return title, f"{fine(100 * limit)}% of value a year"


def _mean(total: float, count: float) -> Figure:
    return figure(total / count) if count else None


def _expected_loss(calculation: DamageCalculation, respond: Respond, state: int, at_onset: bool) -> Floats:
    """Eq. 1: the annual rate of reaching a limit state, times the loss ratio at it.

    A damage state's ratio is the mean over its whole width. At its onset, the loss lies between that and the
    ratio of the state before.
    """
    losses = calculation.blank()
    for cohort in calculation.structures:
        if not cohort.whole.states:
            losses[cohort.rows] = np.nan
        elif (first := calculation.model.first_states(cohort.whole)[state]) < len(cohort.whole.states):
            ratios = cohort.ratios(LOSS)
            ratio = ratios[:, first]
            if at_onset:
                ratio = (ratio + (ratios[:, first - 1] if first else 0.0)) / 2
            losses[cohort.rows] += (
                cohort.weight * respond(cohort.whole, cohort.rows)[:, FLAGS + first] * ratio
            )
    return losses
