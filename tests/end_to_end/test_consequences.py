import math

import pytest

from support import assert_mentions, cli, close, mean_ratio, reached, refusal, run, warnings_of, write

HEAD = "quantity,per,class,occupancy,minor,major\n"
MAJOR = reached(0.2, 0.4, 0.5)
MINOR = 0.5 - MAJOR
W1_HIGH_CODE = ([0.26, 0.55, 1.28, 2.01], 0.64)


def inventory(columns, *rows):
    return write("b.csv", f"{columns},lon,lat\n" + "".join(f"{row},11.5,41.5\n" for row in rows))


def test_quantities_per_value_area_count_people_and_any_column():
    rows = "contents,value,,,0.1,0.5\ndebris,area,,,0,2\ndays,count,,,10,100\n"
    rows += "hurt,occupants,,,0,0.1\nbeds_lost,Beds,,,0,1\n"
    results = run(
        buildings=inventory(
            "class,count,value,area,occupants_day,occupants_night,beds", "C,2,1000,300,10,40,7"
        ),
        consequences=write("q.csv", HEAD + rows),
    )
    expected = {
        "contents": 1000 * (0.1 * MINOR + 0.5 * MAJOR),
        "debris": 600 * MAJOR,
        "days": 2 * (10 * MINOR + 100 * MAJOR),
        "hurt_day": MAJOR,
        "hurt_night": 4 * MAJOR,
        "beds_lost": 7 * MAJOR,
    }
    assert results.summary["consequences"] == close(expected)
    for name in ("buildings", "by_class"):
        assert dict(results.tables[name][list(expected)].iloc[0]) == close(expected)


def test_the_most_specific_row_wins_and_a_gap_is_null():
    study = {"buildings": inventory("class,value,occupancy", "C,1,COM4", "C,1,RES1")}
    results = run(
        **study,
        consequences=write(
            "q.csv", HEAD + "stock,value,,,0,0.5\nstock,value,,COM*,0,1\nshops,count,,COM*,0,1\n"
        ),
    )
    assert list(results.buildings["stock"]) == close([MAJOR, MAJOR / 2])
    assert list(results.buildings["shops"]) == close([MAJOR, math.nan])
    assert "shops is empty" in warnings_of(results)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEAD + "debris,area,,,0,2\n", 'per "area"'),
        (HEAD + "stock,value,,,10,50\n", "10%"),
        (HEAD + "status,value,,,0,1\n", "another result"),
        (HEAD + "stock,value,X,,0,1\n", "fits a class in use"),
        ("quantity,per,slight,heavy\nstock,value,0,1\n", "minor and major"),
    ],
)
def test_a_table_that_cannot_be_applied_is_refused(text, cause):
    assert_mentions(refusal(consequences=write("q.csv", text)), "q.csv", cause)


def test_a_row_that_no_building_takes_is_pointed_out():
    own = write("q.csv", HEAD + "stock,value,,,0,0.5\nstock,value,,CMO4,0,1\n")
    results = run(buildings=inventory("class,value,occupancy", "C,1,COM4"), consequences=own)
    assert "No building takes its ratios from q.csv, row 3." in warnings_of(results)


def test_hazus_loss_follows_occupancy_and_names_what_it_does_not_know():
    buildings = inventory("class,value,occupancy", "W1-HC,1,RES1", "W1-HC,1,res3a", "W1-HC,1,shed")
    results = run(buildings=buildings, library="hazus")
    house, flats = (mean_ratio(0.2, *W1_HIGH_CODE, [0.02, 0.1, extensive, 1]) for extensive in (0.447, 0.413))
    assert list(results.buildings["loss"]) == close([house, flats, house])
    assert '"shed" (1)' in warnings_of(results)


def test_the_users_loss_ratios_beat_the_librarys():
    own = write("q.csv", "quantity,per,slight,moderate,extensive,complete\nloss,value,1,1,1,1\n")
    results = run(
        buildings=inventory("class,value,occupancy", "W1-HC,1,RES1"), library="hazus", consequences=own
    )
    assert results.summary["loss"] == close(reached(0.2, 0.26, 0.64))


def test_an_exported_hazus_keeps_its_consequences_on_request():
    assert "--consequences hazus" in cli("library", "export", "hazus", "--out", "mine.csv").stderr
    buildings = inventory("structure_type,year,value,occupancy,occupants", "W2,1950,100,COM4,20")
    built_in = run(buildings=buildings, library="hazus").summary
    copied = run(buildings=buildings, library="mine.csv", consequences="hazus").summary
    assert (copied["loss"], copied["consequences"]) == (built_in["loss"], built_in["consequences"])


def test_percentages_typed_as_ratios_and_idle_states_are_caught():
    buildings = inventory("class,cost,occupants_night", "C,1,3")
    people = write("q.csv", "quantity,per,minor,major,collapse\ndisplaced,occupants_night,50,100,100\n")
    assert_mentions(warnings_of(run(buildings=buildings, consequences=people)), "100 times", '"collapse"')
    assert "50 times the value" in refusal(
        buildings=buildings, consequences=write("q.csv", HEAD + "stock,cost,,,5,50\n")
    )
