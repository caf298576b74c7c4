"""Reads what an engine wrote, with no code of the engine's."""

import csv
import io
import json
import tomllib
from xml.etree import ElementTree

import openpyxl
import pandas as pd
import pyarrow.parquet
import pyogrio

_FORMAT_VERSION = "parcelrisk_format_version"


def folder_contents(folder):
    """By file. Pages, pictures and display.json, whose keys are private, need only be there."""
    readers = {
        ".json": lambda path: json.loads(path.read_bytes()),
        ".toml": _study,
        ".csv": lambda path: csv_table(path.read_text("utf-8-sig")),
        ".xml": lambda path: _element(ElementTree.parse(path).getroot()),
        ".gpkg": _geopackage,
        ".parquet": _parquet,
        ".xlsx": _workbook,
    }
    return {
        path.relative_to(folder).as_posix(): (
            readers[path.suffix](path)
            if path.suffix in readers and path.name != "display.json"
            else path.stat().st_size > 0
        )
        for path in sorted(folder.rglob("*"))
        if path.is_file() and not path.name.startswith(".") and path.parent.name != "sample_town"
    }


def csv_table(text):
    """As text, so that every digit counts."""
    header, *rows = list(csv.reader(io.StringIO(text))) or [[]]
    return pd.DataFrame(rows, columns=header)


def _study(path):
    """A later release may write a later format."""
    settings = tomllib.loads(path.read_text("utf-8"))
    return settings | {"format_version": "format_version" in settings}


def _geopackage(path):
    tables = {}
    for name, kind in pyogrio.list_layers(path):
        # The plugin's styles are for QGIS to read, and hold the time of the run.
        if name != "layer_styles":
            about, table = pyogrio.read_arrow(path, layer=name)
            tables[name] = {"kind": kind, "crs": about["crs"], "table": table.to_pandas()}
    metadata = pyogrio.read_info(path, layer=0)["dataset_metadata"] or {}
    return tables | {_FORMAT_VERSION: _FORMAT_VERSION in metadata}


def _parquet(path):
    table = pyarrow.parquet.read_table(path)
    metadata = table.schema.metadata or {}
    return {
        "table": table.to_pandas(),
        "geo": json.loads(metadata.get(b"geo", "{}")),
        _FORMAT_VERSION: _FORMAT_VERSION.encode() in metadata,
    }


def _workbook(path):
    """The numbers of each sheet, as its text is wording."""
    return {
        sheet.title: {cell for row in sheet.values for cell in row if isinstance(cell, int | float)}
        for sheet in openpyxl.load_workbook(path)
    }


def _element(element):
    parts = {"attributes": element.attrib, "text": (element.text or "").strip()}
    for child in element:
        parts.setdefault(child.tag.rpartition("}")[2], []).append(_element(child))
    return parts
