"""Small inputs in format 1, which between them use most keys and forms. Later releases must read them too."""

import shutil

import numpy as np
import pandas as pd
import shapely

from support import CLASS_C, GRID, MATRIX_M, frame, nrml, raster, shakemap, write

CURVES = """class,measure,units,state,median,beta,beta_u,median_pessimistic,beta_pessimistic,\
median_optimistic,beta_optimistic,loss_ratio
C,PGA,g,minor,0.2,0.5,0.2,0.15,0.5,0.25,0.5,0.1
C,PGA,g,major,0.4,0.5,0.2,0.3,0.5,0.5,0.5,1
D,PGA,g,minor,0.4,0.6,0.1,0.3,0.6,0.5,0.6,10%
D,PGA,g,major,0.8,0.6,0.1,0.7,0.6,0.9,0.6,100%
"""
TABULATED = """class,measure,units,state,intensity,exceedance,loss_ratio
T,PGA,g,light,0.2,0.4,0.1
T,PGA,g,light,0.4,0.8,0.1
T,PGA,g,heavy,0.2,0.1,1
T,PGA,g,heavy,0.4,0.5,1
"""
MEAN_LOSS = "class,measure,units,intensity,loss_ratio\nF,PGA,g,0,0\nF,PGA,g,1,0.6\n"

SCENARIO = """format_version = 1
title = "Città"
currency = "EUR"
notes = ["A note."]
cautions = ["A caution."]
library = ["curves.csv", "tabulated.csv", "matrix.csv", "mean_loss.csv"]
consequences = "consequences.csv"
region = [[10, 40], [11.6, 40], [11.6, 42], [10, 42]]
convert = true
uncertainty = true
sampling = "bilinear"
totals_by = ["ward", "ward, wall"]
report = false
batch_size = 50
partition_size = 70
hazard = [{ file = "bare.tif", measure = "PGA", units = "g", band = 1, sigma_band = 2, nodata = -1 }]
parcels = { file = "areas.gpkg", layer = "plots", id = "name" }
zones = ["areas.gpkg#halves", { file = "areas.gpkg", layer = "plots", id = "", name = "plots" }]
components.contents = { library = "curves.csv", value = "goods" }
scale = { states = ["minor", "major"], map = { light = "minor", heavy = "major" } }
maps = { paper = "A3", loss_breaks = { parcels = [1e3, 1e4, 5e4, 1e5, 1e6] } }

[buildings]
file = "homes.csv"
crs = "EPSG:4326"
encoding = "utf-8"
decimal = "."
amounts_per = "building"
columns = { class = "wall", value = "value", count = "homes" }

[classes]
rules = "rules.csv"
mapping = "mapping.csv"
map = { steel = { D = 0.5, T = 0.5 } }
unknown = { C = 0.7, D = 0.3 }
"""
ANNUAL = """library = "curves.csv"
buildings = "homes.csv"
consequences = "consequences.csv"
report = false
hazard = [{ file = "pga.tif", return_period = 475 }, { file = "rare.tif", return_period = 2475 }]
confidence = { source = "bounds" }

[annual]
years = 30
return_periods = [475, 1000]
hazard_model = "lognormal"
beta = "whole"
hazard_beta_u = 0.2

[retrofit]
file = "retrofit.csv"
budget = 20000
discount_rate = 0.05
years = 40
benefits = ["loss"]
value_of_life = 1e6
rank_by = "lives"
"""
# What no flag of the release can state.
STATED = 'annual = { beta = "whole" }\n'
LIMITS = "acceptance = { rates = { major = 1e-3 }, losses = { minor = 1e-4 } }\n"
SIMULATION = """library = "curves.csv"
buildings = "homes.csv"
zones = "areas.gpkg#halves"
report = false
hazard = [{ file = "pga.tif", sigma = 0.4 }]
confidence = { percentiles = [16, 84] }

[simulation]
realisations = 20
seed = 7
between_share = 0.4
range_km = 200
damage_correlation = 0.2
unusable_from = "major"
"""
STATES = """class = "C"
states = [
    { name = "minor", capacity = 0.003, beta = 0.3, loss_ratio = 0.1 },
    { name = "major", capacity = 0.01, beta = 0.3, loss_ratio = 1 },
]
"""
FRAME = """
[structure]
type = "frame"
units = "kN-m"
masses = [30]
heights = 3.0
bays = [4.5]
columns = "all"
beams = "all"
concrete_strength = 30_000
steel_strength = 420_000
collapse_drift = 0.06
# The first release took a loaded beam's fixed-end moments for rotation, so only bare beams can agree with it.
beam_load_share = 0
sections.all = { width = 0.3, depth = 0.3, steel = 6.0e-4, bar = 0.016, stirrup_ratio = 0.001 }

[motions]
type = "kanai_tajimi"
ground_omega = 15
duration = 1
"""
PUSHOVER = 'method = { type = "pushover", pattern = "modal", motions = 3, resamples = 50 }\n'
ASSESSMENT = """class = "C"
measure = "PGA"
samples = 2

[method]
type = "assessment"
levels = [0.1, 0.4, 0.8, 1.6, 3.2]
hazard = { return_periods = [30, 475, 10_000], intensities = [0.05, 0.25, 0.8] }
losses = { drifts = [0.002, 0.08], structural = [0, 0.23], nonstructural = [0.01, 0.45] }
"""
SINGLE = """measure = "SA(0.3)"
samples = 12
structure = { type = "single", period = 0.3, yield_coefficient = 0.25, height_m = 4 }
motions = { type = "kanai_tajimi", ground_omega = 15, duration = 2 }
variables.yield_coefficient = { distribution = "lognormal", median = 0.25, beta = 0.2 }
method = { type = "cloud", range = [0.1, 2] }
"""


