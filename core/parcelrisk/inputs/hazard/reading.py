"""Which kind of hazard a study names: one event, maps by return period, curves, or events with rates."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import TypeVar

from parcelrisk.errors import Findings, InputError
from parcelrisk.formats.hazard.curves import holds_curves
from parcelrisk.hazard.kinds import EventSet, Hazard, HazardMaps, ScenarioHazard
from parcelrisk.hazard.scenario import Scenario
from parcelrisk.inputs.hazard.curves import make_curve_set
from parcelrisk.inputs.hazard.files import HazardFiles
from parcelrisk.inputs.hazard.scenario import has_sigma, read_scenario
from parcelrisk.settings.analyses import AnnualSettings
from parcelrisk.settings.inputs import HazardSettings
from parcelrisk.settings.study import Study
from parcelrisk.vulnerability.library import BuildingClass
from parcelrisk.wording import listing, quote

Key = TypeVar("Key")
SCENARIO, MAPS, CURVES, EVENTS = "scenario", "maps", "curves", "events"
_USUAL_PERIODS = (100.0, 475.0, 975.0, 2475.0)
_MOST_MAPS = 200
_NEEDS_RATES = (
    "Give maps by return period (--hazard 475=a.tif --hazard 2475=b.tif), hazard curves, or each "
    "scenario's annual rate (--annual-rate)."
)


def kind_of(study: Study) -> str:
    kinds: dict[str, str] = {}
    for entry in study.hazard:
        name, has_curves = Path(str(entry.file)).name, holds_curves(Path(str(entry.file)))
        own = [MAPS] * bool(entry.return_period) + [EVENTS] * bool(entry.annual_rate) + [CURVES] * has_curves
        if len(own) > 1:
            raise InputError(
                f"{name} holds hazard curves, which need no return period or annual rate. Leave that out."
                if has_curves
                else f"{name} has both a return period and an annual rate. Keep one.",
                code="hazard_kinds_conflict",
            )
        kinds.setdefault(own[0] if own else SCENARIO, name)
    if len(kinds) > 1:
        words = {
            SCENARIO: "one scenario",
            MAPS: "a map by return period",
            CURVES: "curves",
            EVENTS: "an event",
        }
        raise InputError(
            "The hazard files are of different kinds: "
            f"{listing(f'{name} is {words[kind]}' for kind, name in kinds.items())}. "
            "Give every map a return period, or every map an annual rate, or give only curves.",
            code="hazard_kinds_conflict",
        )
    return next(iter(kinds), SCENARIO)


def read_hazard(
    study: Study, building_classes: Mapping[BuildingClass, float], files: HazardFiles, findings: Findings
) -> tuple[Hazard, Study]:
    """With the study, in which the hazard's choices are resolved."""
    kind = kind_of(study)
    _check_analyses(study, kind)
    if study.simulation and not study.uncertainty and has_sigma(study, files):
        study = study.model_copy(update={"uncertainty": True})
    if kind == SCENARIO:
        scenario, entries = read_scenario(study, building_classes, files, findings)
        return ScenarioHazard(scenario), study.model_copy(update={"hazard": entries})
    annual = study.annual or AnnualSettings()
    periods, entries = sorted(set(annual.return_periods)), study.hazard
    made: Hazard
    if kind == CURVES:
        made = make_curve_set(study, building_classes, periods or _USUAL_PERIODS, findings)
    elif kind == MAPS:
        maps, entries = _scenarios(
            study, lambda entry: entry.return_period or 0.0, building_classes, files, findings
        )
        _check_maps(maps)
        made = HazardMaps(
            dict(sorted(maps.items())), periods or sorted(maps), annual.hazard_model == "lognormal"
        )
    else:
        rates = _event_rates(study)
        events, entries = _scenarios(study, partial(_event_name, study), building_classes, files, findings)
        made = EventSet({name: (rates[name], scenario) for name, scenario in events.items()})
    return made, study.model_copy(update={"hazard": entries, "annual": annual})


