"""The methods that a model file can ask for."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from parcelrisk.arrays import Floats
from parcelrisk.errors import InputError
from parcelrisk.settings.values import Many, Positive, ReturnPeriod, SettingsTable, Share, Text
from parcelrisk.vulnerability.library import LARGEST_BETA

Beta = Annotated[float, Field(ge=0, le=LARGEST_BETA)]
Levels = Annotated[list[Positive], Field(max_length=200)]
Rate = Annotated[float, Field(gt=0, le=1)]


class Stripes(SettingsTable):
    type: Literal["stripes"]
    levels: Levels = Field(default_factory=list)
    fit: Literal["lognormal", "gumbel", "likelihood"] = "lognormal"
    form: Literal["lognormal", "table"] = "lognormal"


class Cloud(SettingsTable):
    type: Literal["cloud"]
    range: tuple[Positive, Positive] | None = None


class Ida(SettingsTable):
    type: Literal["ida"]
    levels: Levels = Field(default_factory=list)
    slope_fraction: Annotated[float, Field(ge=0, lt=1)] = 0.2


class UniformHazard(SettingsTable):
    type: Literal["uniform_hazard"]


class Modal(SettingsTable):
    type: Literal["modal"]
    bias: Annotated[float, Field(gt=0, le=10)] = 1.0
    variation: Annotated[float, Field(ge=0, le=3)]


class Pushover(SettingsTable):
    type: Literal["pushover"]
    pattern: Literal["adaptive", "modal", "triangular", "uniform"] = "adaptive"
    fit: Literal["trilinear", "hardening", "elastic_plastic"] = "trilinear"
    surface: Literal["state", "suite"] = "state"
    levels: Levels = Field(default_factory=list)
    motions: Annotated[int, Field(ge=1, le=200)] = 10
    resamples: Annotated[int, Field(ge=50, le=100_000)] = 650


class HazardCurve(SettingsTable):
    file: Text | None = None
    return_periods: list[ReturnPeriod] = Field(default_factory=list)
    intensities: Levels = Field(default_factory=list)

    @model_validator(mode="after")
    def _whole(self) -> Self:
        points = (self.return_periods, self.intensities)
        is_paired = len(points[0]) == len(points[1]) > 1 and all(own == sorted(set(own)) for own in points)
        if any(points) if self.file else not is_paired:
            raise ValueError("give a file, or two or more rising return_periods with an intensity for each.")
        return self


class LossCurve(SettingsTable):
    """As shares of a storey's value. Without `storeys` it serves all that no other names."""

    drifts: Annotated[list[Annotated[float, Field(gt=0, le=0.25)]], Field(min_length=1, max_length=200)]
    structural: list[Share]
    nonstructural: list[Share]
    storeys: Annotated[list[Annotated[int, Field(ge=1)]], Many] = Field(default_factory=list)

    @model_validator(mode="after")
    def _paired(self) -> Self:
        losses = (self.structural, self.nonstructural)
        if self.drifts != sorted(set(self.drifts)) or any(
            len(own) != len(self.drifts) or own != sorted(own) for own in losses
        ):
            raise ValueError(
                "give rising drifts, and for each a structural and a nonstructural loss that do not fall."
            )
        if losses[0][-1] + losses[1][-1] > 1 + 1e-9:
            raise ValueError("the two losses are shares of one storey's value, so they add up to 1 at most.")
        return self


class Assessment(SettingsTable):
    type: Literal["assessment"]
    levels: Levels = Field(default_factory=list)
    hazard: HazardCurve
    losses: Annotated[list[LossCurve], Many, Field(min_length=1)]
    sections: Annotated[int, Field(ge=1, le=100)] = 6
    capacity_samples: Annotated[int, Field(ge=1, le=1000)] = 50
    yield_beta: Beta = 0.36
    ultimate_beta: Beta = 0.9
    shear_beta: Beta = 0.14
    admissible_rates: tuple[Rate, Rate, Rate] = (1e-3, 2e-4, 1e-4)
    admissible_losses: tuple[Share, Share] = (0.1, 0.25)

    def loss_curves(self, storeys: int, with_structure: bool) -> list[tuple[Floats, Floats]]:
        """The drifts and losses of each storey."""
        found = []
        for storey in range(1, max(storeys, *(max(own.storeys, default=0) for own in self.losses)) + 1):
            fitting = [own for own in self.losses if storey in own.storeys] or [
                own for own in self.losses if not own.storeys
            ]
            if len(fitting) != 1 or storey > storeys:
                raise InputError(
                    f"method.losses needs exactly one curve for each of the {storeys} storeys. Check storey "
                    f"{storey}.",
                    code="method_unsuitable",
                    setting="method",
                )
            found.append(
                (
                    np.array(fitting[0].drifts),
                    with_structure * np.array(fitting[0].structural) + fitting[0].nonstructural,
                )
            )
        return found


Method = Annotated[
    Stripes | Cloud | Ida | UniformHazard | Modal | Pushover | Assessment, Field(discriminator="type")
]
