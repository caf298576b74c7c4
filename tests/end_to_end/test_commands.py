import json
import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import geopandas
import pandas as pd
import pytest
import rasterio

from parcelrisk.formats.libraries.builtin import BUILT_IN
from support import (
    AT,
    CLASS_C,
    HEADER,
    LOSS,
    ROOT,
    TOWN,
    assert_mentions,
    cli,
    close,
    flags,
    mean_ratio,
    raster,
    shakemap,
    table,
    write,
)


def test_a_run_prints_the_columns_it_chose_and_its_totals():
    buildings = write("b.csv", "Taxonomy,PRICE,Longitude,Latitude\nC,100000,11.5,41.5\n")
    result = cli("run", *flags(buildings=buildings, out="out", column="value=price"), "--no-report")
    assert result.exit_code == 0
    assert_mentions(
        result.stdout, "class=Taxonomy", "value=PRICE", "Assessed 1 of 1", "Expected loss: 12,000"
    )


def test_faults_come_together_with_status_2_and_no_traceback():
    arguments = flags(
        buildings=write("b.csv", "class,value,lon,lat\nC,lots,11,41\n"),
        hazard="missing.tif",
        zones="none.gpkg",
        out="out",
    )
    result = subprocess.run(
        [sys.executable, "-m", "parcelrisk", "run", *arguments], capture_output=True, text=True
    )
    assert result.returncode == 2
    assert_mentions(result.stderr, '"lots"', "missing.tif", "none.gpkg")
    assert "Traceback" not in result.stderr
    assert not Path("out").exists()


def test_a_bug_has_status_1():
    broken = (
        "import parcelrisk.workflows.run.pipeline as p; p.check_results = None; "
        "from parcelrisk.cli import main; main()"
    )
    assert (
        subprocess.run(
            [sys.executable, "-c", broken, "run", *flags(out="out")], capture_output=True
        ).returncode
        == 1
    )


def test_strict_turns_a_left_out_building_into_status_2():
    arguments = flags(buildings=table(AT[0.2], (0, 0)), out="out")
    assert [cli("run", *arguments, "--no-report", *more).exit_code for more in ([], ["--strict"])] == [0, 2]


def test_hazard_flags_pair_with_files_and_bands_in_order():
    library = write("l.csv", CLASS_C + CLASS_C.removeprefix(HEADER).replace("C,PGA", "D,SA(1.0)"))
    common = [
        "run",
        "--library",
        library,
        "--out",
        "out",
        "--unknown-class",
        "C=0.5,D=0.5",
        "--buildings",
        table(AT[0.1], label=""),
    ]
    common += ["--measure", "PGA", "--measure", "SA(1.0)", "--units", "g", "--units", "%g"]
    bare = {"names": None, "units": None}
    files = ["--hazard", raster("a.tif", [[0.2]], **bare), "--hazard", raster("b.tif", [[10]], **bare)]
    bands = ["--hazard", raster("c.tif", [[[10]], [[0.2]]], **bare), "--band", 2, "--band", 1]
    for hazard in (files, [*bands, "--no-report"]):
        assert "Expected loss: 6,800" in cli(*common, *hazard).stdout
    assert "given 2 times, for 3" in cli(*common, *files, "--hazard", "a.tif").stderr


def test_json_lines_for_a_program():
    events = [json.loads(line) for line in cli("run", *flags(out="out", progress="json")).stdout.splitlines()]
    assert {"event": "progress", "stage": "Assessing buildings", "done": 1, "total": 1} in events
    assert (events[-1]["event"], events[-1]["summary"]["loss"]) == ("done", close(LOSS[0.2]))
    failed = cli("run", *flags(out="out", progress="json", hazard="missing.tif"))
    assert failed.exit_code == 2
    assert "missing.tif" in json.loads(failed.stdout.splitlines()[-1])["faults"][0]


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_progress_bar_shows_on_a_terminal_only():
    command = [sys.executable, "-m", "parcelrisk", "run", *flags(out="out")]
    on_terminal = [sys.executable, "-c", "import pty, sys; pty.spawn(sys.argv[1:])", *command]
    terminal = {"TERM": "xterm", "COLUMNS": "100"}
    options = {
        "capture_output": True,
        "text": True,
        "stdin": subprocess.DEVNULL,
        "env": {key: own for key, own in os.environ.items() if not key.startswith("TTY_")} | terminal,
    }
    assert "Drawing maps" in subprocess.run(on_terminal, **options).stdout
    assert subprocess.run(command, **options).stderr == ""


def test_control_characters_in_users_text_do_not_reach_the_terminal():
    result = cli("run", write("s.toml", 'title = "a\\u001b]0;b\\u0007"'), *flags(out="out"))
    assert result.stdout.startswith("a\\x1b]0;b\\x07\n")


def test_help_loads_no_heavy_library():
    probe = "import sys, parcelrisk.cli; print(list({'numpy', 'pydantic', 'pyarrow'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", probe], capture_output=True, text=True).stdout == "[]\n"


