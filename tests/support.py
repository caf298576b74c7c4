"""Small inputs, and closed forms that share no code with the product."""

import gzip
import math
import os
import shutil
import subprocess
import sys
import time
import zipfile
from contextlib import contextmanager, suppress
from itertools import pairwise
from pathlib import Path
from statistics import NormalDist

import geopandas
import numpy as np
import openpyxl
import pandas
import psutil
import pytest
import rasterio
from click.testing import CliRunner

import parcelrisk
from parcelrisk.cli import parcelrisk as commands

ROOT = Path(__file__).parents[1]
TOWN = ROOT / "sample_data" / "town"
REFERENCE = ROOT / os.environ.get("PARCELRISK_REFERENCE_DATA", "../shared")

HEADER = "class,measure,units,state,median,beta,loss_ratio\n"
CLASS_C = HEADER + "C,PGA,g,minor,0.2,0.5,0.1\nC,PGA,g,major,0.4,0.5,1\n"
MATRIX_M = "class,measure,state,loss_ratio,VI,VII,VIII\nM,MMI,none,0,90,60,20\nM,MMI,major,1,10,40,80\n"
# Of a building of class C that is worth 100,000, by PGA in g.
LOSS = {0.1: 1078.54, 0.2: 12454.57, 0.4: 54171.71}
GRID = [[0.1, 0.2], [0.3, 0.4]]
NORTH_UP = (1, 0, 10, 0, -1, 42)
# The centres of GRID's cells.
AT = {0.1: (10.5, 41.5), 0.2: (11.5, 41.5), 0.3: (10.5, 40.5), 0.4: (11.5, 40.5)}
ON_LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "worker_dashboard_address": "127.0.0.1:0",
    "scheduler_kwargs": {"dashboard": False},
}

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs the signals or limits of POSIX")
windows_only = pytest.mark.skipif(os.name != "nt", reason="needs Windows, or Wine")


def close(expected):
    return pytest.approx(expected, rel=1e-5, nan_ok=True)


def reached(intensity, median, beta):
    return NormalDist().cdf(math.log(intensity / median) / beta)


def mean_ratio(intensity, medians, beta, ratios):
    exceedances = [reached(intensity, median, beta) for median in medians] + [0]
    return sum(
        ratio * (mild - severe) for ratio, (mild, severe) in zip(ratios, pairwise(exceedances), strict=True)
    )


def near(expected, tolerance=1e-4):
    return pytest.approx(expected, rel=tolerance)


def loss_of_c(intensity, beta=0.5):
    """Of a building of class C that is worth 100,000."""
    return 100_000 * mean_ratio(intensity, (0.2, 0.4), beta, (0.1, 1))


def skip(reason):
    """CI has everything, so there a skip is a failure."""
    (pytest.fail if os.environ.get("PARCELRISK_NO_SKIPS") else pytest.skip)(reason)


def require_qgis():
    if not (shutil.which("qgis") and (shutil.which("Xvfb") or sys.platform != "linux")):
        skip("QGIS or Xvfb is not installed, so the plugin is not tested")


def wait_until(is_so, seconds=120):
    """The limit only ends a test that has failed, so it is long enough for a busy computer."""
    deadline = time.monotonic() + seconds
    while not is_so():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


@contextmanager
def local_cluster(workers, threads=1, processes=True):
    import dask
    from distributed import LocalCluster

    # Dask would otherwise profile every thread a hundred times a second.
    with dask.config.set({"distributed.worker.profile.enabled": False}):
        cluster = LocalCluster(
            n_workers=workers, threads_per_worker=threads, processes=processes, protocol="tcp", **ON_LOOPBACK
        )
    with cluster:
        yield cluster


def workers_of(process):
    """On Windows a virtual environment's Python is a launcher, so they are its grandchildren."""
    family = psutil.Process(process.pid).children(recursive=True)
    return [own for own in family if "spawn_main" in str(own.cmdline())]


def stoppable():
    """Options of Popen with which closing a command's input stops it, on any system."""
    return {"stdin": subprocess.PIPE, "env": os.environ | {"PARCELRISK_STOP_WITH_STDIN": "1"}}


def without_wine(errors):
    """Arrow complains there that it cannot tell the processor."""
    return "".join(line for line in errors.splitlines(keepends=True) if "cpu_info.cc" not in line)


def leftovers():
    """Hidden files and folders. On Windows a command's own may outlast it by a moment."""
    if os.name == "nt":
        with suppress(AssertionError):
            wait_until(lambda: not any(Path().rglob(".*")), 10)
    return list(Path().rglob(".*"))


def have_ended(processes):
    """In a container an orphan may stay a zombie. Its files are closed once its last thread is gone."""
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.status() != psutil.STATUS_ZOMBIE or process.num_threads() > 1:
                return False
    return True


def reference(name):
    path = REFERENCE / "data" / name
    if not path.exists():
        skip("the reference data is absent: set PARCELRISK_REFERENCE_DATA")
    return path


def write(name, text, encoding="utf-8"):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_bytes(text.encode(encoding))
    return name


