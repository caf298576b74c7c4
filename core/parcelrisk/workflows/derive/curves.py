"""Fits a model's curves, judges them, and makes a building class of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from parcelrisk.arrays import Floats
from parcelrisk.errors import Findings, InputError
from parcelrisk.inputs.structures.states import capacities_of
from parcelrisk.measures.measure import Measure
from parcelrisk.settings.methods import Ida, Modal, Stripes, UniformHazard
from parcelrisk.settings.model import ModelSettings, State
from parcelrisk.structures import methods
from parcelrisk.structures.demand_curve import demand_curve
from parcelrisk.structures.methods import Fit, Method, Sample
from parcelrisk.vulnerability.library import LARGEST_BETA, BuildingClass
from parcelrisk.vulnerability.models import LognormalCurves, TabulatedCurves
from parcelrisk.wording import listing, percent, quote
from parcelrisk.workflows.derive.analyses import Responses

_POOR_FIT, _FEW_PAIRS, LEAST_BETA = 0.15, 10, 0.01


@dataclass(frozen=True)
class Derived:
    """`bounds` has the pessimistic and the optimistic curves. `sampling` is the dispersion of each median."""

    states: Sequence[State]
    fit: Fit
    fitted_range: tuple[float, float]
    bounds: dict[str, LognormalCurves]
    sampling: Floats


def fit_curves(
    model: ModelSettings, states: Sequence[State], responses: Responses, findings: Findings
) -> Derived:
    sample, capacities = responses.sample, capacities_of(states)
    method = _method(model, sample)
    fit = method(sample, capacities)
    if isinstance(model.method, UniformHazard):
        fit.facts["demand_curve"] = demand_curve(sample, responses.columns["return_period"], capacities)
    require_curves(states, fit)
    if flattened := fit.facts.get("ida", {}).get("flattened"):
        drift = np.nanmedian(fit.facts["ida"]["drift"])
        is_early = (
            model.demand == "drift" and (drift < capacities.medians[np.isfinite(capacities.medians)]).any()
        )
        (findings.warn if is_early or drift < 0.01 else findings.assume)(
            f"{flattened:,} IDA curves count as collapsed because they flatten. Half of all collapses are at "
            f"a drift under {drift:.2g}. If that is only yielding, lower method.slope_fraction.",
            code="ida_flattens",
            setting="method.slope_fraction",
        )
    medians = methods.bootstrapped(method, sample, capacities, np.random.default_rng([model.seed, 3]))
    pairs = _FEW_PAIRS if isinstance(model.method, Modal) else len(np.unique(sample.pairs))
    return bootstrap_bounds(model, states, fit, medians, pairs, _fitted_range(model, responses), findings)


def bootstrap_bounds(
    model: ModelSettings,
    states: Sequence[State],
    fit: Fit,
    medians: Floats,
    pairs: int,
    fitted_range: tuple[float, float],
    findings: Findings,
) -> Derived:
    """`medians` is (draws, states), from drawing the pairs again."""
    if pairs < _FEW_PAIRS:
        findings.warn(
            f"The curves rest on only {pairs} pairs of structure and motion, so their betas and bounds are "
            "rough.",
            code="samples_few",
            setting="samples",
        )
    drawn = np.log(medians / [curve.median for curve in fit.curves])
    drawn = np.where(np.isfinite(drawn), drawn, np.nan)
    if (unsettled := np.isnan(drawn).mean(axis=0) > 0.1).any():
        names = listing(quote(state.name) for state, own in zip(states, unsettled, strict=True) if own)
        findings.warn(
            f"Few analyses settle {names}, so the bounds are too narrow. Add samples or levels.",
            code="curve_poorly_settled",
        )
    low, high = np.nanpercentile(np.vstack([drawn, np.zeros(len(states))]), [5, 95], axis=0)
    return Derived(
        states, fit, fitted_range, bounds_of(fit, low, high, model.beta_u), (high - low) / (2 * ndtri(0.95))
    )


def bounds_of(fit: Fit, low: Floats, high: Floats, beta_u: float) -> dict[str, LognormalCurves]:
    """`low` and `high` are the 5% and 95% shifts of the log medians, which the model's `beta_u` widens."""
    (medians, betas), extra = np.array(fit.curves).T, ndtri(0.95) * beta_u
    shifts = {
        "pessimistic": -np.hypot(np.minimum(low, 0), extra),
        "optimistic": np.hypot(np.maximum(high, 0), extra),
    }
    betas = np.maximum(betas, LEAST_BETA)
    return {
        name: LognormalCurves(np.maximum.accumulate(medians * np.exp(own)), betas, 0 * betas, betas)
        for name, own in shifts.items()
    }


def require_curves(states: Sequence[State], fit: Fit) -> None:
    faults = []
    for state, curve, observed in zip(states, fit.curves, fit.observed.T, strict=True):
        if not (1e-9 < curve.median < 1e9 and curve.beta <= LARGEST_BETA):
            remedy = (
                "Hardly any analysis reaches it: add higher levels, and check the units of its capacity."
                if observed.max(initial=0) < 0.2
                else (
                    "Nearly every analysis reaches it: add lower levels, and check the units of its capacity."
                    if observed.min() > 0.8
                    else (
                        "It needs two levels or more at which some analyses reach it and some do not, and"
                        " demand that rises with intensity."
                    )
                )
            )
            faults.append(f"The results settle no curve for {quote(state.name)}. {remedy}")
    if faults:
        raise InputError(*faults, code="curve_unsettled")


