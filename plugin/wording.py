"""Findings as a user of QGIS reads them: with the titles of controls for flags, and like ones folded."""

from __future__ import annotations

from collections.abc import Iterable

from .errors import faults_of
from .findings import Finding, Mention, Message, messages_of
from .text import analysis_titles, number, option_titles, role_titles, tr

_MOST_UNFOLDED = 3
# A study file has no key for these.
_COMMAND_LINE_SETTINGS = ("mode", "prior_beta_u", "results", "samples", "workers", "scheduler")
# The setting of each control in `option_titles` and `analysis_titles`, where the two names differ.
_SETTING_OF_CONTROL = {
    "seismic_zone": "classes.seismic_zone",
    "missing_year": "classes.missing_year",
    "missing_storeys": "classes.missing_storeys",
    "unit_cost": "buildings.unit_cost",
    "unit_cost_per": "buildings.unit_cost_per",
    "area_units": "buildings.area_units",
    "layout": "buildings.layout",
    "area_from_footprint": "buildings.area_from_footprint",
    "decimal": "buildings.decimal",
    "confidence": "confidence.source",
    "beta_u": "confidence.beta_u",
    "simulate": "simulation.realisations",
    "sigma": "hazard.sigma",
    "seed": "simulation.seed",
    "between_share": "simulation.between_share",
    "damage_correlation": "simulation.damage_correlation",
    "years": "annual.years",
    "beta": "annual.beta",
    "hazard_model": "annual.hazard_model",
    "horizontal": "hazard.horizontal",
    "simulate_model_error": "simulation.model_error",
    "retrofit": "retrofit.file",
    "budget": "retrofit.budget",
    "discount_rate": "retrofit.discount_rate",
    "value_of_life": "retrofit.value_of_life",
}


def control_titles(in_dock: bool) -> dict[str, str]:
    """By setting, the title of its control in the dock, or else in an algorithm's dialog."""
    titles = {
        "buildings.file": tr("Buildings"),
        "buildings.columns.damage": tr("Observed damage"),
        # Each input has this key, and a message may be about any of them.
        "buildings.encoding": _in_study_file("encoding"),
        "hazard.file": tr("Shaking"),
        "hazard.measure": tr("Measure"),
        "hazard.units": tr("Units"),
        "hazard.band": tr("Band"),
        "hazard.field": tr("Field"),
        "hazard.nodata": tr("Layer Properties ▸ Transparency ▸ No data value"),
        "parcels.file": tr("Parcels"),
        "parcels.id": tr("Named by"),
        "zones.file": tr("Zones"),
        "zones.id": tr("Named by"),
        "maps.by_zone": tr("A print map for each zone"),
        "states": tr("The survey's states"),
        "counts": tr("Fields of counts"),
        "loss_ratios": tr("Loss ratios"),
        "hold_out": tr("Test on whole areas"),
        "row_weights": tr("Buildings that each row stands for"),
        "uninspected": tr("Uninspected buildings"),
        "matrix": tr("Also write the damage matrix by MMI"),
        "time_step": tr("in the model file"),
    }
    for table in ("buildings", "hazard", "parcels", "zones"):
        titles[f"{table}.crs"] = tr("Layer ▸ Set CRS of Layer")
    for role, title in role_titles().items():
        titles[f"buildings.columns.{role}"] = title
    for control, title in (option_titles() | analysis_titles()).items():
        titles[_SETTING_OF_CONTROL.get(control, control)] = title
    return titles | (_dock_titles() if in_dock else _algorithm_titles())


def _dock_titles() -> dict[str, str]:
    options = option_titles() | {
        "title": tr("Title"),
        "currency": tr("Currency"),
        "out": tr("Results folder"),
    }
    titles = {
        "library": tr("Building types"),
        "buildings.columns": tr("More fields"),
        "classes.mapping": tr("Building types ▸ Change"),
        "classes.unknown": tr("Building types ▸ Change"),
        "hazard.return_period": tr("How often"),
        "hazard.annual_rate": tr("How often"),
    }
    for control, title in options.items():
        titles[_SETTING_OF_CONTROL.get(control, control)] = tr("Options ▸ {}").format(title)
    return titles


def _algorithm_titles() -> dict[str, str]:
    return {
        "library": tr("Library"),
        "out": tr("Results folder"),
        "buildings.columns": tr("Advanced parameters"),
        **{
            f"buildings.{key}": _in_study_file(f"buildings.{key}")
            for key in ("area_from_footprint", "area_units", "unit_cost_per", "layout")
        },
        "classes.mapping": tr("Mapping"),
        "classes.unknown": tr("Mapping"),
        "hazard.return_period": tr("Annual risk and retrofit"),
        "hazard.annual_rate": _in_study_file("annual_rate"),
    }


def _in_study_file(key: str) -> str:
    return tr("{}, in a study file").format(key)


def worded(message: Message, in_dock: bool = True) -> str:
    """A message, with the title of a control in brackets wherever it names a setting."""
    text = message["message"]
    # From the end, so that the places of the earlier mentions stay true.
    for mention in reversed(message["mentions"]):
        before, flag, after = (
            text[: mention["start"]],
            text[mention["start"] : mention["end"]],
            text[mention["end"] :],
        )
        if mention["setting"] is None and before.endswith("(") and ")" in after:
            # An aside that opens with such a flag is of use only on the command line.
            text = before[:-1].rstrip(" ") + after.partition(")")[2]
        else:
            text = f"{before}[{_title(mention, flag, in_dock)}]{after}"
    return text


def _title(mention: Mention, flag: str, in_dock: bool) -> str:
    setting = mention["setting"]
    if setting is None or setting in _COMMAND_LINE_SETTINGS:
        return tr("{}, on the command line only").format(flag.lstrip("-"))
    title = control_titles(in_dock).get(setting) or _in_study_file(setting)
    return tr("{}: Never").format(title) if mention["value"] is False else title


def all_sentences(findings: Iterable[Finding], in_dock: bool = True) -> list[str]:
    """Every sentence of the findings, with nothing folded."""
    return [worded(message, in_dock) for finding in findings for message in messages_of(finding)]


def is_folded(finding: Finding) -> bool:
    """Whether only the first of its sentences is shown at first. Faults are all shown, to be mended."""
    return finding["level"] != "fault" and finding["count"] > _MOST_UNFOLDED


def folded_sentences(findings: Iterable[Finding]) -> list[str]:
    """The findings' sentences for the dock. Of many that are alike it has the first, and their number."""
    sentences = []
    for finding in findings:
        if is_folded(finding):
            more = tr("And {} more like this.").format(number(finding["count"] - 1))
            sentences.append(f"{worded(finding)}\n{more}")
        else:
            sentences += all_sentences([finding])
    return sentences


def error_text(error: Exception, in_dock: bool = True) -> str:
    """An error's faults, with a paragraph for each."""
    return "\n\n".join(all_sentences(faults_of(error), in_dock))
