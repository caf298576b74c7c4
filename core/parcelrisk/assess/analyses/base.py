"""What a run asks of each analysis."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from parcelrisk.arrays import Floats
from parcelrisk.assess.chunk_result import AnalysisColumns, ChunkResult
from parcelrisk.assess.exposure import Exposure
from parcelrisk.assess.groupings import Grouping
from parcelrisk.assess.run_totals import RunSums
from parcelrisk.errors import Findings
from parcelrisk.formats.results.tables import ResultTable
from parcelrisk.hazard.base import Hazard
from parcelrisk.progress import Progress
from parcelrisk.schema.summary import AnalysesSummary, RareLosses
from parcelrisk.settings.stages import AnalysisSettings
from parcelrisk.vulnerability.library import BuildingClass

# The sums of a table of totals, by column.
TableSums = Mapping[str, Floats]


# What an analysis gathers from one partition. It must survive pickling.
State = TypeVar("State")


@dataclass(frozen=True)
class AnalysisContext:
    """All that an analysis is set up from."""

    settings: AnalysisSettings
    exposure: Exposure
    hazard: Hazard
    groupings: Sequence[Grouping]
    findings: Findings

    @property
    def building_classes(self) -> list[BuildingClass]:
        """The classes in use."""
        return list(self.exposure.scan.building_classes())

    @property
    def rate_factor(self) -> float:
        """What takes a median hazard's rates to their mean."""
        return self.settings.annual.rate_factor if self.settings.annual else 1.0


@dataclass
class AnalysisResult:
    """What an analysis concludes: keys of summary.json, and tables of its own.

    `columns` are further ones for tables of totals, by table. `rare_losses` replace those of annual risk.
    """

    summary: AnalysesSummary
    tables: list[ResultTable] = field(default_factory=list)
    columns: dict[str, dict[str, Floats]] = field(default_factory=dict)
    rare_losses: RareLosses | None = None


class Analysis(ABC, Generic[State]):
    """Something that a study adds to damage and loss.

    For each chunk a run calls `columns` and `gather`, and for each partition `new_state` and `merge`. At its
    end it calls `check`, `conclude` and `ratio_columns`. `tables` names those that `conclude` will give.
    """

    tables: tuple[str, ...] = ()

    def columns(self, result: ChunkResult) -> AnalysisColumns:
        """What it adds to a chunk's rows.

        This may run in any thread or worker, so it changes nothing here.
        """
        return AnalysisColumns()

    @abstractmethod
    def new_state(self) -> State:
        """An empty state, for `gather` to fill from one partition, perhaps in another process."""

    def gather(self, result: ChunkResult, state: State) -> None:
        """Keeps what it needs of a chunk, whose ids and groups are known by now."""

    def merge(self, state: State) -> None:
        """Takes each partition's state, in order."""

    def check(self, sums: RunSums) -> None:
        """Adds to the findings, once all buildings are totalled."""

    @abstractmethod
    def conclude(self, sums: RunSums, progress: Progress) -> AnalysisResult:
        """Its results. A mere check of a study does not ask for them."""

    def ratio_columns(self, sums: TableSums) -> dict[str, Floats]:
        """The columns of a table of totals that are no sums, but follow from them."""
        return {}


class StatelessAnalysis(Analysis[None]):
    """An analysis that needs nothing of the buildings but sums."""

    def new_state(self) -> None:
        return None


# Each has a state of its own type, which a run only hands back to it.
AnyAnalysis = Analysis[Any]


def period_name(period: float) -> str:
    """A return period, as part of a column's name."""
    return f"{period:.7g}".replace(".", "_")


def concluded_columns(results: Sequence[AnalysisResult], table: str) -> dict[str, Floats]:
    """The columns that the analyses add to a table of totals, once all buildings are known."""
    return {name: values for result in results for name, values in result.columns.get(table, {}).items()}
