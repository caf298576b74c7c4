"""Flags the buildings whose risk is more than is admissible (Romão et al. 2014, eqs. 1-2 and Table 1)."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa

from parcelrisk.arrays import Floats
from parcelrisk.errors import Findings, InputError
from parcelrisk.risk.case import Case
from parcelrisk.risk.scenario import FLAGS, DamageModel
from parcelrisk.risk.totals import share
from parcelrisk.study.analyses.base import Analysis, Conclusion, Sums, figure
from parcelrisk.study.analyses.settings import AcceptanceSettings
from parcelrisk.study.outcome import Figures, Outcome
from parcelrisk.study.progress import Progress
from parcelrisk.vulnerability.consequences import LOSS
from parcelrisk.wording import counted, header_key, listing, quote

# Each limit state's names, its admissible annual rate, and its admissible expected loss as a share of value.
ROMAO = {
    ("damage_limitation", "DL"): (1e-3, 1e-4),
    ("significant_damage", "SD"): (2e-4, 5e-5),
    ("near_collapse", "NC"): (1e-4, None),
}


def resolved_limits(
    settings: AcceptanceSettings, model: DamageModel, findings: Findings
) -> AcceptanceSettings:
    """By the study's own names of states. Where no limit is stated, Romão et al.'s are taken."""
    states, has_loss = model.scale.states[1:], any(own.name == LOSS for own in model.quantities)
    if settings.rates or settings.losses or settings.aal_ratio:
        if (settings.losses or settings.aal_ratio) and not has_loss:
            raise InputError("acceptance has a limit of loss, but the study gives none. Keep only its rates.")
        return settings.model_copy(
            update={key: _by_state(getattr(settings, key), states, key) for key in ("rates", "losses")}
        )
    if not states:
        raise InputError(
            "No class in use has damage states to check. State acceptance.aal_ratio in a study file."
        )
    named = {
        names: state for names in ROMAO for state in states if header_key(state) in map(header_key, names)
    }
    chosen = named or dict(reversed(list(zip(reversed(ROMAO), reversed(states), strict=False))))
    if unchecked := [names[0].replace("_", " ") for names in ROMAO if names not in chosen]:
        findings.warn(
            f"No state stands for {listing(unchecked, 'or')}, so that is not checked. State limits of your "
            "own under [acceptance]."
        )
    pairs = listing(f"{quote(state)} for {names[0].replace('_', ' ')}" for names, state in chosen.items())
    findings.assume(f"The admissible values are those of Romão et al. 2014, with {pairs}.")
    return AcceptanceSettings(
        rates={state: ROMAO[names][0] for names, state in chosen.items()},
        losses={state: loss for names, state in chosen.items() if has_loss and (loss := ROMAO[names][1])},
    )


def _by_state(limits: Mapping[str, float], states: Sequence[str], key: str) -> dict[str, float]:
    own = {header_key(state): state for state in states}
    if unknown := [name for name in limits if header_key(name) not in own]:
        raise InputError(
            f"acceptance.{key} names {listing(map(quote, unknown))}, but the states are "
            f"{listing(states) or 'none'}."
        )
    return {own[header_key(name)]: limit for name, limit in limits.items()}


class Acceptance(Analysis):
    def __init__(self, limits: AcceptanceSettings, findings: Findings) -> None:
        self._settings, self._findings = limits, findings
        self._limits = {f"rate_{state}": limit for state, limit in limits.rates.items()}
        self._limits |= {f"loss_{state}": limit for state, limit in limits.losses.items()}
        self._limits |= {"aal_ratio": limits.aal_ratio} if limits.aal_ratio else {}

    def figures(self, outcome: Outcome) -> Figures:
        case, figures, states = outcome.case, Figures(), outcome.model.scale.states[1:]
        values = [case.damage.reached[:, states.index(state)] for state in self._settings.rates]
        values += [_expected_loss(case, states.index(state)) for state in self._settings.losses]
        values += [case.damage.ratios[LOSS] / (case.years or 1)] if self._settings.aal_ratio else []
        ratios, counts = np.column_stack(values) / list(self._limits.values()), case.buildings.counts
        exceeds = ratios > 1
        # A building passes only if every check could be made.
        unknown = np.isnan(ratios).any(axis=1) & ~exceeds.any(axis=1)
        packed = np.ascontiguousarray(np.packbits(exceeds, axis=1))
        _, examples, codes = np.unique(
            packed.view(f"V{packed.shape[1]}")[:, 0], return_index=True, return_inverse=True
        )
        texts = [", ".join(np.array(list(self._limits))[exceeds[row]]) or "nothing" for row in examples]
        figures.columns["exceeds"] = pa.array(texts, pa.string()).take(pa.array(codes, mask=unknown))
        figures.columns["admissible_ratio"] = np.where(unknown, np.nan, np.fmax.reduce(ratios, axis=1))
        figures.add("unacceptable", np.where(unknown, np.nan, counts * exceeds.any(axis=1)))
        figures.sums["checked"] = counts * ~unknown
        figures.tallies = {
            f"exceeds {name}": counts * own for name, own in zip(self._limits, exceeds.T, strict=True)
        }
        figures.columns["unacceptable_share"] = np.where(unknown, np.nan, exceeds.any(axis=1))
        return figures

    def derived(self, sums: Sums) -> dict[str, Floats]:
        return {"unacceptable_share": share(sums["unacceptable"], sums["checked"])}

    def judge(self, totals: Mapping[str, float]) -> None:
        if (unchecked := totals["assessed"] - totals["checked"]) > 1e-6:
            self._findings.warn(
                f"Acceptance is not decided for {counted(unchecked)}, whose classes lack the states or loss "
                "ratios."
            )

    def conclude(self, totals: Mapping[str, float], progress: Progress) -> Conclusion:
        checks = {
            name: {"admissible": limit, "buildings": totals[f"exceeds {name}"]}
            for name, limit in self._limits.items()
        }
        summary = {
            "checked": totals["checked"],
            "unacceptable": figure(totals["unacceptable"]),
            "checks": checks,
        }
        return Conclusion({"acceptance": summary})


def _expected_loss(case: Case, state: int) -> Floats:
    """Eq. 1: the annual rate of reaching a limit state, times the loss ratio at it."""
    losses = case.blank()
    for cohort in case.structures:
        if not cohort.whole.states:
            losses[cohort.rows] = np.nan
        elif (own := case.model.first_states(cohort.whole)[state]) < len(cohort.whole.states):
            rates = case.respond(cohort.whole, cohort.rows)[:, FLAGS + own]
            losses[cohort.rows] += cohort.weight * rates * cohort.ratios(LOSS)[:, own]
    return losses
