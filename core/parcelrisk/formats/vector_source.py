"""Buildings, parcels or zones in any vector format that GDAL reads."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import CRS

from parcelrisk.arrays import Geometries, Ints
from parcelrisk.errors import Findings, InputError
from parcelrisk.formats.source import Batch, Source
from parcelrisk.formats.table import refuse_repeated_columns
from parcelrisk.inventory.shapes import promised_kind
from parcelrisk.wording import did_you_mean, listing, name_key, quote

_DBF_CODE_PAGE_BYTE = 29
_DBF_SAMPLE_BYTES = 2**26


def open_vector(
    path: Path, layer: str | None, usual_layer: str, encoding: str | None, findings: Findings
) -> Source:
    """Of several layers, one called `usual_layer` is taken where the user names none."""
    with _translated(path):
        layers = {str(name): kind for name, kind in pyogrio.list_layers(path) if name != "layer_styles"}
        name = _layer_name(path, layers, layer, usual_layer)
        encoding = encoding or _shapefile_encoding(path, findings)
        info = pyogrio.read_info(path, layer=name, encoding=encoding, force_feature_count=True)
        with pyogrio.raw.open_arrow(
            path, layer=name, encoding=encoding, read_geometry=False, return_fids=True, use_pyarrow=True
        ) as (_, reader):
            fid, *fields = (field.remove_metadata() for field in reader.schema)
    # A GeoPackage's key is a column to its user, and is often the building's id.
    has_key = info["fid_column"] and name_key(fid.name) not in (name_key(field.name) for field in fields)
    schema = pa.schema([fid, *fields] if has_key else fields)
    place = f"{path.name}#{name}" if len(layers) > 1 else path.name
    refuse_repeated_columns(schema.names, place)
    return Source(
        place,
        schema,
        int(info["features"]),
        _Layer(path, name, encoding, fid.name if has_key else None).batches,
        promised_kind([info["geometry_type"]]) if info["geometry_type"] else None,
        CRS.from_user_input(info["crs"]) if info["crs"] else None,
        name if len(layers) > 1 else None,
    )


@contextmanager
def _translated(path: Path) -> Iterator[None]:
    try:
        yield
    except UnicodeError:
        raise _wrong_encoding(path) from None
    except (DataSourceError, DataLayerError, pa.ArrowException, OSError) as error:
        reason = str(error).replace(str(path), path.name).split(";")[0].split(" It might help")[0].rstrip(".")
        raise InputError(
            f"{path.name} cannot be read as a vector layer ({reason[:300]}). "
            "Check that it is whole, or save it as a GeoPackage, GeoParquet or CSV file."
        ) from None


def _wrong_encoding(path: Path) -> InputError:
    return InputError(
        f'{path.name} has text in an unknown encoding. State it in a study file: encoding = "cp1252".'
    )


def _layer_name(path: Path, layers: dict[str, str | None], layer: str | None, usual: str) -> str:
    spatial = [name for name, kind in layers.items() if kind]
    named = [name for name in layers if name_key(name) == name_key(layer or usual)]
    if named or (not layer and len(spatial or layers) == 1):
        return (named or spatial or list(layers))[0]
    if not layers:
        raise InputError(f"{path.name} has no vector layer. Name a file of points or polygons.")
    lacking = f" It has no {quote(layer)}.{did_you_mean(layer, layers)}" if layer else ""
    raise InputError(
        f"{path.name} has the layers {listing(map(quote, layers))}.{lacking} "
        f"Name one, as in {path.name}#{next(iter(spatial or layers))}."
    )


def _shapefile_encoding(path: Path, findings: Findings) -> str | None:
    """Without a .cpg file, GDAL would take UTF-8 for Latin-1, or leave the bytes as they are."""
    table = path.with_suffix(".dbf")
    if path.suffix.lower() != ".shp" or not table.exists() or path.with_suffix(".cpg").exists():
        return None
    with table.open("rb") as file:
        data = file.read(_DBF_SAMPLE_BYTES)
    text = data[int.from_bytes(data[8:10], "little") :].decode(errors="replace")
    if text.count("\ufffd") * 2 <= len(text) - len(text.encode("ascii", "ignore")):
        return "UTF-8"
    if data[_DBF_CODE_PAGE_BYTE]:
        return None
    findings.warn(
        f"{path.name} has no .cpg file, and was read as Windows-1252. "
        "If accents look wrong, state its encoding in a study file."
    )
    return "cp1252"


@dataclass(frozen=True)
class _Layer:
    path: Path
    name: str
    encoding: str | None
    key: str | None

    def batches(self, columns: Sequence[str], size: int, with_shapes: bool) -> Iterator[Batch]:
        with (
            _translated(self.path),
            pyogrio.raw.open_arrow(
                self.path,
                layer=self.name,
                encoding=self.encoding,
                columns=[column for column in columns if column != self.key],
                read_geometry=with_shapes,
                return_fids=True,
                batch_size=size,
                use_pyarrow=True,
            ) as (meta, reader),
        ):
            for batch in reader:
                fids = batch.column(0).to_numpy().astype(np.int64)
                shapes = (
                    self._shapes(batch.columns[-1], fids) if with_shapes and meta["geometry_type"] else None
                )
                # GeoJSON may give the key and a field one name; the later is the field.
                by_name = dict(zip(batch.schema.names, batch.columns, strict=True))
                table = pa.table({column: by_name[column] for column in columns})
                try:
                    table.validate(full=True)
                except pa.ArrowInvalid:
                    raise _wrong_encoding(self.path) from None
                yield Batch(table, fids, shapes)

    def _shapes(self, column: pa.Array, fids: Ints) -> Geometries:
        try:
            shapes = shapely.from_wkb(column.to_numpy(zero_copy_only=False), on_invalid="fix")
            if shapely.is_missing(shapes).sum() == column.null_count:
                return np.asarray(shapes)
        except NotImplementedError:
            pass
        # Arcs, which surveyed parcels often have. pyogrio's other reader turns them into short lines.
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            encoded = pyogrio.raw.read(self.path, layer=self.name, columns=[], fids=fids, force_2d=True)[2]
        return np.asarray(shapely.from_wkb(encoded, on_invalid="fix"))
