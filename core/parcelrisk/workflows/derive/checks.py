"""Faults and warnings that a model's responses show, before curves are fitted to them."""

from collections.abc import Sequence

import numpy as np

from parcelrisk.errors import Findings, InputError
from parcelrisk.inputs.structures.frames import IsolatedFrame, build_frame
from parcelrisk.inputs.structures.responses import Responses
from parcelrisk.inputs.structures.states import LARGEST_DRIFT, capacities_of
from parcelrisk.measures.measure import Measure
from parcelrisk.measures.units import impossible_intensity
from parcelrisk.settings.methods import Ida, Method
from parcelrisk.settings.model import State
from parcelrisk.settings.structures import FrameSettings
from parcelrisk.structures.fitting import DemandSample
from parcelrisk.structures.pushover.performance import EquivalentSystem
from parcelrisk.structures.response import COLLAPSED, DONE
from parcelrisk.wording import listing


def check_responses(
    responses: Responses,
    method: Method,
    demand: str,
    states: Sequence[State],
    measure: Measure,
    findings: Findings,
) -> None:
    """Looks for wrong units, an IDA that starts too high, and analyses that failed."""
    intensities = responses.intensities
    if np.median(intensities) > impossible_intensity(measure):
        raise InputError(
            f"The intensities reach {intensities.max():.3g}, which is implausible for {measure}. Check the "
            "units.",
            code="value_implausible",
        )
    if demand == "drift":
        _check_drift_units(responses.sample, states, findings)
    if isinstance(method, Ida) and method.slope_fraction and "ductility" in responses.columns:
        ductility = np.median(responses.columns["ductility"][intensities == intensities.min()])
        if ductility > 1:
            raise InputError(
                f"method.levels: at the first level the ductility is already {ductility:.2g}, so "
                "there is no elastic slope to judge collapse by. Add a lower level.",
                code="yield_at_first_level",
                setting="method.levels",
            )
    outcomes = responses.outcome_counts
    for outcome in outcomes.keys() - {DONE, COLLAPSED}:
        findings.warn(
            f"{outcomes[outcome]:,} of {outcomes.total():,} analyses ended as {outcome}. They count as "
            "collapses, which may make the curves too weak. See the column status of response.csv.",
            code="analyses_failed",
        )


def check_gravity(settings: FrameSettings, findings: Findings) -> None:
    """Warns of sections that are past yield before any shaking."""
    if names := IsolatedFrame(build_frame(settings)).yielded_at_rest():
        findings.warn(
            f"The frame's own weight takes {listing(names, most=6)} past the yield moment or the yield "
            "rotation, so ductility there does not measure what shaking does. Check the sections, the "
            "masses and beam_load_share.",
            code="yield_under_gravity",
            setting="structure.sections",
        )


def check_pushover_ends(
    systems: Sequence[EquivalentSystem], states: Sequence[State], findings: Findings
) -> None:
    """Warns if one of the engineer's own curves ends before the worst state."""
    last = min(system.curve.drifts.max() for system in systems)
    worst = capacities_of(states).finite_medians.max(initial=0)
    if last < worst:
        findings.warn(
            f"A pushover curve ends at a drift of {last:.3g}, short of the worst state. Its end counts as "
            "collapse.",
            code="pushover_ends_early",
            setting="structure.file",
        )


def _check_drift_units(sample: DemandSample, states: Sequence[State], findings: Findings) -> None:
    drifts = sample.demands[~sample.collapsed]
    capacities = capacities_of(states).finite_medians
    if len(drifts) and len(capacities) and np.median(drifts) > LARGEST_DRIFT > 2.5 * capacities.max():
        findings.warn(
            f"Half of the drifts are over {np.median(drifts):.3g}, but the capacities are ratios. If the "
            "drifts are in percent, give both alike.",
            code="drifts_implausible",
            setting="results",
        )
