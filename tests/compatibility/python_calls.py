"""Programs written against the first release. Each runs in an empty folder, and gives what it got."""

from contextlib import suppress
from pathlib import Path

import geopandas
import pandas as pd

import parcelrisk

IN, OLD = Path("../../inputs"), Path("../../released")
PLAIN = {"buildings": IN / "homes.csv", "hazard": str(IN / "pga.tif"), "library": IN / "curves.csv"}


def run_with_frames():
    homes = pd.read_csv(IN / "homes.csv").set_index("id", drop=False)
    homes = geopandas.GeoDataFrame(homes, geometry=geopandas.points_from_xy(homes.lon, homes.lat), crs=4326)
    return parcelrisk.run(
        buildings={"file": homes, "columns": {"value": "goods"}},
        hazard={"file": IN / "bare.tif", "measure": "PGA", "units": "g", "band": 1},
        library=pd.read_csv(IN / "curves.csv"),
        parcels=geopandas.read_file(IN / "areas.gpkg", layer="plots"),
        zones=geopandas.read_file(IN / "areas.gpkg", layer="halves"),
        out="out",
        report=False,
    )


def run_a_file_with_overrides():
    return parcelrisk.run(IN / "annual.toml", out=None, retrofit={"budget": 5000}, workers=None)


def run_a_dict_with_progress():
    seen = set()
    results = parcelrisk.run(study=PLAIN, progress=lambda *step: seen.add(tuple(map(_kind, step))))
    return {"results": results, "progress": sorted(seen)}


def check():
    return parcelrisk.check(str(IN / "scenario.toml"), currency="USD")


def compare():
    return parcelrisk.compare(OLD / "plain/out", second=str(OLD / "weights/out"), out="out", report=False)


def derive_and_run():
    derived = parcelrisk.derive_curves(IN / "single.toml", seed=5)
    return [derived, parcelrisk.run(PLAIN, library=derived.tables["library"], convert=True)]


def calibrate():
    return parcelrisk.calibrate(**PLAIN, mode="update", prior_beta_u=0.3)


def faults():
    try:
        parcelrisk.run(PLAIN, hazard="absent.tif", library="absent.csv")
    except parcelrisk.InputError as error:
        own = [name for name in dir(error) if not name.startswith("_") and not hasattr(ValueError, name)]
        return {name: getattr(error, name) for name in own} | {
            "is_value_error": isinstance(error, ValueError),
            "says_them": all(fault in str(error) for fault in error.faults),
            "made_by_hand": parcelrisk.InputError("a", "b").faults,
        }
    raise AssertionError("no InputError")


def open_model(path):
    """Faults come before any analysis, so a model that gets as far as one has been read whole."""

    class BegunError(Exception):
        pass

    def stop(stage, done, total):
        raise BegunError

    with suppress(BegunError):
        parcelrisk.derive_curves(path, progress=stop)


def _kind(value):
    return type(value).__name__


PYTHON_CALLS = [
    run_with_frames,
    run_a_file_with_overrides,
    run_a_dict_with_progress,
    check,
    compare,
    derive_and_run,
    calibrate,
    faults,
]