def raster(name="pga.tif", values=GRID, *, names=("PGA",), units="g", transform=NORTH_UP, **profile):
    bands = np.array(values, profile.pop("dtype", "float64"), ndmin=3)
    count, height, width = bands.shape
    profile = {"driver": "GTiff", "crs": "EPSG:4326", "dtype": bands.dtype} | profile
    with rasterio.open(
        name, "w", count=count, height=height, width=width, transform=rasterio.Affine(*transform), **profile
    ) as dataset:
        dataset.write(bands)
        if names:
            dataset.descriptions = names
        if units:
            dataset.units = (units,) * count
    return name


def shakemap(name="grid.xml", *, fields=(("PGA", "pctg", (10, 20, 30, 40)),), west=10.5, event="e1", skip=()):
    """On the cells of GRID."""
    header = [("LON", "dd"), ("LAT", "dd"), *((field, units) for field, units, _ in fields)]
    east = (west + 1 + 180) % 360 - 180
    cells = [(west, 41.5), (east, 41.5), (west, 40.5), (east, 40.5)]
    rows = [
        " ".join(map(str, [*cells[row], *(values[row] for _, _, values in fields)]))
        for row in range(4)
        if row not in skip
    ]
    return write(
        name,
        f'<?xml version="1.0"?>\n<shakemap_grid xmlns="urn:shakemap" event_id="{event}" '
        'shakemap_version="1">\n'
        f'<grid_specification lon_min="{west}" lon_max="{east}" lat_min="40.5" lat_max="41.5" nlon="2" '
        'nlat="2"/>\n'
        + "".join(
            f'<grid_field index="{index}" name="{field}" units="{units}"/>\n'
            for index, (field, units) in enumerate(header, 1)
        )
        + "<grid_data>\n"
        + "\n".join(rows)
        + "\n</grid_data>\n</shakemap_grid>\n",
    )


def zipped(name, *files, folder=""):
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in files:
            archive.write(file, f"{folder}{file}")
    return name


def gzipped(name):
    Path(f"{name}.gz").write_bytes(gzip.compress(Path(name).read_bytes()))
    return f"{name}.gz"


def workbook(name, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(name)
    return name


def nrml(name, model, version="0.5"):
    return write(
        name, f'<?xml version="1.0"?>\n<nrml xmlns="http://openquake.org/xmlns/nrml/{version}">{model}</nrml>'
    )


def table(*places, label="C", name="buildings.csv"):
    rows = [f"b{number},{label},100000,{lon},{lat}\n" for number, (lon, lat) in enumerate(places, 1)]
    return write(name, "id,class,value,lon,lat\n" + "".join(rows))


def frame(shapes, crs="EPSG:4326", **columns):
    return geopandas.GeoDataFrame(columns, geometry=list(shapes), crs=crs)


def footprints(shapes, crs="EPSG:4326", **columns):
    return frame(shapes, crs, **{"class": ["C"] * len(shapes), "value": [100000] * len(shapes)} | columns)


def settings(**stated):
    """One building of class C at 0.2 g, but for what is stated."""
    defaults = {
        "buildings": lambda: table(AT[0.2], name="default.csv"),
        "hazard": lambda: raster("default.tif"),
        "library": lambda: write("c.csv", CLASS_C),
    }
    return {key: make() for key, make in defaults.items() if key not in stated} | stated


def run(report=False, **stated):
    return parcelrisk.run(**settings(**stated), report=report)


def refusal(**stated):
    with pytest.raises(parcelrisk.InputError) as raised:
        run(**stated)
    return str(raised.value)


def warnings_of(results):
    return "\n".join(results.summary["warnings"])


def cli(*arguments):
    return CliRunner().invoke(commands, list(map(str, arguments)), catch_exceptions=False)


def flags(**stated):
    return [
        word
        for key, value in settings(**stated).items()
        for word in (f"--{key.replace('_', '-')}", str(value))
    ]


def assert_mentions(text, *parts):
    assert [part for part in parts if part not in text] == [], text


def power_law_maps(k, periods, measure="PGA", at_475=0.3):
    """Each is exceeded at the rate (intensity / at_475)^-k / 475."""
    return [
        {
            "file": raster(
                f"{period}.tif", np.full((2, 2), at_475 * (period / 475) ** (1 / k)), names=(measure,)
            ),
            "return_period": period,
        }
        for period in periods
    ]


def power_law_rate(k, median, beta):
    """Wen et al. 2004, eq. 4.3.10, for `power_law_maps`."""
    return (median / 0.3) ** -k / 475 * math.exp((k * beta) ** 2 / 2)


def codes_of(results, level="warning"):
    return {finding["code"] for finding in results.summary["findings"] if finding["level"] == level}


def with_columns(name="b.csv", **columns):
    """A table of buildings, at 0.2 g unless the columns give a location."""
    size = len(next(iter(columns.values())))
    is_located = {"lon", "longitude", "x"} & set(map(str.lower, columns))
    location = {} if is_located else {"lon": [AT[0.2][0]] * size, "lat": [AT[0.2][1]] * size}
    pandas.DataFrame(columns | location).to_csv(name, index=False)
    return name
