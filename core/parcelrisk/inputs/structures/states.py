"""A model's damage states, and their capacities."""

from collections.abc import Sequence

import numpy as np

from parcelrisk.errors import InputError
from parcelrisk.settings.methods import Pushover
from parcelrisk.settings.model import ModelSettings, Motions, State
from parcelrisk.structures.fitting import Capacities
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
    """The damage states, once they suit the model. Pushover and Park-Ang have their papers' by default."""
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
    keys = [name_key(state.name) for state in states]
    capacities = capacities_of(states)
    medians = capacities.medians
    if len({NO_DAMAGE, *keys}) <= len(keys) or (medians[1:] <= medians[:-1]).any():
        raise InputError(
            "states: list them mildest first, with different names and rising capacities, and without "
            '"none".',
            code="states_invalid",
            setting="states",
        )
    if len({state.loss_ratio is None for state in states}) > 1:
        raise InputError(
            "states: give every state a loss_ratio, or none.",
            code="states_invalid",
            setting="states.loss_ratio",
        )
    if model.demand == "drift" and not model.results and (capacities.finite_medians > LARGEST_DRIFT).any():
        raise InputError(
            "states: a capacity of drift is a ratio. Write 0.02 for 2%.",
            code="states_invalid",
            setting="states.capacity",
        )
    last = np.inf if model.results else getattr(model.structure, "collapse_drift", LARGEST_DRIFT)
    if model.demand == "drift" and (capacities.finite_medians >= last).any():
        raise InputError(
            f"states: a capacity is beyond the collapse_drift of {last:g}, where analyses stop. Raise that, "
            'or write capacity = "collapse". A drift is a ratio: 0.02 for 2%.',
            code="states_invalid",
            setting="states.capacity",
        )
    return list(states)


def suites_by_state(suites: Sequence[Motions], states: Sequence[State]) -> list[list[int]]:
    """For each state, the positions of the suites that name it or, if none does, that name no state."""
    named = [set(map(name_key, suite.states)) for suite in suites]
    unknown = set().union(*named) - {name_key(state.name) for state in states}
    if unknown:
        raise InputError(
            f"motions.states: the model has no state {min(unknown)}. Check the name.",
            code="motions_invalid",
            setting="motions.states",
        )
    for_the_rest = [position for position, names in enumerate(named) if not names]
    by_state = []
    for state in states:
        naming = [position for position, names in enumerate(named) if name_key(state.name) in names]
        if not (naming or for_the_rest):
            raise InputError(
                f"motions: no suite serves the state {state.name}. Add it to the states of one.",
                code="motions_invalid",
                setting="motions.states",
            )
        by_state.append(naming or for_the_rest)
    return by_state


def capacities_of(states: Sequence[State]) -> Capacities:
    """The states' capacities as arrays, with an infinite median for collapse."""
    medians = [np.inf if isinstance(state.capacity, str | None) else state.capacity for state in states]
    return Capacities(np.array(medians, float), np.array([state.beta for state in states]))
