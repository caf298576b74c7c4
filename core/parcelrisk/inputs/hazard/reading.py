"""Reads a study's hazard, whatever its kind, and checks that the analyses suit it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from parcelrisk.errors import Findings, InputError
from parcelrisk.flags import RETURN_PERIOD_FLAGS
from parcelrisk.hazard.base import Hazard
from parcelrisk.inputs.hazard.export_periods import with_own_periods
from parcelrisk.inputs.hazard.files import HazardFiles
from parcelrisk.inputs.hazard.kinds.base import HazardKind, HazardRequest
from parcelrisk.inputs.hazard.kinds.registry import event_kind, kind_of
from parcelrisk.inputs.hazard.scatter_notes import note_partial_sigma
from parcelrisk.settings.analyses import AnnualSettings
from parcelrisk.settings.stages import AnalysisSettings, HazardOptions
from parcelrisk.vulnerability.library import BuildingClass
from parcelrisk.wording import listing

_NEEDS_RATES = (
    f"Give maps by return period ({RETURN_PERIOD_FLAGS}), hazard curves, or each "
    "scenario's annual rate (--annual-rate)."
)


@dataclass(frozen=True)
class ResolvedHazard:
    """A hazard, and what reading it settled.

    `options` state every band, measure, unit and sigma. `annual` is None for a single event.
    """

    hazard: Hazard
    options: HazardOptions
    annual: AnnualSettings | None


def read_hazard(
    options: HazardOptions,
    analyses: AnalysisSettings,
    building_classes: Mapping[BuildingClass, float],
    files: HazardFiles,
    findings: Findings,
) -> ResolvedHazard:
    """Reads the hazard in the measures that these classes need. Each has its count of buildings."""
    with findings.about("hazard.file"):
        options = _with_periods(options, findings)
        kind = kind_of(options.entries)
        _check_analyses(options, analyses, kind)
        is_sigma_demanded = options.uncertainty is not None
        if kind.holds_all_earthquakes:
            options = replace(options, uncertainty=False)
        elif (
            analyses.simulation
            and not options.uncertainty
            and any(event_kind([entry]).has_sigma(entry, files) for entry in options.entries)
        ):
            options = replace(options, uncertainty=True)
        annual = analyses.annual or AnnualSettings()
        parts = {part: count for whole, count in building_classes.items() for part in whole.with_parts}
        hazard, entries = kind.read(
            HazardRequest(options, annual, parts, files, findings, event_kind, is_sigma_demanded)
        )
        options = _with_uncertainty_settled(replace(options, entries=entries), hazard)
        if options.uncertainty:
            note_partial_sigma(hazard, parts, findings)
    if hazard.curve_basis:
        require_one_measure(hazard, parts, "to be integrated over hazard curves")
    if analyses.simulation:
        require_one_measure(hazard, parts, "to be simulated")
    return ResolvedHazard(hazard, options, annual if kind.has_rates else None)


def _with_uncertainty_settled(options: HazardOptions, hazard: Hazard) -> HazardOptions:
    """The resolved options, which say whether any sigma is applied."""
    if options.uncertainty is not None:
        return options
    if hazard.is_scattered:
        return replace(options, uncertainty=True)
    entries = [entry.changed(apply_sigma=None) for entry in options.entries]
    return replace(options, entries=entries, uncertainty=False)


def _with_periods(options: HazardOptions, findings: Findings) -> HazardOptions:
    """The options, with the return periods that the files state themselves."""
    entries = with_own_periods(options.entries)
    if dated := [entry for entry in entries if entry not in options.entries]:
        names = listing(dict.fromkeys(Path(str(entry.file)).name for entry in dated), most=3)
        periods = sorted({entry.return_period or 0.0 for entry in dated})
        findings.assume(
            f"OpenQuake's hazard in {names} is for return periods of "
            f"{listing(f'{period:g}' for period in periods)} years.",
            code="export_periods",
        )
    return replace(options, entries=entries)


def require_one_measure(hazard: Hazard, building_classes: Iterable[BuildingClass], purpose: str) -> None:
    """Refuses a second measure or cause of damage, for work that follows each class along one measure."""
    for building_class in building_classes:
        building_class.require_one_measure(purpose)
    for scenario in hazard.scenarios:
        if scenario.causes:
            raise InputError(
                f"The hazard has {listing(cause.name for cause in scenario.causes)}, but damage must follow "
                f"from shaking alone {purpose}. Leave out the files that give it.",
                code="needs_one_measure",
                setting="hazard.file",
            )


def _check_analyses(options: HazardOptions, analyses: AnalysisSettings, kind: HazardKind) -> None:
    faults, annual = Findings(), analyses.annual
    if not kind.has_rates and options.entries:
        for name in ("annual", "retrofit", "acceptance"):
            if getattr(analyses, name):
                faults.fault(
                    f"The {name} settings need to know how often the ground shakes. {_NEEDS_RATES}",
                    code="annual_hazard_missing",
                    setting="hazard.return_period",
                )
    if kind.holds_all_earthquakes:
        if analyses.simulation:
            faults.fault(
                "Maps by return period and hazard curves cannot be simulated: each place has its own rare "
                "earthquake in them, and no one earthquake shakes all places so. Simulate a scenario, or "
                "several with their annual rates (--annual-rate).",
                code="cannot_simulate",
                setting="simulation.realisations",
            )
        if options.uncertainty or any(
            entry.sigma is not None or entry.sigma_band for entry in options.entries
        ):
            faults.fault(
                "Maps by return period and hazard curves hold the scatter of shaking already. Leave out "
                "--uncertainty and --sigma.",
                code="scatter_counted_twice",
            )
    if annual and annual.hazard_model == "lognormal" and kind.has_rates and not kind.takes_hazard_model:
        faults.fault(
            "The lognormal hazard model is fitted to maps by return period. Leave out --hazard-model.",
            code="settings_conflict",
        )
    if annual and annual.beta == "building" and kind.has_rates and not kind.holds_all_earthquakes:
        faults.fault(
            "annual.beta is for maps by return period and curves. For events, give a sigma (--uncertainty).",
            code="settings_conflict",
        )
    faults.raise_faults()
