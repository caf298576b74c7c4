"""Makes a library's building class of the fitted curves."""

import numpy as np
from scipy.special import ndtri

from parcelrisk.errors import Findings
from parcelrisk.measures.units import base_units
from parcelrisk.settings.methods import Stripes
from parcelrisk.settings.model import ModelSettings
from parcelrisk.version import __version__
from parcelrisk.vulnerability.library import BuildingClass
from parcelrisk.vulnerability.models import LognormalCurves, TabulatedCurves
from parcelrisk.vulnerability.review import crossings, oddities
from parcelrisk.wording import listing
from parcelrisk.workflows.derive.curves import LEAST_BETA, FittedCurves
from parcelrisk.workflows.derive.methods import Derivation

_SOURCES = {
    "stripes": "stripes",
    "cloud": "cloud regression (Wen et al. 2004)",
    "ida": "incremental dynamic analysis",
    "uniform_hazard": "uniform-hazard suites (Wen et al. 2004)",
    "pushover": "pushover and the capacity spectrum (Rossetto & Elnashai 2005)",
    "assessment": "limit states of sections (Romão et al. 2014)",
    "modal": "a modal estimate (Wen et al. 2004)",
}


def make_class(model: ModelSettings, derivation: Derivation, findings: Findings) -> BuildingClass:
    """The building class of a derivation, with warnings of what a run would find odd in it."""
    fitted = derivation.curves
    curves = _lognormal_curves(fitted, model.beta_u, findings)
    ratios = [state.loss_ratio for state in fitted.states]
    if ratios[0] is None:
        findings.warn(
            "The states have no loss_ratio, so the library gives damage but no loss.",
            code="loss_ratios_missing",
            setting="states.loss_ratio",
        )
    is_table = isinstance(model.method, Stripes) and model.method.form == "table"
    building_class = BuildingClass(
        name=model.name,
        library="library",
        measure=derivation.measure,
        units=base_units(derivation.measure),
        states=tuple(state.name for state in fitted.states),
        model=_tabulated_curves(fitted) if is_table else curves,
        loss_ratios=None if ratios[0] is None else np.array(ratios, float),
        bounds={} if is_table else bounding_curves(fitted, model.beta_u),
        fitted_range=fitted.fitted_range,
        description=model.title or "",
        source=_source(model.method.type, model.demand, len(derivation.responses.intensities)),
        holds_scatter=False,
    )
    for warning in oddities(building_class):
        findings.warn(warning, code="curves_odd")
    if crossed := crossings(building_class, *fitted.fitted_range, overlap=0.01):
        findings.warn(
            f"The curves of {listing(crossed)}. A run raises the milder one where it is the lower.",
            code="curves_cross",
        )
    return building_class


def bounding_curves(fitted: FittedCurves, beta_u: float) -> dict[str, LognormalCurves]:
    """The pessimistic and the optimistic curves: the fit's bounds, which the model's `beta_u` widens."""
    medians, betas = np.array(fitted.fit.curves).T
    betas = np.maximum(betas, LEAST_BETA)
    extra = ndtri(0.95) * beta_u
    shifts = {
        "pessimistic": -np.hypot(np.minimum(fitted.low, 0), extra),
        "optimistic": np.hypot(np.maximum(fitted.high, 0), extra),
    }
    return {
        name: LognormalCurves(np.maximum.accumulate(medians * np.exp(shift)), betas, 0 * betas, betas)
        for name, shift in shifts.items()
    }


def _lognormal_curves(fitted: FittedCurves, beta_u: float, findings: Findings) -> LognormalCurves:
    medians, betas = np.array(fitted.fit.curves).T
    if (np.diff(medians) < 0).any():
        findings.warn(
            "A worse state was fitted with a lower median than a milder one, and is raised to it. Add "
            "samples or levels.",
            code="medians_unordered",
        )
    betas = np.maximum(betas, LEAST_BETA)
    betas_u = np.hypot(fitted.sampling_betas, beta_u)
    return LognormalCurves(np.maximum.accumulate(medians), betas, betas_u, betas)


def _tabulated_curves(fitted: FittedCurves) -> TabulatedCurves:
    return TabulatedCurves(fitted.fit.levels, np.maximum.accumulate(fitted.fit.observed))


def _source(method_type: str, demand: str, analyses: int) -> str:
    count = f"{analyses:,} analyses" if analyses > 1 else "one analysis"
    return f"Derived by ParcelRisk {__version__} from {count} of {demand}, by {_SOURCES[method_type]}"
