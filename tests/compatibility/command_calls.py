"""The command lines that both engines are given. Each runs in an empty folder of its own.

`$IN` is the folder of inputs. `$OLD/name` is what the release wrote in an earlier call of that name, so
today's engine reads the release's files and never its own.
"""

import tomllib
from typing import NamedTuple


class Call(NamedTuple):
    """`start` is a folder whose files the call finds in its own."""

    line: str
    status: int = 0
    start: str = ""


OUT = "--out out --no-report --progress json"
HOMES = "--buildings $IN/homes.csv"
PGA = "--hazard $IN/pga.tif"
CURVES = "--library $IN/curves.csv"
PLAIN = f"{HOMES} {PGA} {CURVES}"
MAPS = "--hazard 475=$IN/pga.tif --hazard 2475=$IN/rare.tif"
# One run, since each starts a process.
BATCH = f"batch {PLAIN} --maps none {OUT}"

COMMANDS = {
    "version": Call("--version"),
    "help": Call("run -h"),
    "plain": Call(f"run {PLAIN} {OUT}"),
    "pages": Call(
        f"run {PLAIN} --zones $IN/areas.gpkg#halves --tables xlsx,csv --maps svg --map-of loss "
        "--paper letter --title Town --currency EUR --out out"
    ),
    "hazus": Call(
        f"run {HOMES} --column class=structure_type --hazard $IN/grid.xml --library hazus --seismic-zone 2B "
        "--missing-year 1950 --missing-storeys 2 --parcels $IN/areas.gpkg#plots --parcel-id name "
        f"--zones $IN/areas.gpkg#halves --zone-id name --totals-by ward --format csv {OUT}"
    ),
    "classes": Call(
        f"run {HOMES} --column class=wall --rules $IN/rules.csv --mapping $IN/mapping.csv "
        f"--unknown-class C=0.7,D=0.3 {CURVES} --library $IN/matrix.csv --library $IN/mean_loss.csv "
        "--hazard $IN/bare.tif --measure PGA --units g --band 1 --uncertainty --sigma-band 2 --nodata 0.3 "
        f"--convert --sampling bilinear --consequences $IN/consequences.csv --format parquet {OUT}"
    ),
    "czech": Call(
        "run --buildings $IN/czech.csv --encoding cp1250 --decimal , --crs EPSG:4326 --unit-cost 900 "
        f"--hazard $IN/areas.gpkg#halves --field shaking --measure PGA --units g {CURVES} "
        f"--bound pessimistic --strict {OUT}"
    ),
    "retrofit": Call(
        f"run $IN/limits.toml {HOMES} {MAPS} {CURVES} --years 30 --return-periods 475,1000 "
        "--hazard-model lognormal "
        f"--retrofit $IN/retrofit.csv --budget 9000 --discount-rate 0.04 --beta-u 0.3 {OUT}"
    ),
    "curve": Call(f"run $IN/stated.toml {HOMES} --hazard $IN/curve.csv {CURVES} {OUT}"),
    "events": Call(
        f"run {PLAIN} --hazard $IN/rare.tif --annual-rate 0.01 --annual-rate 0.001 --event a --event b {OUT}"
    ),
    "weights": Call(f"run {PLAIN} --library $IN/weaker.csv --confidence libraries --weights 0.6,0.4 {OUT}"),
    "simulate": Call(
        f"run {PLAIN} --simulate 10 --seed 3 --sigma 0.5 --between-share 1 --damage-correlation 0.1 {OUT}"
    ),
    "check": Call(f"check {PLAIN}"),
    "check-json": Call(f"check {PLAIN} --json"),
    "check-events": Call(f"check {PLAIN} --progress json"),
    "check-faults": Call(f"check {HOMES} --hazard absent.tif {CURVES} --json", 2),
    "faults": Call(f"run {HOMES} --hazard absent.tif --library absent.csv {OUT}", 2),
    "strict": Call(f"run {PLAIN} --strict {OUT}", 2),
    "unknown-flag": Call("run --no-such-flag", 2),
    "demo": Call("demo --out out --no-report --progress json", start="$IN/demo"),
    "init": Call(f"init $IN/homes.csv {PGA} {CURVES}"),
    "init-refused": Call("init $IN/homes.csv", 2, "$OLD/init"),
    "batch": Call(BATCH),
    "derive": Call(f"derive $IN/single.toml --samples 16 --seed 2 --matrix {OUT}"),
    "update": Call(f"calibrate {PLAIN} --prior-beta-u 0.4 --hold-out ward {OUT}"),
    "fit": Call(f"calibrate {HOMES} {PGA} --mode fit --states minor,major --loss-ratios 0.1,1 {OUT}"),
    "fit-with-sigma": Call(
        f"calibrate {HOMES} {PGA} --mode fit --states minor,major --uncertainty --sigma 0.3 {OUT}"
    ),
    "spectrum": Call("spectrum $IN/record.csv --units g --time-step 0.02 --periods 0,0.2,1 --damping 0.02"),
    "measures": Call("spectrum $IN/record.csv --units g --time-step 0.02 --measures"),
    "list": Call("library list"),
    "show": Call("library show hazus W1-HC"),
    "plot": Call("library plot $IN/curves.csv C --out curves.svg"),
    "library-check": Call("library check $IN/curves.csv"),
    "library-faults": Call("library check $IN/homes.csv", 2),
    "export": Call("library export hazus --out library.csv"),
    "export-nrml": Call("library export $IN/curves.csv --out library.xml"),
    "export-matrix": Call("library export $IN/curves.csv --as matrix --out library.csv"),
    "export-curves": Call("library export ems98 --as curves --measure PGA"),
    "export-consequences": Call("library export hazus --as consequences --out consequences.csv"),
}

