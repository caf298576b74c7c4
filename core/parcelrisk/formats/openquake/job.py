"""Reads a job.ini as the settings of a study."""

import ast
import configparser
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from parcelrisk.errors import Findings, InputError, located
from parcelrisk.formats.files.text import read_utf8
from parcelrisk.formats.files.xml_tree import xml_opening
from parcelrisk.formats.openquake.exposure import currency_of, is_exposure
from parcelrisk.formats.openquake.job_keys import refusal
from parcelrisk.formats.openquake.nrml import stated_kind
from parcelrisk.formats.openquake.overrides import Overrides
from parcelrisk.vulnerability.categories import CATEGORIES, COST_TYPES, STRUCTURAL, suits
from parcelrisk.wording import listing, quote

_MODELS = {"scenario_damage": "fragility", "scenario_risk": "vulnerability", "classical_damage": "fragility"}
# Beyond three sigmas lies 0.27% of the shaking.
_WIDE_TRUNCATION = 3.0
Settings = dict[str, Any]


class _Job:
    """The keys of a job.ini. Each is handed out once, so that whatever was not understood is left over."""

    def __init__(self, path: Path, overrides: Overrides) -> None:
        parser = configparser.ConfigParser(interpolation=None, strict=False, inline_comment_prefixes=("#",))
        try:
            parser.read_string(read_utf8(path, Findings(), 5).decode(), path.name)
        except configparser.Error as error:
            raise InputError(
                f"{' '.join(str(error).split())[:300]}. Write [general], then key = value.",
                code="job_invalid",
            ) from None
        self.left = {
            key: re.sub(r"^(['\"])([^'\"]*)\1$", r"\2", text.strip())
            for part in parser.values()
            for key, text in part.items()
            if text.strip()
        }
        self.folder = path.parent
        self.notes: list[str] = []
        self.overrides = overrides
        if aside := overrides.replaced_keys(self.left):
            self.left = {key: text for key, text in self.left.items() if key not in aside}
            self.notes.append(
                f"These keys of {path.name} are set aside, as other settings replace them: "
                f"{listing(aside, most=len(aside))}."
            )

    def take(self, *keys: str) -> str | None:
        """The text of a key that has these spellings, or None."""
        texts = [self.left.pop(key) for key in keys if key in self.left]
        if len(set(texts)) > 1:
            raise InputError(f"{listing(keys)} say the same thing differently. Keep one.", code="job_invalid")
        return texts[0] if texts else None

    def files(self, *keys: str) -> list[str]:
        text = self.take(*keys) or ""
        if len(text) < 250 and (self.folder / text).is_file():
            return [text]
        return [name.strip("'\"") for name in re.split(r"[\s,\[\]]+", text) if name]

    def file(self, *keys: str) -> str | None:
        names = self.files(*keys)
        if len(names) > 1:
            raise InputError(
                f"{keys[0]} names {listing(map(quote, names))}. Name one file that exists.",
                code="file_missing",
            )
        return names[0] if names else None

    def opening(self, file: str) -> str:
        path = self.folder / file.replace("\\", "/")
        return xml_opening(path).decode(errors="replace") if len(file) < 250 else ""

    def literal(self, key: str) -> object:
        """A key's text as a Python number or dictionary, or None where the job lacks it."""
        text = self.take(key)
        if not text:
            return text
        try:
            return ast.literal_eval(text[:10_000])
        except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            raise InputError(
                f"{key} is {quote(text)}, which is no number or dictionary. Correct it.", code="job_invalid"
            ) from None

    def points(self, key: str) -> list[list[float]]:
        text = self.take(key) or ""
        pairs = [
            pair.split()[:2] for pair in re.sub(r"(?i)polygon|[()]", "", text).split(",") if pair.strip()
        ]
        try:
            return [[float(lon), float(lat)] for lon, lat in pairs]
        except ValueError:
            raise InputError(
                f"{key} is {quote(text)}. Write lon lat, lon lat, and so on.", code="job_invalid"
            ) from None


