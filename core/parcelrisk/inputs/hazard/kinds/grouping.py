"""Reads several events or return periods, each as a scenario of its own."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from parcelrisk.errors import Findings, InputError
from parcelrisk.hazard.scenario import Scenario
from parcelrisk.inputs.hazard.kinds.base import HazardRequest
from parcelrisk.settings.inputs import HazardSettings

Group = TypeVar("Group")
_MOST_MAPS = 200


def read_scenarios(
    request: HazardRequest, group_of: Callable[[HazardSettings], Group]
) -> tuple[dict[Group, Scenario], list[HazardSettings]]:
    """A scenario for each group of [[hazard]] tables, and those tables as they were resolved."""
    grouped: dict[Group, list[HazardSettings]] = defaultdict(list)
    for entry in request.options.entries:
        grouped[group_of(entry)].append(entry)
    if len(grouped) > _MOST_MAPS:
        raise InputError(
            f"The study has {len(grouped):,} events or return periods. The limit is {_MOST_MAPS}.",
            code="limit_exceeded",
        )
    faults, scenarios = Findings(), {}
    resolved: list[HazardSettings] = []
    for group, entries in grouped.items():
        with faults.gathering():
            one_event = replace(request, options=replace(request.options, entries=entries))
            hazard, used = request.event_kind(entries).read(one_event)
            scenarios[group] = hazard.shown
            resolved += used
    faults.raise_faults()
    return scenarios, resolved
