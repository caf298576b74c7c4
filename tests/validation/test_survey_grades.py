"""Grades of damage as surveys write them."""

import pandas as pd
import pytest

import parcelrisk
from parcelrisk.inputs.surveys.grade_names import meanings_of
from support import AT, CLASS_C, assert_mentions, raster, write

STATES = ("none", "slight", "moderate", "extensive", "complete")
# Buildings in each state, by PGA.
COUNTS = {0.1: (90, 9, 1), 0.2: (50, 40, 10), 0.4: (10, 40, 50)}


def calibrated(names, mode, library=CLASS_C, **stated):
    rows = [
        ("C", *AT[pga], name, count)
        for pga, counts in COUNTS.items()
        for name, count in zip(names, (*counts, 7), strict=False)
    ]
    pd.DataFrame(rows, columns=["class", "lon", "lat", "damage", "count"]).to_csv("s.csv", index=False)
    if mode != "fit":
        stated["library"] = write("c.csv", library)
    return parcelrisk.calibrate(buildings="s.csv", hazard=raster(), mode=mode, **stated).summary


def reading(summary):
    (finding,) = [own for own in summary["findings"] if own["code"] == "survey_grades_read"]
    return finding["message"]


@pytest.mark.parametrize("mode", ["score", "update", "fit"])
@pytest.mark.parametrize("names", [("ds0.", "ds1.", "ds2."), ("No damage", "Grade I", "II")], ids=str)
def test_every_mode_reads_them_and_says_how(names, mode):
    summary = calibrated((*names, "unknown"), mode)
    assert list(summary["observed"].values()) == [150, 89, 61]
    worst = "grade_2" if mode == "fit" else "major"
    assert_mentions(
        reading(summary), f'"{names[0]}" is none', f'"{names[2]}" is {worst}', '"unknown" is not inspected'
    )


@pytest.mark.parametrize("names", [("ds0", "ds1", "ds2"), ("ds0.", "ds1.", "ds2.")], ids=str)
@pytest.mark.parametrize("is_stated", [False, True])
def test_with_a_library_whose_states_are_numbered(names, is_stated):
    library = CLASS_C.replace("minor", "ds1").replace("major", "ds2")
    summary = calibrated(names, "score", library, states=list(names) * is_stated)
    assert summary["observed"] == {"none": 150, "ds1": 89, "ds2": 61}


def test_every_spelling_of_a_state_is_shown():
    assert '"2" or "D2" is major' in reading(calibrated(("0", "1", "2", "D2"), "score"))


@pytest.mark.parametrize(
    "form",
    [
        *("{}", "{}.", "{}.0", "{},0", "0{}", "{})", "D{}", "d{}.", "DS{}", "DS-{}", "DS_{}", "DS.{}"),
        *("DG{}", "DL{}", "G{}", "EMS{}", "damage_state_{}"),
        *("DS {}", "Grade {}", "GRADE  {}.", "Grade: {}", "Damage grade {}", "Level {}", "Grado {}"),
        *("EMS-98 grade {}", "{} - seen from the street", "Grade {}: as on the form", "DS{} (checked)"),
    ],
)
def test_numbers(form):
    texts = [form.format(grade) for grade in range(5)]
    assert (
        meanings_of(texts, STATES, [])
        == meanings_of(texts, (), [])
        == dict(zip(texts, range(5), strict=True))
    )


def test_numerals_and_names():
    expected = {"I": 1, "ii.": 2, "Ⅲ": 3, "Grade IV": 4, "DS-II": 2, "DGIII": 3, "D I": 1, "Slight damage": 1}
    expected |= {"0 - No damage": 0, "DS2 (Moderate)": 2, "IV: complete damage": 4, "Not damaged": 0}
    assert meanings_of(expected, STATES, []) == expected


@pytest.mark.parametrize(
    "text",
    [
        *("D2-D3", "2-3", "2/3", "II-III", "GII-GIII", "2.5", ".3", "-1", "D2+", "3?", "<2", "D2-"),
        *("99", "X", "C", "1st"),
        *("2 or 3", "3 or more", "2 - slight?", "3 storeys", "EMS-98"),
    ],
)
def test_what_has_no_one_meaning_is_refused(text):
    with pytest.raises(parcelrisk.InputError, match="--states") as raised:
        meanings_of(["0", "1", text], STATES, [])
    assert f'it has "{text}".' in str(raised.value)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("V", "no grade 5: the worst is 4"),
        ("1 - No damage", '"no damage" are at odds with 1'),
        ("D3 (moderate)", '"moderate" are at odds with 3'),
        ("4: not inspected", "at odds with 4"),
    ],
)
def test_a_refusal_names_its_cause(text, said):
    with pytest.raises(parcelrisk.InputError, match=said):
        meanings_of(["0", text], STATES, [])


def test_states_that_are_numbered_otherwise_than_from_one():
    names = ["DS2", "DS3"]
    assert meanings_of(["0", "D2", "3.0"], ["none", *names], names) == {"0": 0, "D2": 1, "3.0": 2}
    with pytest.raises(parcelrisk.InputError, match='"DS1"'):
        meanings_of(["DS1", *names], ["none", *names], names)
    # In a library with those states, plain numbers still count them from no damage.
    assert meanings_of(["1", "2", "D2"], ["none", *names], []) == {"1": 1, "2": 2, "D2": 1}
