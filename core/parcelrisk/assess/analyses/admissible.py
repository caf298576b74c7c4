"""The admissible values that a study states or takes by default."""

from collections.abc import Mapping, Sequence

from parcelrisk.errors import Findings, InputError
from parcelrisk.risk.damage import RiskModel
from parcelrisk.settings.analyses import AcceptanceSettings
from parcelrisk.vulnerability.consequences import LOSS
from parcelrisk.wording import header_key, listing, quote

# Each limit state's names, its admissible annual rate, and its admissible expected loss as a share of value.
ROMAO = {
    ("damage_limitation", "DL"): (1e-3, 1e-4),
    ("significant_damage", "SD"): (2e-4, 5e-5),
    ("near_collapse", "NC"): (1e-4, None),
}


def resolved_limits(settings: AcceptanceSettings, model: RiskModel, findings: Findings) -> AcceptanceSettings:
    """The limits to check, by the study's own names of states. Romão et al.'s stand in for none."""
    states, has_loss = model.scale.states[1:], any(quantity.name == LOSS for quantity in model.quantities)
    if settings.rates or settings.losses or settings.aal_ratio:
        if (settings.losses or settings.aal_ratio) and not has_loss:
            raise InputError(
                "acceptance has a limit of loss, but the study gives none. Keep only its rates.",
                code="acceptance_invalid",
                setting="acceptance",
            )
        return AcceptanceSettings(
            rates=_by_state(settings.rates, states, "rates"),
            losses=_by_state(settings.losses, states, "losses"),
            aal_ratio=settings.aal_ratio,
        )
    if not states:
        raise InputError(
            "No class in use has damage states to check. State acceptance.aal_ratio in a study file.",
            code="acceptance_invalid",
            setting="acceptance",
        )
    named = {
        names: state for names in ROMAO for state in states if header_key(state) in map(header_key, names)
    }
    # Without those names, the worst states stand for the worst limit states.
    count = min(len(ROMAO), len(states))
    chosen = named or dict(zip(list(ROMAO)[-count:], states[-count:], strict=True))
    if unchecked := [names[0].replace("_", " ") for names in ROMAO if names not in chosen]:
        findings.warn(
            f"No state stands for {listing(unchecked, 'or')}, so that is not checked. State limits of your "
            "own under [acceptance].",
            code="limit_state_unchecked",
            setting="acceptance.rates",
        )
    pairs = listing(f"{quote(state)} for {names[0].replace('_', ' ')}" for names, state in chosen.items())
    findings.assume(
        f"The admissible values are those of Romão et al. 2014, with {pairs}.",
        code="admissible_defaults",
        setting="acceptance.rates",
    )
    return AcceptanceSettings(
        rates={state: ROMAO[names][0] for names, state in chosen.items()},
        losses={state: loss for names, state in chosen.items() if has_loss and (loss := ROMAO[names][1])},
    )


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
