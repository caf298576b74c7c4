"""Buildings, parcels or zones in a CSV file."""

from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from parcelrisk.errors import Findings
from parcelrisk.formats.source import Batch, Source
from parcelrisk.formats.table import read_table

TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".psv", ".dat")
_LARGEST_MB = 2000


def open_text(path: Path, known: Collection[str], encoding: str | None, findings: Findings) -> Source:
    table = read_table(path, known, findings, _LARGEST_MB, encoding)

    def batches(columns: Sequence[str], size: int, with_shapes: bool) -> Iterator[Batch]:
        for start in range(0, len(table.rows), size):
            yield Batch(table.cells.select(columns).slice(start, size), table.rows[start : start + size])

    return Source(path.name, table.cells.schema, len(table.rows), batches, delimiter=table.delimiter)
