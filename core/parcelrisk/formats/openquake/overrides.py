"""Which keys of a job are replaced by settings that are given elsewhere, as by flags."""

import glob
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from parcelrisk.errors import Findings, InputError
from parcelrisk.formats.files.archives import head
from parcelrisk.formats.openquake.job_keys import MAKING_SHAKING, is_harmless
from parcelrisk.formats.openquake.nrml import stated_kind
from parcelrisk.formats.tables.table import is_table, read_table
from parcelrisk.formats.tables.workbooks.workbook import is_workbook
from parcelrisk.formats.vectors.table_source import LARGEST_MB
from parcelrisk.inventory.columns import ROLES
from parcelrisk.vulnerability.categories import STRUCTURAL
from parcelrisk.wording import header_key

# Shaking that is given, and all that the engine computes, amplifies or trims its own with.
_SHAKING = """
    gmfs_(csv|file) hazard_curves_(csv|file) shakemap_uri amplification_.* soil_intensities vs30_tolerance
    site_effects minimum_intensity extreme_gmv horiz_comp_to_geom_mean minimum_magnitude minimum_distance
    maximum_distance_stations region_grid_spacing pointsource_distance ps_grid_spacing reqv.* override_vs30
    reference_siteclass site_class site_labels prefer_global_site_params tectonic_region_type discard_trts
    mosaic_model sampling_method oversampling rlz_index smlt_branch source_id collapse_.* split_sources
    shift_hypo floating_[xy]_step infer_occur_rates use_rates correlation_cutoff with_betw_ratio mea_tau_phi
    max_sites_correl max_potential_paths hazard_curves_from_gmfs .*disagg.*
    (mag|distance|coordinate)_bin_width num_epsilon_bins
"""
_SITES = "sites sites_(csv|file) site_model_file"
# By setting, patterns of the keys that it replaces.
_REPLACED = {
    "hazard.file": _SHAKING,
    "hazard.sites_file": _SITES,
    "hazard.sites": _SITES,
    "hazard.max_distance_km": "asset_hazard_distance",
    "buildings.file": "exposure_file ignore_missing_costs ignore_encoding_errors",
    "library": "(fragility|vulnerability)_file limit_states",
    "classes.mapping": "taxonomy_mapping_(csv|file)",
    "consequences": "(.*_)?consequence_file",
    "totals_by": "(re)?aggregate_by",
    "region": "region region_constraint",
    "time_of_day": "time_event",
    "annual.years": "risk_investigation_time",
}
_MODEL = re.compile(r"(\w+)_(?:fragility|vulnerability)_file")


class Overrides:
    """The values of the settings that override a job, by names such as "classes.mapping"."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self._values = values

    def __contains__(self, setting: str) -> bool:
        return setting in self._values

    def files(self, setting: str) -> list[Path]:
        """The files that a setting names. Those of a batch may be patterns."""
        named = self._values.get(setting) or []
        texts = [named] if isinstance(named, str) else filter(None, named)
        return [Path(name) for text in texts for name in [text, *glob.glob(text)]]  # noqa: PTH207

    def replaces_model(self, loss_type: str) -> bool:
        """Whether the fragility or vulnerability model of a loss type is given."""
        if loss_type == STRUCTURAL:
            return "library" in self
        categories = [stated_kind(path)[1] for path in self.files("library")]
        return f"components.{loss_type}" in self or loss_type in categories

    def replaced_keys(self, keys: Mapping[str, str]) -> list[str]:
        """Those of a job's keys, which come with their texts, that are not to be read."""
        patterns = [words for setting, words in _REPLACED.items() if setting in self]
        has_hazard = "hazard.file" in self
        if has_hazard and not any(map(_lacks_coordinates, self.files("hazard.file"))):
            patterns.append(_SITES)
        replaced = re.compile("|".join(" ".join(patterns).split()))

        def is_replaced(key: str) -> bool:
            if model := _MODEL.fullmatch(key):
                # Without a dictionary, the model of ground shaking is the structure's.
                is_plain = model[1] == "groundshaking" and not keys[key].startswith("{")
                return self.replaces_model(STRUCTURAL if is_plain else model[1])
            makes_shaking = MAKING_SHAKING.match(key) and not is_harmless(key)
            return bool(replaced.fullmatch(key) or (has_hazard and makes_shaking))

        return list(filter(is_replaced, keys))


def _lacks_coordinates(path: Path) -> bool:
    """Whether a hazard file is a table that leaves it to the job to say where its sites are."""
    placing = f"lon {ROLES['lon']} wkt {ROLES['wkt']}".split()
    with suppress(InputError, OSError):
        if not is_table(path):
            return False
        if is_workbook(path):
            words = read_table(path, placing, Findings(), LARGEST_MB).cells.column_names
        else:
            words = re.split(r"[\s,;|]+", head(path, 4096).replace(b"\0", b"").decode(errors="replace"))
        return set(map(header_key, words)).isdisjoint(map(header_key, placing))
    return False
