"""What the reader of a kind of hazard is given, and what it must do."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

from parcelrisk.errors import Findings
from parcelrisk.hazard.base import Hazard
from parcelrisk.inputs.hazard.files import HazardFiles
from parcelrisk.measures.measure import Measure
from parcelrisk.settings.analyses import AnnualSettings
from parcelrisk.settings.inputs import HazardSettings
from parcelrisk.settings.stages import HazardOptions
from parcelrisk.vulnerability.library import BuildingClass


@dataclass(frozen=True)
class HazardRequest:
    """The hazard that a run needs. `building_classes` are those in use, with their parts and their counts.

    Without any classes, the files are only checked. `event_kind` gives the reader of one event's entries.
    `is_sigma_demanded` is false where the study leaves `uncertainty` open, whatever has settled it since.
    """

    options: HazardOptions
    annual: AnnualSettings
    building_classes: Mapping[BuildingClass, float]
    files: HazardFiles
    findings: Findings
    event_kind: Callable[[Sequence[HazardSettings]], "HazardKind"]
    is_sigma_demanded: bool = False

    @property
    def measures(self) -> list[Measure]:
        """Those that the classes in use need."""
        return list(
            dict.fromkeys(
                measure for building_class in self.building_classes for measure in building_class.measures
            )
        )


class HazardKind(ABC):
    """The reader of one kind of hazard.

    One that `has_rates` gives annual risk. Any other is a single event, and may also serve as one event of a
    set, or as one return period. One that `holds_all_earthquakes` has their scatter in it already, and cannot
    be simulated. One that `takes_hazard_model` is interpolated as `annual.hazard_model` says.
    """

    # As in "a.tif is one scenario".
    words: ClassVar[str]
    has_rates: ClassVar[bool] = False
    holds_all_earthquakes: ClassVar[bool] = False
    takes_hazard_model: ClassVar[bool] = False

    @abstractmethod
    def claims(self, entry: HazardSettings) -> bool:
        """Whether a [[hazard]] table is of this kind."""

    @abstractmethod
    def read(self, request: HazardRequest) -> tuple[Hazard, Sequence[HazardSettings]]:
        """The hazard, and its [[hazard]] tables with every choice stated, for the result's study file."""

    def has_sigma(self, entry: HazardSettings, files: HazardFiles) -> bool:
        """Whether an event of this kind has a scatter of shaking, which a simulation then applies."""
        return False