def _check_analyses(study: Study, kind: str) -> None:
    own, annual = Findings(), study.annual
    if kind == SCENARIO and study.hazard:
        for name in ("annual", "retrofit", "acceptance"):
            if getattr(study, name):
                own.fault(
                    f"The {name} settings need to know how often the ground shakes. {_NEEDS_RATES}",
                    code="annual_hazard_missing",
                    setting="hazard.return_period",
                )
    if kind in (MAPS, CURVES):
        if study.simulation:
            own.fault(
                "Maps by return period and hazard curves cannot be simulated: each place has its own rare "
                "earthquake in them, and no one earthquake shakes all places so. Simulate a scenario, or "
                "several with their annual rates (--annual-rate).",
                code="cannot_simulate",
                setting="simulation.realisations",
            )
        if study.uncertainty or any(entry.sigma is not None or entry.sigma_band for entry in study.hazard):
            own.fault(
                "Maps by return period and hazard curves hold the scatter of shaking already. Leave out "
                "--uncertainty and --sigma.",
                code="scatter_counted_twice",
            )
    if annual and annual.hazard_model == "lognormal" and kind in (CURVES, EVENTS):
        own.fault(
            "The lognormal hazard model is fitted to maps by return period. Leave out --hazard-model.",
            code="settings_conflict",
        )
    if annual and annual.beta == "building" and kind == EVENTS:
        own.fault(
            "annual.beta is for maps by return period and curves. For events, give a sigma (--uncertainty).",
            code="settings_conflict",
        )
    own.raise_faults()


def _scenarios(
    study: Study,
    key: Callable[[HazardSettings], Key],
    building_classes: Mapping[BuildingClass, float],
    files: HazardFiles,
    findings: Findings,
) -> tuple[dict[Key, Scenario], list[HazardSettings]]:
    grouped: dict[Key, list[HazardSettings]] = defaultdict(list)
    for entry in study.hazard:
        grouped[key(entry)].append(entry)
    if len(grouped) > _MOST_MAPS:
        raise InputError(
            f"The study has {len(grouped):,} events or return periods. The limit is {_MOST_MAPS}.",
            code="limit_exceeded",
        )
    own, scenarios, resolved = Findings(), {}, []
    for name, entries in grouped.items():
        with own.gathering():
            scenarios[name], used = read_scenario(
                study.model_copy(update={"hazard": entries}), building_classes, files, findings
            )
            resolved += used
    own.raise_faults()
    return scenarios, resolved


def _check_maps(maps: Mapping[float, Scenario]) -> None:
    if len(maps) < 2:
        raise InputError(
            f"Annual risk needs maps at two return periods or more, and there is only {next(iter(maps)):g} "
            "years. Add another, or run this one as a scenario, without its return period.",
            code="return_periods_few",
            setting="hazard.return_period",
        )
    if any(not sites.is_one_map for scenario in maps.values() for sites in scenario.sites):
        raise InputError(
            "A table of events has no return period. Give one row for each site.",
            code="hazard_kinds_conflict",
        )


def _event_name(study: Study, entry: HazardSettings) -> str:
    """Files of one name, as ShakeMaps are, are told apart by their folders."""
    path = Path(str(entry.file))
    is_shared = any(
        other.file != entry.file and Path(str(other.file)).name == path.name for other in study.hazard
    )
    return entry.event or (f"{path.parent.name}/{path.name}" if is_shared else path.name)


def _event_rates(study: Study) -> dict[str, float]:
    rates: dict[str, float] = {}
    for entry in study.hazard:
        if rates.setdefault(name := _event_name(study, entry), entry.annual_rate or 0.0) != entry.annual_rate:
            raise InputError(
                f"The event {quote(name)} has two annual rates. Give its maps the same one or, if they are "
                "different events, name each (--event).",
                code="hazard_kinds_conflict",
            )
    return rates
