"""Translation, and numbers and messages as a planner reads them."""

import html
import math
from collections.abc import Sequence

from qgis.PyQt.QtCore import QCoreApplication, QLocale


def tr(text: str) -> str:
    """A text in the user's language."""
    # pylupdate files a plain tr() call under this context.
    return str(QCoreApplication.translate("@default", text))


def number(value: float, decimals: int = 0) -> str:
    """A number in the user's locale, with thousands separators."""
    locale = QLocale()
    # QGIS leaves thousands separators out by default, and money is unreadable without them.
    locale.setNumberOptions(QLocale.NumberOption.DefaultNumberOptions)
    if locale.language() == QLocale.Language.C:
        return f"{value:,.{decimals}f}"
    return str(locale.toString(float(value), "f", decimals))


def rounded(value: float) -> str:
    """A number to three digits, which is more than a loss estimate can support."""
    if abs(value) < 0.005:
        return "0" if value == 0 else f"< {number(0.01, 2)}"
    decimals = min(2 - math.floor(math.log10(abs(value))), 2)
    value = round(value, decimals)
    return number(value, 0 if value == round(value) else decimals)


def money(value: float, currency: str = "") -> str:
    """A rounded amount, in millions or billions if it is large."""
    if value >= 1e9:
        text = tr("{} billion").format(rounded(value / 1e9))
    elif value >= 1e6:
        text = tr("{} million").format(rounded(value / 1e6))
    else:
        text = rounded(value)
    return f"{text} {currency}".strip()


def estimate(value: float) -> str:
    """A total to two digits, as the report has it."""
    if abs(value) < 1e-7:
        return tr("nearly 0") if value else "0"
    value = float(f"{value:.2g}")
    pattern, size = "{}", 1.0
    if value >= 1e9:
        pattern, size = tr("{} billion"), 1e9
    elif value >= 1e6:
        pattern, size = tr("{} million"), 1e6
    return pattern.format(number(value / size, len(f"{value / size:.9f}".rstrip("0").partition(".")[2])))


def between(ends: Sequence[float]) -> str:
    """A range of estimates, as in "120 million to 510 million"."""
    low, high = map(estimate, ends)
    if 0 < ends[0] < 1000 and ends[1] >= 1e6:
        # "600 to 250 million" would be read as 600 million.
        low = tr("nearly 0")
    return low if low == high else tr("{} to {}").format(low, high)


def precise(value: float) -> str:
    """An amount that keeps two digits when it is tiny, as annual figures may be."""
    if 0 < abs(value) < 0.1:
        return number(value, min(1 - math.floor(math.log10(abs(value))), 9))
    return money(value)


def percent(share: float) -> str:
    """A share as a percentage, with a decimal only near either end."""
    if 0 < share < 0.001:
        return f"< {number(0.1, 1)}%"
    needs_decimal = round(100 * share, 1) % 1 != 0 and not 0.1 <= share <= 0.99
    return f"{number(100 * share, 1 if needs_decimal else 0)}%"


def readable(name: str) -> str:
    """A state's or a quantity's name, for a legend."""
    return tr("No damage") if name == "none" else (name[:1].upper() + name[1:]).replace("_", " ")


def escaped(text: str) -> str:
    """Plain text as HTML."""
    return html.escape(text).replace("\n", "<br>")


def library_titles() -> dict[str, str]:
    """The title of each built-in library, by its name."""
    return {
        "hazus": tr("Hazus: United States building types"),
        "ems98-beta": tr("EMS-98: European classes A to F"),
        "ems98": tr("EMS-98, binomial: gives too few collapses"),
        "singhal-curves": tr("Concrete frames: Singhal & Kiremidjian, curves"),
        "singhal-matrices": tr("Concrete frames: Singhal & Kiremidjian, matrices"),
        "atc13": tr("Concrete frames: ATC-13"),
        "jaw-hwang": tr("Shear wall: Jaw & Hwang"),
        "wen": tr("Masonry and steel: Wen et al."),
        "rossetto-elnashai": tr("Infilled frame: Rossetto & Elnashai"),
    }


def role_titles() -> dict[str, str]:
    """The title of each role that a field of the buildings can have."""
    return {
        "class": tr("Building type"),
        "value": tr("Replacement value"),
        "storeys": tr("Storeys"),
        "year": tr("Year built"),
        "id": tr("Building id"),
        "count": tr("Buildings in the row"),
        "code_level": tr("Design code level"),
        "seismic_zone": tr("Seismic zone"),
        "occupancy": tr("Occupancy class"),
        "area": tr("Floor area"),
        "occupants": tr("Occupants"),
        "occupants_day": tr("Occupants by day"),
        "occupants_night": tr("Occupants at night"),
        "occupants_transit": tr("Occupants in rush hour"),
        "parcel": tr("Parcel key"),
        "lon": tr("Longitude or x"),
        "lat": tr("Latitude or y"),
        "wkt": tr("Geometry as WKT"),
    }


def table_filter() -> str:
    """The tables that the engine reads, for a file dialog."""
    return tr("Tables (*.csv *.xlsx *.xls *.ods)")


def library_filter() -> str:
    """The libraries that the engine reads, for a file dialog."""
    return tr("Libraries (*.csv *.xlsx *.xls *.ods *.xml)")


def option_titles() -> dict[str, str]:
    """The titles of the controls under Options, which the algorithms share."""
    return {
        "seismic_zone": tr("Seismic zone"),
        "missing_year": tr("Year, if missing"),
        "missing_storeys": tr("Storeys, if missing"),
        "unit_cost": tr("Cost per unit of area"),
        "unit_cost_per": tr("That cost is for each"),
        "area_units": tr("Floor areas are in"),
        "layout": tr("Known layouts"),
        "footprint_join": tr("Join to parcels"),
        "area_from_footprint": tr("Floor area is footprint × storeys, in m²"),
        "report": tr("Write a report and a web map"),
        "tables": tr("Write an Excel workbook"),
        "decimal": tr("Decimal mark"),
        "convert": tr("Allow approximate conversions"),
        "uncertainty": tr("Apply the map's sigma"),
        "horizontal": tr("Map's component"),
        "library_horizontal": tr("Library's component"),
        "strict": tr("Stop if a building is left out"),
    }


def analysis_titles() -> dict[str, str]:
    """The titles of the controls for uncertainty, annual risk and retrofit."""
    return {
        "model_error": tr("Error of the model"),
        "confidence": tr("Low and high results"),
        "beta_u": tr("Epistemic dispersion"),
        "simulate": tr("Simulated realisations"),
        "sigma": tr("Sigma of shaking"),
        "seed": tr("Seed"),
        "between_share": tr("Share common to all places"),
        "damage_correlation": tr("Correlation in a class"),
        "simulate_model_error": tr("Simulate the error of the model too"),
        "years": tr("Years"),
        "hazard_model": tr("Hazard model"),
        "beta": tr("Dispersion of curves"),
        "acceptance": tr("Flag risk that is not admissible"),
        "retrofit": tr("Retrofit options"),
        "budget": tr("Budget"),
        "discount_rate": tr("Discount rate"),
        "value_of_life": tr("Value of a life"),
    }
