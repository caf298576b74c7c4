"""Faults and warnings that concern a model as a whole, before and after its analyses."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from parcelrisk.errors import Findings, InputError
from parcelrisk.inputs.structures.states import LARGEST_DRIFT, capacities_of
from parcelrisk.measures.measure import Measure, parse_measure
from parcelrisk.measures.units import base_units, impossible_intensity, parse_units
from parcelrisk.settings.methods import Assessment, Ida, Modal, Pushover, Stripes, UniformHazard
from parcelrisk.settings.model import KanaiTajimi, ModelSettings, Spectrum, State
from parcelrisk.settings.structures import FrameSettings
from parcelrisk.structures.response import COLLAPSED, DONE
from parcelrisk.workflows.derive.analyses import Responses


def measure_of(model: ModelSettings, period_s: float | None = None) -> Measure:
    """SA and Sd with no period are at the structure's first, `period_s`."""
    is_bare = model.measure.lower() in ("sa", "sd") and period_s
    measure = parse_measure(f"{model.measure}({period_s:.3g})" if is_bare else model.measure)
    if model.results:
        return measure
    if measure.kind == "named":
        raise InputError(
            f"{measure} cannot be worked out from a record. Use PGA, PGV, SA(0.3), Sd(0.3) or SA(0.1-0.5).",
            code="measure_unknown",
        )
    units = parse_units(model.units or base_units(measure), measure)
    if units.logarithmic or units.factor != 1:
        raise InputError(
            f"units is for a table of results. Give levels in {units.base}.", code="settings_conflict"
        )
    if measure.kind == "PGV" and any(
        isinstance(own, KanaiTajimi) and not own.high_pass_hz for own in model.motions
    ):
        raise InputError(
            "motions: unfiltered Kanai-Tajimi motions drift, so they have no PGV. Add high_pass_hz = 0.2.",
            code="motions_invalid",
            setting="motions",
        )
    if max(getattr(model.method, "levels", None) or [0]) > 10 * impossible_intensity(measure):
        raise InputError(
            f"method.levels are implausible. Give {measure} in {base_units(measure)}.",
            code="value_implausible",
        )
    return measure


def check_sources(model: ModelSettings, findings: Findings) -> None:
    method, is_pushover = model.method, isinstance(model.method, Pushover)
    faults = {
        "motions.states is for the pushover method. Leave it out.": not is_pushover
        and any(own.states for own in model.motions),
        'The pushover method takes no results. Give your curves as a structure of type "curves".': is_pushover
        and model.results,
        "This method judges by drift. Leave out demand.": isinstance(method, Pushover | Assessment)
        and model.demand != "drift",
        "An assessment has its own three states. Leave out states.": isinstance(method, Assessment)
        and model.states,
        "The modal method is for sticks. For a frame, take a pushover.": isinstance(method, Modal)
        and isinstance(model.structure, FrameSettings),
        "motions: a spectrum alone serves only the modal method. Give records.": not isinstance(method, Modal)
        and any(isinstance(own, Spectrum) for own in model.motions),
    }
    if found := [fault for fault, applies in faults.items() if applies]:
        raise InputError(*found, code="settings_conflict")
    if isinstance(model.method, Stripes) and model.method.form == "table":
        if model.beta_u:
            raise InputError(
                'A table has no beta_u. Leave that out, or take form = "lognormal".', code="settings_conflict"
            )
        findings.assume(
            "The library is a table of probabilities, with straight lines between the levels and no bounds. "
            "The medians and betas that are shown are not in it.",
            code="library_is_table",
            setting="method.form",
        )
    if model.results:
        if getattr(model.method, "levels", None) or getattr(model.method, "range", None):
            findings.assume(
                "The intensities are the table's, so the method's levels or range are not used.",
                code="setting_unused",
                setting="results",
            )
        if model.structure or model.motions or model.variables:
            findings.assume(
                "The results come from the table, so the structure, motions and variables are not used.",
                code="setting_unused",
                setting="results",
            )
        return
    if not (model.structure and model.motions):
        raise InputError(
            "The model needs a [structure] and [motions], or a table of your own analyses: results ="
            ' "file.csv".',
            code="setting_missing",
            setting="structure",
        )
    if isinstance(model.method, UniformHazard) and not all(suite.return_period for suite in model.motions):
        raise InputError(
            "motions: each suite of a uniform-hazard model needs its return_period.",
            code="motions_invalid",
            setting="motions",
        )


def check_responses(
    model: ModelSettings, states: Sequence[State], responses: Responses, measure: Measure, findings: Findings
) -> None:
    outcomes, highest = Counter(responses.columns["status"].tolist()), responses.columns["intensity"].max()
    if np.median(responses.columns["intensity"]) > impossible_intensity(measure):
        raise InputError(
            f"The intensities reach {highest:.3g}, which is implausible for {measure}. Check the units.",
            code="value_implausible",
        )
    sample, capacities = responses.sample, capacities_of(states).medians
    standing, capacities = sample.demands[~sample.collapsed], capacities[np.isfinite(capacities)]
    if (
        model.demand == "drift"
        and len(standing)
        and len(capacities)
        and (np.median(standing) > LARGEST_DRIFT > 2.5 * capacities.max())
    ):
        findings.warn(
            f"Half of the drifts are over {np.median(standing):.3g}, but the capacities are ratios. If the "
            "drifts are in percent, give both alike.",
            code="drifts_implausible",
            setting="results",
        )
    if isinstance(model.method, Ida) and model.method.slope_fraction and "ductility" in responses.columns:
        first = responses.columns["ductility"][sample.intensities == sample.intensities.min()]
        if np.median(first) > 1:
            raise InputError(
                f"method.levels: at the first level the ductility is already {np.median(first):.2g}, so "
                "there is no elastic slope to judge collapse by. Add a lower level.",
                code="method_unsuitable",
                setting="method",
            )
    for outcome in outcomes.keys() - {DONE, COLLAPSED}:
        findings.warn(
            f"{outcomes[outcome]:,} of {outcomes.total():,} analyses ended as {outcome}. They count as "
            "collapses, which may make the curves too weak. See the column status of response.csv.",
            code="analyses_failed",
        )
