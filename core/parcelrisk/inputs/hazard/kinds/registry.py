"""Where a new kind of hazard is registered, and which kind a study names."""

from collections.abc import Callable, Sequence
from pathlib import Path

from parcelrisk.errors import InputError
from parcelrisk.formats.hazard.curves import holds_curves
from parcelrisk.inputs.hazard.export_periods import with_own_periods
from parcelrisk.inputs.hazard.kinds.base import HazardKind
from parcelrisk.inputs.hazard.kinds.curves import CurveFiles
from parcelrisk.inputs.hazard.kinds.events import RatedEvents
from parcelrisk.inputs.hazard.kinds.return_periods import ReturnPeriodMaps
from parcelrisk.inputs.hazard.kinds.shaking_map import ShakingMap
from parcelrisk.settings.inputs import HazardSettings
from parcelrisk.wording import listing

KINDS: list[HazardKind] = [
    ReturnPeriodMaps(),
    RatedEvents(),
    CurveFiles(),
]
# It reads any single event that no kind above claims.
_SHAKING_MAP = ShakingMap()


def kind_of(entries: Sequence[HazardSettings]) -> HazardKind:
    """The one kind that all of a study's [[hazard]] tables are of."""
    return _common_kind(
        with_own_periods(entries), lambda entry: _kind_with_rates(entry) or _single_event_kind(entry)
    )


def event_kind(entries: Sequence[HazardSettings]) -> HazardKind:
    """The kind of one event's tables, whatever rate or return period they have."""
    return _common_kind(entries, _single_event_kind)


def _common_kind(
    entries: Sequence[HazardSettings], kind_of_entry: Callable[[HazardSettings], HazardKind]
) -> HazardKind:
    examples: dict[HazardKind, str] = {}
    for entry in entries:
        examples.setdefault(kind_of_entry(entry), Path(str(entry.file)).name)
    if len(examples) > 1:
        raise InputError(
            "The hazard files are of different kinds: "
            f"{listing(f'{name} is {kind.words}' for kind, name in examples.items())}. "
            "Give every map a return period, or every map an annual rate, or give only curves.",
            code="hazard_kinds_conflict",
            setting="hazard.file",
        )
    return next(iter(examples), _SHAKING_MAP)


def _single_event_kind(entry: HazardSettings) -> HazardKind:
    return next((kind for kind in KINDS if not kind.has_rates and kind.claims(entry)), _SHAKING_MAP)


def _kind_with_rates(entry: HazardSettings) -> HazardKind | None:
    kinds = [kind for kind in KINDS if kind.has_rates and kind.claims(entry)]
    if len(kinds) > 1:
        name = Path(str(entry.file)).name
        if holds_curves(Path(str(entry.file))):
            problem = "holds hazard curves, which need no return period or annual rate. Leave that out."
        else:
            problem = "has both a return period and an annual rate. Keep one."
        raise InputError(f"{name} {problem}", code="hazard_kinds_conflict", setting="hazard.file")
    return kinds[0] if kinds else None
