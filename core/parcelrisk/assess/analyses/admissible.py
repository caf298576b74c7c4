"""The admissible values that a study states or takes by default."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from parcelrisk.errors import Findings, InputError
from parcelrisk.risk.damage import RiskModel
from parcelrisk.settings.analyses import AcceptanceSettings
from parcelrisk.vulnerability.consequences import LOSS
from parcelrisk.wording import header_key, listing, quote


class LimitState(NamedTuple):
    """A limit state of Romão et al. 2014, with its admissible annual rate and expected loss.

    One that has an expected loss is judged by that alone. Its rate is only a factor of it (their eq. 2).
    """

    title: str
    short: str
    rate: float
    expected_loss: float | None


ROMAO = (
    LimitState("damage limitation", "DL", 1e-3, 1e-4),
    LimitState("significant damage", "SD", 2e-4, 5e-5),
    LimitState("near collapse", "NC", 1e-4, None),
)


def resolved_limits(settings: AcceptanceSettings, model: RiskModel, findings: Findings) -> AcceptanceSettings:
    """The limits to check, by the study's own names of states. Romão et al.'s stand in for none."""
    states, has_loss = model.scale.states[1:], any(quantity.name == LOSS for quantity in model.quantities)
    chosen, defaults = _romaos_limits(settings, states, has_loss)
    # A result's study file states the defaults, and they remain assumptions.
    if settings not in (AcceptanceSettings(defaults=settings.defaults), defaults):
        return _stated_limits(settings, states, has_loss)
    if not states:
        raise InputError(
            "No class in use has damage states to check. State acceptance.aal_ratio in a study file.",
            code="acceptance_invalid",
            setting="acceptance",
        )
    if unchecked := [limit.title for limit in ROMAO if limit not in chosen]:
        findings.warn(
            f"No state stands for {listing(unchecked, 'or')}, so that is not checked. State limits of your "
            "own under [acceptance].",
            code="limit_state_unchecked",
            setting="acceptance.rates",
        )
    if defaults.rates.keys() & defaults.losses.keys():
        findings.warn(
            "The milder limit states are checked by their rates too, and by the whole loss of their damage "
            "states. That is stricter than Romão et al., and flags many sound buildings. For their own "
            'checks, set defaults = "expected_loss" under [acceptance].',
            code="admissible_stricter",
            setting="acceptance",
        )
    pairs = listing(f"{quote(state)} for {limit.title}" for limit, state in chosen.items())
    more = ""
    if defaults.onset_losses:
        more = " The loss on reaching a state is taken as halfway from the state before."
    elif not has_loss:
        more = " The study gives no loss, so each is checked by its rate."
    findings.assume(
        f"The admissible values are those of Romão et al. 2014, with {pairs}. They are that paper's "
        f"choice, and no code's: state your own under [acceptance].{more}",
        code="admissible_defaults",
        setting="acceptance.rates",
    )
    return defaults


def admissible_rates(limits: AcceptanceSettings, model: RiskModel) -> dict[str, float]:
    """Each state's admissible rate, including those that are only a factor of a default expected loss."""
    has_loss = any(quantity.name == LOSS for quantity in model.quantities)
    chosen, defaults = _romaos_limits(limits, model.scale.states[1:], has_loss)
    return {state: limit.rate for limit, state in chosen.items()} if limits == defaults else limits.rates


def _romaos_limits(
    settings: AcceptanceSettings, states: Sequence[str], has_loss: bool
) -> tuple[dict[LimitState, str], AcceptanceSettings]:
    """The state that stands for each limit state, and the limits that follow."""
    named = {
        limit: state
        for limit in ROMAO
        for state in states
        if header_key(state) in (header_key(limit.title), header_key(limit.short))
    }
    # Without those names, the worst states stand for the worst limit states.
    chosen = named or dict(reversed(list(zip(reversed(ROMAO), reversed(states), strict=False))))
    losses = {
        state: limit.expected_loss for limit, state in chosen.items() if has_loss and limit.expected_loss
    }
    rates = {state: limit.rate for limit, state in chosen.items()}
    if settings.defaults == "rate_and_loss":
        return chosen, AcceptanceSettings(defaults=settings.defaults, rates=rates, losses=losses)
    rates = {state: rate for state, rate in rates.items() if state not in losses}
    # A limit state's loss ratio is that on reaching it. A damage state's is the mean of all that are in it.
    if named:
        return chosen, AcceptanceSettings(rates=rates, losses=losses)
    return chosen, AcceptanceSettings(rates=rates, onset_losses=losses)


def _stated_limits(settings: AcceptanceSettings, states: Sequence[str], has_loss: bool) -> AcceptanceSettings:
    if (settings.losses or settings.onset_losses or settings.aal_ratio) and not has_loss:
        raise InputError(
            "acceptance has a limit of loss, but the study gives none. Keep only its rates.",
            code="acceptance_invalid",
            setting="acceptance",
        )
    limits = AcceptanceSettings(
        rates=_by_state(settings.rates, states, "rates"),
        losses=_by_state(settings.losses, states, "losses"),
        onset_losses=_by_state(settings.onset_losses, states, "onset_losses"),
        aal_ratio=settings.aal_ratio,
    )
    if both := [state for state in limits.losses if state in limits.onset_losses]:
        raise InputError(
            f"acceptance.losses and acceptance.onset_losses both name {listing(map(quote, both))}. Keep one.",
            code="acceptance_invalid",
            setting="acceptance",
        )
    return limits


def _by_state(limits: Mapping[str, float], states: Sequence[str], key: str) -> dict[str, float]:
    by_key = {header_key(state): state for state in states}
    if unknown := [name for name in limits if header_key(name) not in by_key]:
        raise InputError(
            f"acceptance.{key} names {listing(map(quote, unknown))}, but the states are "
            f"{listing(states) or 'none'}.",
            code="acceptance_invalid",
            setting="acceptance",
        )
    return {by_key[header_key(name)]: limit for name, limit in limits.items()}
