"""The tables of a study file that describe its inputs."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from parcelrisk.inventory import hazus
from parcelrisk.inventory.columns import ROLES
from parcelrisk.settings.values import Positive, ReturnPeriod, SettingsTable, Text, within
from parcelrisk.wording import did_you_mean, listing, quote

BandNumber = Annotated[int, within("hazard.band")]
UnitCost = Annotated[float, within("buildings.unit_cost")]
FootprintJoin = Literal["largest_share", "point"]
LonLat = tuple[Annotated[float, Field(ge=-360, le=360)], Annotated[float, Field(ge=-90, le=90)]]


class FileSettings(SettingsTable):
    """A file, or one layer of it. Its path alone may stand for the table."""

    file: Text | None = None
    layer: Text | None = None
    crs: Text | None = None

    def pointing_at(self, file: str, layer: str | None = None) -> Self:
        """The same way of reading, for another file or layer."""
        return self.changed(file=file, layer=layer)

    @field_validator("crs", mode="before")
    @classmethod
    def _epsg_code(cls, value: Any) -> Any:
        return f"EPSG:{value}" if str(value).isdecimal() else value

    @model_validator(mode="before")
    @classmethod
    def _path_alone(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str) else value


class LayerSettings(FileSettings):
    """A file of rows, and how to read its text.

    `subset` is a warning that the file holds only part of its source, such as a selection in QGIS.
    """

    subset: Text | None = None
    encoding: Text | None = None
    decimal: Literal[".", ","] | None = None


class BuildingSettings(LayerSettings):
    """[buildings]: the inventory, the roles of its columns, and where its values come from."""

    amounts_per: Literal["row", "building"] | None = None
    unit_cost: UnitCost | dict[str, UnitCost] | None = None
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
    """One [[hazard]] table: a file, what it holds, and how often that occurs."""

    band: BandNumber | None = None
    field: Text | None = None
    sites_file: Text | None = None
    sites: list[LonLat] = Field(default_factory=list)
    max_distance_km: Positive | None = None
    measure: Text | None = None
    units: Text | None = None
    nodata: float | None = None
    sigma: Annotated[float, within("hazard.sigma")] | None = None
    sigma_band: BandNumber | None = None
    sigma_file: Text | None = None
    return_period: ReturnPeriod | None = None
    annual_rate: Annotated[float, within("hazard.annual_rate")] | None = None
    event: Text | None = None

    @property
    def states_sigma(self) -> bool:
        """Whether it gives a sigma, or says where one is."""
        return self.sigma is not None or bool(self.sigma_band or self.sigma_file)


class ClassSettings(SettingsTable):
    """[classes]: how the inventory's labels and attributes lead to classes."""

    mapping: Text | None = None
    map: dict[str, Text | dict[str, float]] = Field(default_factory=dict)
    rules: Text | None = None
    unknown: Text | dict[str, float] | None = None
    seismic_zone: str | None = None
    missing_year: Annotated[int, within("classes.missing_year")] | None = None
    missing_storeys: Annotated[int, within("classes.missing_storeys")] | None = None

    @field_validator("seismic_zone")
    @classmethod
    def _known_zone(cls, zone: str | None) -> str | None:
        if zone is not None and not hazus.parse_zone(zone):
            raise ValueError(f"{quote(zone)} is no seismic zone. Give {listing(hazus.ZONES, 'or')}.")
        return zone and hazus.parse_zone(zone)


class ComponentSettings(SettingsTable):
    """[components.NAME]: the library of contents or another part, and the column of its value."""

    library: Text
    value: Text | None = None


class ScaleSettings(SettingsTable):
    """[scale]: the damage states to report, and where other states belong."""

    states: list[Text] = Field(default_factory=list)
    map: dict[str, Text] = Field(default_factory=dict)


class AreaSettings(LayerSettings):
    """[parcels]: a layer of polygons, and the column that names them."""

    id: str | None = None


class ZoneSettings(AreaSettings):
    """One [[zones]] table. `name` goes into the names of its results."""

    name: Text | None = None
