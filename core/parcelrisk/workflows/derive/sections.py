"""IDA results by section, from a frame's analyses or from the engineer's own table."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from parcelrisk.arrays import groups
from parcelrisk.errors import Findings
from parcelrisk.formats.structural import section_table
from parcelrisk.formats.structural.response_table import intensity_factor, open_responses, read_responses
from parcelrisk.measures.measure import Measure
from parcelrisk.settings.model import ModelSettings
from parcelrisk.structures.assessment import IdaCurve, Sections
from parcelrisk.structures.frames.frame import Frame
from parcelrisk.structures.response import DONE
from parcelrisk.workflows.derive.analyses import Analysis, Responses

MOST_ROWS = 400_000


def sections_of(frame: Frame) -> Sections:
    return Sections(frame.storeys, np.repeat([own.is_column for own in frame.members], 2))


def ida_curves(responses: Responses, frame: Frame) -> list[IdaCurve]:
    curves = []
    for _, rows in groups(responses.columns["pair"]):
        analyses = [responses.analyses[row] for row in rows]
        standing = [own for own in analyses if own.response.outcome == DONE]

        def ratios(demand: str, capacity: str, standing: Sequence[Analysis] = standing) -> Any:
            values = [own.response.sections[demand] / own.response.sections[capacity] for own in standing]
            return np.reshape(values, (len(standing), len(frame.storeys)))

        curves.append(
            IdaCurve(
                np.array([own.intensity for own in standing]),
                ratios("rotation", "yield_rotation"),
                ratios("rotation", "ultimate_rotation"),
                ratios("shear", "shear_capacity"),
                np.reshape(
                    [own.response.storeys["drift"] for own in standing], (len(standing), len(frame.heights))
                ),
                np.array([bool(own.response.mechanism) for own in standing], bool),
                analyses[-1].intensity if len(standing) < len(analyses) else np.inf,
            )
        )
    return curves


def section_columns(responses: Responses, frame: Frame, units: str) -> dict[str, Any]:
    """sections.csv, which reads back as a table of results."""
    analyses, size = responses.analyses, len(frame.storeys)
    blank, sections = np.full(size, np.nan), sections_of(frame)
    columns = {
        name: np.repeat(responses.columns[name], size) for name in ("pair", "record", "intensity", "status")
    }
    columns |= {
        "units": np.full(size * len(analyses), units),
        "section": np.tile([name for own in frame.members for name in own.section_names], len(analyses)),
        "storey": np.tile(sections.storeys + 1, len(analyses)),
        "member": np.tile(np.where(sections.is_column, "column", "beam"), len(analyses)),
        "drift": np.concatenate(
            [
                own.response.storeys["drift"][frame.storeys] if own.response.storeys else blank
                for own in analyses
            ]
        ),
        "mechanism": np.repeat([int(bool(own.response.mechanism)) for own in analyses], size),
    }
    for name in next((own.response.sections for own in analyses if own.response.sections), {}):
        values = np.concatenate([own.response.sections.get(name, blank) for own in analyses])
        columns[name] = np.where(np.isinf(values), np.nan, values)
    return columns


def given_sections(
    model: ModelSettings, measure: Measure, findings: Findings
) -> tuple[Responses, list[IdaCurve], Sections]:
    sheet = open_responses(Path(str(model.results)), findings, section_table.FIELDS)
    table, factor = read_responses(sheet, needs_demand=False), intensity_factor(sheet, measure, model.units)
    curves, sections = section_table.read_sections(table, factor)
    if "mechanism" not in sheet.columns:
        findings.warn(
            f"{sheet.name} has no column mechanism, so yield mechanisms are not checked. They often govern "
            "near collapse.",
            code="check_not_made",
        )
    assert table.pairs is not None
    keys, firsts, places = np.unique(
        [table.pairs, table.intensities], axis=1, return_index=True, return_inverse=True
    )
    drifts, outcomes = np.zeros(len(firsts)), table.outcomes[firsts]
    np.fmax.at(drifts, places.ravel(), np.abs(sheet.cells.numbers(sheet.columns["drift"], lenient=True)))
    outcomes[places.ravel()[table.outcomes != DONE]] = table.outcomes[table.outcomes != DONE]
    columns = {
        "pair": keys[0].astype(int) + 1,
        "intensity": keys[1] * factor,
        "demand": drifts,
        "status": outcomes,
    }
    return Responses(columns), curves, sections
