"""What the header, first line and name of OpenQuake's exported shaking say of its columns."""

import math
import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from parcelrisk.errors import Findings, InputError
from parcelrisk.formats.files.archives import head
from parcelrisk.formats.openquake.nrml import parse_imt
from parcelrisk.formats.tables.table import is_table, read_table
from parcelrisk.formats.tables.workbooks.workbook import is_workbook
from parcelrisk.formats.vectors.table_source import LARGEST_MB
from parcelrisk.measures.measure import Measure

_POE = r"(?P<poe>0?\.\d+|\d(?:\.\d+)?e-\d+)"
_IMT = r"(?P<imt>(?:pg[av]|mmi|avgsa|sa_avg)|(?:sa|avgsa|sa_avg)\(\d*\.?\d+\))"
# Ground motion, a hazard map, a uniform-hazard spectrum, and the first one's geometric standard deviation.
_HEADERS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (r"gmv[_ ](?P<imt>.+)", f"{_IMT}-{_POE}", f"{_POE}~{_IMT}", r"(?P<gsd>gsd)[_ ](?P<imt>.+)")
]
_BY_PERIOD = re.compile(r"(?i)(?:hazard|quantile)_map-(?P<kind>.+)-(?P<years>[1-9]\d*)y(?![a-z])")


class ExportColumn(NamedTuple):
    """A column as the engine names it. `poe` is a hazard map's probability of exceedance."""

    measure: Measure
    units: str
    poe: float | None = None
    is_gsd: bool = False


class Export(NamedTuple):
    """What a table says above its header, and in its name.

    `kind` is a statistic such as "mean", or a realisation. `named_period` is that of a file of one period.
    """

    headers: list[str]
    is_the_engines: bool = False
    years: float | None = None
    kind: str = ""
    named_period: float | None = None

    def period_of(self, poe: float | None) -> float | None:
        """A column's return period, in the engine's whole years where those are close enough."""
        if poe is None or not self.years:
            return self.named_period
        period = -self.years / math.log1p(-poe)
        return float(round(period) if period >= 50 else f"{period:.3g}")


def export_column(header: str, is_the_engines: bool = False) -> ExportColumn | None:
    """The meaning of one of the engine's headers. In a file of the engine's, a bare measure is one too."""
    header = header.strip()
    found = next(filter(None, (pattern.fullmatch(header) for pattern in _HEADERS)), None)
    found = found or (re.fullmatch(_IMT, header, re.IGNORECASE) if is_the_engines else None)
    with suppress(InputError):
        if found:
            parts = found.groupdict()
            poe = float(parts["poe"]) if "poe" in parts else None
            if poe is None or 0 < poe < 1:
                return ExportColumn(*parse_imt(parts["imt"]), poe, "gsd" in parts)
    return None


def describe_export(path: Path, sheet: str | None = None) -> Export:
    """Looks at the opening of any hazard file. A fault in it is left for its reader to report."""
    title, headers = "", list[str]()
    with suppress(InputError, OSError):
        if is_table(path):
            title, headers = _opening(path, sheet)
    time = re.search(r"(?i)investigation[_ ]time\s*=\s*(\d+\.?\d*(?:e[-+]?\d\d?)?)", title)
    kind = re.search(r"kind=['\"]+([^'\"]+)", title) or re.match(r"\W*(mean|std|max|quantile-[\d.]+),", title)
    named = _BY_PERIOD.search(path.name)
    return Export(
        headers,
        bool(named or re.search(r"generated_by=\W*OpenQuake", title)),
        float(time[1]) if time else None,
        # The first line of a file of one period may have the kind of another export.
        named["kind"] if named else kind[1] if kind else "",
        float(named["years"]) if named else None,
    )


def _opening(path: Path, sheet: str | None) -> tuple[str, list[str]]:
    """What stands above the header, and the header."""
    if is_workbook(path):
        table = read_table(path, ("lon", "lat"), Findings(), LARGEST_MB, None, sheet)
        return table.title, table.cells.column_names
    lines = head(path, 2**17).replace(b"\0", b"").decode("ascii", "ignore").splitlines()[:100]
    rows = [[] if re.match(r"[\s\"]*#", line) else re.split(r"[\s,;|\"]+", line) for line in lines]
    position = next(
        (at for at, row in enumerate(rows) if {"lon", "longitude"} & set(map(str.lower, row))), None
    )
    return ("", []) if position is None else (" ".join(lines[:position]), rows[position])
