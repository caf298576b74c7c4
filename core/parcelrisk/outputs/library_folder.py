"""The folder that a derivation or a calibration leaves."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from parcelrisk.formats.datasets.checksums import Checksums
from parcelrisk.formats.results.folder import SUMMARY, replacing
from parcelrisk.formats.results.tables import ResultTable, file_names, write_table
from parcelrisk.version import __version__

LIBRARY, MATRIX = "library.csv", "matrix.csv"


@dataclass
class LibraryResult:
    """`texts` are whole files, by name."""

    summary: dict[str, Any]
    tables: list[ResultTable]
    texts: dict[str, str] = field(default_factory=dict)


def write_library_folder(
    product: LibraryResult, folder: Path, inputs: Sequence[Path], file_format: str = "csv"
) -> None:
    summary = product.summary
    summary["files"] = [
        *product.texts,
        *file_names([table.name for table in product.tables], file_format),
        SUMMARY,
    ]
    with replacing(folder, summary["files"], inputs) as staging:
        for table in product.tables:
            write_table(table, staging, file_format)
        texts = product.texts | {
            SUMMARY: json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False) + "\n"
        }
        for name, text in texts.items():
            (staging / name).write_text(text, encoding="utf-8")


def provenance(inputs: Sequence[Path]) -> dict[str, Any]:
    checksums = Checksums()
    files = [
        {"file": name, "sha256": own}
        for path in dict.fromkeys(inputs)
        for name, own in checksums.of_parts(path).items()
    ]
    return {"versions": {"parcelrisk": __version__, "numpy": np.__version__}, "inputs": files}


def known_numbers(value: Any) -> Any:
    """With None for each number that JSON lacks."""
    if isinstance(value, Mapping):
        return {key: known_numbers(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [known_numbers(item) for item in value]
    return (float(value) if np.isfinite(value) else None) if isinstance(value, float) else value