STUDIES = {
    "scenario": Call(f"run $IN/scenario.toml {OUT}"),
    "annual": Call(f"run $IN/annual.toml {OUT}"),
    "simulation": Call(f"run $IN/simulation.toml {OUT}"),
    "job": Call(f"run $IN/job/job.ini {OUT}"),
    "from-init": Call(f"run $OLD/init/study.toml {OUT}"),
}

# These leave open a choice whose default was found to be biased, so their numbers differ today. The study
# file of each one's result states the choice, and must repeat them.
OPEN_CHOICES = {
    "open-annual": Call(
        f"run {HOMES} --column class=structure_type --mapping $IN/hazus_mapping.csv {MAPS} --library hazus "
        f"--acceptance {OUT}"
    ),
    "open-curve": Call(f"run {HOMES} --hazard $IN/curve.csv {CURVES} {OUT}"),
    "open-sigma": Call(
        f"run {HOMES} --column class=structure_type --mapping $IN/ems98.csv {PGA} --sigma 0.5 "
        f"--library ems98 --convert {OUT}"
    ),
    "sample-annual": Call(f"run $IN/samples/town/annual.toml {OUT}"),
}

MODELS = {
    "pushover": Call(f"derive $IN/pushover.toml {OUT}"),
    "assessment": Call(f"derive $IN/assessment.toml {OUT}"),
    "from-response": Call(f"derive $IN/single.toml --results $OLD/derive/out/response.csv {OUT}"),
}

LIBRARIES = {
    "from-export": Call(
        f"run {HOMES} --column class=structure_type --mapping $IN/hazus_mapping.csv {PGA} "
        f"--library $OLD/export/library.csv --consequences $OLD/export-consequences/consequences.csv {OUT}"
    ),
    **{
        f"from-{path.replace('/', '-')}": Call(f"run {HOMES} {PGA} --convert --library $OLD/{path} {OUT}")
        for path in (
            "export-nrml/library.xml",
            "export-matrix/library.csv",
            "derive/out/library.csv",
            "derive/out/matrix.csv",
            "update/out/library.csv",
            "fit/out/library.csv",
        )
    },
}

FOLDERS = {
    "compare": Call(f"compare $OLD/plain/out $OLD/weights/out {OUT}"),
    "compare-annual": Call(f"compare $OLD/annual/out $OLD/retrofit/out {OUT}"),
    "compare-csv-parquet": Call(f"compare $OLD/hazus/out $OLD/classes/out {OUT}"),
    "run-into": Call(f"run {PLAIN} {OUT}", start="$OLD/pages"),
    "batch-again": Call(BATCH, start="$OLD/batch"),
}

# Their studies have no key that the others lack, so they are not repeated.
_LIKE_OTHERS = ("demo", "from-", "run-into", "batch-again")


def command_calls(inputs):
    """By group and name, in an order in which each finds what it reads."""
    studies = {
        f"sample-{path.stem}": Call(f"run $IN/samples/town/{path.name} {OUT}")
        for path in sorted(inputs.glob("samples/town/*.toml"))
        if f"sample-{path.stem}" not in OPEN_CHOICES
    }
    models = {
        f"sample-model-{path.stem}": Call(f"derive $IN/samples/derive/{path.name} --samples 6 {OUT}")
        for path in sorted(inputs.glob("samples/derive/*.toml"))
        if path not in slow_models(inputs)
    }
    return {
        "commands": COMMANDS,
        "studies": STUDIES | studies,
        "open": OPEN_CHOICES,
        "models": MODELS | models,
        "libraries": LIBRARIES,
        "folders": FOLDERS,
    }


def slow_models(inputs):
    """The samples' frames take minutes. They are only opened, and the small frames give the numbers."""
    return [
        path
        for path in sorted(inputs.glob("samples/derive/*.toml"))
        if tomllib.loads(path.read_text("utf-8")).get("structure", {}).get("type") == "frame"
    ]


def repeats(released):
    """For each study.toml in the release's results, by the folder that it should make again."""
    return {
        path.parent.relative_to(released).as_posix(): Call(
            f"run $OLD/{path.relative_to(released).as_posix()} --out out --progress json"
        )
        for path in sorted(released.glob("*/out/**/study.toml"))
        if not path.relative_to(released).parts[0].startswith(_LIKE_OTHERS)
    }
