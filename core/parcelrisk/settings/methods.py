"""The methods that a model file can ask for."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from parcelrisk.settings.values import Many, Positive, ReturnPeriod, SettingsTable, Share, Text, rises
from parcelrisk.vulnerability.library import LARGEST_BETA

Beta = Annotated[float, Field(ge=0, le=LARGEST_BETA)]
Levels = Annotated[list[Positive], Field(max_length=200)]
Rate = Annotated[float, Field(gt=0, le=1)]


class Stripes(SettingsTable):
    """Every pair at each of a few levels. `fit` is the distribution of demand at a level, or a count."""

    type: Literal["stripes"]
    levels: Levels = Field(default_factory=list)
    fit: Literal["lognormal", "gumbel", "likelihood"] = "lognormal"
    form: Literal["lognormal", "table"] = "lognormal"


class Cloud(SettingsTable):
    """Each pair once, as it is or at a level within `range`, and a regression of demand on intensity."""

    type: Literal["cloud"]
    range: tuple[Positive, Positive] | None = None


class Ida(SettingsTable):
    """Incremental dynamic analysis: each pair at rising levels, until it collapses.

    An IDA curve whose slope stays under `slope_fraction` of its first counts as collapsed.
    """

    type: Literal["ida"]
    levels: Levels = Field(default_factory=list)
    slope_fraction: Annotated[float, Field(ge=0, lt=1)] = 0.2


class UniformHazard(SettingsTable):
    """A suite of motions for each return period, which also gives a hazard curve of the demand."""

    type: Literal["uniform_hazard"]


class Modal(SettingsTable):
    """A linear modal estimate of demand, times a factor with the mean `bias` and this `variation`."""

    type: Literal["modal"]
    bias: Annotated[float, Field(gt=0, le=10)] = 1.0
    variation: Annotated[float, Field(ge=0, le=3)]


class Pushover(SettingsTable):
    """Pushover, the capacity spectrum and response surfaces (Rossetto & Elnashai 2005).

    `motions` is the number simulated for each suite, and `resamples` the number drawn from each surface.
    """

    type: Literal["pushover"]
    pattern: Literal["adaptive", "modal", "triangular", "uniform"] = "adaptive"
    fit: Literal["trilinear", "hardening", "elastic_plastic"] = "trilinear"
    surface: Literal["state", "suite"] = "state"
    levels: Levels = Field(default_factory=list)
    motions: Annotated[int, Field(ge=1, le=200)] = 10
    resamples: Annotated[int, Field(ge=50, le=100_000)] = 650


class HazardCurve(SettingsTable):
    """The hazard at a building's site: a file, or an intensity for each return period."""

    file: Text | None = None
    return_periods: list[ReturnPeriod] = Field(default_factory=list)
    intensities: Levels = Field(default_factory=list)

    @model_validator(mode="after")
    def _whole(self) -> Self:
        periods, intensities = self.return_periods, self.intensities
        if self.file:
            is_valid = not periods and not intensities
        else:
            is_valid = len(periods) == len(intensities) > 1 and rises(periods) and rises(intensities)
        if not is_valid:
            raise ValueError("give a file, or two or more rising return_periods with an intensity for each.")
        return self


class LossCurve(SettingsTable):
    """A storey's losses by its drift, as shares of its value.

    Without `storeys` it serves all that no other names.
    """

    drifts: Annotated[list[Annotated[float, Field(gt=0, le=0.25)]], Field(min_length=1, max_length=200)]
    structural: list[Share]
    nonstructural: list[Share]
    storeys: Annotated[list[Annotated[int, Field(ge=1)]], Many] = Field(default_factory=list)

    @model_validator(mode="after")
    def _paired(self) -> Self:
        losses = (self.structural, self.nonstructural)
        are_paired = all(len(shares) == len(self.drifts) and shares == sorted(shares) for shares in losses)
        if not (rises(self.drifts) and are_paired):
            raise ValueError(
                "give rising drifts, and for each a structural and a nonstructural loss that do not fall."
            )
        if self.structural[-1] + self.nonstructural[-1] > 1 + 1e-9:
            raise ValueError("the two losses are shares of one storey's value, so they add up to 1 at most.")
        return self


class Assessment(SettingsTable):
    """The check of one existing building at three limit states (Romão et al. 2014).

    Scenarios go up to this many `sections` past a limit. The admissible values are mildest first.
    """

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


Method = Annotated[
    Stripes | Cloud | Ida | UniformHazard | Modal | Pushover | Assessment, Field(discriminator="type")
]
