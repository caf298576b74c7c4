"""Judges an existing building at three limit states, and gives their curves (Romão et al. 2014)."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from parcelrisk.arrays import Floats
from parcelrisk.errors import Findings, InputError, located
from parcelrisk.hazard.curves import Curves, extended, to_level
from parcelrisk.inputs.hazard.kinds.curves import single_curve
from parcelrisk.measures.measure import Measure
from parcelrisk.risk.annual_integration import WITHIN, annual_rates
from parcelrisk.settings.methods import Assessment
from parcelrisk.settings.model import ModelSettings, State
from parcelrisk.structures import assessment
from parcelrisk.structures.assessment import CAUSES, IdaCurve, Sections
from parcelrisk.structures.estimators import robust_lognormal
from parcelrisk.structures.methods import BOOTSTRAPS, Fit
from parcelrisk.vulnerability.library import BuildingClass
from parcelrisk.vulnerability.models import LognormalCurves
from parcelrisk.wording import percent
from parcelrisk.workflows.derive.curves import LEAST_BETA, Derived, bootstrap_bounds

STATES = ("damage_limitation", "significant_damage", "near_collapse")
_SIGNIFICANT_SHARE = 0.75


def hazard_of(method: Assessment, measure: Measure, findings: Findings) -> Curves:
    with located("method.hazard"):
        if method.hazard.file:
            return single_curve(Path(method.hazard.file), measure, findings)
    levels = to_level(np.array([method.hazard.intensities]), measure)
    return extended(levels, -np.log([method.hazard.return_periods]), down_to_a_year=True)


@dataclass(frozen=True)
class _Judge:
    model: ModelSettings
    method: Assessment
    measure: Measure
    hazard: Curves
    curves: Sequence[IdaCurve]
    findings: Findings

    def bounded(self, capacities: Floats, state: str) -> Floats:
        """A record that never gets there is taken to do so at its last level, which errs on the safe side."""
        tops = np.array([own.intensities.max(initial=0) for own in self.curves])[:, None]
        if (share := np.isinf(capacities).mean()) > 0.5:
            raise InputError(
                f"Most analyses never reach {state}. Add higher levels, or lower method.sections.",
                code="state_not_reached",
                setting="method.levels",
            )
        if share > 0.1:
            self.findings.warn(
                f"Over a tenth of the records and capacities never reach {state}. They are taken to at their "
                "last level, so its curve is too steep. Add higher levels.",
                code="state_not_reached",
                setting="method.levels",
            )
        return np.where(np.isinf(capacities), tops, capacities)

    def rated(self, capacities: Floats, state: str) -> dict[str, Any]:
        """Steps 11 and 12."""
        median, beta = robust_lognormal(capacities)
        betas = np.array([max(beta, LEAST_BETA)])
        curve = LognormalCurves(np.array([median]), betas, np.array([self.model.beta_u]), betas)
        parts = annual_rates(BuildingClass("", "", self.measure, "", (state,), curve), self.hazard).ravel()
        if parts[WITHIN] < 0.5 * parts.sum():
            self.findings.warn(
                f"Over half of the rate of {state} comes from beyond the hazard's points. Extend them.",
                code="hazard_extrapolated",
                setting="method.hazard",
            )
        return {"median": median, "beta": beta, "rate": float(parts.sum())}

    def by_loss(
        self, position: int, ratios: Sequence[Floats], beta: float
    ) -> tuple[dict[str, Any], list[Floats]]:
        """Steps 3-15, and each scenario's capacities."""
        state, method = STATES[position], self.method
        factors, scenarios, found = assessment.capacity_factors(method.capacity_samples, beta), [], []
        losses = method.loss_curves(self.curves[0].drifts.shape[1], with_structure=bool(position))
        for count in range(1, min(method.sections, ratios[0].shape[1]) + 1):
            capacities = assessment.scenario_capacities(self.curves, ratios, count, factors)
            if count > 1 and np.isinf(capacities).mean() > 0.5:
                break
            found.append(self.bounded(capacities, state))
            storeys = assessment.storey_losses(self.curves, found[-1], losses)
            scenarios.append(
                {
                    "sections": count,
                    **self.rated(found[-1], state if count == 1 else f"{state} in {count} sections"),
                    "loss": float(storeys.mean()),
                    "storey_losses": storeys.tolist(),
                }
            )
        expected = assessment.expected_losses(
            *(np.array([own[key] for own in scenarios]) for key in ("rate", "loss"))
        )
        limit = method.admissible_rates[position] * method.admissible_losses[position]
        admissible = int(np.cumprod(expected <= limit).sum())
        verdict = {
            "acceptable": admissible > 0,
            "admissible_sections": admissible,
            "rate": scenarios[0]["rate"],
            "admissible_rate": method.admissible_rates[position],
            "expected_loss": float(expected[0]),
            "admissible_expected_loss": limit,
            "scenarios": [
                own | {"expected_loss": float(total)} for own, total in zip(scenarios, expected, strict=True)
            ],
        }
        return verdict, found

    def near_collapse(self, sections: Sections) -> tuple[dict[str, Any], Floats]:
        method, random = self.method, np.random.default_rng([self.model.seed, 5])
        of_rotation = assessment.capacity_factors(method.capacity_samples, method.ultimate_beta)
        of_shear = random.permutation(assessment.capacity_factors(method.capacity_samples, method.shear_beta))
        causes = assessment.near_collapse_capacities(self.curves, sections, of_rotation, of_shear)
        capacities = self.bounded(causes.min(axis=0), STATES[2])
        rated, first = (
            self.rated(capacities, STATES[2]),
            np.where(np.isfinite(causes.min(axis=0)), causes.argmin(axis=0), -1),
        )
        verdict = {
            "acceptable": rated["rate"] <= method.admissible_rates[2],
            **rated,
            "admissible_rate": method.admissible_rates[2],
            "causes": {name: float((first == position).mean()) for position, name in enumerate(CAUSES)},
        }
        return verdict, capacities


