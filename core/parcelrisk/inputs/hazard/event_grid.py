"""A hazard that is R2D's event grid."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from parcelrisk.errors import Findings
from parcelrisk.formats.hazard.bands import Band, described_band
from parcelrisk.formats.hazard.event_grid import read_realisations, site_paths
from parcelrisk.formats.tables.cells import Cells
from parcelrisk.hazard.sites import USUAL_REACH_KM, SiteMap, Sites
from parcelrisk.inputs.hazard.site_tables import MOST_VALUES, in_degrees
from parcelrisk.inputs.layers import Places
from parcelrisk.measures.units import base_units
from parcelrisk.settings.inputs import HazardSettings


def grid_bands(
    cells: Cells, column: str, places: Places, settings: HazardSettings, findings: Findings
) -> list[Band]:
    """A band for each column of the sites' files, which `column` names. Each realisation is an event."""
    path = Path(str(settings.file))
    lon, lat = in_degrees(places.points, cells)
    columns = read_realisations(path, site_paths(path, cells, column), MOST_VALUES, findings)
    count = len(next(iter(columns.values()))[0])
    if count > 1:
        findings.assume(
            f"Results are means over the {count:,} realisations of {path.name}, equally weighted.",
            code="events_averaged",
        )
    if len(scenarios := [folder for folder in path.parent.glob("scenario[0-9]*") if folder.is_dir()]) > 1:
        findings.warn(
            f"{path.name} has the folders of {len(scenarios):,} scenarios beside it, so its sites' files may "
            "hold them all, whatever their rates. For one scenario, copy it into that one's folder.",
            code="events_averaged",
        )
    sites = Sites(lon, lat, settings.max_distance_km or USUAL_REACH_KM, np.ones((len(lon), count), bool))
    bands = []
    for number, (name, values) in enumerate(columns.items(), 1):
        if settings.nodata is not None:
            values[values == settings.nodata] = np.nan
        band = described_band(number, name, "", SiteMap(sites, values.view))
        usual = base_units(band.measure) if band.measure else ""
        bands.append(replace(band, is_column=True, usual_units=usual))
    return bands