def derived_class(
    model: ModelSettings, measure: Measure, units: str, derived: Derived, source: str, findings: Findings
) -> BuildingClass:
    fit, names = derived.fit, tuple(state.name for state in derived.states)
    medians, betas = np.array(fit.curves).T
    if (np.diff(medians) < 0).any():
        findings.warn(
            "A worse state was fitted with a lower median than a milder one, and is raised to it. Add "
            "samples or levels.",
            code="medians_unordered",
        )
    betas = np.maximum(betas, LEAST_BETA)
    curves = LognormalCurves(
        np.maximum.accumulate(medians), betas, np.hypot(derived.sampling, model.beta_u), betas
    )
    ratios = [state.loss_ratio for state in derived.states]
    is_table = isinstance(model.method, Stripes) and model.method.form == "table"
    if ratios[0] is None:
        findings.warn(
            "The states have no loss_ratio, so the library gives damage but no loss.",
            code="loss_ratios_missing",
        )
    return BuildingClass(
        model.name,
        "library",
        measure,
        units,
        names,
        TabulatedCurves(fit.levels, np.maximum.accumulate(fit.observed)) if is_table else curves,
        None if ratios[0] is None else np.array(ratios, float),
        {} if is_table else derived.bounds,
        derived.fitted_range,
        model.title or "",
        source,
    )


def state_summaries(model: ModelSettings, derived: Derived, findings: Findings) -> dict[str, Any]:
    """With a warning for a curve that fits badly, or whose median no analysis comes near."""
    fit, (lowest, highest), summaries = derived.fit, derived.fitted_range, {}
    for position, (state, (median, beta)) in enumerate(zip(derived.states, fit.curves, strict=True)):
        observed, beta = fit.observed[:, position], max(beta, LEAST_BETA)
        spread = np.hypot(beta, 0 if fit.scatter is None else fit.scatter[position])
        errors, beta_u = (
            ndtr(np.log(fit.levels / median) / spread) - observed,
            float(np.hypot(derived.sampling[position], model.beta_u)),
        )
        summaries[state.name] = {
            "median": median,
            "beta": beta,
            "beta_u": beta_u,
            **{f"median_{name}": float(own.medians[position]) for name, own in derived.bounds.items()},
            "capacity_1_percent": float(median * np.exp(ndtri(0.01) * np.hypot(beta, beta_u))),
            "capacity_1_percent_of_points": _interpolated(fit.levels, observed, 0.01),
            "largest_error": float(np.abs(errors).max()) if len(errors) else None,
            "r_squared": (
                float(1 - (errors**2).mean() / observed.var())
                if len(errors) > 2 and observed.var() > 0
                else None
            ),
            "observed": observed.tolist(),
        }
        if np.abs(errors).max(initial=0) > _POOR_FIT:
            findings.warn(
                f"The curve of {quote(state.name)} is up to {percent(np.abs(errors).max())} from the "
                "analyses. See the report.",
                code="poor_fit",
            )
        if not lowest <= median <= highest:
            findings.warn(
                f"The median of {quote(state.name)}, {median:.3g}, is outside the fitted range of "
                f"{lowest:.3g} to {highest:.3g}.",
                code="median_extrapolated",
            )
    return summaries


def _interpolated(levels: Floats, observed: Floats, chance: float) -> float | None:
    """Log-log between the points, as Jaw & Hwang 1988 find their minimum capacity."""
    above = int(np.argmax(observed >= chance)) if len(observed) else 0
    if above == 0 or observed[above - 1] <= 0:
        return None
    around = slice(above - 1, above + 1)
    return float(np.exp(np.interp(np.log(chance), np.log(observed[around]), np.log(levels[around]))))


def _method(model: ModelSettings, sample: Sample) -> Method:
    method = model.method
    if isinstance(method, Stripes):
        if method.fit != "likelihood" and np.unique(sample.intensities, return_counts=True)[1].min() < 3:
            raise InputError(
                "A stripe needs three analyses or more at exactly one intensity. Otherwise take fit ="
                ' "likelihood", or a cloud.',
                code="method_unsuitable",
                setting="method",
            )
        return partial(methods.stripes, distribution=method.fit)
    if isinstance(method, Ida):
        return partial(methods.ida, slope_fraction=method.slope_fraction)
    if (sample.demands[~sample.collapsed] <= 0).any():
        raise InputError(
            "Some demands are 0, which a power law cannot fit. Take stripes or IDA.",
            code="method_unsuitable",
            setting="method",
        )
    if isinstance(method, Modal):
        if sample.collapsed.any():
            raise InputError(
                "The modal method is linear, and takes no collapses. Take a cloud.",
                code="method_unsuitable",
                setting="method",
            )
        return partial(methods.modal, bias=method.bias, variation=method.variation)
    return methods.cloud


def _fitted_range(model: ModelSettings, responses: Responses) -> tuple[float, float]:
    """The modal estimate holds from rest up to the first yield."""
    intensities, ductilities = responses.columns["intensity"], responses.columns.get("ductility")
    if isinstance(model.method, Modal):
        return 0.0, float(intensities.max() if ductilities is None else np.median(intensities / ductilities))
    return float(intensities.min()), float(intensities.max())
