"""A frame's analyses by section: as IDA curves for an assessment, and as a table."""

from collections.abc import Mapping, Sequence

import numpy as np

from parcelrisk.arrays import Floats, groups
from parcelrisk.errors import Findings
from parcelrisk.inputs.structures.responses import AnalysisResult, Columns, Responses
from parcelrisk.structures.assessment import IdaCurve, Sections
from parcelrisk.structures.frames.frame import Frame
from parcelrisk.structures.response import DONE

_MOST_ROWS = 400_000


def sections_of(frame: Frame) -> Sections:
    """The storey and the kind of member of each of a frame's sections."""
    return Sections(frame.storeys, np.repeat([member.is_column for member in frame.members], 2))


def ida_curves(responses: Responses, frame: Frame) -> list[IdaCurve]:
    """The IDA curve of each pair."""
    return [
        _ida_curve([responses.analyses[row] for row in rows], frame)
        for _, rows in groups(responses.columns["pair"])
    ]


def section_tables(
    by_analysis: Columns, analyses: Sequence[AnalysisResult], frame: Frame, units: str, findings: Findings
) -> dict[str, Columns]:
    """sections.csv by its name, unless it would be too long. It reads back as a table of results."""
    size = len(frame.storeys)
    if len(analyses) * size > _MOST_ROWS:
        findings.assume(
            f"sections.csv would have over {_MOST_ROWS:,} rows, and is left out.", code="table_left_out"
        )
        return {}
    responses = [analysis.response for analysis in analyses]
    sections = sections_of(frame)
    blank = np.full(size, np.nan)
    drifts = [
        response.storeys["drift"][frame.storeys] if response.storeys else blank for response in responses
    ]
    columns = {name: np.repeat(by_analysis[name], size) for name in ("pair", "record", "intensity", "status")}
    columns |= {
        "units": np.full(size * len(analyses), units),
        "section": np.tile(frame.section_names, len(analyses)),
        "storey": np.tile(sections.storeys + 1, len(analyses)),
        "member": np.tile(np.where(sections.is_column, "column", "beam"), len(analyses)),
        "drift": np.concatenate(drifts),
        "mechanism": np.repeat([1 if response.mechanism else 0 for response in responses], size),
    }
    example: Mapping[str, Floats] = next(
        (response.sections for response in responses if response.sections), {}
    )
    for name in example:
        values = np.concatenate([response.sections.get(name, blank) for response in responses])
        columns[name] = np.where(np.isinf(values), np.nan, values)
    return {"sections": columns}


def _ida_curve(analyses: Sequence[AnalysisResult], frame: Frame) -> IdaCurve:
    standing = [analysis for analysis in analyses if analysis.response.outcome == DONE]
    responses = [analysis.response for analysis in standing]

    def ratios(demand: str, capacity: str) -> Floats:
        values = [response.sections[demand] / response.sections[capacity] for response in responses]
        return np.reshape(values, (len(standing), len(frame.storeys)))

    drifts = [response.storeys["drift"] for response in responses]
    return IdaCurve(
        intensities=np.array([analysis.intensity for analysis in standing]),
        yield_ratios=ratios("rotation", "yield_rotation"),
        ultimate_ratios=ratios("rotation", "ultimate_rotation"),
        shear_ratios=ratios("shear", "shear_capacity"),
        drifts=np.reshape(drifts, (len(standing), len(frame.heights))),
        has_mechanism=np.array([bool(response.mechanism) for response in responses], bool),
        collapse=analyses[-1].intensity if len(standing) < len(analyses) else np.inf,
    )
