"""A library as CSV or NRML text, in its own form or another."""

from dataclasses import replace

import numpy as np

from parcelrisk.errors import Findings, InputError
from parcelrisk.formats.libraries.builtin import consequences_file
from parcelrisk.formats.libraries.csv_export import library_to_csv
from parcelrisk.formats.libraries.statements import statement_cells
from parcelrisk.formats.openquake.export import library_to_nrml, loss_ratios_to_nrml
from parcelrisk.measures.measure import Measure, parse_measure
from parcelrisk.vulnerability.library import BuildingClass, Library
from parcelrisk.vulnerability.models import DamageMatrix, LognormalCurves
from parcelrisk.vulnerability.transform import to_curves, to_matrix
from parcelrisk.wording import listing, quote

_DEGREES = np.arange(5.0, 13.0)
_POOR_FIT = 0.1
_STEEP_BETA = 0.03
_STEEP = "A fitted curve is almost a step, as the table is too narrow for it. Prefer the table itself."


def exported(
    name: str, library: Library, form: str | None, measure: str | None, as_nrml: bool, findings: Findings
) -> str:
    """The text of the file to write. `library` is what `name` gave, or some classes of it."""
    table = consequences_file(name)
    if form == "consequences" and as_nrml:
        return loss_ratios_to_nrml(library)
    if form == "consequences":
        if table is None:
            raise InputError(
                f"Library {quote(library.name)} has no table of consequences. hazus has one.",
                code="cannot_export",
            )
        return table.read_text(encoding="utf-8")
    if table:
        findings.warn(
            "The file has no loss ratios by occupancy, casualties or repair time. To keep them, "
            f"run it with --consequences {name}.",
            code="export_incomplete",
        )
    building_classes = library.classes
    if form == "matrix":
        building_classes = tuple(
            building_class
            if isinstance(building_class.model, DamageMatrix)
            else to_matrix(building_class, _DEGREES)
            for building_class in building_classes
        )
    elif form == "curves":
        building_classes = tuple(
            _fitted(building_class, parse_measure(measure) if measure else building_class.measure, findings)
            for building_class in building_classes
        )
    changed = Library(library.name, building_classes)
    if not as_nrml:
        return library_to_csv(changed)
    cells = (cell for listed in building_classes for cell in statement_cells(listed).items())
    if lost := dict.fromkeys(f"{column} = {cell}" for column, cell in cells if cell):
        findings.warn(
            f"NRML has no place for {listing(lost, 'or')}. A run of the file applies no sigma unless it is "
            "asked to (--uncertainty), and knows no component unless it is stated (--library-horizontal).",
            code="export_incomplete",
        )
    return library_to_nrml(changed, findings)


def _fitted(building_class: BuildingClass, measure: Measure, findings: Findings) -> BuildingClass:
    if isinstance(building_class.model, LognormalCurves) and measure == building_class.measure:
        return building_class
    (fitted, _), error = to_curves(building_class, measure)
    report = findings.warn if error > _POOR_FIT else findings.assume
    report(
        f"Class {quote(building_class.name)}: the curves give its table back within {100 * error:.1f} "
        "percentage points.",
        code="export_fit",
    )
    if isinstance(fitted.model, LognormalCurves) and fitted.model.betas.min() < _STEEP_BETA:
        fitted = replace(fitted, caution=f"{fitted.caution} {_STEEP}".strip())
        findings.warn(f"Class {quote(building_class.name)}: {_STEEP}", code="curve_steep")
    if lost := building_class.states[len(fitted.states) :]:
        findings.warn(
            f"Class {quote(building_class.name)} never reaches {listing(lost, 'or')}, so there is no curve "
            "for that.",
            code="export_incomplete",
        )
    return fitted
