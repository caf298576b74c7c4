"""The pushover method's curves: response surfaces, resampling and bounds (Rossetto & Elnashai 2005)."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from parcelrisk.arrays import Floats, groups
from parcelrisk.errors import Findings, InputError
from parcelrisk.inputs.structures.population import drawn_values
from parcelrisk.inputs.structures.states import capacities_of
from parcelrisk.settings.methods import Pushover
from parcelrisk.settings.model import ModelSettings, State
from parcelrisk.structures.estimators import Curve
from parcelrisk.structures.methods import Fit, Sample, intensity_capacities
from parcelrisk.structures.pushover.response_surface import ResponseSurface, term_count, term_names
from parcelrisk.wording import quote
from parcelrisk.workflows.derive.analyses import Responses
from parcelrisk.workflows.derive.capacity_spectrum import suite_of_states
from parcelrisk.workflows.derive.curves import Derived, bounds_of

_SHOWN_LEVELS = 30


def surface_curves(
    model: ModelSettings,
    states: Sequence[State],
    responses: Responses,
    names: Sequence[str],
    findings: Findings,
) -> Derived:
    """`names` are the variables of the structure."""
    method, sample, capacities = model.method, responses.sample, capacities_of(states)
    assert isinstance(method, Pushover)
    pairs = [responses.analyses[rows[0]].pair for _, rows in groups(sample.pairs)]
    values = np.array([[pair.values[name] for name in names] for pair in pairs])
    if len(np.unique(values, axis=0)) <= term_count(len(names)) and names:
        raise InputError(
            f"A surface in {len(names)} variables needs more than {term_count(len(names))} different "
            "structures. Add samples, or drop a variable.",
            code="samples_few",
            setting="samples",
        )
    drawn = drawn_values(model, method.resamples, stream=4)
    again = np.array([drawn[name] for name in names]).reshape(len(names), method.resamples).T
    reached, _ = intensity_capacities(sample, capacities.medians[:, None], 0.0)
    levels = np.geomspace(sample.intensities.min(), sample.intensities.max(), _SHOWN_LEVELS)
    curves, scatters, shifts, observed, facts = [], [], [], [], dict[str, Any]()
    for state, drift, own, suites in zip(
        states, capacities.medians, reached[..., 0], suite_of_states(model, states), strict=True
    ):
        used = np.isin([pair.suite for pair in pairs], suites)
        if not np.isfinite(own[used]).all():
            raise InputError(
                f"Some analyses never reach {quote(state.name)}. Leave out method.levels, or add higher "
                "ones.",
                code="state_not_reached",
                setting="method.levels",
            )
        drift = drift if np.isfinite(drift) else 1.0
        points, ratios = (
            (values[used], drift / own[used])
            if method.surface == "state"
            else _suite_points(sample, values, used, state)
        )
        surface = ResponseSurface(points, ratios)
        # A quadratic may turn negative where no structure was analysed.
        fitted, resampled = (
            np.clip(surface(at), ratios.min() / 2, ratios.max() * 2) for at in (points, again)
        )
        errors, logs = np.log(ratios / fitted), np.log(drift / resampled)
        curves.append(
            Curve(float(np.exp(logs.mean() - errors.mean())), float(np.hypot(logs.std(), state.beta)))
        )
        scatters.append(errors.std())
        shifts.append(errors.mean() - np.percentile(errors, [95, 5]))
        observed.append((own[used] <= levels[:, None]).mean(axis=1))
        facts[state.name] = {
            "r_squared": surface.r_squared,
            "points": len(ratios),
            "coefficients": dict(zip(term_names(names), surface.coefficients.tolist(), strict=True)),
            "centres": surface.centres.tolist(),
            "scales": surface.scales.tolist(),
        }
        if used.sum() < 3 * len(np.unique(values[used], axis=0)):
            findings.warn(
                "Each structure meets fewer than three motions, so the bounds are too narrow. Add motions.",
                code="samples_few",
                setting="samples",
            )
    fit = Fit(curves, levels, np.array(observed).T, {"surfaces": facts}, np.array(scatters))
    low, high = np.array(shifts).T
    bounds = bounds_of(fit, low, high, model.beta_u)
    return Derived(states, fit, (float(levels[0]), float(levels[-1])), bounds, np.array(scatters))


def _suite_points(sample: Sample, values: Floats, used: np.ndarray, state: State) -> tuple[Floats, Floats]:
    """Every standing analysis of the state's suites, as the paper fits them."""
    if state.capacity == "collapse":
        raise InputError(
            'With surface = "suite", every state needs a drift as its capacity.',
            code="states_invalid",
            setting="states",
        )
    positions = np.unique(sample.pairs, return_inverse=True)[1]
    rows = used[positions] & ~sample.collapsed
    return values[positions[rows]], (sample.demands / sample.intensities)[rows]
