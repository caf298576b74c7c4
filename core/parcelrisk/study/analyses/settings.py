"""The tables of a study file that switch an analysis on."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from parcelrisk.risk.closed_forms import mean_hazard_factor
from parcelrisk.study.fields import Many, Positive, ReturnPeriod, Share, Table, Text

Years = Annotated[float, Field(gt=0, le=10_000)]
Dispersion = Annotated[float, Field(gt=0, le=2)]


def short_for(key: str = "") -> BeforeValidator:
    """true stands for the table's defaults, false or 0 for no table, and a single value for its `key`."""

    def expanded(value: Any) -> Any:
        if isinstance(value, bool) or value in (0, "0", "none"):
            return {} if value is True else None
        return {key: value} if key and isinstance(value, str | int) else value

    return BeforeValidator(expanded)


class AnnualSettings(Table):
    years: Years = 50
    hazard_model: Literal["power_law", "lognormal"] = "power_law"
    return_periods: Annotated[list[ReturnPeriod], Many, Field(max_length=30)] = Field(default_factory=list)
    beta: Literal["whole", "building"] = "whole"
    hazard_beta_u: Dispersion | None = None

    @property
    def rate_factor(self) -> float:
        return mean_hazard_factor(self.hazard_beta_u or 0.0)


class ConfidenceSettings(Table):
    source: Literal["beta_u", "bounds", "libraries"] | None = None
    percentiles: tuple[Annotated[float, Field(ge=0.1, lt=50)], Annotated[float, Field(gt=50, le=99.9)]] = (
        5,
        95,
    )
    beta_u: Dispersion | None = None
    weights: Annotated[list[Annotated[float, Field(gt=0, le=1)]], Many] = Field(default_factory=list)

    @property
    def chosen(self) -> str:
        return self.source or ("libraries" if self.weights else "beta_u")


class SimulationSettings(Table):
    realisations: Annotated[int, Field(ge=2, le=1_000_000)] = 1000
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1
    between_share: Share = 0.3
    range_km: Annotated[float, Field(ge=0.1, le=10_000)] | None = None
    clustered: bool = False
    damage_correlation: Share = 0.0
    unusable_from: Text | None = None
    quantities: Annotated[list[Text], Many] = Field(default_factory=list)


class RetrofitSettings(Table):
    file: Text | None = None
    budget: Positive | None = None
    discount_rate: Annotated[float, Field(ge=0, le=0.3)] = 0.03
    years: Years = 50
    value_of_life: Positive | None = None
    benefits: Annotated[list[Text], Many] = Field(default_factory=list)
    rank_by: Literal["bcr", "lives"] = "bcr"


class AcceptanceSettings(Table):
    rates: dict[str, Annotated[float, Field(gt=0, le=1)]] = Field(default_factory=dict)
    losses: dict[str, Annotated[float, Field(gt=0, le=1)]] = Field(default_factory=dict)
    aal_ratio: Annotated[float, Field(gt=0, le=1)] | None = None
