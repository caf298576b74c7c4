"""Finds repeated and blank ids in eight bytes a row, however long the ids are."""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from parcelrisk.errors import Findings
from parcelrisk.formats.tables.cells import Cells, is_number
from parcelrisk.inputs.layers import Layer
from parcelrisk.wording import counted, listing, quote

Keys = NDArray[np.uint64]
_EXAMPLES, _CHUNK_ROWS, _PLACES = 3, 100_000, 1024


class IdCheck:
    """Looks for repeated and blank ids, chunk by chunk."""

    def __init__(self, layer: Layer, column: str) -> None:
        self._layer, self._column = layer, column
        self._keys: Keys = np.empty(layer.source.size, np.uint64)
        self._given = self._blank = 0

    def add(self, cells: Cells) -> None:
        """Takes in a chunk's ids."""
        keys = _keys_of(self._ids(cells))
        self._blank += len(cells) - len(keys)
        # A damaged file may have more rows than it says, which the scan reports.
        keys = keys[: len(self._keys) - self._given]
        self._keys[self._given : self._given + len(keys)] = keys
        self._given += len(keys)

    def note(self, findings: Findings) -> None:
        """Warns of what it found, once all rows are read."""
        place, keys = f"{self._layer.place}: column {quote(self._column)}", self._keys[: self._given]
        keys.sort()
        if len(repeated := np.unique(keys[1:][keys[1:] == keys[:-1]])):
            findings.warn(
                f"{place} has {counted(len(repeated), 'id')} on more than one row, such as "
                f"{listing(map(quote, self._examples(repeated)))}. Every row is kept and counted: remove "
                "any that is a copy.",
                code="ids_repeated",
                setting="buildings.columns.id",
            )
        if self._blank:
            findings.warn(
                f"{place} is empty in {counted(self._blank, 'row')}, which are kept without an id.",
                code="ids_blank",
                setting="buildings.columns.id",
            )

    def _ids(self, cells: Cells) -> pa.Array:
        column = cells.table[self._column]
        return (
            column.combine_chunks() if pa.types.is_integer(column.type) else cells.texts(self._column)
        ).drop_null()

    def _examples(self, repeated: Keys) -> list[str]:
        found: dict[str, None] = {}
        for cells, _ in self._layer.chunks([self._column], _CHUNK_ROWS, located=False):
            keys = _keys_of(ids := self._ids(cells))
            is_repeated = repeated[np.searchsorted(repeated, keys) % len(repeated)] == keys
            found |= dict.fromkeys(map(str, ids.filter(is_repeated).unique()[:_EXAMPLES].to_pylist()))
            if len(found) >= min(_EXAMPLES, len(repeated)):
                break
        return list(found)[:_EXAMPLES]


def _keys_of(ids: pa.Array) -> Keys:
    """A number is its own key. A text's is a sum of random numbers, one for each byte in its place."""
    if pa.types.is_integer(ids.type) or not len(ids):
        return np.asarray(ids.to_numpy(zero_copy_only=False).astype(np.uint64))
    offsets = np.frombuffer(ids.buffers()[1], np.int32, len(ids) + 1, 4 * ids.offset)
    letters = np.frombuffer(ids.buffers()[2], np.uint8)[offsets[0] : offsets[-1]]
    starts = offsets[:-1] - offsets[0]
    places = (np.arange(len(letters), dtype=np.int32) - np.repeat(starts, np.diff(offsets))) % _PLACES
    numbers = np.random.default_rng(0).integers(2**64, size=(places.max() + 1) * 256, dtype=np.uint64)
    return np.asarray(np.add.reduceat(numbers[256 * places + letters], starts))


def ids_of(cells: Cells, column: str | None, rows_before: int) -> pa.Array:
    """A chunk's ids: those of its `column` or, without one, its rows counted from 1."""
    if column is None:
        return pa.array(np.arange(len(cells)) + rows_before + 1)
    return (
        cells.table[column].combine_chunks() if is_number(cells.table[column].type) else cells.texts(column)
    )
