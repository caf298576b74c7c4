"""Fits a model's fragility curves, and finds their bounds."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import ndtri

from parcelrisk.arrays import Floats
from parcelrisk.errors import Findings, InputError
from parcelrisk.inputs.structures.responses import Responses
from parcelrisk.inputs.structures.states import capacities_of
from parcelrisk.schema.derivation import IdaSummary
from parcelrisk.settings.methods import Ida, Method, Modal, Stripes, UniformHazard
from parcelrisk.settings.model import State
from parcelrisk.structures import fitting as methods
from parcelrisk.structures.demand_curve import demand_curve
from parcelrisk.structures.fitting import Capacities, DemandSample, Fit, FitMethod
from parcelrisk.vulnerability.library import LARGEST_BETA
from parcelrisk.wording import listing, quote

LEAST_BETA = 0.01
_FEW_PAIRS = 10


@dataclass(frozen=True)
class FittedCurves:
    """A fragility curve for each state, with the uncertainty that comes of having few analyses.

    `low` and `high` are the 5% and 95% shifts of the log medians, and `sampling_betas` their dispersions.
    """

    states: Sequence[State]
    fit: Fit
    fitted_range: tuple[float, float]
    low: Floats
    high: Floats
    sampling_betas: Floats


def fit_curves(
    responses: Responses, method: Method, demand: str, states: Sequence[State], seed: int, findings: Findings
) -> FittedCurves:
    """The curves of stripes, a cloud, IDA, uniform-hazard suites or a modal estimate."""
    sample = responses.sample
    capacities = capacities_of(states)
    fit_method = _fit_method(method, sample)
    fit = fit_method(sample, capacities)
    if isinstance(method, UniformHazard):
        fit.details["demand_curve"] = demand_curve(sample, responses.columns["return_period"], capacities)
    _require_curves(states, fit)
    if "ida" in fit.details:
        _note_flattening(fit.details["ida"], demand, capacities, findings)
    medians = methods.bootstrap_medians(fit_method, sample, capacities, np.random.default_rng([seed, 3]))
    if not isinstance(method, Modal):
        warn_of_few_pairs(len(np.unique(sample.pairs)), findings)
    return with_bootstrap_bounds(states, fit, medians, _fitted_range(method, responses), findings)


def warn_of_few_pairs(count: int, findings: Findings) -> None:
    """Warns if there are too few pairs to give a dispersion."""
    if count < _FEW_PAIRS:
        findings.warn(
            f"The curves rest on only {count} pairs of structure and motion, so their betas and bounds are "
            "rough.",
            code="samples_few",
            setting="samples",
        )


def with_bootstrap_bounds(
    states: Sequence[State], fit: Fit, medians: Floats, fitted_range: tuple[float, float], findings: Findings
) -> FittedCurves:
    """A fit with its bounds. `medians` is (draws, states), from drawing the pairs again."""
    shifts = np.log(medians / [curve.median for curve in fit.curves])
    shifts = np.where(np.isfinite(shifts), shifts, np.nan)
    failed_shares = np.isnan(shifts).mean(axis=0)
    unsettled = [quote(state.name) for state, share in zip(states, failed_shares, strict=True) if share > 0.1]
    if unsettled:
        findings.warn(
            f"Few analyses settle {listing(unsettled)}, so the bounds are too narrow. Add samples or levels.",
            code="curve_poorly_settled",
        )
    low, high = np.nanpercentile(np.vstack([shifts, np.zeros(len(states))]), [5, 95], axis=0)
    return FittedCurves(states, fit, fitted_range, low, high, (high - low) / (2 * ndtri(0.95)))


def _fit_method(method: Method, sample: DemandSample) -> FitMethod:
    """The function that fits curves by this method, if the sample suits it."""
    if isinstance(method, Stripes):
        if method.fit != "likelihood" and np.unique(sample.intensities, return_counts=True)[1].min() < 3:
            raise InputError(
                "A stripe needs three analyses or more at exactly one intensity. Otherwise take fit ="
                ' "likelihood", or a cloud.',
                code="method_unsuitable",
                setting="method.fit",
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


def _require_curves(states: Sequence[State], fit: Fit) -> None:
    faults = [
        f"The results settle no curve for {quote(state.name)}. {_remedy(observed)}"
        for state, curve, observed in zip(states, fit.curves, fit.observed.T, strict=True)
        if not (1e-9 < curve.median < 1e9 and curve.beta <= LARGEST_BETA)
    ]
    if faults:
        raise InputError(*faults, code="curve_unsettled")


def _remedy(observed: Floats) -> str:
    if observed.max(initial=0) < 0.2:
        return "Hardly any analysis reaches it: add higher levels, and check the units of its capacity."
    if observed.min() > 0.8:
        return "Nearly every analysis reaches it: add lower levels, and check the units of its capacity."
    return (
        "It needs two levels or more at which some analyses reach it and some do not, and demand that rises "
        "with intensity."
    )


def _note_flattening(ida: IdaSummary, demand: str, capacities: Capacities, findings: Findings) -> None:
    if not ida["flattened"]:
        return
    drift = np.nanmedian(ida["drift"])
    message = (
        f"{ida['flattened']:,} IDA curves count as collapsed because they flatten. Half of all collapses are "
        f"at a drift under {drift:.2g}. If that is only yielding, lower method.slope_fraction."
    )
    is_before_a_state = demand == "drift" and (drift < capacities.finite_medians).any()
    if is_before_a_state or drift < 0.01:
        findings.warn(message, code="ida_flattens", setting="method.slope_fraction")
    else:
        findings.assume(message, code="ida_flattens", setting="method.slope_fraction")


def _fitted_range(method: Method, responses: Responses) -> tuple[float, float]:
    """The modal estimate holds from rest up to the first yield."""
    intensities = responses.intensities
    if not isinstance(method, Modal):
        return float(intensities.min()), float(intensities.max())
    if "ductility" in responses.columns:
        return 0.0, float(np.median(intensities / responses.columns["ductility"]))
    return 0.0, float(intensities.max())