def write_inputs():
    """In the working folder, which has the release's sample data as `samples`."""
    _buildings()
    _hazards()
    _tables()
    _job()
    for name, text in {"scenario": SCENARIO, "annual": ANNUAL, "simulation": SIMULATION}.items():
        write(f"{name}.toml", text)
    write("stated.toml", STATED)
    write("limits.toml", STATED + LIMITS)
    write("single.toml", STATES + SINGLE)
    write("pushover.toml", f'{STATES}measure = "Sd"\n{PUSHOVER}{FRAME}')
    write("assessment.toml", ASSESSMENT + FRAME)
    write("record.csv", "".join(f"{np.sin(step / 3) * step / 400:.4f}\n" for step in range(100)))
    # The demo keeps a town that is there, so its numbers hold even if the sample changes.
    shutil.copytree("samples/town", "demo/out/sample_town")


def _buildings():
    """The last is off the map."""
    rows = ["id,class,wall,structure_type,year,storeys,value,goods,area,homes,occupants,ward,damage,lon,lat"]
    for row in range(121):
        east, south = row % 2, row // 2 % 2
        wall = ("brick", "timber", "steel", "stone", "")[row % 5]
        damage = min(2, (row * 7 % 11 + 3 * (east + 2 * south)) // 7)
        lon, lat = 10.3 + east + row / 300 + 5 * (row == 120), 41.6 - south - row / 700
        rows.append(
            f"b{row},{'CCD'[row % 3]},{wall},{('W1', 'URM', 'C1')[row % 3]},{1900 + row if row else ''},"
            f"{row % 7 or ''},{50000 + 777 * row},{9000 + row},{80 + row},{1 + row % 3},{row % 6},"
            f"w{row // 41},{damage},{lon:.5f},{lat:.5f}"
        )
    write("homes.csv", "\n".join(rows) + "\n")
    homes = pd.read_csv("homes.csv")
    frame(shapely.points(homes.pop("lon"), homes.pop("lat")), **homes).to_file("homes.gpkg")
    write("czech.csv", "id;class;area;x;y\nŽižkov;C;80,5;11,5;41,5\n", "cp1250")
    halves = [shapely.box(10, 40, 11, 42), shapely.box(11, 40, 12, 42)]
    frame(halves, name=["west", "east"], shaking=[0.15, 0.35]).to_file("areas.gpkg", layer="halves")
    plots = [shapely.box(10, 41, 12, 42), shapely.box(10, 40, 11, 41)]
    frame(plots, name=["north", "south"]).to_file("areas.gpkg", layer="plots")


def _hazards():
    raster("pga.tif")
    raster("rare.tif", np.array(GRID) * 1.9)
    raster("bare.tif", [GRID, np.full((2, 2), 0.4)], names=None, units=None)
    shakemap("grid.xml")
    write("curve.csv", "pga_g,return_period\n0.01,2\n0.2,475\n0.4,1900\n")


def _tables():
    write("curves.csv", CURVES)
    write("weaker.csv", CURVES.replace("0.4,0.5,", "0.35,0.5,"))
    write("tabulated.csv", TABULATED)
    write(
        "matrix.csv",
        MATRIX_M.replace("M,MMI,major,1,10,40,80", "M,MMI,minor,0.1,5,25,40\nM,MMI,major,1,5,15,40"),
    )
    write("mean_loss.csv", MEAN_LOSS)
    write("mapping.csv", "class,maps_to,weight\nbrick,C,0.6\nbrick,D,0.4\ntimber,D,1\nstone,M,1\n")
    write("hazus_mapping.csv", "class,maps_to\nW1,W1-MC\nURM,URML-PC\nC1,C1M-HC\n")
    write("ems98.csv", "class,maps_to\nW1,D\nURM,B\nC1,C\n")
    write("rules.csv", "wall,year,class,weight\nbrick|stone,<1930,C,\ntimber,1990-2010,F,\n")
    write(
        "consequences.csv",
        "quantity,per,class,minor,major\nfatalities,occupants,,0,0.1\ndebris,area,C*,0.1,1.1\n",
    )
    write("retrofit.csv", "option,class,to,cost,per\nTies,C,D,0.02,value\n")


def _job():
    costs = (
        '<conversions><costTypes><costType name="structural" type="aggregated"/></costTypes></conversions>'
    )
    nrml("job/exposure.xml", f"<exposureModel>{costs}<assets>assets.csv</assets></exposureModel>")
    write("job/assets.csv", "id,lon,lat,taxonomy,number,structural\na,11,41,C,2,100000\n")
    write("job/fields.csv", "sid,eid,gmv_PGA\n0,0,0.1\n0,1,0.4\n")
    write("job/fragility.csv", CLASS_C)
    write(
        "job/job.ini",
        "[general]\ncalculation_mode = scenario_damage\nsites = 11 41\nexposure_file = exposure.xml\n"
        "fragility_file = fragility.csv\ngmfs_csv = fields.csv\n",
    )
