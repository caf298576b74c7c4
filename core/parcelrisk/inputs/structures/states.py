"""A model's damage states, and their capacities."""

from collections.abc import Sequence

import numpy as np

from parcelrisk.errors import InputError
from parcelrisk.settings.methods import Pushover
from parcelrisk.settings.model import ModelSettings, State
from parcelrisk.structures.methods import Capacities
from parcelrisk.vulnerability.library import NO_DAMAGE
from parcelrisk.wording import name_key

# Singhal & Kiremidjian 1996, Table 1.
_PARK_ANG = {"minor": 0.1, "moderate": 0.2, "severe": 0.5, "collapse": 1.0}
# Rossetto & Elnashai 2005, Table 1: infilled frames.
_HRC = {
    "slight": 0.0005,
    "light": 0.0008,
    "moderate": 0.003,
    "extensive": 0.0115,
    "partial_collapse": 0.028,
    "collapse": 0.0436,
}
LARGEST_DRIFT = 0.25


def checked_states(model: ModelSettings, states: Sequence[State]) -> list[State]:
    if not states and isinstance(model.method, Pushover):
        states = [State(name=name, capacity=drift) for name, drift in _HRC.items()]
    if not states and model.demand.startswith("park_ang"):
        return [State(name=name, capacity=index) for name, index in _PARK_ANG.items()]
    if not states or any(state.capacity is None for state in states):
        raise InputError(
            f"The model needs [[states]], each with a name and a capacity in terms of its {model.demand}, or"
            ' capacity = "collapse".',
            code="states_invalid",
            setting="states",
        )
    keys, medians = [name_key(state.name) for state in states], capacities_of(states).medians
    if len({NO_DAMAGE, *keys}) <= len(keys) or (medians[1:] <= medians[:-1]).any():
        raise InputError(
            "states: list them mildest first, with different names and rising capacities, and without "
            '"none".',
            code="states_invalid",
            setting="states",
        )
    if len({state.loss_ratio is None for state in states}) > 1:
        raise InputError(
            "states: give every state a loss_ratio, or none.", code="states_invalid", setting="states"
        )
    if (
        model.demand == "drift"
        and not model.results
        and (medians[np.isfinite(medians)] > LARGEST_DRIFT).any()
    ):
        raise InputError(
            "states: a capacity of drift is a ratio. Write 0.02 for 2%.",
            code="states_invalid",
            setting="states",
        )
    last = np.inf if model.results else getattr(model.structure, "collapse_drift", LARGEST_DRIFT)
    if model.demand == "drift" and (medians[np.isfinite(medians)] >= last).any():
        raise InputError(
            f"states: a capacity is beyond the collapse_drift of {last:g}, where analyses stop. Raise that, "
            "or "
            'write capacity = "collapse". A drift is a ratio: 0.02 for 2%.',
            code="states_invalid",
            setting="states",
        )
    return list(states)


def capacities_of(states: Sequence[State]) -> Capacities:
    medians = [np.inf if isinstance(state.capacity, str | None) else state.capacity for state in states]
    return Capacities(np.array(medians, float), np.array([state.beta for state in states]))
