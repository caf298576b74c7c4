"""The structures that a model file can describe."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from parcelrisk.settings.values import Many, Positive, SettingsTable, Share, Text

_MOST_STOREYS = 100
# By the model's units: the length of its unit, in metres.
LENGTHS_M = {"kN-m": 1.0, "N-m": 1.0, "N-mm": 0.001, "kN-mm": 0.001, "kip-in": 0.0254, "kip-ft": 0.3048}
FORCES_MN = {
    "kN-m": 1e-3,
    "N-m": 1e-6,
    "N-mm": 1e-6,
    "kN-mm": 1e-3,
    "kip-in": 4.44822e-3,
    "kip-ft": 4.44822e-3,
}
Units = Literal["kN-m", "N-m", "N-mm", "kN-mm", "kip-in", "kip-ft"]
ByStorey = Annotated[list[Positive], Many, Field(max_length=_MOST_STOREYS)]
Drift = Annotated[float, Field(gt=0, le=0.5)]


class AnalysedStructure(SettingsTable):
    """What any stick or frame may state. The factors scale all storeys at once."""

    damping: Annotated[float, Field(ge=0, le=0.5)] = 0.05
    p_delta: bool = False
    collapse_drift: Drift = 0.2
    time_step: Annotated[float, Field(ge=1e-4)] | None = None
    mass_factor: Positive = 1.0
    stiffness_factor: Positive = 1.0
    strength_factor: Positive = 1.0
    park_ang_beta: Annotated[float, Field(ge=0, le=2)] = 0.15


class AnyStick(AnalysedStructure):
    """What any stick may state: the ultimate deformation, at which Park-Ang is 1 and softening begins."""

    ultimate_drift: Drift | None = None
    ultimate_ductility: Annotated[float, Field(gt=1)] | None = None


class HystereticStick(AnyStick):
    """A stick whose backbone and loops are stated, and do not follow from its material."""

    hysteresis: Literal["bilinear", "trilinear", "takeda"] = "bilinear"
    hardening: Annotated[float, Field(ge=0, lt=1)] = 0.0
    unloading: Share = 0.4
    pinching: Annotated[float, Field(gt=0, le=1)] | None = None
    cracking: Annotated[float, Field(gt=0, lt=1)] = 1 / 3
    cracked_stiffness: Annotated[float, Field(gt=0, lt=1)] = 0.3
    softening: Annotated[float, Field(gt=0, le=1)] | None = None
    residual: Annotated[float, Field(ge=0.01, lt=1)] = 0.2


class SingleSettings(HystereticStick):
    """A single-degree oscillator, by its period and its strength over its weight."""

    type: Literal["single"]
    period: Annotated[float, Field(ge=0.02, le=20)]
    yield_coefficient: Annotated[float, Field(gt=0, le=20)]
    height_m: Annotated[float, Field(ge=0.5, le=500)]


class StickSettings(HystereticStick):
    """A shear building, by the mass, height, stiffness and strength of each storey, from the ground up."""

    type: Literal["stick"]
    units: Units
    masses: Annotated[ByStorey, Field(min_length=1)]
    heights: ByStorey
    stiffnesses: ByStorey
    strengths: ByStorey = Field(default_factory=list)
    yield_drift: Annotated[float, Field(gt=0, le=0.05)] | None = None


class ModeStrengths(SettingsTable):
    """A masonry pier's lateral strength in each failure mode."""

    rocking: Positive
    sliding: Positive
    diagonal_tension: Positive
    toe_crushing: Positive


class PierSettings(SettingsTable):
    """A masonry pier, or `count` like ones: by its sizes and load, or by its strengths."""

    length: Positive | None = None
    height: Positive | None = None
    thickness: Positive | None = None
    load: Positive | None = None
    cantilever: bool = False
    count: Annotated[int, Field(ge=1, le=1000)] = 1
    strengths: ModeStrengths | None = None


