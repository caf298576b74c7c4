"""Faults and warnings that concern a model as a whole, before and after its analyses."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from parcelrisk.derive.response import COLLAPSED, DONE
from parcelrisk.errors import Findings, InputError
from parcelrisk.measures.measure import Measure, parse_measure
from parcelrisk.measures.units import base_units, impossible_intensity, parse_units
from parcelrisk.study.derive.analyses import Responses
from parcelrisk.study.derive.method_settings import Assessment, Ida, Modal, Pushover, Stripes, UniformHazard
from parcelrisk.study.derive.settings import KanaiTajimi, Model, Spectrum, State
from parcelrisk.study.derive.states import LARGEST_DRIFT, capacities_of
from parcelrisk.study.derive.structure_settings import FrameSettings


def measure_of(model: Model, period_s: float | None = None) -> Measure:
    """SA and Sd with no period are at the structure's first, `period_s`."""
    is_bare = model.measure.lower() in ("sa", "sd") and period_s
    measure = parse_measure(f"{model.measure}({period_s:.3g})" if is_bare else model.measure)
    if model.results:
        return measure
    if measure.kind == "named":
        raise InputError(
            f"{measure} cannot be worked out from a record. Use PGA, PGV, SA(0.3), Sd(0.3) or SA(0.1-0.5)."
        )
    units = parse_units(model.units or base_units(measure), measure)
    if units.logarithmic or units.factor != 1:
        raise InputError(f"units is for a table of results. Give levels in {units.base}.")
    if measure.kind == "PGV" and any(
        isinstance(own, KanaiTajimi) and not own.high_pass_hz for own in model.motions
    ):
        raise InputError(
            "motions: unfiltered Kanai-Tajimi motions drift, so they have no PGV. Add high_pass_hz = 0.2."
        )
    if max(getattr(model.method, "levels", None) or [0]) > 10 * impossible_intensity(measure):
        raise InputError(f"method.levels are implausible. Give {measure} in {base_units(measure)}.")
    return measure


def check_sources(model: Model, findings: Findings) -> None:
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
        raise InputError(*found)
    if isinstance(model.method, Stripes) and model.method.form == "table":
        if model.beta_u:
            raise InputError('A table has no beta_u. Leave that out, or take form = "lognormal".')
        findings.assume(
            "The library is a table of probabilities, with straight lines between the levels and no bounds. "
            "The medians and betas that are shown are not in it."
        )
    if model.results:
        if getattr(model.method, "levels", None) or getattr(model.method, "range", None):
            findings.assume("The intensities are the table's, so the method's levels or range are not used.")
        if model.structure or model.motions or model.variables:
            findings.assume(
                "The results come from the table, so the structure, motions and variables are not used."
            )
        return
    if not (model.structure and model.motions):
        raise InputError(
            "The model needs a [structure] and [motions], or a table of your own analyses: results ="
            ' "file.csv".'
        )
    if isinstance(model.method, UniformHazard) and not all(suite.return_period for suite in model.motions):
        raise InputError("motions: each suite of a uniform-hazard model needs its return_period.")


def check_responses(
    model: Model, states: Sequence[State], responses: Responses, measure: Measure, findings: Findings
) -> None:
    outcomes, highest = Counter(responses.columns["status"].tolist()), responses.columns["intensity"].max()
    if np.median(responses.columns["intensity"]) > impossible_intensity(measure):
        raise InputError(
            f"The intensities reach {highest:.3g}, which is implausible for {measure}. Check the units."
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
            "drifts are in percent, give both alike."
        )
    if isinstance(model.method, Ida) and model.method.slope_fraction and "ductility" in responses.columns:
        first = responses.columns["ductility"][sample.intensities == sample.intensities.min()]
        if np.median(first) > 1:
            raise InputError(
                f"method.levels: at the first level the ductility is already {np.median(first):.2g}, so "
                "there is no elastic slope to judge collapse by. Add a lower level."
            )
    for outcome in outcomes.keys() - {DONE, COLLAPSED}:
        findings.warn(
            f"{outcomes[outcome]:,} of {outcomes.total():,} analyses ended as {outcome}. They count as "
            "collapses, which may make the curves too weak. See the column status of response.csv."
        )
