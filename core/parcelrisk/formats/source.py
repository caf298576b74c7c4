"""What every file of buildings, parcels or zones gives: columns, and perhaps shapes, a batch at a time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import pyarrow as pa
from pyproj import CRS

from parcelrisk.arrays import Geometries, Ints


class Batch(NamedTuple):
    """`rows` are numbered as the file's user sees them."""

    table: pa.Table
    rows: Ints
    shapes: Geometries | None = None


class BatchReader(Protocol):
    def __call__(self, columns: Sequence[str], size: int, with_shapes: bool) -> Iterator[Batch]: ...


@dataclass(frozen=True)
class Source:
    """`kind` is the geometry type that the file promises: None for no geometry, else as in `shapes.py`.

    `delimiter` is that of a text file, whose columns are all strings, or "" for a workbook. A format may fix
    the `roles` of columns, and `factors`: the columns that an amount is multiplied by to give a row's total.
    """

    place: str
    schema: pa.Schema
    size: int
    batches: BatchReader
    kind: str | None = None
    crs: CRS | None = None
    layer: str | None = None
    delimiter: str | None = None
    roles: Mapping[str, str] = field(default_factory=dict)
    factors: Mapping[str, Sequence[str]] = field(default_factory=dict)

    @property
    def columns(self) -> list[str]:
        return list(self.schema.names)
