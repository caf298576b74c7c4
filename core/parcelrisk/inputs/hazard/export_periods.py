"""The return periods that OpenQuake's hazard maps and uniform-hazard spectra state themselves."""

import math
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from pydantic import ValidationError

from parcelrisk.errors import Findings, InputError
from parcelrisk.formats.hazard.bands import Band
from parcelrisk.formats.openquake.hazard_exports import Export, describe_export, export_column
from parcelrisk.measures.measure import Measure
from parcelrisk.settings.inputs import HazardSettings
from parcelrisk.wording import header_key, listing, quote

# 10% in 50 years goes by 475 years, and by 474.
_SAME_PERIOD = 0.01


def with_own_periods(entries: Sequence[HazardSettings]) -> list[HazardSettings]:
    """The [[hazard]] tables, with one for each return period that a file states.

    Files that give no measure at two periods stay as they are, and are one scenario.
    """
    own = [_own_periods(entry) for entry in entries]
    by_measure: dict[Measure, set[float]] = defaultdict(set)
    for measure, period in (pair for pairs in own for pair in pairs):
        by_measure[measure].add(period)
    is_stated = any(entry.return_period for entry in entries)
    if not is_stated and all(len(periods) < 2 for periods in by_measure.values()):
        return list(entries)
    tables = []
    for entry, pairs in zip(entries, own, strict=True):
        tables += [_at_period(entry, years) for years in sorted({years for _, years in pairs})]
        tables += [] if pairs else [entry]
    return tables


def _at_period(entry: HazardSettings, years: float) -> HazardSettings:
    """The table with a return period, which its result's study file must be able to state."""
    try:
        return HazardSettings.model_validate(entry.model_dump(exclude_unset=True) | {"return_period": years})
    except ValidationError:
        raise InputError(
            f"{Path(str(entry.file)).name} has a return period of {years:,.7g} years, which is out of range. "
            "Check its investigation_time, or name the columns to take (--field).",
            code="limit_exceeded",
        ) from None


def _own_periods(entry: HazardSettings) -> list[tuple[Measure, float]]:
    """The measure and period of each column that a table takes, unless it states a period or rate."""
    if not entry.file or entry.return_period or entry.annual_rate or entry.band:
        return []
    export = describe_export(Path(entry.file), entry.layer)
    columns = [
        export_column(header, export.is_the_engines)
        for header in export.headers
        if not entry.field or header_key(header) == header_key(entry.field)
    ]
    return [
        (column.measure, period) for column in columns if column and (period := export.period_of(column.poe))
    ]


def check_kind(export: Export, place: str, findings: Findings) -> None:
    """A hazard map may be of another statistic than the mean."""
    if export.kind == "std":
        raise InputError(
            f"{place} is of the standard deviation among a logic tree's branches, so it is no hazard. Give "
            "the export of the mean.",
            code="not_a_hazard",
        )
    if export.kind not in ("", "mean"):
        findings.assume(
            f"{place} is of {quote(export.kind)}, and not the mean hazard.", code="export_periods"
        )


def of_period(bands: Sequence[Band], settings: HazardSettings, place: str, findings: Findings) -> list[Band]:
    """Of the columns that a [[hazard]] table could take, those of its return period."""
    stated = settings.return_period
    periods = sorted({band.return_period for band in bands if band.return_period})
    undated = [band for band in bands if band.poe and not band.return_period]
    if len({band.measure for band in undated}) < len(undated):
        raise InputError(
            f"{place} has probabilities of exceedance, as in {quote(undated[0].name)}, but does not say in "
            'how many years. Put back the first line of its export, as in #,"investigation_time=50.0". Or '
            f"name each column with its return period, as in --hazard 475={place} {undated[0].option}.",
            code="investigation_time_missing",
            setting="hazard.file",
        )
    if not stated:
        if len(periods) == 1 or undated:
            what = f"{periods[0]:g} years" if periods else f"a probability of {undated[0].poe:g}"
            findings.assume(
                f"{place} is a hazard map for {what}, and is taken as one scenario, though no one earthquake "
                "shakes all places so. Annual risk needs two return periods or more.",
                code="export_periods",
            )
        return list(bands)
    nearest = min(periods, key=lambda period: abs(period - stated), default=stated)
    if not math.isclose(nearest, stated, rel_tol=_SAME_PERIOD):
        conflict = (
            f"{place} is for {listing(f'{period:g}' for period in periods)} years, but {stated:g} is stated"
        )
        if len(periods) > 1:
            raise InputError(
                f"{conflict}. Leave that out.", code="file_overruled", setting="hazard.return_period"
            )
        findings.warn(f"{conflict} and used.", code="file_overruled", setting="hazard.return_period")
    return [band for band in bands if band.return_period in (None, nearest)]