def read_job(path: Path, overridden: Mapping[str, Any] | None = None) -> Settings:
    """The settings that a job.ini comes to, as a study file holds them. Paths stay relative to the job.

    `overridden` has the values of settings that are given elsewhere, by names such as "classes.mapping".
    The keys that they replace need not be there, and are not checked.
    """
    job = _Job(path, Overrides(overridden or {}))
    faults = Findings()
    settings: Settings = {}
    with located(path.name):
        mode = job.take("calculation_mode")
        if mode not in _MODELS:
            raise InputError(
                f"calculation_mode is {quote(mode or '')}. Only {listing(_MODELS)} can be run.",
                code="job_unsupported",
            )
        if "hazard.file" in job.overrides and "uncertainty" not in job.overrides and _has_scatter(path):
            settings["uncertainty"] = True
            job.notes.append("The job applies its ShakeMap's scatter, so that of the new hazard is applied.")
        read_hazard = _curves if mode == "classical_damage" else _hazard
        with faults.gathering():
            settings |= _exposure(job)
        with faults.gathering():
            settings |= read_hazard(job)
        with faults.gathering():
            settings |= _models(job, _MODELS[mode], settings.get("buildings", {}))
        settings |= {
            "title": job.take("description"),
            "time_of_day": job.take("time_event"),
            "notes": job.notes,
        }
        # After a fault, keys are left over that would have been understood.
        faults.raise_faults()
        for key, text in job.left.items():
            if reason := refusal(key, text):
                faults.fault(reason, code="job_unsupported")
        faults.raise_faults()
    return {key: value for key, value in settings.items() if value}


def _exposure(job: _Job) -> Settings:
    file = job.file("exposure_file")
    if not file and "buildings.file" not in job.overrides:
        raise InputError(
            "exposure_file is missing. Name the exposure model, or give --buildings FILE.", code="job_invalid"
        )
    mapping = job.file("taxonomy_mapping_csv", "taxonomy_mapping_file")
    if file:
        models = [] if "://" in file else [job.folder / file.replace("\\", "/")]
    else:
        models = list(filter(is_exposure, job.overrides.files("buildings.file")))
    if "site_id" in re.split(r"[\s,;]+", job.left.get("aggregate_by", "")):
        raise InputError(
            "aggregate_by = site_id is not supported. Aggregate by tags, or by lon, lat.",
            code="job_unsupported",
        )
    return {
        "buildings": {"file": file} if file else {},
        "currency": currency_of(models[0]) if models else None,
        "classes": {"mapping": mapping} if mapping else None,
        "totals_by": [tags.strip() for tags in (job.take("aggregate_by") or "").split(";") if tags.strip()],
        "region": job.points("region") or job.points("region_constraint"),
    }


def _models(job: _Job, kind: str, buildings: Settings) -> Settings:
    files = {name: job.file(f"{name}_{kind}_file") for name in CATEGORIES}
    files[STRUCTURAL] = job.file(f"{kind}_file") or files[STRUCTURAL]
    by_peril = f"groundshaking_{kind}_file"
    if job.left.get(by_peril, "").startswith("{"):
        named = job.literal(by_peril)
        if not isinstance(named, dict) or set(named) - set(CATEGORIES):
            raise InputError(
                f"{by_peril} must give a file for any of {listing(CATEGORIES)}.", code="job_invalid"
            )
        files |= {name: str(file) for name, file in named.items() if not job.overrides.replaces_model(name)}
        if aside := list(filter(job.overrides.replaces_model, named)):
            job.notes.append(f"In {by_peril}, other settings replace the model of {listing(aside)}.")
    libraries = {name: file for name, file in files.items() if file}
    if not libraries and "library" not in job.overrides:
        raise InputError(
            f"structural_{kind}_file is missing. Name the {kind} model, or give --library.",
            code="job_invalid",
        )
    for name, file in libraries.items():
        _require_kind(job, file, name, kind)
    settings: Settings = {
        "library": [libraries[STRUCTURAL]] if STRUCTURAL in libraries else [],
        "components": {name: {"library": file} for name, file in libraries.items() if name != STRUCTURAL},
    }
    if STRUCTURAL not in libraries and "library" not in job.overrides:
        buildings["columns"] = {"value": ""}
    if kind == "fragility":
        settings["consequences"] = _consequences(job)
    return settings


def _require_kind(job: _Job, file: str, loss_type: str, kind: str) -> None:
    """Two files that were swapped would give a result, and a wrong one."""
    found, category = stated_kind(job.folder / file.replace("\\", "/")) if len(file) < 250 else ("", "")
    if found and (found != kind or not suits(category, loss_type)):
        raise InputError(
            f"{loss_type}_{kind}_file names {file}, which is a {category or loss_type} {found} model. Name "
            "the right file, or correct its lossCategory.",
            code="job_invalid",
        )


def _consequences(job: _Job) -> list[str]:
    by_type = {file: name for name in COST_TYPES for file in job.files(f"{name}_consequence_file")}
    for file, name in by_type.items():
        _require_kind(job, file, name, "consequence")
    files = list(by_type)
    if not job.left.get("consequence_file", "").startswith("{"):
        return files + job.files("consequence_file")
    by_tag = job.literal("consequence_file")
    if not isinstance(by_tag, dict) or set(by_tag) != {"taxonomy"}:
        raise InputError(
            "consequence_file is supported only by taxonomy: {'taxonomy': 'consequences.csv'}.",
            code="job_unsupported",
        )
    named = by_tag["taxonomy"]
    return files + list(map(str, named if isinstance(named, list) else [named]))


