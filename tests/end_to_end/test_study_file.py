import shutil
from pathlib import Path

import pandas as pd
import pytest
import shapely

import parcelrisk
from support import (
    AT,
    CLASS_C,
    LOSS,
    assert_mentions,
    cli,
    close,
    footprints,
    frame,
    raster,
    refusal,
    run,
    settings,
    table,
    write,
)

STUDY = 'library = "c.csv"\nbuildings = "default.csv"\nhazard = "default.tif"\nout = "results"\n'


@pytest.fixture
def project(monkeypatch):
    Path("my projé").mkdir()
    with monkeypatch.context() as inside:
        inside.chdir("my projé")
        settings()
    return Path(write("my projé/study.toml", STUDY, "utf-8-sig"))


def test_paths_are_relative_to_the_file_and_flags_override_it(project):
    assert "loss: 12,000" in cli("run", project, "--no-report").stdout
    assert (project.parent / "results/summary.json").exists()
    assert (
        "loss: 54,000"
        in cli("run", project, "--buildings", table(AT[0.4]), "--out", "here", "--no-report").stdout
    )
    assert Path("here/summary.json").exists()


def test_a_flag_adds_to_the_files_table(project):
    table(AT[0.2], name="my projé/default.csv")
    raster("my projé/default.tif", names=None, units=None)
    assert "loss: 12,000" in cli("run", project, "--measure", "PGA", "--units", "g", "--column", "id=").stdout


def test_the_resolved_study_repeats_the_run_after_the_project_is_moved(project):
    first = parcelrisk.run(
        project, sampling="bilinear", zones=frame([shapely.box(11, 41, 12, 42)], name=["a"])
    )
    shutil.move(project.parent, "moved")
    again = parcelrisk.run("moved/results/study.toml")
    assert again.folder == Path("moved/results").resolve()
    for name, expected in first.tables.items():
        pd.testing.assert_frame_equal(again.tables[name], expected)
    assert parcelrisk.run("moved/results/study.toml").summary["loss"] == first.summary["loss"]


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ('libary = "hazus"', ['"libary"', 'Did you mean "library"']),
        ("[buildings]\nconvert = true", ['"convert" under [buildings]', "at the top"]),
        ('[buildings]\nvalue = "cost"', ["under [buildings.columns]"]),
        ('[buildings.columns]\nvalu = "cost"', ['"valu"', '"value"']),
        ('[[hazard]]\nunit = "g"', ['"unit"', '"units"']),
        ('format = "shp"', ["format", '"shp"', "gpkg"]),
        ("[[hazard]]\nband = 0", ["hazard[1].band"]),
        ("[classes]\nseismic_zone = 5", ["seismic_zone", "2B"]),
        ("[buildings]\nunit_cost = -1", ["unit_cost", "above zero"]),
        ("format_version = 3", ["later ParcelRisk"]),
        ('buildings = "C:\\Users\\b.csv"', ["line 1", "single quotes"]),
        ("title = My town", ["line 1", "title = My town"]),
    ],
)
def test_a_faulty_study_file_is_refused_by_key(text, parts):
    result = cli("run", write("mine.toml", text + "\n"))
    assert result.exit_code == 2
    assert_mentions(result.stderr, "mine.toml", *parts)


def test_frames_in_give_frames_out_and_nothing_is_written():
    buildings = (
        footprints([shapely.Point(AT[0.4])], mixed=[object()])
        .set_axis(pd.Index(["k"], name="id"))
        .to_crs(3857)
    )
    study = settings(buildings=buildings)
    before, files = buildings.copy(), set(Path().iterdir())
    results = parcelrisk.run(study)
    assert (results.buildings["id"]["k"], results.buildings["loss"]["k"]) == ("k", close(LOSS[0.4]))
    assert (results.buildings.crs, results.parcels, results.folder) == (buildings.crs, None, None)
    assert set(Path().iterdir()) == files
    pd.testing.assert_frame_equal(buildings, before)


def test_a_plain_data_frame_and_a_progress_function():
    calls = []
    buildings = pd.DataFrame({"class": ["C"] * 3, "lon": 11.5, "lat": 41.5})
    assert (
        run(buildings=buildings, batch_size=2, progress=lambda *call: calls.append(call)).summary["assessed"]
        == 3
    )
    assert [call[1:] for call in calls if call[0] == "Assessing buildings"] == [(0, 3), (2, 3), (3, 3)]


def test_an_unknown_keyword_is_refused_by_name():
    assert 'Did you mean "hazard"' in refusal(hazards="x.tif")


def test_results_keep_the_index_of_a_frame():
    buildings = footprints([shapely.Point(AT[0.4]), shapely.Point(AT[0.1])]).set_axis([1, 0])
    buildings["loss"] = run(buildings=buildings).buildings["loss"]
    assert list(buildings["loss"]) == close([LOSS[0.4], LOSS[0.1]])


def test_frames_as_pandas_users_have_them():
    lots = footprints([shapely.box(11, 41, 12, 42)] * 2, age=pd.cut([1, 9], [0, 5, 10]))
    plain = pd.DataFrame(lots)
    library = pd.read_csv(write("c.csv", CLASS_C))
    results = run(buildings=plain, parcels=plain, library=library, zones=None, totals_by="age")
    assert list(results.tables["by_age"]["id"]) == ["(0, 5]", "(5, 10]"]
    assert list(results.parcels["loss"]) == close([LOSS[0.2]] * 2)


def test_text_that_was_pasted_from_a_web_page():
    stated = "".join(f'\u00a0{key}\u00a0=\u202f"{value}"\u200b\n' for key, value in settings().items())
    summary = parcelrisk.run(write("s.toml", f'title = "10\u00a0km"  # "\n{stated}')).summary
    assert (summary["title"], summary["loss"]) == ("10\u00a0km", close(LOSS[0.2]))
    with pytest.raises(parcelrisk.InputError, match="left double quotation mark"):
        parcelrisk.run(write("s.toml", "library = “hazus”"))
