"""Surveys whose truth is known, and a calibration on one."""

import numpy as np
import pandas as pd
from scipy.stats import norm

import parcelrisk
from support import AT, raster

STATES = ["none", "minor", "major"]


def shares(pga, medians=(0.2, 0.4), beta=0.5):
    return -np.diff([1, *norm.cdf(np.log(pga / np.array(medians)) / beta), 0])


def exact_survey(size=10_000, label="C", **curves):
    """With just the counts that the curves expect."""
    rows = [
        (label, *place, state, size * own)
        for pga, place in AT.items()
        for state, own in zip(STATES, shares(pga, **curves), strict=True)
    ]
    return pd.DataFrame(rows, columns=["class", "lon", "lat", "damage", "count"])


def calibrated(survey, **stated):
    survey.to_csv("survey.csv", index=False)
    stated = ({} if "library" in stated or "counts" in stated else {"states": STATES}) | stated
    return parcelrisk.calibrate(**{"buildings": "survey.csv", "hazard": raster()} | stated)


def curves_of(results, label="C"):
    rows = results.tables["library"].set_index("class").loc[[label]]
    return [*rows["median"], rows["beta"].iloc[0]]
