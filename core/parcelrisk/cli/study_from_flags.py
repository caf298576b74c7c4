"""Lays the flags over a study file."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from parcelrisk.cli.repeats import take_warnings
from parcelrisk.errors import InputError
from parcelrisk.flags import STUDY_FLAGS

if TYPE_CHECKING:
    from parcelrisk.settings.study import Study


# Tables that a study may have many of, and that flags pair with by their order.
_LISTS = ("hazard", "zones")
# The keys whose flag, given as 0 or none, switches their analysis off.
_SWITCHES = {"confidence": "source", "simulation": "realisations", "retrofit": "file"}


def study_from(
    path: Path | None, flags: Mapping[str, Any], varied: Mapping[str, Sequence[str]] | None = None
) -> "Study":
    """The study file's settings, with the flags laid over them.

    `varied` has the files that a batch will put in later, by settings such as "hazard.file".
    """
    from parcelrisk.settings.study_file import is_job, load_study

    typed = {name.replace("_", "-"): value for name, value in flags.items() if value not in (None, ())}
    varied = {setting: files for setting, files in (varied or {}).items() if files}
    # A job can be read only once it is known what the flags replace. Its hazard is then laid under theirs.
    in_file = {"hazard": [{}]} if is_job(path) else load_study(path).model_dump(exclude_unset=True)
    settings: dict[str, Any] = {}
    for flag, setting in STUDY_FLAGS.items():
        table, _, key = setting.rpartition(".")
        if flag in typed and table not in _LISTS and (typed[flag] or flag != "unknown-class"):
            target = settings.setdefault(table, {}) if table else settings
            target[key] = _parsed(flag, typed[flag])
    if found := re.fullmatch(r"(.+?) ?(?:/|per) ?(\D.*)", typed.get("unit-cost", "")):
        settings["buildings"] = {"unit_cost_per": found[2]} | settings["buildings"] | {"unit_cost": found[1]}
    for table, key in _SWITCHES.items():
        if settings.get(table, {}).get(key) in ("0", "none"):
            settings[table] = None
    if "hazard.file" in varied and not in_file.get("hazard"):
        in_file["hazard"] = [{}]
    for table in _LISTS:
        if entries := _entries(table, typed, in_file.get(table, [])):
            settings[table] = entries
    if "seed" in typed and "simulate" not in typed and not in_file.get("simulation"):
        raise InputError(
            "--seed is for a simulation. Give --simulate N too.",
            code="setting_missing",
            setting="simulation.realisations",
        )
    return load_study(path, settings, varied=varied).with_dropped_flags(take_warnings())


def _parsed(flag: str, value: Any) -> Any:
    """A flag's text as its setting takes it, where the two differ."""
    if flag == "budget" and re.fullmatch(r"\d{1,3}(,\d{3})+", value):
        return value.replace(",", "")
    if flag in ("discount-rate", "between-share") and (found := re.fullmatch(r"(\d+(?:\.\d+)?) ?%", value)):
        return float(found[1]) / 100
    if flag in ("weights", "return-periods"):
        return value.replace(",", " ").split()
    if flag in ("tables", "maps", "map-of"):
        return [word for word in " ".join(value).lower().replace(",", " ").split() if word != "none"]
    if flag == "column":
        return {role.lower(): name for role, name in _pairs(value, "--column", "value=COST").items()}
    if flag == "unknown-class" and "=" in value:
        return _pairs(value.split(","), "--unknown-class", "W1=0.7,URM=0.3")
    return value


def _hazard_entry(text: str) -> dict[str, Any]:
    """From FILE or YEARS=FILE."""
    found = re.fullmatch(r"(\d+(?:\.\d+)?) ?(?:y|yrs?|years?)?=(.+)", text, re.DOTALL)
    return (
        {"file": found[2], "return_period": found[1]} if found and not Path(text).exists() else {"file": text}
    )


def _pairs(texts: Sequence[str], flag: str, example: str) -> dict[str, str]:
    pairs = {
        key.strip(): value.strip() for key, mark, value in (text.partition("=") for text in texts) if mark
    }
    if len(pairs) < len(texts):
        raise InputError(
            f"{flag} {' '.join(texts)}: give each name once, with = and its value, as in {example}.",
            code="setting_invalid",
        )
    return pairs


def _entries(name: str, typed: Mapping[str, Any], in_file: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    """Flags pair with files by their order. A flag given once serves all, and one file serves all flags."""
    keys = {
        flag: setting.removeprefix(f"{name}.")
        for flag, setting in STUDY_FLAGS.items()
        if setting.startswith(f"{name}.") and flag != name
    }
    columns = {flag: typed[flag] for flag in keys if flag in typed}
    files = [_hazard_entry(text) if name == "hazard" else {"file": text} for text in typed.get(name, ())]
    if columns and not files:
        files = list(in_file)
    if columns and not files:
        raise InputError(
            f"--{next(iter(columns))} describes a file. Give --{name} FILE too.",
            code="setting_missing",
        )
    count = max(map(len, [files, *columns.values()])) if len(files) == 1 else len(files)
    for flag, values in columns.items():
        if len(values) not in (1, count):
            raise InputError(
                f"--{flag} is given {len(values)} times, for {count} maps or layers. "
                'Give it once for all, or once for each in order, with "" where it is not needed.',
                code="setting_invalid",
            )
    return [
        files[position % len(files)]
        | {keys[flag]: value for flag, values in columns.items() if (value := values[position % len(values)])}
        for position in range(count)
    ]
