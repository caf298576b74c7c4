"""Says what ground a probabilistic hazard is for. No run amplifies it."""

from collections.abc import Collection, Iterable

from parcelrisk.errors import Findings
from parcelrisk.measures.measure import Measure

# In m/s. Most published maps are for 760 or 800, and a few for rock as soft as this.
_ROCK_VS30 = 600.0
_EFFECT = (
    "Soft ground shakes harder, which can nearly double the annual loss. Where the buildings stand on soil, "
    "give the hazard for their own ground."
)


def note_ground(measures: Iterable[Measure], vs30s: Collection[float | None], findings: Findings) -> None:
    """`vs30s` are those that the files state, in m/s, with None for any file that does not."""
    if not any(measure.is_shaking for measure in measures):
        return
    stated = [vs30 for vs30 in vs30s if vs30]
    if rock := [vs30 for vs30 in stated if vs30 >= _ROCK_VS30]:
        what = "The hazard" if len(rock) == len(vs30s) else "Some of the hazard"
        findings.warn(
            f"{what} is for rock, with a Vs30 of {_span(rock)} m/s. {_EFFECT}",
            code="hazard_for_rock",
            setting="hazard.file",
        )
    elif stated:
        findings.assume(
            f"The hazard is for ground with a Vs30 of {_span(stated)} m/s, and so are the results.",
            code="hazard_ground",
            setting="hazard.file",
        )
    if not rock and len(stated) < len(vs30s):
        findings.assume(
            "The hazard's files do not say what ground they are for. Published hazard maps and curves are "
            f"nearly always for rock. {_EFFECT}",
            code="hazard_for_rock",
            setting="hazard.file",
        )


def _span(values: Collection[float]) -> str:
    return " to ".join(dict.fromkeys(f"{value:,.0f}" for value in (min(values), max(values))))
