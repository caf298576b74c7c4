"""Saves a pandas or geopandas frame as an input file."""

from pathlib import Path

import geopandas
import pandas as pd
import pyarrow as pa

from parcelrisk.errors import InputError
from parcelrisk.wording import quote


def save_frame(frame: pd.DataFrame, path: Path) -> Path:
    """Saves a frame as CSV or Parquet, by the suffix of `path`. A named index becomes a column."""
    if not frame.columns.is_unique:
        name = frame.columns[frame.columns.duplicated()][0]
        raise InputError(
            f"More than one column of a frame is named {quote(name)}. Rename one.", code="column_repeated"
        )
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    if named:
        frame = frame.reset_index(named)
    frame = frame.rename(columns=str)
    if path.suffix == ".csv":
        frame.to_csv(path, index=False)
        return path
    shapes = list(frame.columns[frame.dtypes == "geometry"])
    if shapes and getattr(frame, "active_geometry_name", None) not in shapes:
        frame = geopandas.GeoDataFrame(frame, geometry=shapes[0])
    for name in frame.columns.difference(shapes):
        if not _is_storable(frame[name]):
            frame[name] = frame[name].astype(object).map(str, na_action="ignore")
    if not shapes:
        frame = pd.DataFrame(frame)
    frame.to_parquet(path, index=False)
    return path


def _is_storable(column: pd.Series) -> bool:
    try:
        kind = pa.array(column, from_pandas=True).type
    except pa.ArrowException:
        return False
    return not isinstance(kind.value_type if pa.types.is_dictionary(kind) else kind, pa.BaseExtensionType)
