"""An input's own columns, carried into the results."""

from collections.abc import Collection, Mapping

import pyarrow as pa
import pyarrow.compute as pc

from parcelrisk.formats.tables.cells import is_text, to_string, to_text
from parcelrisk.inputs.layers import Layer
from parcelrisk.inventory.columns import TEXT_ROLES
from parcelrisk.wording import name_key

# A GeoPackage or a GeoDataFrame gives these a meaning of its own.
_RESERVED = ("fid", "geom", "geometry")


class CarriedColumns:
    """The columns of an input that its results repeat.

    A text file's columns become numbers only where no digit of what was typed is lost.
    """

    def __init__(self, layer: Layer, leave_out: Collection[str], typed: bool = True) -> None:
        source = layer.source
        # A plain "fid" only counts a GeoPackage's rows.
        counter = ["fid"] if source.columns[:1] == ["fid"] and source.delimiter is None else []
        self.names = [name for name in source.columns if name not in (*leave_out, *counter)]
        self._types: dict[str, pa.DataType] = {}
        if source.delimiter and typed:
            roles = {column: role for role, column in layer.roles.items()}
            whole = next(source.chunks(self.names, source.size, False)).table
            for name in self.names:
                if roles.get(name) not in TEXT_ROLES and is_text(whole[name].type):
                    kind = _number_type(to_text(whole[name]), name in roles, layer.decimal.of(name) == ".")
                    if kind:
                        self._types[name] = kind

    def of(self, table: pa.Table) -> pa.Table:
        """Those columns of a chunk, in their types."""
        return pa.table({name: self.column(table, name) for name in self.names})

    def column(self, table: pa.Table, name: str) -> pa.Array | pa.ChunkedArray:
        """One of them."""
        return to_text(table[name]).cast(self._types[name]) if name in self._types else table[name]


def _number_type(texts: pa.Array, is_amount: bool, has_decimal_point: bool) -> pa.DataType | None:
    if texts.null_count == len(texts):
        return None
    for kind in (pa.int64(), pa.float64()) if has_decimal_point else (pa.int64(),):
        try:
            # The first rows spare most columns a cast that would fail.
            texts[:100].cast(kind)
            numbers = texts.cast(kind)
        except pa.ArrowInvalid:
            continue
        typed = pc.replace_substring_regex(texts, r"\.0$", "")
        if is_amount or pc.all(pc.equal(to_string(numbers).fill_null(""), typed)).as_py():
            return kind
    return None


def joined(results: Mapping[str, pa.Array], carried: pa.Table) -> dict[str, pa.Array]:
    """The results, then the own columns: "input_" goes in front of any whose name is taken."""
    reserved = {*_RESERVED, *map(name_key, results)}
    taken = reserved | set(map(name_key, carried.column_names))
    columns = dict(results)
    for name in carried.column_names:
        new_name = name
        while name_key(new_name) in (reserved if new_name == name else taken):
            new_name = f"input_{new_name}"
        taken.add(name_key(new_name))
        columns[new_name] = carried[name]
    return columns
