"""Rewrites town/survey.csv: made-up inspections of a fifth of the town, after the shaking of pga.tif.

The true damage is that of the Hazus curves at 1.4 times that shaking, so there is something to learn.
"""

import shutil
import tempfile
from pathlib import Path

import numpy as np
import rasterio

import parcelrisk

TOWN = Path(__file__).parent / "town"
STATES = ["none", "slight", "moderate", "extensive", "complete"]

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        stronger = shutil.copy(TOWN / "pga.tif", folder)
        with rasterio.open(stronger, "r+") as dataset:
            dataset.write(1.4 * dataset.read(masked=True))
        buildings = parcelrisk.run(TOWN / "study.toml", hazard=stronger, out=None).buildings
    random, points = np.random.default_rng(1), buildings.representative_point().to_crs(4326)
    below = buildings[[f"p_{state}" for state in STATES]].to_numpy().cumsum(axis=1)[:, :-1]
    grades = np.take(STATES, (random.random(len(buildings))[:, None] > below).sum(axis=1))
    survey = buildings[["id", "class", "zone"]].rename(columns={"zone": "district"})
    survey = survey.assign(lon=points.x.round(6), lat=points.y.round(6), damage=grades)
    survey[random.random(len(survey)) < 0.2].to_csv(TOWN / "survey.csv", index=False)
