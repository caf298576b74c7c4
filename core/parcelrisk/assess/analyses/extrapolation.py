"""How much of the annual risk rests on hazard beyond the given range, and where the curves are suspect."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from parcelrisk.assess.chunk_result import AnalysisColumns, KeyedSum
from parcelrisk.assess.run_totals import RunSums
from parcelrisk.errors import Findings
from parcelrisk.hazard.base import CurveBasis
from parcelrisk.risk.annual_integration import ABOVE, BELOW, reached_at
from parcelrisk.risk.bracket import ENDS, bracket, bracket_columns
from parcelrisk.risk.calculation import DamageCalculation
from parcelrisk.risk.damage import OK
from parcelrisk.risk.totals import share
from parcelrisk.schema.summary import End
from parcelrisk.schema.tables import AAL
from parcelrisk.vulnerability.consequences import LOSS
from parcelrisk.wording import counted, percent

_ENDS: dict[End, int] = {"below": BELOW, "above": ABOVE}
_MOST_FALLING, _MOST_OUTSIDE = 0.1, 0.5
# Chances of damage: at the first point of a curve, and in the shaking that maps give every year.
_NOTABLE_DAMAGE, _NOTABLE_YEARLY_DAMAGE = 0.01, 0.1


class CurveSum(Enum):
    """Rows whose hazard curve is suspect. A curve is truncated if its first point does damage already."""

    ASSESSED_ROWS = auto()
    FALLING_ROWS = auto()
    FLAT_ROWS = auto()
    TRUNCATED_ROWS = auto()
    TRUNCATED_LOSS = auto()


@dataclass(frozen=True)
class Beyond(KeyedSum):
    """The part of a total's `column` that comes from beyond one `end` of the given hazard."""

    end: End
    column: str


@dataclass(frozen=True)
class RateBracket(KeyedSum):
    """One `end` of the bracket of the buildings a year that reach a state."""

    state: str
    end: str


def add_shares_beyond(
    calculation: DamageCalculation, years: float, basis: CurveBasis, added: AnalysisColumns
) -> None:
    """Adds what a chunk's loss and rates take from beyond each end, the column aal_outside, and brackets."""
    states, buildings = calculation.model.scale.states[1:], calculation.buildings
    outside, outside_rates = calculation.blank(), calculation.blank(len(states))
    for end, part in _ENDS.items():
        rates, ratios = calculation.blank(len(states)), calculation.blank()
        for cohort in calculation.structures:
            beyond = calculation.rates_by_range(cohort.whole, cohort.rows)[part]
            if LOSS in cohort.tables:
                ratios[cohort.rows] += cohort.weight * cohort.expected(LOSS, beyond)
            if cohort.whole.states:
                rates[cohort.rows] += cohort.weight * calculation.model.reported(cohort.whole, beyond)
        rates[np.isnan(calculation.damage.reached)] = np.nan
        for state, state_rates in zip(states, rates.T, strict=True):
            added.run_sums[Beyond(end, f"n_rate_{state}")] = state_rates * buildings.counts
        if "value" in buildings.amounts and LOSS in calculation.expected:
            added.run_sums[Beyond(end, AAL)] = ratios * buildings.amounts["value"]
        outside += ratios
        outside_rates += rates
    if LOSS in calculation.damage.ratios:
        added.columns["aal_outside"] = share(outside, calculation.damage.ratios[LOSS] / years)
    if not basis.has_bracket:
        return
    if AAL in added.sums:
        ends = bracket(added.sums[AAL], outside * buildings.amounts["value"])
        for name, values in zip(bracket_columns(AAL), ends, strict=True):
            added.add(name, values)
    for state, state_rates in zip(states, outside_rates.T, strict=True):
        ends = bracket(added.sums[f"n_rate_{state}"], state_rates * buildings.counts)
        added.run_sums |= {RateBracket(state, end): values for end, values in zip(ENDS, ends, strict=True)}


def brackets(sums: RunSums, states: Sequence[str]) -> dict[str, list[float]]:
    """For the loss and each state's rate: the sums of the buildings' low ends, and of their high ends."""
    ends = {AAL: [sums.columns.get(name, np.nan) for name in bracket_columns(AAL)]}
    ends |= {f"rate_{state}": [sums.by_key[RateBracket(state, end)] for end in ENDS] for state in states}
    return {name: pair for name, pair in ends.items() if np.isfinite(pair).all()}