class WallStorey(SettingsTable):
    """One storey of a masonry building. Without a `stiffness`, it has that of its piers."""

    mass: Positive
    height: Positive
    stiffness: Positive | None = None
    piers: Annotated[list[PierSettings], Field(min_length=1, max_length=200)]


class MasonrySettings(AnyStick):
    """An unreinforced masonry building, by its storeys from the ground up and its material."""

    type: Literal["masonry"]
    units: Units
    storeys: Annotated[list[WallStorey], Field(min_length=1, max_length=_MOST_STOREYS)]
    modulus: Positive | None = None
    compressive_strength: Positive | None = None
    bond_strength: Positive | None = None
    tensile_strength: Positive | None = None


class SectionSettings(SettingsTable):
    """A member's section: by its hinge's properties, or as a reinforced concrete rectangle."""

    moment: Positive | None = None
    hogging_moment: Positive | None = None
    stiffness: Positive | None = None
    ultimate_rotation: Annotated[float, Field(gt=0, le=0.3)] | None = None
    shear: Positive | None = None
    width: Positive | None = None
    depth: Positive | None = None
    steel: Positive | None = None
    top_steel: Positive | None = None
    bar: Positive | None = None
    cover: Positive | None = None
    stirrup_ratio: Annotated[float, Field(ge=0, le=0.04)] = 0.0

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        forms = (
            ({"moment", "stiffness"}, {"hogging_moment", "ultimate_rotation", "shear"}),
            ({"width", "depth", "steel", "bar", "stirrup_ratio"}, {"top_steel", "cover"}),
        )
        if not any(needed <= self.model_fields_set <= needed | more for needed, more in forms):
            raise ValueError(
                "give a moment and a stiffness (EI), or else a width, depth, steel, bar and stirrup_ratio."
            )
        return self


SectionNames = Annotated[list[Text | list[Text]], Many, Field(min_length=1)]


class FrameSettings(AnalysedStructure):
    """A plane frame, with or without infills. `columns` and `beams` name their `sections`, by storey."""

    type: Literal["frame"]
    units: Units
    masses: Annotated[list[Positive], Many, Field(min_length=1, max_length=40)]
    heights: ByStorey
    bays: Annotated[list[Positive], Many, Field(min_length=1, max_length=12)]
    sections: dict[str, SectionSettings]
    columns: SectionNames
    beams: SectionNames
    hysteresis: Literal["peak_oriented", "bilinear"] = "peak_oriented"
    hardening: Annotated[float, Field(ge=1e-5, le=0.2)] = 0.01
    beam_load_share: Share = 0.5
    mechanism_ductility: Annotated[float, Field(ge=1, le=20)] = 1.0
    collapse_drift: Drift = 0.1
    p_delta: bool = True
    concrete_strength: Positive | None = None
    steel_strength: Positive | None = None
    beam_steel_strength: Positive | None = None
    crushing_strain: Annotated[float, Field(ge=0.002, le=0.05)] = 0.004
    infills: Annotated[list[Annotated[float, Field(ge=0)]], Many] = Field(default_factory=list)
    infilled_bays: Annotated[list[Annotated[int, Field(ge=1)]], Many] = Field(default_factory=list)
    infill_strength: Positive | None = None
    infill_modulus: Positive | None = None
    infill_shear_modulus: Positive | None = None
    opening_factor: Annotated[float, Field(gt=0, le=1)] = 1.0


class CurveSettings(SettingsTable):
    """Pushover curves from another program."""

    type: Literal["curves"]
    file: Text
    units: Units
    masses: Annotated[ByStorey, Field(min_length=1)]
    heights: ByStorey
    shape: ByStorey = Field(default_factory=list)
    damping: Annotated[float, Field(ge=0, le=0.5)] = 0.05
    hysteresis: Literal["peak_oriented", "bilinear", "elastic"] = "peak_oriented"
    unloading: Share = 0.0
    pinching: Annotated[float, Field(gt=0, le=1)] = 1.0


Structure = Annotated[
    SingleSettings | StickSettings | MasonrySettings | FrameSettings | CurveSettings,
    Field(discriminator="type"),
]