def assess_building(
    model: ModelSettings,
    measure: Measure,
    hazard: Curves,
    curves: Sequence[IdaCurve],
    sections: Sections,
    findings: Findings,
) -> Derived:
    """The library's curves are those of the first section past a limit, or of a worse state before that."""
    method = model.method
    assert isinstance(method, Assessment)
    judge = _Judge(model, method, measure, hazard, curves, findings)
    _note_gaps(curves, sections, findings)
    mild, mild_found = judge.by_loss(0, [own.yield_ratios for own in curves], method.yield_beta)
    severe, severe_found = judge.by_loss(
        1, [own.ultimate_ratios / _SIGNIFICANT_SHARE for own in curves], method.ultimate_beta
    )
    worst, worst_found = judge.near_collapse(sections)
    capacities = np.minimum.accumulate(np.array([worst_found, severe_found[0], mild_found[0]]))[::-1]
    levels = np.unique(np.concatenate([own.intensities for own in curves]))
    levels = levels if len(levels) <= 60 else np.quantile(levels, np.linspace(0, 1, 30))
    fit = Fit(
        [robust_lognormal(own) for own in capacities],
        levels,
        (capacities[None] < levels[:, None, None, None]).mean(axis=(2, 3)),
        {"assessment": dict(zip(STATES, (mild, severe, worst), strict=True))},
    )
    draws = np.random.default_rng([model.seed, 3]).integers(len(curves), size=(BOOTSTRAPS, len(curves)))
    medians = np.array([[robust_lognormal(own[rows]).median for own in capacities] for rows in draws])
    ratios = np.maximum.accumulate([mild["scenarios"][0]["loss"], severe["scenarios"][0]["loss"], 1.0])
    states = [State(name=name, loss_ratio=ratio) for name, ratio in zip(STATES, ratios, strict=True)]
    return bootstrap_bounds(
        model, states, fit, medians, len(curves), (float(levels[0]), float(levels[-1])), findings
    )


def _note_gaps(curves: Sequence[IdaCurve], sections: Sections, findings: Findings) -> None:
    if (
        share := np.mean(
            [own.yield_ratios[:1].max(initial=0) > 1 or not len(own.intensities) for own in curves]
        )
    ) > 0.2:
        findings.warn(
            f"In {percent(float(share))} of the records a section has yielded at the first level. Add a "
            "lower one.",
            code="yield_at_first_level",
            setting="method.levels",
        )
    is_checked = np.any([own.shear_ratios.any(axis=0) for own in curves], axis=0)
    for member, is_own in (("column", sections.is_column), ("beam", ~sections.is_column)):
        if not is_own.any():
            findings.warn(
                f"No section is of a {member}, so their failure is not checked.", code="check_not_made"
            )
        elif unchecked := int((is_own & ~is_checked).sum()):
            findings.warn(
                f"{unchecked} of the {is_own.sum()} {member} sections have no shear capacity, so their "
                "brittle failure is not checked.",
                code="check_not_made",
            )
