"""The tables of a study file that describe its inputs."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from parcelrisk.inventory import hazus
from parcelrisk.inventory.area_units import units_named
from parcelrisk.inventory.columns import ROLES
from parcelrisk.measures.horizontal import Horizontal
from parcelrisk.settings.values import Positive, ReturnPeriod, SettingsTable, Text, within
from parcelrisk.wording import did_you_mean, listing, quote

NO_LAYOUT = "none"
BandNumber = Annotated[int, within("hazard.band")]
Sigma = Annotated[float, within("hazard.sigma")]
UnitCost = Annotated[float, within("buildings.unit_cost")]
FootprintJoin = Literal["largest_share", "point"]
LonLat = tuple[Annotated[float, Field(ge=-360, le=360)], Annotated[float, Field(ge=-90, le=90)]]


def is_layout_file(layout: str) -> bool:
    """Whether a layout is given by a path, and not by a name."""
    return layout.lower().endswith(".toml")


def _as_sum(value: Any) -> Any:
    is_list = isinstance(value, list | tuple) and all(isinstance(name, str) for name in value)
    return " + ".join(value) if is_list else value


def _area_units(value: Any) -> Any:
    return units_named(value) or value if isinstance(value, str) else value


AreaUnits = Annotated[Literal["m2", "ft2"], BeforeValidator(_area_units)]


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


class BuildingFile(LayerSettings):
    """One file of buildings, and the roles of its columns.

    `layout` is a built-in layout's name, a file of one, or "none". Without it, the columns decide.
    """

    layout: Text | None = None
    area_units: AreaUnits | None = None
    columns: dict[str, Annotated[str, BeforeValidator(_as_sum)]] = Field(default_factory=dict)

    @field_validator("columns")
    @classmethod
    def _known_roles(cls, columns: dict[str, str]) -> dict[str, str]:
        for role in columns:
            if role not in ROLES:
                hint = did_you_mean(role, ROLES) or f" The roles are {listing(ROLES, most=len(ROLES))}."
                raise ValueError(f"{quote(role)} is no role of a column.{hint}")
        return columns


class BuildingSettings(BuildingFile):
    """[buildings]: the inventory, and where its values come from.

    An inventory of several files has them in `files`. Its own keys then hold for each that lacks them.
    """

    files: list[BuildingFile] = Field(default_factory=list)
    amounts_per: Literal["row", "building"] | None = None
    unit_cost: UnitCost | dict[str, UnitCost] | None = None
    unit_cost_by: Text | None = None
    unit_cost_per: AreaUnits | None = None
    area_from_footprint: bool = False

    @property
    def paths(self) -> list[str]:
        """The path of each file."""
        return [entry.file for entry in self.files or [self] if entry.file]

    def with_file(self, file: str, layer: str | None = None) -> Self:
        """The same way of reading, for one other file."""
        return self.changed(file=file, layer=layer, files=[])

    @model_validator(mode="before")
    @classmethod
    def _several_files(cls, value: Any) -> Any:
        """A list may stand for the table, or for its `file`."""
        if isinstance(value, list | tuple):
            value = _shared_apart(value)
        if not isinstance(value, Mapping):
            return value
        value = dict(value)
        if value.get("file") and value.get("files"):
            raise ValueError("give file or files, and not both.")
        if isinstance(value.get("file"), list | tuple):
            value["files"] = value.pop("file")
        if isinstance(files := value.get("files"), list | tuple) and len(files) == 1:
            only = dict(files[0]) if isinstance(files[0], Mapping) else {"file": files[0]}
            if isinstance(only.get("columns"), Mapping) and isinstance(value.get("columns"), Mapping):
                only["columns"] = {**value["columns"], **only["columns"]}
            value = {key: own for key, own in value.items() if key != "files"} | only
        return value


def _shared_apart(entries: Sequence[Any]) -> dict[str, Any]:
    """[[buildings]] tables as one, with the keys that are of the whole inventory taken out of them."""
    tables = [dict(entry) if isinstance(entry, Mapping) else {"file": entry} for entry in entries]
    shared: dict[str, Any] = {"files": tables}
    for key in sorted(BuildingSettings.model_fields.keys() - BuildingFile.model_fields.keys()):
        values = [table.pop(key, None) for table in tables]
        if any(value != values[0] for value in values):
            raise ValueError(f"{key} is for the whole inventory. Give the same for every file.")
        if values and values[0] is not None:
            shared[key] = values[0]
    return shared


class HazardSettings(LayerSettings):
    """One [[hazard]] table: a file, what it holds, and how often that occurs.

    Where the study applies sigmas, `missing_sigma` fills the holes of this one, and `apply_sigma = false`
    leaves this table without. `converted_sigma` then has the sigmas of measures that are made from it.
    """

    band: BandNumber | None = None
    field: Text | None = None
    sites_file: Text | None = None
    sites: list[LonLat] = Field(default_factory=list)
    max_distance_km: Positive | None = None
    measure: Text | None = None
    units: Text | None = None
    nodata: float | None = None
    sigma: Sigma | None = None
    sigma_band: BandNumber | None = None
    sigma_file: Text | None = None
    missing_sigma: Sigma | None = None
    apply_sigma: bool | None = None
    converted_sigma: dict[str, Sigma] = Field(default_factory=dict)
    horizontal: Horizontal | None = None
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

    @property
    def is_mapped(self) -> bool:
        """Whether labels are mapped to classes, by a file or by the study itself."""
        return bool(self.mapping or self.map)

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
