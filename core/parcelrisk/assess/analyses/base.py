"""What the pipeline asks of each analysis."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from parcelrisk.arrays import Floats
from parcelrisk.assess.chunk_result import AnalysisColumns, ChunkResult
from parcelrisk.formats.results.tables import ResultTable
from parcelrisk.progress import Progress

Sums = Mapping[str, Floats]


@dataclass
class AnalysisResult:
    """`summary` goes into summary.json. `columns` are further ones for tables of totals, by table."""

    summary: dict[str, Any] = field(default_factory=dict)
    tables: list[ResultTable] = field(default_factory=list)
    columns: dict[str, dict[str, Floats]] = field(default_factory=dict)


class Analysis:
    """`tables` names those that it will add."""

    tables: tuple[str, ...] = ()

    def figures(self, result: ChunkResult) -> AnalysisColumns:
        """For a chunk, before it is totalled. It may run on a worker, so it changes nothing here."""
        return AnalysisColumns()

    def blank(self) -> Any:
        """What `keep` fills for one partition, perhaps in another process."""
        return []

    def keep(self, result: ChunkResult, into: Any) -> None:
        """Called for each chunk once its ids and groups are known."""

    def merge(self, kept: Any) -> None:
        """Takes each partition's, in order."""

    def derived(self, sums: Sums) -> dict[str, Floats]:
        """Columns of a table of totals that are no sums."""
        return {}

    def judge(self, totals: Mapping[str, float]) -> None:
        """Adds to the findings, from the study's totals."""

    def conclude(self, totals: Mapping[str, float], progress: Progress) -> AnalysisResult:
        """Not called by a mere check."""
        raise NotImplementedError


def figure(value: float | np.floating[Any] | None) -> float | None:
    """For JSON, which has no NaN."""
    return float(value) if value is not None and np.isfinite(value) else None


def period_name(period: float) -> str:
    """As part of a column's name."""
    return f"{period:.7g}".replace(".", "_")
