"""The same calls give the same answers and files, and what the release stored opens whole."""

import json

import pytest

from compatibility.contents import csv_table, folder_contents
from compatibility.losses import assert_none, lost

# Whether a second call keeps a run or does it again depends on the version.
BATCH_COUNTS = ("done", "kept")


@pytest.mark.parametrize("group", ["commands", "studies", "models", "libraries", "folders"])
def test_the_command_line(release, records, group):
    old, new = (record[group] for record in records)
    # A call that the release refuses by mistake would prove nothing.
    assert {name: own["stderr"] for name, own in old.items() if own["status"] != own["call"].status} == {}
    assert_none(loss for name in old for loss in _lost_from_command(release, name, old[name], new[name]))


def test_calls_whose_defaults_were_corrected_keep_their_keys_and_columns(release, records):
    old, new = (record["open"] for record in records)
    assert {name: own["stderr"] for name, own in [*old.items(), *new.items()] if own["status"]} == {}
    for name in old:
        before, after = _files(release, name)
        assert before.keys() <= after.keys()
        assert before["out/summary.json"].keys() <= after["out/summary.json"].keys()
        for layer in before["out/summary.json"]["tables"]:
            tables = (files["out/results.gpkg"][layer]["table"] for files in (before, after))
            assert set.issubset(*map(set, tables))


def test_python(release, records):
    old, new = (record["python"] for record in records)
    assert not _raised(old), _raised(old)
    assert not _raised(new), _raised(new)
    assert_none(lost(old, new, "Python"))
    assert_none(loss for name in old for loss in lost(*_files(release, name), name))


def test_models_that_are_too_slow_to_run_open(records):
    opened = records[1]["opened"]
    assert opened
    assert not _raised(opened), _raised(opened)


def test_a_results_study_file_gives_the_same_numbers(release, records):
    repeats = records[1]["repeats"]
    assert {
        "sample-annual/out",
        "open-annual/out",
        "open-sigma/out",
        "simulation/out",
        "job/out",
        "batch/out/pga",
    } <= repeats.keys()
    assert {name: own["stderr"] for name, own in repeats.items() if own["status"]} == {}
    assert_none(loss for name in repeats for loss in _lost_from_repeat(release, name))


def _raised(answers):
    return "\n".join(f"{name}: {own['raised']}" for name, own in answers.items() if "raised" in own)


def _lost_from_command(release, name, old, new):
    if old["status"] != new["status"]:
        yield f"{name}: ended with {old['status']}, and ends with {new['status']}: {new['stderr'][-500:]}"
        return
    if old["status"] and not new["stderr"]:
        yield f"{name}: no longer says on standard error what is wrong"
    answers = [
        {"printed": _printed(own), "wrote": files}
        for own, files in zip((old, new), _files(release, name), strict=True)
    ]
    if name == "batch-again":
        answers = [_whether_kept_or_not(own) for own in answers]
    yield from lost(*answers, name)


def _printed(answer):
    """Only what is printed for programs. The rest is wording."""
    line, text = answer["call"].line, answer["stdout"]
    if "--progress json" in line:
        *earlier, last = map(json.loads, text.splitlines())
        steps = [event for event in earlier if event["event"] == "progress"]
        # The keys that every step has, each with its type.
        shapes = [{(key, type(value).__name__) for key, value in step.items()} for step in steps]
        return {
            "last": last,
            "steps": set.intersection(*shapes) if shapes and not answer["status"] else set(),
        }
    if "--json" in line:
        return json.loads(text)
    if line.startswith(("spectrum", "library export")) and "--out" not in line:
        return csv_table(text)
    return {"some text"} if text else set()


def _files(release, name):
    return [folder_contents(release.folder / engine / name) for engine in ("released", "today")]


def _whether_kept_or_not(answer):
    files = answer["wrote"]
    for summary in (answer["printed"]["last"]["summary"], files["out/summary.json"]):
        summary["finished"] = sum(summary.pop(key) for key in BATCH_COUNTS)
        for run in summary["runs"]:
            run["status"] = run["status"] in BATCH_COUNTS
    files["out/runs.csv"]["status"] = files["out/runs.csv"]["status"].isin(BATCH_COUNTS)
    return answer


def _lost_from_repeat(release, name):
    old = folder_contents(release.folder / "released" / name)
    new = folder_contents(release.folder / "today" / f"repeat-{name.replace('/', '-')}" / "out")
    # Frames that were passed in, and a batch's mark on its runs, are no part of the study.
    old = {file: contents for file, contents in old.items() if not file.startswith("input_")}
    summary = old["summary.json"]
    summary["files"] = [file for file in summary["files"] if not file.startswith("input_")]
    summary.pop("batch_fingerprint", None)
    for files in (old, new):
        files["study.toml"] = _each_value(files["study.toml"], _without_folder)
    return lost(_each_value(old, _as_float), _each_value(new, _as_float), f"{name}, repeated")


def _each_value(value, change):
    if isinstance(value, dict):
        return {key: _each_value(item, change) for key, item in value.items()}
    return [_each_value(item, change) for item in value] if isinstance(value, list) else change(value)


def _without_folder(value):
    """The repeat is in another folder, so its paths to the inputs differ."""
    return value.rpartition("/")[2] if isinstance(value, str) else value


def _as_float(value):
    """A default of 50 years comes back as 50.0 once it has been stated, in the release too."""
    return float(value) if type(value) is int else value
