"""Everything that a study can say. The study file, the flags and the Python API all end here."""

from typing import Annotated, Any, Literal

from pydantic import Field, field_validator, model_validator

from parcelrisk.hazard.layer import LARGEST_SIGMA
from parcelrisk.inventory import hazus
from parcelrisk.inventory.columns import ROLES
from parcelrisk.study.analyses.settings import (
    AcceptanceSettings,
    AnnualSettings,
    ConfidenceSettings,
    RetrofitSettings,
    SimulationSettings,
    short_for,
)
from parcelrisk.study.fields import Many, Positive, ReturnPeriod, Table, Text
from parcelrisk.wording import did_you_mean, listing, quote

FORMAT_VERSION = 1


Band = Annotated[int, Field(ge=1)]
Place = tuple[Annotated[float, Field(ge=-360, le=360)], Annotated[float, Field(ge=-90, le=90)]]
Word = Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]{0,29}$")]


class FileSettings(Table):
    file: Text | None = None
    layer: Text | None = None
    crs: Text | None = None

    @field_validator("crs", mode="before")
    @classmethod
    def _epsg_code(cls, value: Any) -> Any:
        return f"EPSG:{value}" if str(value).isdecimal() else value

    @model_validator(mode="before")
    @classmethod
    def _path_alone(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str) else value


class LayerSettings(FileSettings):
    encoding: Text | None = None
    decimal: Literal[".", ","] | None = None


class BuildingSettings(LayerSettings):
    amounts_per: Literal["row", "building"] | None = None
    unit_cost: Positive | dict[str, Positive] | None = None
    unit_cost_by: Text | None = None
    area_from_footprint: bool = False
    columns: dict[str, str] = Field(default_factory=dict)

    @field_validator("columns")
    @classmethod
    def _known_roles(cls, columns: dict[str, str]) -> dict[str, str]:
        for role in columns:
            if role not in ROLES:
                hint = did_you_mean(role, ROLES) or f" The roles are {listing(ROLES, most=len(ROLES))}."
                raise ValueError(f"{quote(role)} is no role of a column.{hint}")
        return columns


class HazardSettings(LayerSettings):
    band: Band | None = None
    field: Text | None = None
    sites_file: Text | None = None
    sites: list[Place] = Field(default_factory=list)
    max_distance_km: Positive | None = None
    measure: Text | None = None
    units: Text | None = None
    nodata: float | None = None
    sigma: Annotated[float, Field(ge=0, le=LARGEST_SIGMA)] | None = None
    sigma_band: Band | None = None
    sigma_file: Text | None = None
    return_period: ReturnPeriod | None = None
    annual_rate: Annotated[float, Field(gt=0, le=1)] | None = None
    event: Text | None = None


class ClassSettings(Table):
    mapping: Text | None = None
    map: dict[str, Text | dict[str, float]] = Field(default_factory=dict)
    rules: Text | None = None
    unknown: Text | dict[str, float] | None = None
    seismic_zone: str | None = None
    missing_year: Annotated[int, Field(ge=1000, le=2100)] | None = None
    missing_storeys: Annotated[int, Field(ge=1, le=200)] | None = None

    @field_validator("seismic_zone")
    @classmethod
    def _known_zone(cls, zone: str | None) -> str | None:
        if zone is not None and not hazus.parse_zone(zone):
            raise ValueError(f"{quote(zone)} is no seismic zone. Give {listing(hazus.ZONES, 'or')}.")
        return zone and hazus.parse_zone(zone)


class ComponentSettings(Table):
    library: Text
    value: Text | None = None


class ScaleSettings(Table):
    states: list[Text] = Field(default_factory=list)
    map: dict[str, Text] = Field(default_factory=dict)


class AreaSettings(LayerSettings):
    id: str | None = None


class ZoneSettings(AreaSettings):
    name: Text | None = None


class MapSettings(Table):
    formats: Annotated[list[Literal["png", "pdf", "svg"]], Many] = Field(default_factory=list)
    quantities: Annotated[
        list[
            Literal[
                "loss_ratio",
                "loss",
                "likely_state",
                "heavy_damage",
                "shaking",
                "aal_ratio",
                "aal",
                "unacceptable_share",
                "bcr",
            ]
        ],
        Many,
    ] = Field(default_factory=list)
    by_zone: bool = False
    paper: Literal["A4", "A3", "letter", "tabloid"] = "A4"
    basemap: Text | None = None
    loss_breaks: dict[str, list[Positive]] = Field(default_factory=dict)

    @field_validator("loss_breaks")
    @classmethod
    def _five_rising(cls, breaks: dict[str, list[float]]) -> dict[str, list[float]]:
        for table, values in breaks.items():
            if (
                len(values) != 5
                or values != sorted(set(values))
                or table.partition("_")[0] not in ("buildings", "parcels", "zones")
            ):
                raise ValueError(f"{quote(table)}: give buildings, parcels or zones five rising numbers.")
        return breaks


class Study(Table):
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
    region: list[Place] = Field(default_factory=list)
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
    def _a_polygon(cls, corners: list[Place]) -> list[Place]:
        if 0 < len(set(corners)) < 3:
            raise ValueError("give three corners or more, each as [longitude, latitude].")
        return corners


TABLES: dict[str, type[Table]] = {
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
