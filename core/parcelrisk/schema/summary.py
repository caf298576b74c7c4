"""The summary of a run, as summary.json holds it. docs/results.md says what each key means."""

import math
from collections.abc import Mapping
from typing import Literal, NotRequired, SupportsFloat, TypedDict

from parcelrisk.flags import Mention
from parcelrisk.schema.findings import FoldedFinding

# A figure that JSON can hold: None where it is unknown.
Figure = float | None
# Of the range that a hazard is given for.
End = Literal["below", "above"]


class LeftOut(TypedDict):
    """Buildings that were not assessed, and their value."""

    buildings: float
    value: Figure


class NotAssessed(LeftOut):
    """All that were left out, and those of each status."""

    by_status: dict[str, LeftOut]


class ShakingRange(TypedDict):
    """One measure under the assessed buildings. `map` is None for a measure that was converted."""

    min: float
    max: float
    units: str
    map: str | None
    event: str | None
    map_units: str | None
    occasion: str


class ExceedanceCurve(TypedDict):
    """Rising losses, and the annual rate at which each is reached."""

    loss: list[float]
    rate: list[float]


class RareLosses(TypedDict, total=False):
    """Loss by return period and, for a set of events, its whole curve."""

    exceedance: ExceedanceCurve
    loss_at: Mapping[str, Figure]


class AnnualSummary(RareLosses):
    """Annual risk. `outside_range` has the shares that come from beyond each end of the given hazard.

    `bracket` has [low, high] for "aal" and each "rate_STATE", for resting on that hazard.
    """

    years: float
    hazard: str
    aal_ratio: Figure
    rates: dict[str, Figure]
    consequences: dict[str, Figure]
    outside_range: NotRequired[dict[str, dict[End, float]]]
    bracket: NotRequired[dict[str, list[float]]]


class ConfidenceSummary(TypedDict):
    """Low and high totals, and those of each weighted library."""

    source: str
    percentiles: list[float] | None
    low: dict[str, Figure]
    high: dict[str, Figure]
    libraries: dict[str, dict[str, Figure]]


class AcceptanceCheck(TypedDict):
    """One admissible value, the buildings that exceed it, and their mean figure as a multiple of it.

    `title` and `limit` say in words what is checked, and what is admissible.
    """

    title: str
    limit: str
    admissible: float
    buildings: float
    mean_ratio: Figure


class AcceptanceSummary(TypedDict):
    """The buildings that were checked, and those over any limit.

    `bracket` counts those that are over one at the low and at the high end of their brackets.
    """

    checked: float
    unacceptable: Figure
    mean_ratio: Figure
    checks: dict[str, AcceptanceCheck]
    bracket: NotRequired[list[float]]


class HazardChart(TypedDict):
    """One measure's intensities by return period, over all buildings."""

    units: str
    periods: list[float]
    lowest: list[float]
    typical: list[float]
    highest: list[float]


class RetrofitSummary(TypedDict):
    """The programme that the budget buys. It also has a key NAME_avoided for each kind of casualty.

    `bracket` has [low, high] for aal_avoided, present_value, bcr and paying_buildings.
    """

    budget: Figure
    rank_by: str
    candidates: float
    buildings: float
    paying_buildings: float
    retrofit_cost: float
    aal_avoided: float
    lives_saved: NotRequired[float]
    present_value: float
    bcr: Figure
    aal_before: Figure
    deaths_before: Figure
    options: dict[str, float]
    curve: dict[str, list[float]]
    first: list[dict[str, object]]
    bracket: NotRequired[dict[str, list[float]]]


class Statistics(TypedDict):
    """The statistics of one quantity's realisations."""

    mean: Figure
    std: Figure
    standard_error: Figure
    quantiles: dict[str, Figure]


class SimulatedQuantity(Statistics):
    """A quantity's statistics as correlated, and as if each building were `independent`."""

    independent: Statistics


class LossDistribution(TypedDict):
    """The loss that each share of the realisations stays under."""

    share: list[float]
    loss: list[float]
    independent_loss: list[float]


class SimulatedLoss(TypedDict):
    """The statistics of the loss, which are None where there is none."""

    mean: Figure
    std: Figure
    standard_error: NotRequired[Figure]
    quantiles: dict[str, Figure] | None
    independent: NotRequired[Statistics]


class SimulationFacts(TypedDict):
    """How a simulation was drawn."""

    realisations: int
    seed: int
    model_error: float
    cell_km: float
    unusable_from: str | None


class SimulationSummary(SimulationFacts, SimulatedLoss):
    """A simulation of the whole region."""

    quantities: dict[str, SimulatedQuantity]
    distribution: NotRequired[LossDistribution]


class Sensitivity(TypedDict):
    """One assumption, and the least and the most that the headline would be without it."""

    code: str
    title: str
    low: float
    high: float


class SensitivitySummary(TypedDict):
    """The assumptions by how far each moves `quantity` from `central`, the farthest first."""

    quantity: str
    central: float
    assumptions: list[Sensitivity]


class AnalysesSummary(TypedDict, total=False):
    """The keys that analyses add."""

    range: dict[str, list[float]]
    sensitivity: SensitivitySummary
    aal: Figure
    annual: AnnualSummary
    confidence: ConfidenceSummary
    acceptance: AcceptanceSummary
    hazard_curves: dict[str, HazardChart]
    retrofit: RetrofitSummary
    simulation: SimulationSummary


class InputChecksum(TypedDict):
    """A file that a run read."""

    role: str
    file: str
    sha256: str


# One label of the inventory, with the class that it got or why it got none. "class" is a keyword.
ClassRow = TypedDict(
    "ClassRow",
    {
        "label": str,
        "class": str | None,
        "rows": int,
        "buildings": float,
        "problem": NotRequired[str],
        "mentions": NotRequired[list[Mention]],
        "suggestions": NotRequired[list[str]],
    },
)


class RunSummary(AnalysesSummary):
    """The totals of a run, what they leave out, and what they rest on."""

    format_version: int
    title: str | None
    currency: str | None
    rows: int
    buildings: float
    assessed: float
    value: Figure
    assessed_value: Figure
    loss: Figure
    loss_ratio: Figure
    loss_with_components: Figure
    left_out_of: dict[str, float]
    states: dict[str, Figure]
    consequences: dict[str, Figure]
    component_states: dict[str, dict[str, Figure]]
    not_assessed: NotAssessed
    shaking: dict[str, ShakingRange]
    conversions: list[str]
    columns: dict[str, str]
    layouts: dict[str, str]
    warnings: list[str]
    assumptions: list[str]
    findings: list[FoldedFinding]
    # Of a check.
    classes: NotRequired[list[ClassRow]]
    # Of a run.
    versions: NotRequired[dict[str, str]]
    inputs: NotRequired[list[InputChecksum]]
    tables: NotRequired[list[str]]
    batch_fingerprint: NotRequired[str]
    files: NotRequired[list[str]]


class ComparedRuns(TypedDict):
    """The two runs of a comparison, and each quantity's first total, second total and change."""

    first: str
    second: str
    mapped: str
    totals: dict[str, dict[str, float]]
    years: float | None


class ComparisonSummary(TypedDict):
    """The summary of the difference of two runs."""

    format_version: int
    title: str
    currency: str | None
    buildings: float
    assessed: float
    comparison: ComparedRuns
    warnings: list[str]
    findings: list[FoldedFinding]
    versions: dict[str, str]
    tables: list[str]
    files: NotRequired[list[str]]


def figure(value: SupportsFloat | None) -> Figure:
    """A number for JSON, which has no NaN."""
    return float(value) if value is not None and math.isfinite(value) else None
