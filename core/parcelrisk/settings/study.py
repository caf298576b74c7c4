"""A whole study. The study file, the flags and the Python API all end here."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, PrivateAttr, field_validator

from parcelrisk.errors import Findings
from parcelrisk.measures.horizontal import Horizontal
from parcelrisk.risk.model_error import MODEL_ERROR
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
    FootprintJoin,
    HazardSettings,
    LayerSettings,
    LonLat,
    ScaleSettings,
    ZoneSettings,
)
from parcelrisk.settings.outputs import MapSettings
from parcelrisk.settings.stages import (
    AnalysisSettings,
    ExposureSettings,
    HazardOptions,
    LibrarySettings,
    OutputSettings,
)
from parcelrisk.settings.values import Many, SettingsTable, Text, within

FORMAT_VERSION = 2


Word = Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]{0,29}$")]


class Study(SettingsTable):
    """Everything that a study can say.

    Paths are absolute, or relative to the working folder. What a run requires is checked as its inputs are
    read.
    """

    format_version: Literal[1, 2] = 2
    title: str | None = None
    currency: str | None = None
    library: Annotated[list[Text], Many] = Field(default_factory=list)
    bound: Literal["pessimistic", "optimistic"] | None = None
    library_horizontal: Horizontal | None = None
    consequences: Annotated[list[Text], Many] = Field(default_factory=list)
    time_of_day: Text | None = None
    notes: Annotated[list[Text], Many] = Field(default_factory=list)
    cautions: Annotated[list[Text], Many] = Field(default_factory=list)
    region: list[LonLat] = Field(default_factory=list)
    convert: bool = False
    uncertainty: bool | None = None
    model_error: Annotated[float, within("model_error")] = MODEL_ERROR
    sampling: Literal["cell", "bilinear"] = "cell"
    footprint_join: FootprintJoin = "largest_share"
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

    # Of the command that gave the study, and so no part of its file.
    _dropped_flags: Sequence[str] = PrivateAttr(default=())

    def with_dropped_flags(self, warnings: Sequence[str]) -> Self:
        """A copy that also reports these warnings, of flags that were given more than once."""
        study = self.changed()
        study._dropped_flags = tuple(warnings)
        return study

    def exposure_settings(self) -> ExposureSettings:
        """What the reading of buildings, libraries, parcels and zones needs."""
        libraries = LibrarySettings(
            names=self.library,
            components=self.components,
            consequences=self.consequences,
            time_of_day=self.time_of_day,
            scale=self.scale,
            bound=self.bound,
            horizontal=self.library_horizontal,
            confidence=self.confidence,
            drops_shaking_scatter=self.annual is not None and self.annual.beta == "building",
        )
        return ExposureSettings(
            buildings=self.buildings,
            classes=self.classes,
            libraries=libraries,
            retrofit=self.retrofit,
            parcels=self.parcels,
            zones=self.zones,
            footprint_join=self.footprint_join,
            totals_by=self.totals_by,
            currency=self.currency,
            strict=self.strict,
            chunk_size=self.batch_size,
            partition_size=self.partition_size,
        )

    def hazard_options(self) -> HazardOptions:
        """What the reading of the hazard needs."""
        bilinear = self.sampling == "bilinear"
        return HazardOptions(self.hazard, self.region, self.convert, self.uncertainty, bilinear)

    def analysis_settings(self) -> AnalysisSettings:
        """What the analyses need."""
        return AnalysisSettings(
            self.annual, self.confidence, self.simulation, self.retrofit, self.acceptance, self.model_error
        )

    def output_settings(self) -> OutputSettings:
        """What the writing of results needs."""
        folder = Path(self.out) if self.out else None
        return OutputSettings(
            folder, self.format, self.tables, self.report, self.maps, self.title, self.currency
        )

    def stated_findings(self) -> Findings:
        """The notes and warnings that the study itself states. A run's findings begin with these."""
        findings = Findings()
        for note in self.notes:
            findings.assume(note, code="study_note", setting="notes")
        layers: dict[str, Sequence[LayerSettings | None]] = {
            "buildings": [self.buildings, *self.buildings.files],
            "hazard": self.hazard,
            "parcels": [self.parcels],
            "zones": self.zones,
        }
        for table, entries in layers.items():
            for entry in entries:
                if entry and entry.subset:
                    findings.warn(entry.subset, code="subset", setting=f"{table}.file")
        for caution in self.cautions:
            findings.warn(caution, code="study_caution", setting="cautions")
        for warning in self._dropped_flags:
            findings.warn(warning, code="flag_repeated")
        return findings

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
