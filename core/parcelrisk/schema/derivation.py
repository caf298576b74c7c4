"""The summary of a derivation, as its summary.json holds it.

Once it is written, a number that is NaN or infinite is null.
"""

from typing import NotRequired, TypedDict

from parcelrisk.schema.findings import FoldedFinding


class WallSummary(TypedDict):
    """A masonry storey: its strength in each failure mode, and the `mode` that governs."""

    strengths: dict[str, float]
    mode: str
    strength: float
    stiffness: float


class StructureSummary(TypedDict):
    """The structure as the model states it, before any variable changes it.

    `yield_coefficient` is its strength over its weight. `mechanism` is the one that a frame forms in a
    pushover, and `mechanisms` counts those of its time histories.
    """

    type: str
    periods_s: list[float]
    frequencies_rad_s: list[float]
    rayleigh: NotRequired[list[float]]
    yield_coefficient: NotRequired[float]
    walls: NotRequired[list[WallSummary]]
    mechanism: NotRequired[str]
    mechanisms: NotRequired[dict[str, int]]


class StateSummary(TypedDict):
    """A damage state's curve, and how well it fits the shares `observed` at the summary's `levels`."""

    median: float
    beta: float
    beta_u: float
    median_pessimistic: float
    median_optimistic: float
    capacity_1_percent: float
    capacity_1_percent_of_points: float | None
    largest_error: float | None
    r_squared: float | None
    observed: list[float]


class StripesSummary(TypedDict):
    """The demand at each level. Its mean and variation leave out the collapses."""

    level: list[float]
    analyses: list[int]
    collapses: list[int]
    mean: list[float | None]
    variation: list[float | None]


class RegressionSummary(TypedDict):
    """Demand = a × intensity^b, with the dispersion `beta` about it."""

    a: float
    b: float
    beta: float
    r_squared: float | None


class CollapseSummary(TypedDict):
    """The lognormal curve of a cloud's collapses."""

    median: float
    beta: float


class IdaSummary(TypedDict):
    """How many IDA curves collapse, how many of those by flattening, and each curve's collapse point."""

    curves: int
    collapsed: int
    flattened: int
    intensity: list[float]
    drift: list[float]


# The demand's hazard curve. The first six are by suite, c_d is (states, suites), and the rest are by state.
DemandCurveSummary = TypedDict(
    "DemandCurveSummary",
    {
        "return_period": list[float],
        "chance_in_50_years": list[float],
        "intensity": list[float],
        "median": list[float],
        "variation": list[float],
        "sensitivity": list[float],
        "c_d": list[list[float]],
        "lambda": list[float],
        "zeta": list[float],
        "p_50_years": list[float | None],
    },
)


class SurfaceSummary(TypedDict):
    """A state's response surface, in variables less their `centres` and over their `scales`."""

    r_squared: float | None
    points: int
    coefficients: dict[str, float]
    centres: list[float]
    scales: list[float]


class ScenarioSummary(TypedDict):
    """A number of `sections` past a limit state. `expected_loss` is over the scenarios up to this one."""

    sections: int
    median: float
    beta: float
    rate: float
    loss: float
    storey_losses: list[float]
    expected_loss: float


class LimitStateCheck(TypedDict):
    """Whether a building is acceptable at one limit state.

    The two milder states are checked by expected loss, and near collapse by its annual rate.
    """

    acceptable: bool
    rate: float
    admissible_rate: float
    # The two milder states.
    admissible_sections: NotRequired[int]
    expected_loss: NotRequired[float]
    admissible_expected_loss: NotRequired[float]
    scenarios: NotRequired[list[ScenarioSummary]]
    # Near collapse.
    median: NotRequired[float]
    beta: NotRequired[float]
    causes: NotRequired[dict[str, float]]


class MethodSummary(TypedDict, total=False):
    """The keys that only some methods give. The last two are by state."""

    stripes: StripesSummary
    regression: RegressionSummary
    collapse: CollapseSummary
    ida: IdaSummary
    demand_curve: DemandCurveSummary
    surfaces: dict[str, SurfaceSummary]
    assessment: dict[str, LimitStateCheck]


class InputFile(TypedDict):
    """A file that was read, with its checksum."""

    file: str
    sha256: str


_ClassName = TypedDict("_ClassName", {"class": str})


class DerivationSummary(_ClassName, MethodSummary):
    """What a derivation found. `structure` is None where the responses came from a table."""

    format_version: int
    title: str | None
    method: str
    measure: str
    units: str
    demand: str
    seed: int
    analyses: int
    outcomes: dict[str, int]
    fitted_range: list[float]
    levels: list[float]
    states: dict[str, StateSummary]
    capacities: dict[str, float | str | None]
    structure: StructureSummary | None
    warnings: list[str]
    assumptions: list[str]
    findings: list[FoldedFinding]


class SavedDerivationSummary(DerivationSummary):
    """All of summary.json: also what made it, and the folder's `files`."""

    versions: dict[str, str]
    inputs: list[InputFile]
    files: list[str]
