"""Findings as data: in the summary, in events and in errors."""

import ast
import json
import pickle
import re
from pathlib import Path

import numpy as np
import pytest

import parcelrisk
from parcelrisk.cli import parcelrisk as commands
from parcelrisk.flags import STUDY_FLAGS, mentions
from parcelrisk.settings.study import TABLES
from support import AT, HEADER, ROOT, assert_mentions, cli, flags, raster, run, table, write

KEYS = {"code", "level", "setting", "message", "count", "mentions", "others"}


def by_code(findings):
    return {finding["code"]: finding for finding in findings}


def sentences(findings, level):
    kept = [finding for finding in findings if finding["level"] == level]
    return sorted(entry["message"] for finding in kept for entry in (finding, *finding["others"]))


def named(text):
    return [(text[mention["start"] : mention["end"]], mention["setting"]) for mention in mentions(text)]


def narrow_classes(count):
    """So many classes, each with one building that is shaken beyond its range."""
    rows = "".join(f"K{number},PGA,g,major,0.4,0.5,1,0.15\n" for number in range(count))
    buildings = "".join(f"K{number},1000,11.5,41.5\n" for number in range(count))
    return {
        "library": write("narrow.csv", HEADER.replace("\n", ",fitted_max\n") + rows),
        "buildings": write("many.csv", "class,value,lon,lat\n" + buildings),
    }


def test_every_sentence_of_a_summary_is_a_finding_too():
    buildings = write("b.csv", "class,value,x,y\nC,0,11.5,41.5\nC,5,11.5,41.5\nQ,5,11.5,41.5\n")
    summary = run(buildings=buildings, notes=["Mine."], cautions=["Beware.", "Again."], out="out").summary
    findings = json.loads(Path("out/summary.json").read_text("utf-8"))["findings"]
    assert findings == summary["findings"]
    assert all(set(finding) == KEYS for finding in findings)
    assert sentences(findings, "warning") == sorted(summary["warnings"])
    assert sentences(findings, "assumption") == sorted(summary["assumptions"])
    assert [(finding["code"], finding["level"], finding["setting"]) for finding in findings] == [
        ("study_caution", "warning", "cautions"),
        ("study_caution", "warning", "cautions"),
        ("class_unknown", "warning", "classes.mapping"),
        ("value_zero", "warning", "buildings.columns.value"),
        ("study_note", "assumption", "notes"),
        ("crs_assumed", "assumption", "buildings.crs"),
        ("scatter_unstated", "assumption", "uncertainty"),
        ("range_basis", "assumption", "model_error"),
    ]


def test_a_warning_that_arises_while_writing_is_in_both_forms():
    buildings = write("b.csv", "class,value,lon,lat\nC,,11.5,41.5\n")
    summary = run(buildings=buildings, out="out", maps={"formats": "png", "quantities": "loss"}).summary
    assert "map_unavailable" in by_code(summary["findings"])
    assert sentences(summary["findings"], "warning") == sorted(summary["warnings"])


def test_like_findings_fold_into_one_and_none_is_lost():
    result = cli("run", *flags(**narrow_classes(7)), "--out", "out")
    summary = json.loads(Path("out/summary.json").read_text("utf-8"))
    (finding,) = [finding for finding in summary["findings"] if finding["level"] == "warning"]
    assert (finding["code"], finding["count"], len(finding["others"])) == ("beyond_fitted_range", 7, 6)
    assert len(summary["warnings"]) == 7
    assert result.stderr.count("Warning:") == 1
    assert_mentions(result.stderr, '"K0"', "6 more like it", "summary.json")
    assert_mentions(
        Path("out/report.html").read_text("utf-8"), "6 more like it", *(f"K{n}&#34;: for" for n in range(7))
    )


def test_a_few_like_findings_are_all_printed():
    assert cli("check", *flags(**narrow_classes(3))).stderr.count("Warning:") == 3


