import pytest

from support import (
    AT,
    CLASS_C,
    LOSS,
    assert_mentions,
    close,
    mean_ratio,
    refusal,
    run,
    table,
    warnings_of,
    write,
)

TWO_CLASSES = CLASS_C + "D,PGA,g,minor,0.4,0.5,0.1\nD,PGA,g,major,0.8,0.5,1\n"
HALF_AND_HALF = 6766.55


def assess(columns, *rows, library=None, **classes):
    buildings = write(
        "b.csv", f"{columns},value,lon,lat\n" + "".join(f"{row},100000,11.5,41.5\n" for row in rows)
    )
    return run(buildings=buildings, library=library or write("l.csv", TWO_CLASSES), classes=classes)


def test_unknown_classes_are_kept_and_listed_in_one_message():
    results = assess("class", "C", "c ", "CC", "CC", "")
    assert list(results.buildings["status"]) == ["ok"] * 2 + ["unknown_class"] * 3
    assert results.summary["warnings"] == [
        'b.csv: 3 buildings (60.0%, value 300,000) have a class that library "l" lacks.\n'
        '  "CC"   2 rows   did you mean C?\n'
        '  ""     1 row\n'
        "Map them with a class table (--mapping), or leave them out: they are marked unknown_class."
    ]


def test_no_known_class_at_all_is_an_error():
    assert_mentions(refusal(buildings=table(AT[0.2], label="RC"), library="hazus"), '"RC"', "C1, C2 or C3")


def test_a_mix_from_a_mapping_a_rule_or_the_unknown_class():
    ways = [
        assess("class", "mixed", mapping=write("m.csv", "class,maps_to,weight\nmixed,C,0.5\nmixed,D,50%\n")),
        assess("use", "shop", rules=write("r.csv", "use,class,weight\nshop,C,0.5\nshop,D,0.5\n")),
        assess("class", "Mixed ", map={"mixed": {"C": 0.5, "D": 0.5}}),
        assess("class", "", unknown={"C": 0.5, "D": 0.5}),
    ]
    assert [results.summary["loss"] for results in ways] == close([HALF_AND_HALF] * 4)
    assert {results.buildings["class"][0] for results in ways} == {"50% C + 50% D"}


def test_a_mix_weights_each_members_own_loss():
    library = write("l.csv", TWO_CLASSES.replace("0.4,0.5,0.1", "0.4,0.5,0.9"))
    expected = (LOSS[0.2] + 100000 * mean_ratio(0.2, [0.4, 0.8], 0.5, [0.9, 1])) / 2
    assert assess("class", "", library=library, unknown={"C": 0.5, "D": 0.5}).summary["loss"] == close(
        expected
    )


def test_weights_must_add_up_to_one():
    mapping = write("m.csv", "class,maps_to,weight\nC,C,0.5\nC,C,0.4\n")
    assert_mentions(refusal(classes={"mapping": mapping}), "m.csv, row 2 and 3", "add up to 0.9")


def test_the_first_rule_that_fits_decides():
    rules = write("r.csv", "wall,built,class\nbrick|stone,<1950,C\nbrick,1950-1980,D\n(blank),,C\nsteel,,D\n")
    results = assess("wall,built", "Stone,1949", "brick,1950", "brick,1981", ",2000", "brick,", rules=rules)
    assert list(results.buildings["class"].fillna("")) == ["C", "D", "", "C", ""]
    assert_mentions(warnings_of(results), "from r.csv, row 5", '"built" is blank or no number in 1 row')


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        ("walls,class\nx,C\n", '"walls"'),
        ("id,class\nb1,E\n", 'no class "E"'),
        ("value,class\n=>5,C\n", "no condition"),
    ],
)
def test_faulty_rules_are_refused(rules, cause):
    assert_mentions(refusal(classes={"rules": write("r.csv", rules)}), "r.csv", cause)


def test_a_value_that_no_rule_names_is_pointed_out():
    results = assess(
        "wall", "brick", "brik", rules=write("r.csv", "wall,class,Remarks\nbrick,C,\n,D,the rest\n")
    )
    assert 'No rule names these values of "wall": "brik".' in results.summary["assumptions"]


def test_a_class_in_two_libraries_must_be_qualified():
    libraries = [
        write("a.csv", CLASS_C),
        write("b.csv", TWO_CLASSES.replace("D,", "X,").replace("C,", "Y,").replace("X,", "C,")),
    ]
    assert_mentions(refusal(library=libraries), '"a:C" or "b:C"')
    assert run(library=libraries, buildings=table(AT[0.2], label="b:C")).summary["loss"] == close(LOSS[0.1])


