"""The tables of a study file that switch an analysis on."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from parcelrisk.hazard.curves import HazardModel
from parcelrisk.risk.closed_forms import mean_hazard_factor
from parcelrisk.risk.model_error import BETWEEN_SHARE
from parcelrisk.settings.values import Many, ReturnPeriod, SettingsTable, Text, within

Years = Annotated[float, within("annual.years")]
Dispersion = Annotated[float, within("confidence.beta_u")]


def short_for(key: str = "") -> BeforeValidator:
    """The validator of a table's short forms.

    true stands for its defaults, false or 0 for no table, and a single value for its `key`.
    """

    def expanded(value: Any) -> Any:
        if isinstance(value, bool) or value in (0, "0", "none"):
            return {} if value is True else None
        return {key: value} if key and isinstance(value, str | int) else value

    return BeforeValidator(expanded)


class AnnualSettings(SettingsTable):
    """[annual]: the time that risk is for, and how the hazard is extended.

    `beta` is None until the kind of hazard has decided it.
    """

    years: Years = 50
    hazard_model: HazardModel = "piecewise_lognormal"
    return_periods: Annotated[list[ReturnPeriod], Many, Field(max_length=30)] = Field(default_factory=list)
    beta: Literal["whole", "building"] | None = None
    hazard_beta_u: Dispersion | None = None

    @property
    def rate_factor(self) -> float:
        """What takes a median hazard's rates to their mean."""
        return mean_hazard_factor(self.hazard_beta_u or 0.0)


class ConfidenceSettings(SettingsTable):
    """[confidence]: where low and high results come from."""

    source: Literal["beta_u", "bounds", "libraries"] | None = None
    percentiles: tuple[Annotated[float, Field(ge=0.1, lt=50)], Annotated[float, Field(gt=50, le=99.9)]] = (
        5,
        95,
    )
    beta_u: Dispersion | None = None
    weights: Annotated[list[Annotated[float, Field(gt=0, le=1)]], Many] = Field(default_factory=list)

    @property
    def chosen(self) -> str:
        """The source, whether it is stated or follows from the other keys."""
        return self.source or ("libraries" if self.weights else "beta_u")


class SimulationSettings(SettingsTable):
    """[simulation]: how many realisations, and how they are correlated."""

    realisations: Annotated[int, within("simulation.realisations")] = 1000
    seed: Annotated[int, within("simulation.seed")] = 1
    between_share: Annotated[float, within("simulation.between_share")] = BETWEEN_SHARE
    range_km: Annotated[float, Field(ge=0.1, le=10_000)] | None = None
    clustered: bool = False
    damage_correlation: Annotated[float, within("simulation.damage_correlation")] = 0.0
    model_error: bool = False
    unusable_from: Text | None = None
    quantities: Annotated[list[Text], Many] = Field(default_factory=list)


class RetrofitSettings(SettingsTable):
    """[retrofit]: the options, the budget, and what counts as a benefit."""

    file: Text | None = None
    budget: Annotated[float, within("retrofit.budget")] | None = None
    discount_rate: Annotated[float, within("retrofit.discount_rate")] = 0.03
    years: Years = 50
    value_of_life: Annotated[float, within("retrofit.value_of_life")] | None = None
    benefits: Annotated[list[Text], Many] = Field(default_factory=list)
    rank_by: Literal["bcr", "lives"] = "bcr"


class AcceptanceSettings(SettingsTable):
    """[acceptance]: the admissible annual rates and losses, by state.

    Both kinds of expected loss are a state's rate times a loss ratio: its own for `losses`, and for
    `onset_losses` that on just reaching it. `defaults` says which limits stand in where none is stated.
    """

    defaults: Literal["expected_loss", "rate_and_loss"] = "expected_loss"
    rates: dict[str, Annotated[float, Field(gt=0, le=1)]] = Field(default_factory=dict)
    losses: dict[str, Annotated[float, Field(gt=0, le=1)]] = Field(default_factory=dict)
    onset_losses: dict[str, Annotated[float, Field(gt=0, le=1)]] = Field(default_factory=dict)
    aal_ratio: Annotated[float, Field(gt=0, le=1)] | None = None
