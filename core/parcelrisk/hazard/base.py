"""What every kind of hazard gives to the later stages."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

from parcelrisk.arrays import Bools, Floats
from parcelrisk.hazard.curves import HazardModel, PlacedCurves
from parcelrisk.hazard.scenario import Scenario, Shaking
from parcelrisk.measures.measure import Measure
from parcelrisk.points import Points
from parcelrisk.schema.summary import End


class Event(NamedTuple):
    """One earthquake of a set, at a chunk of buildings."""

    name: str
    annual_rate: float
    shaking: Shaking


@dataclass(frozen=True)
class SampledHazard:
    """The hazard at a chunk of buildings.

    `shaking` is the one to show, and is unknown wherever any event's or period's is. A scenario has nothing
    more. `periods` has the intensities at each return period to report. `falling` marks buildings with less
    shaking at some longer return period.
    """

    shaking: Shaking
    curves: Mapping[Measure, PlacedCurves] = field(default_factory=dict)
    periods: Mapping[float, Mapping[Measure, Floats]] = field(default_factory=dict)
    events: Sequence[Event] = ()
    falling: Bools | None = None


@dataclass(frozen=True)
class CurveBasis:
    """How a hazard that gives curves was made, as the analyses must know it.

    Return periods are `reported` in the results, `charted` in the report, and `fitted` by a lognormal.
    `rule` says how the curves are interpolated, and `beyond` what lies past each end of the given range.
    `model` is what draws the curves through maps, and None where the curves are given.
    """

    reported: Sequence[float]
    charted: Sequence[float]
    fitted: Sequence[float]
    rule: str
    beyond: Mapping[End, str]
    model: HazardModel | None

    @property
    def is_from_maps(self) -> bool:
        return self.model is not None

    @property
    def has_bracket(self) -> bool:
        """Whether the bracket is known to hold. A power law errs further, and always upwards."""
        return self.model in ("piecewise_lognormal", "lognormal")


class Hazard(ABC):
    """Any kind of hazard. Later stages ask what it gives, and never what it is.

    `shown` stands for it in pictures and checks, and `occasion` says when that applies, to follow a title.
    For annual risk it has either `events`, by name with their annual rates, or a `curve_basis`.
    """

    # As summary.json calls it.
    name: ClassVar[str]

    def __init__(
        self,
        shown: Scenario,
        occasion: str = "",
        events: Mapping[str, tuple[float, Scenario]] | None = None,
        curve_basis: CurveBasis | None = None,
    ) -> None:
        self.shown, self.occasion = shown, occasion
        self.events = events or {}
        self.curve_basis = curve_basis

    @property
    def scenarios(self) -> list[Scenario]:
        """The one that is shown, and those of any events."""
        return [self.shown, *(scenario for _, scenario in self.events.values())]

    @property
    def is_scattered(self) -> bool:
        """Whether a sigma is applied to any of it."""
        return any(scenario.scattered for scenario in self.scenarios)

    @property
    def is_shown_from_curves(self) -> bool:
        """Whether `shown` is read off curves, where 0 is a true value and no sign of an empty cell."""
        return self.curve_basis is not None and not self.curve_basis.is_from_maps

    @property
    def has_bracket(self) -> bool:
        """Whether its annual figures get a bracket, for what they take from beyond its maps."""
        return self.curve_basis is not None and self.curve_basis.has_bracket

    @abstractmethod
    def sample(self, points: Points) -> SampledHazard:
        """The hazard at a chunk of buildings."""
