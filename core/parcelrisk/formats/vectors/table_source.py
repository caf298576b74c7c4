"""Buildings, parcels, zones or sites in a CSV file or a workbook."""

from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from parcelrisk.errors import Findings
from parcelrisk.formats.tables.table import Table, read_table
from parcelrisk.formats.vectors.source import Chunk, Source

LARGEST_MB = 2000


def open_table(
    path: Path, sheet: str | None, known: Collection[str], encoding: str | None, findings: Findings
) -> Source:
    """Reads a table as a source. `known` are headers that it is likely to have."""
    return table_source(read_table(path, known, findings, LARGEST_MB, encoding, sheet), path.name)


def table_source(table: Table, place: str) -> Source:
    """A source over a table that is in memory already."""

    def chunks(columns: Sequence[str], size: int, with_shapes: bool, start: int = 0) -> Iterator[Chunk]:
        for first in range(start, len(table.rows), size):
            yield Chunk(table.cells.select(columns), table.rows).slice(first, first + size)

    return Source(
        place,
        table.cells.schema,
        len(table.rows),
        chunks,
        layer=table.sheet,
        delimiter=table.delimiter,
        units=table.units,
    )
