"""Faults and warnings that concern a model as a whole, before and after its analyses."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from parcelrisk.derive.response import COLLAPSED, DONE
from parcelrisk.errors import Findings, InputError
from parcelrisk.measures.measure import Measure, parse_measure
from parcelrisk.measures.units import Units, base_units, impossible_intensity, parse_units
from parcelrisk.study.derive.analyses import Responses
from parcelrisk.study.derive.curves import LARGEST_DRIFT, capacities_of
from parcelrisk.study.derive.settings import Ida, KanaiTajimi, Model, State, Stripes, UniformHazard


def measure_of(model: Model) -> tuple[Measure, Units]:
    measure = parse_measure(model.measure)
    if measure.kind == "named" and not model.results:
        raise InputError(
            f"{measure} cannot be worked out from a record. Use PGA, PGV, SA(0.3), Sd(0.3) or SA(0.1-0.5)."
        )
    units = parse_units(model.units or base_units(measure), measure)
    if units.logarithmic or (units.factor != 1 and not model.results):
        raise InputError(f"units is for a table of results, without logarithms. Give levels in {units.base}.")
    return measure, units


def check_sources(model: Model, measure: Measure, findings: Findings) -> None:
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
    if measure.kind == "PGV" and any(
        isinstance(own, KanaiTajimi) and not own.high_pass_hz for own in model.motions
    ):
        raise InputError(
            "motions: unfiltered Kanai-Tajimi motions drift, so they have no PGV. Add high_pass_hz = 0.2."
        )
    if max(getattr(model.method, "levels", None) or [0]) > 10 * impossible_intensity(measure):
        raise InputError(f"method.levels are implausible. Give {measure} in {base_units(measure)}.")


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
            "drifts "
            "are in percent, give both alike."
        )
    if isinstance(model.method, Ida) and model.method.slope_fraction and "ductility" in responses.columns:
        first = responses.columns["ductility"][sample.intensities == sample.intensities.min()]
        if np.median(first) > 1:
            raise InputError(
                f"method.levels: at the first level the ductility is already {np.median(first):.2g}, so "
                "there is "
                "no elastic slope to judge collapse by. Add a lower level."
            )
    for outcome in outcomes.keys() - {DONE, COLLAPSED}:
        findings.warn(
            f"{outcomes[outcome]:,} of {outcomes.total():,} analyses ended as {outcome}. They count as "
            "collapses, "
            "which may make the curves too weak. See the column status of response.csv."
        )
