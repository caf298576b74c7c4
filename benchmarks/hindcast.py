"""Real earthquakes: predicted, range and observed, and the error of the model that they imply.

The estimate is the least error with which the range of a further earthquake holds with a chance of 80%.
That is the trial at rank 0.8 (n + 1), if n trials are sorted by the error that each needs.
"""

import math
import statistics
import tempfile
from bisect import bisect_left
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

from hindcast_cases import Hindcast, hindcasts

from parcelrisk.report.rounding import between, fine
from parcelrisk.risk.model_error import MODEL_ERROR

COVERAGE = 0.8
# Deaths and counts of any damage have no part in the estimate, and so are a further check of it.
JUDGED = ("loss", "heavily_damaged")
_ERRORS = [step / 20 for step in range(31)]


class Trial(NamedTuple):
    """One observed total. `needed` is the least error of the model with which the range holds it."""

    case: Hindcast
    quantity: str
    predicted: float
    ends: Sequence[float]
    needed: float

    @property
    def observed(self) -> float:
        return self.case.observed[self.quantity]

    @property
    def is_held(self) -> bool:
        return self.ends[0] <= self.observed <= self.ends[1]


def trials_of(case: Hindcast) -> list[Trial]:
    predict = cache(case.predicted)

    def needed(quantity: str) -> float:
        def holds(error: float) -> bool:
            _, low, high = predict(error)[quantity]
            return low <= case.observed[quantity] <= high

        return [*_ERRORS, math.inf][bisect_left(_ERRORS, True, key=holds)]

    by_default = case.predicted()
    return [
        Trial(case, name, by_default[name][0], by_default[name][1:], needed(name)) for name in case.observed
    ]


def estimate(trials: Sequence[Trial]) -> float:
    needs = sorted(trial.needed for trial in trials if trial.quantity in JUDGED)
    return needs[math.ceil(COVERAGE * (len(needs) + 1)) - 1]


def report(trials: Sequence[Trial]) -> None:
    without = {
        name: estimate([trial for trial in trials if trial.case.earthquake != name])
        for name in {trial.case.earthquake for trial in trials}
    }
    for quantity in dict.fromkeys([*JUDGED, *(trial.quantity for trial in trials)]):
        print(f"\n{quantity}")
        print("| Earthquake | Library | Predicted | Range | Observed | ÷ observed | Held | Needs |")
        for trial in (trial for trial in trials if trial.quantity == quantity):
            times = [fine(figure / trial.observed) for figure in (trial.predicted, *trial.ends)]
            figures = [fine(trial.predicted), between(trial.ends, fine), fine(trial.observed)]
            figures.append("{} ({} to {})".format(*times))
            cells = (trial.case.earthquake, trial.case.library, *figures, "yes" if trial.is_held else "NO")
            print(f"| {' | '.join(cells)} | {trial.needed:g} |")
    print("\n| Quantity | Held | Its event left out | Within 3 times | Median bias | Median high ÷ low |")
    for names in [JUDGED, *((name,) for name in dict.fromkeys(trial.quantity for trial in trials))]:
        some = [trial for trial in trials if trial.quantity in names]
        ratios = [trial.predicted / trial.observed for trial in some]
        cells = (
            " and ".join(names),
            f"{sum(trial.is_held for trial in some)} of {len(some)}",
            f"{sum(trial.needed <= without[trial.case.earthquake] for trial in some)}",
            f"{sum(1 / 3 <= ratio <= 3 for ratio in ratios)}",
            fine(statistics.median(ratios)),
            fine(statistics.median(trial.ends[1] / max(trial.ends[0], 1e-300) for trial in some)),
        )
        print(f"| {' | '.join(cells)} |")
    judged = [trial.needed for trial in trials if trial.quantity in JUDGED]
    held = (f"{sum(need <= error for need in judged)} at {error:g}" for error in _ERRORS[:19:2])
    print(f"\nHeld, of {len(judged)}, by the error of the model: {', '.join(held)}")
    print(
        f"The estimate is {estimate(trials):g}, and {min(without.values()):g} to {max(without.values()):g} "
        f"with one earthquake left out. The default is {MODEL_ERROR:g}."
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        report([trial for case in hindcasts(Path(folder)) for trial in trials_of(case)])
