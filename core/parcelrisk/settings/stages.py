"""The parts of a study that each stage takes. Only the workflows hold a whole `Study`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from parcelrisk.measures.horizontal import Horizontal
from parcelrisk.risk.model_error import MODEL_ERROR
from parcelrisk.settings.analyses import (
    AcceptanceSettings,
    AnnualSettings,
    ConfidenceSettings,
    RetrofitSettings,
    SimulationSettings,
)
from parcelrisk.settings.inputs import (
    AreaSettings,
    BuildingSettings,
    ClassSettings,
    ComponentSettings,
    FootprintJoin,
    HazardSettings,
    ScaleSettings,
    ZoneSettings,
)
from parcelrisk.settings.outputs import MapSettings


@dataclass(frozen=True)
class LibrarySettings:
    """The libraries and consequences to load, and how to adjust their classes."""

    names: Sequence[str]
    components: Mapping[str, ComponentSettings]
    consequences: Sequence[str]
    time_of_day: str | None
    scale: ScaleSettings
    bound: str | None
    horizontal: Horizontal | None
    confidence: ConfidenceSettings | None
    drops_shaking_scatter: bool


@dataclass(frozen=True)
class ExposureSettings:
    """The buildings, their classes, and the groups to total them by."""

    buildings: BuildingSettings
    classes: ClassSettings
    libraries: LibrarySettings
    retrofit: RetrofitSettings | None
    parcels: AreaSettings | None
    zones: Sequence[ZoneSettings]
    footprint_join: FootprintJoin
    totals_by: Sequence[str]
    currency: str | None
    strict: bool
    chunk_size: int
    partition_size: int


@dataclass(frozen=True)
class HazardOptions:
    """The study's [[hazard]] tables, as `entries`, and how to sample them.

    `uncertainty` is None until the curves and the files have decided it.
    """

    entries: Sequence[HazardSettings]
    region: Sequence[tuple[float, float]]
    convert: bool
    uncertainty: bool | None
    bilinear: bool


@dataclass(frozen=True)
class AnalysisSettings:
    """The analyses that are asked for."""

    annual: AnnualSettings | None = None
    confidence: ConfidenceSettings | None = None
    simulation: SimulationSettings | None = None
    retrofit: RetrofitSettings | None = None
    acceptance: AcceptanceSettings | None = None
    model_error: float = MODEL_ERROR


@dataclass(frozen=True)
class OutputSettings:
    """What to write. `folder` is None where nothing is, and `copies` are further formats of the tables."""

    folder: Path | None
    format: str
    copies: Sequence[str]
    report: bool
    maps: MapSettings
    title: str | None
    currency: str | None

    @property
    def has_maps(self) -> bool:
        """Whether any page or print map is to be drawn."""
        return bool(self.folder and (self.report or self.maps.formats))
