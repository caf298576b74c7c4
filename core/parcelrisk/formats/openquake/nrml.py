"""What OpenQuake's files have in common."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element

from parcelrisk.errors import Findings, InputError
from parcelrisk.formats.files.xml_tree import read_xml
from parcelrisk.measures.measure import Measure, parse_measure
from parcelrisk.measures.units import base_units
from parcelrisk.wording import listing, slug

STRUCTURAL = "structural"
COST_TYPES = (STRUCTURAL, "nonstructural", "contents", "business_interruption")
_LARGEST_MB = 500
_HOMES = {
    "exposureModel": "--buildings",
    "fragilityModel": "--library",
    "vulnerabilityModel": "--library",
    "consequenceModel": "--consequences",
}


def read_model(path: Path, kinds: tuple[str, ...], findings: Findings) -> Element:
    """The one model element of an NRML file, which must be of one of `kinds`."""
    root = read_xml(path, _LARGEST_MB, findings)
    models = [element for element in [root, *root] if element.tag in _HOMES]
    if len(models) == 1 and models[0].tag in kinds:
        return models[0]
    hint = (
        f"Its {models[0].tag} goes with {_HOMES[models[0].tag]}." if len(models) == 1 else "Check the file."
    )
    raise InputError(f"{path.name} must hold one NRML {listing(kinds, 'or')}. {hint}", code="file_unreadable")


def parse_imt(text: str) -> tuple[Measure, str]:
    """A measure as the engine names it, with the units that the engine takes it in."""
    is_average = re.match(r"(?i)avgsa|sa_avg", text)
    measure = parse_measure(slug(re.sub(r"(?i)^sa_avg", "saavg", text), "") if is_average else text)
    if measure.kind != "named":
        return measure, base_units(measure)
    if is_average:
        return measure, "g"
    return measure, "cm" if measure.name.startswith("pgd") else "unitless"
