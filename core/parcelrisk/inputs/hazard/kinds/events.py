"""A set of earthquakes with annual rates."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from parcelrisk.errors import InputError
from parcelrisk.hazard.base import Hazard
from parcelrisk.hazard.kinds import EventSet
from parcelrisk.inputs.hazard.kinds.base import HazardKind, HazardRequest
from parcelrisk.inputs.hazard.kinds.grouping import read_scenarios
from parcelrisk.settings.inputs import HazardSettings
from parcelrisk.wording import quote


class RatedEvents(HazardKind):
    """Files that each have an annual rate. Those of one name are the measures of one event."""

    words = "an event"
    has_rates = True

    def claims(self, entry: HazardSettings) -> bool:
        return bool(entry.annual_rate)

    def read(self, request: HazardRequest) -> tuple[Hazard, Sequence[HazardSettings]]:
        rates = _event_rates(request.options.entries)
        events, resolved = read_scenarios(request, partial(_event_name, request.options.entries))
        return EventSet({name: (rates[name], scenario) for name, scenario in events.items()}), resolved


def _event_name(entries: Sequence[HazardSettings], entry: HazardSettings) -> str:
    """Files of one name, as ShakeMaps are, are told apart by their folders."""
    path = Path(str(entry.file))
    is_shared = any(other.file != entry.file and Path(str(other.file)).name == path.name for other in entries)
    return entry.event or (f"{path.parent.name}/{path.name}" if is_shared else path.name)


def _event_rates(entries: Sequence[HazardSettings]) -> dict[str, float]:
    rates: dict[str, float] = {}
    for entry in entries:
        name = _event_name(entries, entry)
        if rates.setdefault(name, entry.annual_rate or 0.0) != entry.annual_rate:
            raise InputError(
                f"The event {quote(name)} has two annual rates. Give its maps the same one or, if they are "
                "different events, name each (--event).",
                code="hazard_kinds_conflict",
            )
    return rates
