"""A run's headline totals, and what they come to under other assumptions."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from parcelrisk.arrays import Floats, once
from parcelrisk.assess.run_totals import RunSums
from parcelrisk.hazard.base import Hazard
from parcelrisk.report.rounding import about, fine
from parcelrisk.risk.damage import RiskModel
from parcelrisk.risk.ranges.variations import AS_RUN, DAMAGED, HEAVILY_DAMAGED, Recalculation, Variation
from parcelrisk.vulnerability.consequences import LOSS
from parcelrisk.vulnerability.scales import heavy_from

# So much more shaking that the totals can rise no further.
_UTMOST = Variation(lambda site: 8.0)
# The bins are good to fewer digits, and their last ones depend on the order of adding.
_DIGITS = 5


class Headlines:
    """`central` has the run's own totals. `main` is the one that speaks for them, if any is above zero."""

    def __init__(
        self,
        recalculation: Recalculation,
        sums: RunSums,
        model: RiskModel,
        hazard: Hazard,
        years: float | None,
    ) -> None:
        self.recalculation, self.years = recalculation, years
        totals, states = sums.columns, model.scale.states
        central = {own.name: totals.get(own.name, math.nan) for own in model.quantities if not own.state}
        if states:
            counts = [totals[f"n_{state}"] for state in states]
            for name, first in ((DAMAGED, 1), (HEAVILY_DAMAGED, heavy_from(states))):
                # Where a user's consequence has the same name, a range could be taken for either.
                central[name] = math.nan if name in central else sum(counts[first:])
        self.central = {name: total for name, total in central.items() if math.isfinite(total)}
        self.main = next((name for name in (LOSS, HEAVILY_DAMAGED) if self.central.get(name)), None)
        # Bins only approximate hazard curves and tables of events, so there they give ratios to the totals.
        self._is_scaled = bool(years) or hazard.shown.has_many_events

    def under(self, variations: Sequence[Variation], parts: bool = False) -> list[dict[str, float]]:
        """The totals under each variation."""
        totals = {name: self._scaled(name, own) for name, own in self._from_bins(variations, parts).items()}
        return [
            {name: rounded(values[position]) for name, values in totals.items()}
            for position in range(len(variations))
        ]

    def against(self, other: Mapping[str, float], this_way: str, that_way: str) -> str:
        """The run's own figures beside others, as in "The loss is 5 without it, and 9 with"."""
        loss, years = "The annual loss" if self.years else "The loss", self.years or 1
        sentences = []
        if self.central.get(LOSS):
            sentences.append(
                f"{loss} is {fine(self.central[LOSS] / years)} {this_way}, and {fine(other[LOSS] / years)} "
                f"{that_way}."
            )
        if self.central.get(HEAVILY_DAMAGED):
            ours, theirs = about(self.central[HEAVILY_DAMAGED]), about(other[HEAVILY_DAMAGED])
            if not sentences:
                sentences.append(f"Heavily damaged buildings are {ours} {this_way}, and {theirs} {that_way}.")
            elif ours != theirs:
                sentences.append(f"Heavily damaged buildings are {ours} and {theirs}.")
        return " ".join(sentences)

    def _from_bins(self, variations: Sequence[Variation], parts: bool) -> dict[str, Floats]:
        by_member = self.recalculation.by_member(variations, self.recalculation.members, parts)
        return {name: self.recalculation.total(by_member[name]) for name in self.central if name in by_member}

    @once
    def _as_run_and_utmost(self) -> dict[str, Floats]:
        return self._from_bins([AS_RUN, _UTMOST], parts=True)

    def _scaled(self, name: str, totals: Floats) -> Floats:
        if not self._is_scaled or not self._as_run_and_utmost[name][0]:
            return totals
        (as_run, utmost), central = self._as_run_and_utmost[name], self.central[name]
        return np.asarray(np.minimum(totals * central / as_run, max(utmost, central, *totals)))


def rounded(total: float) -> float:
    """A total from the bins, to the digits that mean something."""
    return float(f"{total:.{_DIGITS}g}")
