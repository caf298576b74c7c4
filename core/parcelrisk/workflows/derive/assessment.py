"""Checks an existing building at three limit states, and gives their curves (Romão et al. 2014)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from parcelrisk.arrays import Floats
from parcelrisk.errors import Findings, InputError
from parcelrisk.hazard.curves import Curves
from parcelrisk.inputs.structures.assessment import storey_loss_curves
from parcelrisk.measures.measure import Measure
from parcelrisk.risk.annual_integration import WITHIN, annual_rates
from parcelrisk.schema.derivation import LimitStateCheck, ScenarioSummary
from parcelrisk.settings.methods import Assessment
from parcelrisk.settings.model import State
from parcelrisk.structures import assessment
from parcelrisk.structures.assessment import LIMIT_STATE_CAUSES, IdaCurve, Sections
from parcelrisk.structures.estimators import Lognormal, robust_lognormal
from parcelrisk.structures.fitting import BOOTSTRAPS, Fit, comparison_levels
from parcelrisk.vulnerability.library import BuildingClass
from parcelrisk.vulnerability.models import LognormalCurves
from parcelrisk.wording import percent
from parcelrisk.workflows.derive.curves import (
    LEAST_BETA,
    FittedCurves,
    warn_of_few_pairs,
    with_bootstrap_bounds,
)

_DAMAGE_LIMITATION = "damage_limitation"
_SIGNIFICANT_DAMAGE = "significant_damage"
_NEAR_COLLAPSE = "near_collapse"
_STATES = (_DAMAGE_LIMITATION, _SIGNIFICANT_DAMAGE, _NEAR_COLLAPSE)
# Of the ultimate rotation.
_SIGNIFICANT_SHARE = 0.75


def assess_building(
    method: Assessment,
    ida: Sequence[IdaCurve],
    sections: Sections,
    hazard: Curves,
    measure: Measure,
    beta_u: float,
    seed: int,
    findings: Findings,
) -> FittedCurves:
    """The curves of the three limit states, with the check of each in the fit's details.

    The library's curves are those of the first section past a limit, or of a worse state before that.
    """
    _warn_of_early_yield(ida, findings)
    _warn_of_unchecked_sections(ida, sections, findings)
    checker = _LimitStateChecker(method, ida, hazard, measure, beta_u, findings)
    yield_ratios = [curve.yield_ratios for curve in ida]
    significant_ratios = [curve.ultimate_ratios / _SIGNIFICANT_SHARE for curve in ida]
    mild, mild_capacities = checker.by_loss(_DAMAGE_LIMITATION, yield_ratios, method.yield_beta)
    severe, severe_capacities = checker.by_loss(_SIGNIFICANT_DAMAGE, significant_ratios, method.ultimate_beta)
    worst, worst_capacities = checker.near_collapse(sections, seed)

    # (states, records, factors)
    capacities = np.minimum.accumulate(np.array([worst_capacities, severe_capacities, mild_capacities]))[::-1]
    levels = comparison_levels(np.concatenate([curve.intensities for curve in ida]))
    fit = Fit(
        curves=[robust_lognormal(of_state) for of_state in capacities],
        levels=levels,
        observed=(capacities[None] < levels[:, None, None, None]).mean(axis=(2, 3)),
        details={"assessment": dict(zip(_STATES, (mild, severe, worst), strict=True))},
    )
    draws = np.random.default_rng([seed, 3]).integers(len(ida), size=(BOOTSTRAPS, len(ida)))
    medians = np.array(
        [[robust_lognormal(of_state[rows]).median for of_state in capacities] for rows in draws]
    )
    ratios = np.maximum.accumulate([mild["scenarios"][0]["loss"], severe["scenarios"][0]["loss"], 1.0])
    states = [State(name=name, loss_ratio=ratio) for name, ratio in zip(_STATES, ratios, strict=True)]
    warn_of_few_pairs(len(ida), findings)
    return with_bootstrap_bounds(states, fit, medians, (float(levels[0]), float(levels[-1])), findings)


@dataclass(frozen=True)
class _LimitStateChecker:
    """Checks a building's limit states against its site's hazard.

    Each check comes with its capacities: the intensities at which the state is reached, (records, factors).
    """

    method: Assessment
    ida: Sequence[IdaCurve]
    hazard: Curves
    measure: Measure
    beta_u: float
    findings: Findings

    def by_loss(self, state: str, ratios: Sequence[Floats], beta: float) -> tuple[LimitStateCheck, Floats]:
        """Steps 3-15 for one of the two milder states. The capacities are those of the first section."""
        method = self.method
        factors = assessment.capacity_factors(method.capacity_samples, beta)
        storeys = self.ida[0].drifts.shape[1]
        loss_curves = storey_loss_curves(method.losses, storeys, with_structure=state != _DAMAGE_LIMITATION)
        by_scenario = []
        rates: list[float] = []
        losses: list[float] = []
        scenarios = []
        for count in range(1, min(method.sections, ratios[0].shape[1]) + 1):
            capacities = assessment.scenario_capacities(self.ida, ratios, count, factors)
            if count > 1 and np.isinf(capacities).mean() > 0.5:
                break
            capacities = self._finite(capacities, state)
            by_scenario.append(capacities)
            storey_losses = assessment.storey_losses(self.ida, capacities, loss_curves)
            curve = robust_lognormal(capacities)
            rates.append(self._annual_rate(curve, state if count == 1 else f"{state} in {count} sections"))
            losses.append(float(storey_losses.mean()))
            scenarios.append(
                ScenarioSummary(
                    sections=count,
                    median=curve.median,
                    beta=curve.beta,
                    rate=rates[-1],
                    loss=losses[-1],
                    storey_losses=storey_losses.tolist(),
                    expected_loss=float(assessment.expected_losses(np.array(rates), np.array(losses))[-1]),
                )
            )
        position = _STATES.index(state)
        limit = method.admissible_rates[position] * method.admissible_losses[position]
        admissible = int(np.cumprod([scenario["expected_loss"] <= limit for scenario in scenarios]).sum())
        check = LimitStateCheck(
            acceptable=admissible > 0,
            admissible_sections=admissible,
            rate=rates[0],
            admissible_rate=method.admissible_rates[position],
            expected_loss=scenarios[0]["expected_loss"],
            admissible_expected_loss=limit,
            scenarios=scenarios,
        )
        return check, by_scenario[0]

    def near_collapse(self, sections: Sections, seed: int) -> tuple[LimitStateCheck, Floats]:
        """Near collapse, which the first of LIMIT_STATE_CAUSES brings about."""
        method = self.method
        rotation_factors = assessment.capacity_factors(method.capacity_samples, method.ultimate_beta)
        shear_factors = assessment.capacity_factors(method.capacity_samples, method.shear_beta)
        shear_factors = np.random.default_rng([seed, 5]).permutation(shear_factors)
        by_cause = assessment.near_collapse_capacities(self.ida, sections, rotation_factors, shear_factors)
        earliest = by_cause.min(axis=0)
        first_causes = np.where(np.isfinite(earliest), by_cause.argmin(axis=0), -1)
        capacities = self._finite(earliest, _NEAR_COLLAPSE)
        curve = robust_lognormal(capacities)
        rate = self._annual_rate(curve, _NEAR_COLLAPSE)
        check = LimitStateCheck(
            acceptable=rate <= method.admissible_rates[2],
            median=curve.median,
            beta=curve.beta,
            rate=rate,
            admissible_rate=method.admissible_rates[2],
            causes={
                name: float((first_causes == position).mean())
                for position, name in enumerate(LIMIT_STATE_CAUSES)
            },
        )
        return check, capacities

    def _finite(self, capacities: Floats, state: str) -> Floats:
        """A record that never gets there is taken to do so at its last level, which errs on the safe side."""
        unreached = np.isinf(capacities)
        if unreached.mean() > 0.5:
            raise InputError(
                f"Most analyses never reach {state}. Add higher levels, or lower method.sections.",
                code="state_not_reached",
                setting="method.levels",
            )
        if unreached.mean() > 0.1:
            self.findings.warn(
                f"Over a tenth of the records and capacities never reach {state}. They are taken to at their "
                "last level, so its curve is too steep. Add higher levels.",
                code="state_not_reached",
                setting="method.levels",
            )
        last_levels = np.array([curve.intensities.max(initial=0) for curve in self.ida])
        return np.where(unreached, last_levels[:, None], capacities)

    def _annual_rate(self, curve: Lognormal, state: str) -> float:
        """Steps 11 and 12."""
        betas = np.array([max(curve.beta, LEAST_BETA)])
        curves = LognormalCurves(np.array([curve.median]), betas, np.array([self.beta_u]), betas)
        parts = annual_rates(BuildingClass("", "", self.measure, "", (state,), curves), self.hazard).ravel()
        if parts[WITHIN] < 0.5 * parts.sum():
            self.findings.warn(
                f"Over half of the rate of {state} comes from beyond the hazard's points. Extend them.",
                code="hazard_extrapolated",
                setting="method.hazard",
            )
        return float(parts.sum())


def _warn_of_early_yield(ida: Sequence[IdaCurve], findings: Findings) -> None:
    has_yielded = [curve.yield_ratios[:1].max(initial=0) > 1 or not len(curve.intensities) for curve in ida]
    share = float(np.mean(has_yielded))
    if share > 0.2:
        findings.warn(
            f"In {percent(share)} of the records a section has yielded at the first level. Add a lower one.",
            code="yield_at_first_level",
            setting="method.levels",
        )


def _warn_of_unchecked_sections(ida: Sequence[IdaCurve], sections: Sections, findings: Findings) -> None:
    is_checked = np.any([curve.shear_ratios.any(axis=0) for curve in ida], axis=0)
    for member, is_of_member in (("column", sections.is_column), ("beam", ~sections.is_column)):
        unchecked = int((is_of_member & ~is_checked).sum())
        if not is_of_member.any():
            findings.warn(
                f"No section is of a {member}, so their failure is not checked.", code="check_not_made"
            )
        elif unchecked:
            findings.warn(
                f"{unchecked} of the {is_of_member.sum()} {member} sections have no shear capacity, so their "
                "brittle failure is not checked.",
                code="check_not_made",
            )