@pytest.mark.parametrize(
    ("stated", "code", "setting"),
    [
        (lambda: {"buildings": "absent.csv"}, "file_missing", "buildings.file"),
        (lambda: {"hazard": "absent.tif"}, "file_missing", "hazard.file"),
        (lambda: {"library": "absent.csv"}, "file_missing", "library"),
        (lambda: {"zones": "absent.gpkg"}, "file_missing", "zones.file"),
        (lambda: {"hazard": raster(units="")}, "units_missing", "hazard.units"),
        (lambda: {"hazard": raster(values=np.full((2, 2), 40.0))}, "shaking_implausible", "hazard.units"),
        (lambda: {"hazard": raster(names=("PGV",), units="cm/s")}, "measure_unavailable", "convert"),
        (
            lambda: {"buildings": write("b.csv", "lon,lat\n11.5,41.5\n")},
            "class_column_missing",
            "buildings.columns.class",
        ),
        (lambda: {"buildings": table((50, 50))}, "nothing_assessed", "buildings.crs"),
        (lambda: {"simulation": {"realisations": 1}}, "setting_invalid", "simulation.realisations"),
    ],
)
def test_a_fault_names_the_setting_that_mends_it(stated, code, setting):
    with pytest.raises(parcelrisk.InputError) as raised:
        run(**stated())
    (finding,) = raised.value.findings
    assert (finding["code"], finding["level"], finding["setting"]) == (code, "fault", setting)
    assert (finding["message"],) == raised.value.faults
    assert pickle.loads(pickle.dumps(raised.value)).findings == [finding]


def test_events_and_a_failed_check_carry_findings():
    faulty = flags(hazard=raster(units=""), library="absent.csv")
    event = json.loads(cli("run", *faulty, "--out", "out", "--progress", "json").stdout.splitlines()[-1])
    assert sentences(event["findings"], "fault") == sorted(event["faults"])
    assert json.loads(cli("check", *faulty, "--json").stdout)["findings"] == event["findings"]


def test_a_subset_warns_until_its_file_is_replaced():
    first = run(buildings={"file": table(AT[0.2]), "subset": "Only the selected ones."}, out="out").summary
    assert by_code(first["findings"])["subset"]["setting"] == "buildings.file"
    assert parcelrisk.run("out/study.toml", out=None).summary["warnings"] == ["Only the selected ones."]
    assert not parcelrisk.run("out/study.toml", out=None, buildings=table(AT[0.1], name="all.csv")).summary[
        "warnings"
    ]


def test_mentions_are_of_the_engines_words_and_not_of_a_users():
    text = 'Column "a --crs b" is odd (--decimal). Give --column value=COST, --hazard FILE or --json.'
    assert named(text) == [
        ("--decimal", "buildings.decimal"),
        ("--column value=COST", "buildings.columns.value"),
        ("--hazard FILE", "hazard.file"),
        ("--json", None),
    ]


def test_each_flag_of_a_run_stands_for_a_key_of_the_study_file():
    options = {option.opts[0][2:] for option in commands.commands["run"].params if option.opts[0][:2] == "--"}
    assert options - set(STUDY_FLAGS) == {"workers", "scheduler", "progress"}
    for setting in STUDY_FLAGS.values():
        heading, _, key = setting.rpartition(".")
        assert key in TABLES[heading].model_fields


def test_the_manual_lists_exactly_the_codes_in_use_and_no_fault_lacks_one():
    used, lacking = {"input_fault"}, []
    for path in (ROOT / "core").rglob("*.py"):
        calls = [node for node in ast.walk(ast.parse(path.read_bytes())) if isinstance(node, ast.Call)]
        for call in calls:
            codes = [word.value for word in call.keywords if word.arg == "code"]
            used |= {code.value for code in codes if isinstance(code, ast.Constant)}
            is_passed_on = call.args and isinstance(call.args[0], ast.Starred)
            if ast.unparse(call.func) == "InputError" and not (codes or is_passed_on):
                lacking.append(f"{path.name}:{call.lineno}")
    assert lacking == []
    listed = (ROOT / "docs/findings.md").read_text(encoding="utf-8").partition("## Codes")[2]
    rows = [line.split("|")[1] for line in listed.splitlines() if line.startswith("|")]
    assert set(re.findall(r"`(\w+)`", " ".join(rows))) == used