def add_suspect_curves(calculation: DamageCalculation, basis: CurveBasis, added: AnalysisColumns) -> None:
    """Counts a chunk's rows whose curves fall, are flat, or are truncated."""
    assessed, falling = calculation.status == OK, calculation.hazard.falling
    # Curves through maps are extended down to a year, unless they cannot be.
    least_rate, notable = (0.5, _NOTABLE_YEARLY_DAMAGE) if basis.is_from_maps else (0, _NOTABLE_DAMAGE)
    flat, truncated = np.zeros((2, len(assessed)), bool)
    for cohort in calculation.structures:
        curves, places = calculation.hazard.curves[cohort.whole.measure]
        positions = places[cohort.rows]
        flat[cohort.rows] |= curves.lacks_slope[positions]
        levels, log_rates = curves.first_points
        is_frequent = np.exp(log_rates[positions]) > least_rate
        is_damaging = reached_at(cohort.whole, levels[positions])[:, 0] > notable
        truncated[cohort.rows] |= is_frequent & is_damaging
    falls = np.zeros(len(assessed), bool) if falling is None else assessed & falling
    added.run_sums[CurveSum.ASSESSED_ROWS] = assessed.astype(float)
    added.run_sums[CurveSum.FALLING_ROWS] = falls.astype(float)
    added.run_sums[CurveSum.FLAT_ROWS] = flat.astype(float)
    added.run_sums[CurveSum.TRUNCATED_ROWS] = truncated.astype(float)
    added.run_sums[CurveSum.TRUNCATED_LOSS] = truncated * calculation.expected.get(LOSS, 0.0)


def shares_beyond(sums: RunSums, states: Sequence[str]) -> dict[str, dict[End, float]]:
    """For the loss and each state's rate: its shares from below and from above the given range."""
    columns = {AAL: AAL} | {f"rate_{state}": f"n_rate_{state}" for state in states}
    return {
        name: {end: min(sums.by_key[Beyond(end, column)] / sums.columns[column], 1.0) for end in _ENDS}
        for name, column in columns.items()
        if sums.columns.get(column, 0) > 0
    }


def check_suspect_curves(sums: RunSums, basis: CurveBasis, findings: Findings) -> None:
    """Warns of the rows that `add_suspect_curves` counted."""
    if falling := sums.by_key[CurveSum.FALLING_ROWS]:
        problem = f"The maps have less shaking at a longer return period under {counted(falling, 'row')}"
        if falling > _MOST_FALLING * sums.by_key[CurveSum.ASSESSED_ROWS]:
            findings.fault(
                f"{problem}. Check each file's return period, measure and units.",
                code="hazard_falls",
                setting="hazard.return_period",
            )
        else:
            findings.warn(
                f"{problem}. The shorter period's shaking is taken for the longer one too.",
                code="hazard_falls",
                setting="hazard.return_period",
            )
    if flat := sums.by_key[CurveSum.FLAT_ROWS]:
        findings.warn(
            f"Under {counted(flat, 'row')}, the hazard has no two different intensities to "
            "give it a slope, so it is not extended, and their risk is too low. Add a map, or a point, "
            "that differs.",
            code="hazard_flat",
            setting="hazard.file",
        )
    truncated = sums.by_key[CurveSum.TRUNCATED_ROWS]
    if truncated and not basis.is_from_maps:
        findings.warn(
            f"For {counted(truncated, 'row')}, the first usable point of the hazard curve does "
            "damage already. Weaker shaking is left out, so their risk is too low. Give curves that "
            "start lower.",
            code="hazard_curve_starts_late",
            setting="hazard.file",
        )
    elif truncated:
        part, loss = "", sums.columns.get(LOSS, 0)
        if loss > 0:
            part = f" They have {percent(sums.by_key[CurveSum.TRUNCATED_LOSS] / loss)} of the loss."
        findings.warn(
            f"Under {counted(truncated, 'row')}, the first maps differ so little that their slope "
            f"gives damaging shaking every year.{part} Check the maps there (see aal_outside), or add "
            "one of a shorter return period.",
            code="hazard_damages_yearly",
            setting="hazard.return_period",
        )


def check_shares_beyond(
    shares: Mapping[str, Mapping[End, float]], basis: CurveBasis, findings: Findings
) -> None:
    """Says how the hazard is extended, and how much of the loss or of the worst damage rests on that."""
    findings.assume(f"{basis.rule}.", code="hazard_interpolation", setting="annual.hazard_model")
    if basis.model == "power_law":
        findings.assume(
            "Real hazard curves bend below a power law: from maps at 475 and 2475 years it typically "
            "overstates the annual loss by a quarter or more, and at times threefold. So the results have "
            "no bracket. --hazard-model piecewise_lognormal gives one.",
            code="hazard_interpolation",
            setting="annual.hazard_model",
        )
    if not shares:
        return
    if AAL in shares:
        name, what = AAL, "the average annual loss"
    else:
        name = list(shares)[-1]
        what = f"the rate of {name.removeprefix('rate_')} damage"
    parts = " and ".join(
        f"{percent(shares[name][end])} from {source}" for end, source in basis.beyond.items()
    )
    if sum(shares[name].values()) > _MOST_OUTSIDE:
        remedy = "Give the hazard over a wider range."
        if basis.is_from_maps and shares[name]["below"] > shares[name]["above"]:
            remedy = (
                "Where one great fault rules the maps, as on a subduction coast, frequent shaking is far "
                "weaker than they suggest. Add a map of a shorter return period, or give hazard curves."
            )
        findings.warn(
            f"Most of {what} rests on extrapolated hazard: {parts}. {remedy}",
            code="hazard_extrapolated",
            setting="hazard.file",
        )
    else:
        findings.assume(
            f"Of {what}, some rests on extrapolated hazard: {parts}.",
            code="hazard_extrapolated",
            setting="hazard.file",
        )
