"""The columns in which a library says what shaking its classes are for."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

from parcelrisk.errors import InputError
from parcelrisk.formats.libraries.damage_models import ClassRows
from parcelrisk.measures.horizontal import GEOMETRIC_MEAN, LARGER, has_components
from parcelrisk.measures.measure import PGA
from parcelrisk.vulnerability.library import LARGEST_BETA, BuildingClass
from parcelrisk.wording import header_key, listing, quote

Meaning = TypeVar("Meaning")

TEXT_COLUMNS = ("holds_scatter", "horizontal", "assumes_large_earthquake")
NUMBER_COLUMNS = ("default_sigma",)
_YES_OR_NO = dict.fromkeys(("yes", "y", "true", "t", "1", "1.0"), True) | dict.fromkeys(
    ("no", "n", "false", "f", "0", "0.0"), False
)
_HORIZONTALS = {"larger": LARGER, "geometricmean": GEOMETRIC_MEAN, "geomean": GEOMETRIC_MEAN}


def with_statements(building_class: BuildingClass, rows: ClassRows) -> BuildingClass:
    """The class with all that its rows state. One row is enough for each column."""
    holds_scatter = _word(rows, "holds_scatter", _YES_OR_NO, "yes or no")
    default_sigma = rows.single("default_sigma", math.nan)
    has_default = not math.isnan(default_sigma)
    if has_default and not 0 < default_sigma <= LARGEST_BETA:
        raise InputError(
            f"default_sigma is {default_sigma:g}. Give one above 0 and up to {LARGEST_BETA:g}, in natural "
            "logarithms (in degrees for MMI), or empty it.",
            code="library_invalid",
        )
    if building_class.has_shaking_beta:
        if holds_scatter is False:
            raise InputError(
                "holds_scatter is no, but a beta_building below beta says that the rest of beta is the "
                "scatter of shaking. Correct one of them.",
                code="library_invalid",
            )
        holds_scatter = True
    if has_default and holds_scatter:
        raise InputError(
            "default_sigma is for curves that lack the scatter of shaking, and these hold it "
            "(holds_scatter, beta_building). Correct one of them.",
            code="library_invalid",
        )
    is_equivalent = bool(_word(rows, "assumes_large_earthquake", _YES_OR_NO, "yes or no"))
    if is_equivalent and building_class.measure != PGA:
        raise InputError(
            f"assumes_large_earthquake is for curves in PGA, and these are in {building_class.measure}. "
            "Empty it.",
            code="library_invalid",
        )
    horizontal = _word(rows, "horizontal", _HORIZONTALS, "larger or geometric_mean")
    return replace(
        building_class,
        holds_scatter=False if has_default else holds_scatter,
        default_sigma=default_sigma if has_default else None,
        horizontal=horizontal if any(map(has_components, building_class.measures)) else None,
        assumes_large_earthquake=is_equivalent,
    )


def statement_cells(building_class: BuildingClass) -> dict[str, str | float]:
    """The cells that read back to the same statements."""
    return {
        "holds_scatter": {True: "yes", False: "no", None: ""}[building_class.holds_scatter],
        "default_sigma": building_class.default_sigma or "",
        "horizontal": building_class.horizontal or "",
        "assumes_large_earthquake": "yes" if building_class.assumes_large_earthquake else "",
    }


def _word(rows: ClassRows, column: str, meanings: Mapping[str, Meaning], choices: str) -> Meaning | None:
    texts = rows.distinct(column)
    found = {meanings.get(header_key(text) if text[0].isalpha() else text) for text in texts}
    if None in found or len(found) > 1:
        raise InputError(
            f"its {column} is {listing(map(quote, texts))}. Write {choices}, or empty it.",
            code="library_invalid",
        )
    return next(iter(found), None)
