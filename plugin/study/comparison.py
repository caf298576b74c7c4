"""The difference between two folders of results."""

from pathlib import Path

from qgis.core import QgsProcessingFeedback

from ..engine.client import call_engine
from ..results.result import Result
from ..results.styles import store_styles


def compare(first: Path, second: Path, folder: Path, feedback: QgsProcessingFeedback) -> Result:
    """Writes the second run less the first to `folder`, with its styles."""
    call_engine(["compare", str(first), str(second), "--out", str(folder), "--progress", "json"], feedback)
    result = Result(folder)
    store_styles(result)
    return result