def test_check_reports_classes_and_coverage_and_writes_nothing():
    arguments = flags(buildings=write("b.csv", "class,lon,lat\nc,11,41\nc,0,0\nCC,11,41\n"), out="out")
    assert_mentions(
        cli("check", *arguments).stdout, "Assessed 1 of 3", "1 outside_hazard and 1 unknown_class"
    )
    assert json.loads(cli("check", *arguments, "--json").stdout)["classes"] == [
        {"label": "CC", "class": None, "rows": 1, "buildings": 1, "problem": "", "suggestions": ["C"]},
        {"label": "c", "class": "C", "rows": 2, "buildings": 2},
    ]
    assert not Path("out").exists()


def test_init_writes_a_study_that_runs():
    buildings = write("data/b.csv", 'StructureType,YearBuilt,"Cost ""new""",lon,lat\nW1,2000,100,11.5,41.5\n')
    arguments = ["init", buildings, "--hazard", shakemap(), "--column", 'value=Cost "new"']
    assert cli(*arguments).exit_code == 0
    study = tomllib.loads(Path("study.toml").read_text("utf-8"))
    assert (study["library"], study["buildings"]["file"]) == ("hazus", "data/b.csv")
    assert study["buildings"]["columns"]["year"] == "YearBuilt"
    assert cli("run", "study.toml").exit_code == 0
    loss = json.loads(Path("results/summary.json").read_text("utf-8"))["loss"]
    assert loss == close(100 * mean_ratio(0.2, [0.26, 0.55, 1.28, 2.01], 0.64, [0.02, 0.1, 0.447, 1]))
    assert (cli(*arguments).exit_code, cli(*arguments, "--force").exit_code) == (2, 0)


def test_every_line_that_init_offers_is_a_valid_setting():
    cli("init", table(AT[0.2]))
    text = re.sub(r"^# (\w+ = |\[)", r"\1", Path("study.toml").read_text("utf-8"), flags=re.MULTILINE)
    assert len(tomllib.loads(text)) > 14
    assert "all.toml" not in cli("check", write("all.toml", text)).stderr


def test_the_demo_agrees_with_a_plain_calculation_and_with_itself():
    assert cli("demo").exit_code == 0
    summary = json.loads(Path("parcelrisk-demo/summary.json").read_text("utf-8"))
    layers = {
        name: geopandas.read_file("parcelrisk-demo/results.gpkg", layer=name) for name in summary["tables"]
    }
    buildings = layers["buildings"]
    assert (summary["assessed"], summary["warnings"]) == (len(buildings), [])
    assert (buildings["parcel"] == buildings["parcel_id"]).all()
    assert [layer["loss"].sum() for layer in layers.values()] == close([summary["loss"]] * 5)
    houses = buildings.query("structure_type == 'W1' and year_built > 1975 and occupancy == 'RES1'")
    with rasterio.open(TOWN / "pga.tif") as pga:
        shaking = [cell[0] for cell in pga.sample(houses.representative_point().get_coordinates().to_numpy())]
    ratios = [mean_ratio(value, [0.26, 0.55, 1.28, 2.01], 0.64, [0.02, 0.1, 0.447, 1]) for value in shaking]
    assert len(houses) > 300
    assert list(houses["loss"]) == close(list(houses["value"] * ratios))


def test_the_sample_town_is_made_by_a_seeded_script():
    for folder in ("first", "second"):
        subprocess.run([sys.executable, TOWN.parent / "make_town.py", "--out", folder], check=True)
    assert [
        path.name
        for path in Path("first").iterdir()
        if path.read_bytes() != Path("second", path.name).read_bytes()
    ] == []
    # Other versions of GEOS cut the parcels a little differently.
    made, shipped = (geopandas.read_file(folder / "buildings.gpkg") for folder in (Path("first"), TOWN))
    assert len(made) == pytest.approx(len(shipped), rel=0.05)
    assert sum(path.stat().st_size for path in TOWN.iterdir() if path.is_file()) < 5e6


def test_library_list_show_and_check():
    assert_mentions(cli("library", "list").stdout, *BUILT_IN, "128")
    assert_mentions(cli("library", "show", "ems98").stdout, "damage matrix", "Lagomarsino")
    assert_mentions(cli("library", "show", "hazus", "w1-hc").stdout, "0.26", "0.64", "FEMA")
    assert_mentions(cli("library", "check", "rossetto-elnashai").stderr, "slight and light cross")
    assert 'Did you mean "hazus"' in cli("library", "show", "hasus").stderr
    assert cli("library", "check", write("l.csv", CLASS_C.replace("0.5", "0"))).exit_code == 2


@pytest.mark.parametrize("name", BUILT_IN)
def test_every_built_in_library_has_a_source_on_every_row_and_can_be_drawn(name):
    rows = pd.read_csv(ROOT / "core/parcelrisk/vulnerability/data" / f"{name}.csv")
    assert rows["source"].notna().all()
    assert cli("library", "plot", name, rows["class"][0], "--out", "l.svg").exit_code == 0
    assert_mentions(Path("l.svg").read_text("utf-8"), *(f">{state}<" for state in rows["state"][:3]))


def test_a_plot_takes_names_as_plain_text():
    assert (
        cli(
            "library",
            "plot",
            write("l.csv", CLASS_C.replace("C,", r"$\nonsense$,").replace("minor", "_minor")),
            "--out",
            "l.svg",
        ).exit_code
        == 0
    )
    assert_mentions(Path("l.svg").read_text("utf-8"), r"$\nonsense$", "_minor")