@pytest.mark.parametrize(
    ("zone", "levels", "wood"),
    [
        ("4", "PC MC MC HC", "MC"),
        ("3", "PC MC MC MC", "MC"),
        ("2B", "PC LC LC MC", "LC"),
        ("2A", "PC LC LC LC", "LC"),
        ("1", "PC PC PC LC", "LC"),
    ],
)
def test_hazus_code_level_by_zone_and_year(zone, levels, wood):
    rows = [f"W2,{year}" for year in (1940, 1941, 1975, 1976)] + ["W1,1900"]
    classes = assess("StructureType,YearBuilt", *rows, library="hazus", seismic_zone=zone).buildings["class"]
    assert list(classes) == [f"W2-{level}" for level in levels.split()] + [f"W1-{wood}"]


def test_hazus_height_and_a_code_level_column():
    expected = {
        "C1,3": "C1L",
        "C1,4": "C1M",
        "C1,7": "C1M",
        "C1,8": "C1H",
        "URM,2": "URML",
        "URM,3": "URMM",
        "RM1,3": "RM1L",
        "RM1,9": "RM1M",
        "S3,9": "S3",
        "C2H,1": "C2H",
    }
    results = assess(
        "structure_type,storeys,design_level,year",
        *(f"{row},Low - Code,2000" for row in expected),
        library="hazus",
    )
    assert list(results.buildings["class"]) == [f"{name}-LC" for name in expected.values()]


def test_hazus_takes_the_next_lower_level_that_exists_and_counts_it():
    results = assess("structure_type,storeys,year", "URM,1,2000", "C3,1,1960", library="hazus")
    assert list(results.buildings["class"]) == ["URML-LC", "C3L-LC"]
    assert any(
        note.startswith("2 buildings of a type that has no curve") for note in results.summary["assumptions"]
    )


def test_hazus_never_takes_year_0_for_an_old_building():
    rows = ("structure_type,storeys,year", "W2,1,0", "C1,,2000", "W2,,2000")
    results = assess(*rows, library="hazus")
    assert list(results.buildings["status"]) == ["unknown_class", "unknown_class", "ok"]
    assert_mentions(warnings_of(results), "--missing-year", "--missing-storeys")
    stated = assess(*rows, library="hazus", missing_year=1960, missing_storeys=5)
    assert list(stated.buildings["class"]) == ["W2-MC", "C1M-HC", "W2-HC"]


def test_the_year_built_beats_a_tax_year_with_a_warning():
    results = assess("structure_type,Year,YearBuilt", "W2,2024,1930", library="hazus")
    assert results.buildings["class"][0] == "W2-PC"
    assert 'and not "Year"' in warnings_of(results)


def test_an_unreadable_year_takes_the_default_and_is_counted_apart():
    results = assess(
        "structure_type,year", "W2,old", "W2,n/a", "W2,1930-05-01", library="hazus", missing_year=1990
    )
    assert list(results.buildings["class"]) == ["W2-HC", "W2-HC", "W2-PC"]
    assert "1 building with no readable year built: 1990 is taken." in results.summary["assumptions"]


def test_placeholders_count_as_blanks():
    rows = ["unknown,W2,N/A,1930", "N/A,,,1930", "hazus:W2,,,2000"]
    results = assess("class,structure_type,code_level,year", *rows, library="hazus", unknown="MH")
    assert list(results.buildings["class"]) == ["W2-PC", "MH-PC", "W2-HC"]


def test_open_and_reversed_ranges():
    results = assess("floors", "9", "3", rules=write("r.csv", "floors,class\n4-7|8+,C\n"))
    assert list(results.buildings["status"]) == ["ok", "unknown_class"]
    assert "no rule fits" in warnings_of(results)
    assert "ends below its start" in refusal(classes={"rules": write("r.csv", "value,class\n1941-75,C\n")})


@pytest.mark.parametrize(("label", "is_idle"), [("W1", False), ("W1-HC", True)])
def test_a_seismic_zone_that_changes_nothing_is_named(label, is_idle):
    rows = write("b.csv", f"class,year,value,lon,lat\n{label},1980,1,11.5,41.5\n")
    results = run(buildings=rows, library="hazus", classes={"seismic_zone": "2B"})
    assert ("zone 2B is given, but changes nothing" in str(results.summary["warnings"])) == is_idle
