"""Only reads inputs and writes tables of a result's shape. `scale.py` gives it a task as JSON."""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa


def read(path: str) -> pa.Table:
    if path.endswith(".parquet"):
        import pyarrow.parquet as pq

        return pq.read_table(path)
    if path.endswith(".csv"):
        from pyarrow import csv

        return csv.read_csv(path)
    import pyogrio

    table = pyogrio.read_arrow(path)[1]
    return table.rename_columns([*table.column_names[:-1], "geometry"])


def shaped(table: pa.Table, columns: dict[str, bool]) -> pa.Table:
    """A column that the input lacks has random numbers, or the input's first text."""
    random = np.random.default_rng(1)
    texts = next(own for own in table.columns if "string" in str(own.type))
    return pa.table(
        {
            name: table[name]
            if name in table.column_names
            else random.random(len(table))
            if is_number
            else texts
            for name, is_number in columns.items()
        }
    )


def write(table: pa.Table, path: str, layer: str, kind: str, options: dict[str, Any]) -> None:
    if path.endswith(".parquet"):
        import pyarrow.parquet as pq

        pq.write_table(table, path, **options)
    elif path.endswith(".csv"):
        from pyarrow import csv

        csv.write_csv(table, path)
    else:
        import pyogrio

        pyogrio.set_gdal_config_options(options)
        pyogrio.write_arrow(table, path, layer, geometry_name="geometry", geometry_type=kind, crs="EPSG:4326")


def query(buildings: pa.Table, *areas: pa.Table) -> None:
    import shapely

    shapes, *others = (shapely.from_wkb(own["geometry"].to_numpy()) for own in (buildings, *areas))
    for own in others:
        shapely.STRtree(own).query(shapes, "intersects")


if __name__ == "__main__":
    task = json.loads(sys.argv[1])
    if task.get("geopandas"):
        import geopandas  # noqa: F401
    Path(task["out"]).unlink(missing_ok=True)
    for other in task.get("others", []):
        read(other) if other.endswith(".csv") else Path(other).read_bytes()
    tables = [read(own["file"]) for own in task["layers"]]
    if len(tables) > 1:
        query(*tables)
    for own, whole in zip(task["layers"], tables, strict=True):
        write(shaped(whole, own["columns"]), task["out"], own["name"], own["kind"], task.get("options", {}))
