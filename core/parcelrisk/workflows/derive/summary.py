"""The summary of a derivation, which says how well each curve fits."""

import numpy as np
from scipy.special import ndtr, ndtri

from parcelrisk.arrays import Floats
from parcelrisk.errors import Findings
from parcelrisk.formats.results.tables import FORMAT_VERSION
from parcelrisk.measures.units import base_units
from parcelrisk.schema.derivation import DerivationSummary, StateSummary
from parcelrisk.settings.model import ModelSettings
from parcelrisk.structures.response import OUTCOMES
from parcelrisk.wording import percent, quote
from parcelrisk.workflows.derive.building_class import bounding_curves
from parcelrisk.workflows.derive.curves import LEAST_BETA, FittedCurves
from parcelrisk.workflows.derive.methods import Derivation

_POOR_FIT = 0.15


def summarise(model: ModelSettings, derivation: Derivation, findings: Findings) -> DerivationSummary:
    """The summary, with warnings of curves that fit badly or whose medians no analysis comes near."""
    fitted = derivation.curves
    states = _state_summaries(fitted, model.beta_u)
    for name, state in states.items():
        _check_state(name, state, fitted.fitted_range, findings)
    outcomes = derivation.responses.outcome_counts
    return {
        "format_version": FORMAT_VERSION,
        "title": model.title,
        "class": model.name,
        "method": model.method.type,
        "measure": derivation.measure.name,
        "units": base_units(derivation.measure),
        "demand": model.demand,
        "seed": model.seed,
        "analyses": outcomes.total(),
        "outcomes": {outcome: outcomes[outcome] for outcome in OUTCOMES},
        "fitted_range": list(fitted.fitted_range),
        "levels": fitted.fit.levels.tolist(),
        "states": states,
        "capacities": {state.name: state.capacity for state in fitted.states},
        **fitted.fit.details,
        "structure": derivation.structure,
        "warnings": findings.warnings,
        "assumptions": findings.assumptions,
        "findings": findings.folded(),
    }


def _state_summaries(fitted: FittedCurves, model_beta_u: float) -> dict[str, StateSummary]:
    fit = fitted.fit
    bounds = bounding_curves(fitted, model_beta_u)
    summaries = {}
    for position, (state, curve) in enumerate(zip(fitted.states, fit.curves, strict=True)):
        beta = max(curve.beta, LEAST_BETA)
        beta_u = float(np.hypot(fitted.sampling_betas[position], model_beta_u))
        observed = fit.observed[:, position]
        spread = np.hypot(beta, 0 if fit.scatter is None else fit.scatter[position])
        errors = ndtr(np.log(fit.levels / curve.median) / spread) - observed
        has_r_squared = len(errors) > 2 and observed.var() > 0
        summaries[state.name] = StateSummary(
            median=curve.median,
            beta=beta,
            beta_u=beta_u,
            median_pessimistic=float(bounds["pessimistic"].medians[position]),
            median_optimistic=float(bounds["optimistic"].medians[position]),
            capacity_1_percent=float(curve.median * np.exp(ndtri(0.01) * np.hypot(beta, beta_u))),
            capacity_1_percent_of_points=_level_of_chance(fit.levels, observed, 0.01),
            largest_error=float(np.abs(errors).max()) if len(errors) else None,
            r_squared=float(1 - (errors**2).mean() / observed.var()) if has_r_squared else None,
            observed=observed.tolist(),
        )
    return summaries


def _check_state(
    name: str, state: StateSummary, fitted_range: tuple[float, float], findings: Findings
) -> None:
    error = state["largest_error"] or 0.0
    if error > _POOR_FIT:
        findings.warn(
            f"The curve of {quote(name)} is up to {percent(error)} from the analyses. See the report.",
            code="poor_fit",
        )
    lowest, highest = fitted_range
    if not lowest <= state["median"] <= highest:
        findings.warn(
            f"The median of {quote(name)}, {state['median']:.3g}, is outside the fitted range of "
            f"{lowest:.3g} to {highest:.3g}.",
            code="median_extrapolated",
        )


def _level_of_chance(levels: Floats, observed: Floats, chance: float) -> float | None:
    """Log-log between the points, as Jaw & Hwang 1988 find their minimum capacity."""
    above = int(np.argmax(observed >= chance)) if len(observed) else 0
    if above == 0 or observed[above - 1] <= 0:
        return None
    around = slice(above - 1, above + 1)
    return float(np.exp(np.interp(np.log(chance), np.log(observed[around]), np.log(levels[around]))))