def _reach(job: _Job) -> Settings:
    reach = job.literal("asset_hazard_distance")
    if isinstance(reach, dict):
        reach = reach.get("default", reach)
    return {} if reach is None else {"max_distance_km": reach}


def _curves(job: _Job) -> Settings:
    files = job.files("hazard_curves_csv", "hazard_curves_file")
    if not files and "hazard.file" not in job.overrides:
        raise InputError(
            "hazard_curves_csv is missing. Name the curves, as OpenQuake exports them, or give --hazard.",
            code="job_invalid",
        )
    time = job.literal("investigation_time")
    reach = _reach(job)
    years = job.literal("risk_investigation_time") or time
    if years is None and "annual.years" not in job.overrides:
        raise InputError(
            "risk_investigation_time is missing. Give the years that the probabilities are for (--years).",
            code="job_invalid",
        )
    job.take("steps_per_interval")
    job.notes.append(
        "The hazard curves are integrated exactly, with the investigation time of their own first line. "
        "OpenQuake sums them at their levels, which can be 20% off."
    )
    return {
        "hazard": [{"file": file} | reach for file in files] or [reach],
        "annual": {} if "annual.years" in job.overrides else {"years": years},
    }


def _hazard(job: _Job) -> Settings:
    reach = _reach(job)
    sites_file = job.file("sites_csv", "sites_file")
    site_model = job.file("site_model_file")
    sites = job.points("sites")
    if "shakemap_uri" in job.left:
        if sites_file or site_model or sites:
            raise InputError(
                "sites are not supported with a ShakeMap: each asset takes its cell. Remove them.",
                code="job_unsupported",
            )
        return _shakemap(job)
    fields = job.file("gmfs_csv", "gmfs_file")
    if fields and fields.lower().endswith((".hdf5", ".xml")):
        raise InputError(
            f"the fields in {quote(fields)} cannot be read. Export gmf_data and sitemesh as CSV.",
            code="file_unreadable",
        )
    # The engine numbers inline sites in this order.
    table = {
        "file": fields,
        "sites_file": sites_file or (None if sites else site_model),
        "sites": sorted(sites),
    }
    table = {key: value for key, value in table.items() if value}
    # The engine takes its fields as the true shaking, whatever the curves.
    return {"hazard": [table | reach]} | ({"uncertainty": False} if fields else {})


def _shakemap(job: _Job) -> Settings:
    named = job.literal("shakemap_uri")
    if not isinstance(named, dict) or named.get("kind") not in ("usgs_xml", "shapefile"):
        raise InputError(
            'shakemap_uri must be {"kind": "usgs_xml", "grid_url": "grid.xml"}, for a local file.',
            code="job_invalid",
        )
    grid = named.get("grid_url") or named.get("fname")
    if grid:
        grid = _local_path(str(grid))
    sigmas = _local_path(str(named.get("uncertainty_url") or ""))
    truncation = job.literal("truncation_level")
    has_sigmas = bool(sigmas) or (truncation is not None and 'name="STD' in job.opening(grid or ""))
    is_median_only = isinstance(truncation, int | float) and truncation < 1e-6
    is_wide = isinstance(truncation, int | float) and truncation >= _WIDE_TRUNCATION
    is_scattered = has_sigmas and not is_median_only
    if is_scattered and truncation is not None and not is_wide and "uncertainty" not in job.overrides:
        raise InputError(
            f"truncation_level is {quote(truncation)}. Give 0, or {_WIDE_TRUNCATION:g} or more.",
            code="job_invalid",
        )
    job.notes.append(
        "The ShakeMap's values are taken as medians. Where its scatter is applied (--uncertainty), results "
        "are exact means over all of it; OpenQuake samples it, and cuts off its tails."
    )
    hazard = {"file": grid}
    if is_scattered and sigmas:
        hazard["sigma_file"] = sigmas
    return {"hazard": [hazard], "uncertainty": is_scattered}


def _has_scatter(path: Path) -> bool:
    """Whether a job has a ShakeMap of its own that could be run, and applies its scatter."""
    job = _Job(path, Overrides({}))
    with suppress(InputError, OSError):
        settings = _shakemap(job)
        files = settings["hazard"][0].values()
        return settings["uncertainty"] and all(file and (job.folder / file).is_file() for file in files)
    return False


def _local_path(url: str) -> str:
    """In the URL of a path on Windows, a slash stands before the drive."""
    return unquote(re.sub(r"^file://(/(?=[A-Za-z]:/))?", "", url)) if url.startswith("file://") else url
