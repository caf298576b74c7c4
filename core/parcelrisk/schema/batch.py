"""The summary of a batch, as its summary.json holds it."""

from typing import NotRequired, TypedDict

from parcelrisk.schema.findings import FoldedFinding
from parcelrisk.schema.summary import Figure


class RunRow(TypedDict):
    """One run of a batch.

    One that did not fail also has a key n_STATE for each state, and its consequences.
    """

    run: str
    status: str
    hazard: str
    library: str
    inventory: str
    loss: NotRequired[Figure]
    not_assessed: NotRequired[float]
    warnings: NotRequired[int]
    faults: str | None
    findings: list[FoldedFinding]


class BatchSummary(TypedDict):
    """The runs of a batch, and how many were done, were up to date, failed, or met a bug."""

    format_version: int
    runs: list[RunRow]
    done: int
    kept: int
    failed: int
    bugs: int
    versions: dict[str, str]
    files: list[str]
