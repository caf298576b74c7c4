"""Hazard maps at several return periods."""

from collections.abc import Mapping, Sequence

from parcelrisk.errors import InputError
from parcelrisk.hazard.base import Hazard
from parcelrisk.hazard.kinds import HazardMaps
from parcelrisk.hazard.scenario import Scenario
from parcelrisk.inputs.hazard.kinds.base import HazardKind, HazardRequest
from parcelrisk.inputs.hazard.kinds.ground import note_ground
from parcelrisk.inputs.hazard.kinds.grouping import read_scenarios
from parcelrisk.settings.inputs import HazardSettings


class ReturnPeriodMaps(HazardKind):
    """Files that each have a return period."""

    words = "a map by return period"
    has_rates = holds_all_earthquakes = takes_hazard_model = True

    def claims(self, entry: HazardSettings) -> bool:
        return bool(entry.return_period)

    def read(self, request: HazardRequest) -> tuple[Hazard, Sequence[HazardSettings]]:
        maps, resolved = read_scenarios(request, lambda entry: entry.return_period or 0.0)
        _check_maps(maps)
        note_ground(request.measures, [None], request.findings)
        periods = sorted(set(request.annual.return_periods) or maps)
        return HazardMaps(dict(sorted(maps.items())), periods, request.annual.hazard_model), resolved


def _check_maps(maps: Mapping[float, Scenario]) -> None:
    if len(maps) < 2:
        raise InputError(
            f"Annual risk needs maps at two return periods or more, and there is only {next(iter(maps)):g} "
            "years. Add another, or run this one as a scenario, without its return period.",
            code="return_periods_few",
            setting="hazard.return_period",
        )
    if any(scenario.has_many_events for scenario in maps.values()):
        raise InputError(
            "A table of events has no return period. Give one row for each site.",
            code="hazard_kinds_conflict",
        )
