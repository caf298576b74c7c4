"""The columns of a layer of polygons or sites that could hold an intensity."""

import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pyarrow.compute as pc

from parcelrisk.arrays import Floats
from parcelrisk.errors import Findings
from parcelrisk.formats.hazard.bands import Band, described_band
from parcelrisk.formats.openquake.hazard_exports import Export, export_column
from parcelrisk.formats.tables.cells import Cells, is_number, is_text
from parcelrisk.formats.tables.numbers import parse_numbers
from parcelrisk.hazard.surface import Surface
from parcelrisk.measures.measure import MMI, ROMAN
from parcelrisk.wording import header_key, name_key, quote

_BOOKKEEPING = re.compile(r"(object|ogcf|f|g)?id|(shape)?(area|leng|length|perimeter)|rlzi?|rlzid")
_DEGREES = {numeral.lower(): number + 1.0 for number, numeral in enumerate(ROMAN)}
_DEGREE = rf"({'|'.join(_DEGREES)}|1[0-2]|[1-9])"
_DEGREE_OR_PAIR = re.compile(rf"(?:(?:mmi?|ems(?:-?98)?) ?)?{_DEGREE}(?: ?[-–—/] ?{_DEGREE})?")


def column_bands(
    cells: Cells,
    leave_out: Collection[str],
    nodata: float | None,
    surface: Callable[[Callable[[], Floats]], Surface],
    findings: Findings,
    export: Export | None = None,
) -> Iterator[Band]:
    """A band for each column that holds numbers or degrees of intensity.

    `surface` is given a reader of the column, so that a fault in one that is not used does no harm.
    `export` is what a table says above its header.
    """
    export = export or Export([])
    named = {column: export_column(column, export.is_the_engines) for column in cells.table.column_names}
    for number, column in enumerate(cells.table.column_names, 1):
        if column in leave_out or _BOOKKEEPING.fullmatch(header_key(column)):
            continue
        read = partial(_values, cells, column, nodata, findings)
        meaning = named[column]
        if meaning and meaning.is_gsd:
            # The scatter of MMI is in degrees, and not in their logarithm.
            means = [other for other, its in named.items() if its == meaning._replace(is_gsd=False)]
            read = partial(_sigmas, cells, column, read, means[0] if means and meaning.measure == MMI else "")
        band = replace(described_band(number, column, "", surface(cache(read))), is_column=True)
        if meaning:
            band = replace(
                band,
                measure=meaning.measure,
                units=meaning.units,
                is_sigma=meaning.is_gsd,
                is_geometric=meaning.is_gsd,
                poe=meaning.poe,
                return_period=export.period_of(meaning.poe),
            )
        kind = cells.table[column].type
        if is_text(kind):
            texts = cells.texts(column).drop_null()[:1000]
            is_numeric = ~parse_numbers(texts, ".").unreadable
            degrees = [np.isfinite(_degree(text)) for text in texts.filter(~is_numeric).to_pylist()]
            if any(degrees):
                band = replace(band, mentioned=MMI)
            if band.measure or (len(texts) and is_numeric.sum() + sum(degrees) >= len(texts) / 2):
                yield band
        elif is_number(kind):
            yield band


def _sigmas(cells: Cells, column: str, read: Callable[[], Floats], scale: str) -> Floats:
    """The logarithms of a column of geometric standard deviations, times any column `scale`.

    The engine gives 0 to a site that it did not shake.
    """
    factors = read()
    cells.refuse(
        column,
        (factors != 0) & (factors < 1),
        "is below 1",
        "A geometric standard deviation is exp(sigma). If the column holds sigma itself, call it sigma.",
    )
    return np.log(np.where(factors == 0, 1.0, factors)) * (cells.numbers(scale, lenient=True) if scale else 1)


def _degree(text: str) -> float:
    """VII is 7, and VII-VIII is 7.5. NaN for all else."""
    if not (match := _DEGREE_OR_PAIR.fullmatch(name_key(text[:50]))):
        return np.nan
    degrees = [_DEGREES.get(word) or float(word) for word in match.groups() if word]
    return float(np.mean(degrees)) if degrees[-1] - degrees[0] == len(degrees) - 1 else np.nan


def _values(cells: Cells, column: str, nodata: float | None, findings: Findings) -> Floats:
    values = cells.numbers(column, lenient=True)
    if is_text(cells.table[column].type):
        texts = cells.texts(column)
        is_share = pc.ends_with(texts, "%").fill_null(False).to_numpy(zero_copy_only=False)
        cells.refuse(column, is_share, "has a percent sign", 'Remove it, and state the units (--units "%g").')
        if np.isnan(values).any() and (unread := parse_numbers(texts, ".").unreadable).any():
            encoded = texts.filter(unread).dictionary_encode()
            degrees = np.array([_degree(text) for text in encoded.dictionary.to_pylist()])
            values = values.copy()
            values[unread] = degrees[encoded.indices.to_numpy()]
            remedy = "Give one number, or a degree such as VII or VII-VIII, or empty the cell."
            cells.refuse(column, unread & np.isnan(values), "is no intensity", remedy)
            if (degrees % 1).any():
                findings.assume(
                    f"{cells.place}: in {quote(column)}, a pair such as VII-VIII is taken as 7.5.",
                    code="intensity_pair",
                )
    return values if nodata is None else np.where(values == nodata, np.nan, values)
