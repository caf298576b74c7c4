"""Everything that a model file can say, but for its structure and its method."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import ndtri

from parcelrisk.arrays import Floats
from parcelrisk.settings.methods import Beta, Method
from parcelrisk.settings.structures import Structure
from parcelrisk.settings.values import Many, Positive, ReturnPeriod, SettingsTable, Text, rises
from parcelrisk.vulnerability.library import LARGEST_LOSS_RATIO, MOST_STATES

FORMAT_VERSION = 1
Seconds = Annotated[float, Field(gt=0, le=300)]


class Variable(SettingsTable):
    """A random number of the structure or the motions: equally likely `values`, or a distribution.

    A lognormal one is stated by its median and beta, or by its mean and variation, as a normal one is.
    """

    distribution: Literal["normal", "lognormal", "uniform"] | None = None
    values: list[float] = Field(default_factory=list)
    mean: Positive | None = None
    variation: Annotated[float, Field(ge=0, le=3)] | None = None
    median: Positive | None = None
    beta: Beta | None = None
    low: float | None = None
    high: float | None = None

    @model_validator(mode="before")
    @classmethod
    def _list_alone(cls, value: object) -> object:
        return {"values": value} if isinstance(value, list) else value

    @model_validator(mode="after")
    def _whole(self) -> Self:
        by_moments = {"mean", "variation"}
        forms = {
            None: [{"values"}],
            "normal": [by_moments],
            "lognormal": [by_moments, {"median", "beta"}],
            "uniform": [{"low", "high"}],
        }
        stated = self.model_fields_set - {"distribution"}
        if stated not in forms[self.distribution] or not (self.distribution or self.values):
            raise ValueError(
                'give a list of values, or a distribution: "normal" with mean and variation, "lognormal" with'
                ' those or with median and beta, or "uniform" with low and high.'
            )
        return self

    def quantiles(self, probabilities: Floats) -> Floats:
        """The variable's value at each cumulative probability."""
        if self.values:
            return np.take(np.sort(self.values), (probabilities * len(self.values)).astype(int))
        if self.low is not None and self.high is not None:
            return self.low + probabilities * (self.high - self.low)
        mean = self.mean or 0.0
        variation = self.variation or 0.0
        if self.distribution == "normal":
            return np.asarray(mean * (1 + variation * ndtri(probabilities)))
        beta = np.sqrt(np.log1p(variation**2)) if self.beta is None else self.beta
        return np.asarray(
            (self.median or mean * np.exp(-(beta**2) / 2)) * np.exp(beta * ndtri(probabilities))
        )


class Target(SettingsTable):
    """A response spectrum, by its points."""

    periods: Annotated[list[Annotated[float, Field(ge=0, le=20)]], Field(min_length=2, max_length=500)]
    sa_g: list[Annotated[float, Field(gt=0, le=20)]]

    @model_validator(mode="after")
    def _paired(self) -> Self:
        if len(self.periods) != len(self.sa_g) or not rises(self.periods):
            raise ValueError("give rising periods, and one sa_g for each.")
        return self


class Suite(SettingsTable):
    """What any suite of motions may state.

    `intensity` is the level that its motions are scaled to, and `states` are those that it serves in a
    pushover.
    """

    return_period: ReturnPeriod | None = None
    intensity: Positive | None = None
    states: list[Text] = Field(default_factory=list)


class FileSuite(Suite):
    """A suite that comes from files of records. `units` and `time_step` are for files that lack them."""

    files: Annotated[list[Text], Many, Field(min_length=1)]
    units: Text | None = None
    time_step: Positive | None = None


class Records(FileSuite):
    """Recorded motions. With a `target`, the `count` that best match it are chosen and scaled."""

    type: Literal["records"]
    target: Target | None = None
    count: Annotated[int, Field(ge=1)] | None = None
    largest_scale: Annotated[float, Field(ge=1)] = 4.0


class Arma(FileSuite):
    """Motions simulated from ARMA models of records, which are fitted in windows of `window` seconds."""

    type: Literal["arma"]
    window: Annotated[float, Field(gt=0, le=20)] = 3.0
    shift: Seconds = 0.2


class KanaiTajimi(Suite):
    """Motions simulated from a Kanai-Tajimi spectrum, with a rise, a strong phase and a decay."""

    type: Literal["kanai_tajimi"]
    ground_omega: Annotated[float, Field(ge=1, le=200)]
    ground_damping: Annotated[float, Field(ge=0.02, le=2)] = 0.6
    duration: Seconds = 10.0
    rise: Seconds = 2.5
    decay: Seconds = 2.5
    cutoff_hz: Annotated[float, Field(ge=5, le=49)] = 25.0
    high_pass_hz: Annotated[float, Field(ge=0, le=2)] = 0.0


class Spectrum(Suite, Target):
    """A response spectrum in place of motions, for the modal method."""

    type: Literal["spectrum"]


Motions = Annotated[Records | Arma | KanaiTajimi | Spectrum, Field(discriminator="type")]


class State(SettingsTable):
    """A damage state, with the median and dispersion of its capacity in terms of the model's demand."""

    name: Text
    capacity: Positive | Literal["collapse"] | None = None
    beta: Beta = 0.0
    loss_ratio: Annotated[float, Field(ge=0, le=LARGEST_LOSS_RATIO)] | None = None


class ModelSettings(SettingsTable):
    """A whole model file. Its paths are absolute, or relative to the working folder."""

    format_version: Literal[1] = 1
    title: str | None = None
    name: Text = Field(alias="class")
    measure: Text
    units: Text | None = None
    demand: Literal["drift", "ductility", "acceleration", "park_ang", "park_ang_storey"] = "drift"
    samples: Annotated[int, Field(ge=1, le=10_000)] | None = None
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1
    beta_u: Beta = 0.0
    matrix: bool = False
    report: bool = True
    out: Text | None = None
    results: Text | None = None
    structure: Structure | None = None
    motions: Annotated[list[Motions], Many] = Field(default_factory=list)
    variables: dict[str, Variable] = Field(default_factory=dict)
    correlations: list[tuple[str, str, Annotated[float, Field(ge=-1, le=1)]]] = Field(default_factory=list)
    method: Method
    states: Annotated[list[State], Field(max_length=MOST_STATES)] = Field(default_factory=list)
