"""Everything that a study can say. The study file, the flags and the Python API all end here."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from parcelrisk.settings.analyses import (
    AcceptanceSettings,
    AnnualSettings,
    ConfidenceSettings,
    RetrofitSettings,
    SimulationSettings,
    short_for,
)
from parcelrisk.settings.inputs import (
    AreaSettings,
    BuildingSettings,
    ClassSettings,
    ComponentSettings,
    HazardSettings,
    LonLat,
    ScaleSettings,
    ZoneSettings,
)
from parcelrisk.settings.outputs import MapSettings
from parcelrisk.settings.values import Many, SettingsTable, Text

FORMAT_VERSION = 1


Word = Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]{0,29}$")]


class Study(SettingsTable):
    """Paths are absolute, or relative to the working folder. What a run requires is checked by its plan."""

    format_version: Literal[1] = 1
    title: str | None = None
    currency: str | None = None
    library: Annotated[list[Text], Many] = Field(default_factory=list)
    bound: Literal["pessimistic", "optimistic"] | None = None
    consequences: Annotated[list[Text], Many] = Field(default_factory=list)
    time_of_day: Text | None = None
    notes: Annotated[list[Text], Many] = Field(default_factory=list)
    cautions: Annotated[list[Text], Many] = Field(default_factory=list)
    region: list[LonLat] = Field(default_factory=list)
    convert: bool = False
    uncertainty: bool = False
    sampling: Literal["cell", "bilinear"] = "cell"
    strict: bool = False
    totals_by: Annotated[list[Text], Many] = Field(default_factory=list)
    out: Text | None = None
    format: Literal["gpkg", "csv", "parquet"] = "gpkg"
    tables: Annotated[list[Literal["csv", "xlsx"]], Many] = Field(default_factory=list)
    report: bool = True
    batch_size: Annotated[int, Field(ge=1, le=10_000_000)] = 100_000
    partition_size: Annotated[int, Field(ge=1)] = 500_000
    buildings: BuildingSettings = BuildingSettings()
    hazard: Annotated[list[HazardSettings], Many] = Field(default_factory=list)
    classes: ClassSettings = ClassSettings()
    components: dict[Word, ComponentSettings] = Field(default_factory=dict)
    scale: ScaleSettings = ScaleSettings()
    maps: MapSettings = MapSettings()
    parcels: AreaSettings | None = None
    zones: Annotated[list[ZoneSettings], Many] = Field(default_factory=list)
    annual: Annotated[AnnualSettings | None, short_for()] = None
    confidence: Annotated[ConfidenceSettings | None, short_for("source")] = None
    simulation: Annotated[SimulationSettings | None, short_for("realisations")] = None
    retrofit: Annotated[RetrofitSettings | None, short_for("file")] = None
    acceptance: Annotated[AcceptanceSettings | None, short_for()] = None

    @property
    def years(self) -> float | None:
        """That the results cover, once the hazard is resolved. None for a scenario."""
        return self.annual.years if self.annual else None

    @property
    def rate_factor(self) -> float:
        return self.annual.rate_factor if self.annual else 1.0

    @field_validator("region")
    @classmethod
    def _a_polygon(cls, corners: list[LonLat]) -> list[LonLat]:
        if 0 < len(set(corners)) < 3:
            raise ValueError("give three corners or more, each as [longitude, latitude].")
        return corners


TABLES: dict[str, type[SettingsTable]] = {
    "": Study,
    "buildings": BuildingSettings,
    "hazard": HazardSettings,
    "classes": ClassSettings,
    "components": ComponentSettings,
    "scale": ScaleSettings,
    "maps": MapSettings,
    "parcels": AreaSettings,
    "zones": ZoneSettings,
    "annual": AnnualSettings,
    "confidence": ConfidenceSettings,
    "simulation": SimulationSettings,
    "retrofit": RetrofitSettings,
    "acceptance": AcceptanceSettings,
}
