"""The settings of what a run writes."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from parcelrisk.settings.values import Many, Positive, SettingsTable, Text, rises
from parcelrisk.wording import quote


class MapSettings(SettingsTable):
    """[maps]: the print maps, the web map's base map, and the classes of loss."""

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
                "admissible_ratio",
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
                or not rises(values)
                or table.partition("_")[0] not in ("buildings", "parcels", "zones")
            ):
                raise ValueError(f"{quote(table)}: give buildings, parcels or zones five rising numbers.")
        return breaks
