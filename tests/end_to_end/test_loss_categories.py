"""A model is applied to what it says that it is of."""

import math
from pathlib import Path

import pytest

import parcelrisk
from support import (
    CLASS_C,
    LOSS,
    assert_mentions,
    cli,
    close,
    nrml,
    raster,
    reached,
    refusal,
    run,
    warnings_of,
    write,
)

# Each function is a line through the origin, so its ratio at the default 0.2 g is a fifth of `at_1g`.
FUNCTION = """<vulnerabilityFunction id="{}" dist="LN"><imls imt="PGA">0 1</imls><meanLRs>0 {}</meanLRs>
<covLRs>0 0</covLRs></vulnerabilityFunction>"""
OLD_SET = """<discreteVulnerabilitySet vulnerabilitySetID="s" {}><IML IMT="PGA">0 1</IML>
<discreteVulnerability vulnerabilityFunctionID="{}"><lossRatio>0 0.05</lossRatio></discreteVulnerability>
</discreteVulnerabilitySet>"""
RATIOS = """<consequenceModel lossCategory="{}"><limitStates>minor major</limitStates>
<consequenceFunction id="C"><params ls="minor" mean="0"/><params ls="major" mean="0.5"/></consequenceFunction>
</consequenceModel>"""
MAJOR = reached(0.2, 0.4, 0.5)


def model(category, at_1g=0.05, label="C", name=None):
    text = (
        f'<vulnerabilityModel lossCategory="{category}">{FUNCTION.format(label, at_1g)}</vulnerabilityModel>'
    )
    return nrml(name or f"{category}.xml", text)


def homes(label="C", **columns):
    columns = {"value": 100000} | (columns or {"occupants": 50, "contents": 30000, "nonstructural": 7000})
    cells = ",".join(map(str, columns.values()))
    return write("b.csv", f"class,lon,lat,{','.join(columns)}\n{label},11.5,41.5,{cells}\n")


def assert_only(results, **consequences):
    assert results.summary["consequences"] == close(consequences)
    assert (results.summary["loss"], results.summary["loss_ratio"]) == (None, None)
    assert not {"loss", "loss_ratio", "aal", "aal_ratio"} & set(results.buildings.columns)


@pytest.mark.parametrize("category", ["occupants", "Fatalities", "loss of life"])
def test_a_fatality_model_gives_deaths_and_no_money(category):
    results = run(buildings=homes(), library=model(category), report=True, out="out")
    assert_only(results, fatalities=0.5)
    assert (results.summary["loss_with_components"], results.summary["warnings"]) == (None, [])
    assert_only(parcelrisk.run("out/study.toml", out=None), fatalities=0.5)


@pytest.mark.parametrize(
    ("category", "expected"),
    [("contents", {"contents_loss": 300}), ("non-structural", {"nonstructural_loss": 70})],
)
def test_a_component_takes_its_own_value(category, expected):
    assert_only(run(buildings=homes(), library=model(category)), **expected)
    assert_mentions(refusal(library=model(category)), "no column", category.replace("-", ""), "Add it")


@pytest.mark.parametrize("category", ["structural", "economic_loss", "structural+nonstructural", ""])
def test_other_words_for_the_buildings_value(category):
    results = run(library=model(category, name="v.xml"))
    assert (results.summary["loss"], results.summary["warnings"]) == (close(1000), [])


def test_a_category_that_is_not_known_is_refused():
    assert_mentions(refusal(library=model("debris")), "debris", "lossCategory", "contents")


def test_the_sets_of_nrml_04_have_their_own_categories():
    deaths = OLD_SET.format('assetCategory="population" lossCategory="fatalities"', "C")
    old = nrml("old.xml", f"<vulnerabilityModel>{deaths}</vulnerabilityModel>", "0.4")
    assert_only(run(buildings=homes(), library=old), fatalities=0.5)
    money = OLD_SET.format('lossCategory="economic_loss"', "D")
    both = nrml("both.xml", f"<vulnerabilityModel>{deaths}{money}</vulnerabilityModel>", "0.4")
    assert_mentions(refusal(library=both), "mixes", '"C"', '"D"')


def test_libraries_of_several_categories_are_one_study_in_any_order():
    libraries = [model("occupants"), model("contents", 0.5), write("c.csv", CLASS_C)]
    summary = run(buildings=homes(), library=libraries).summary
    assert summary["loss"] == close(LOSS[0.2])
    assert summary["consequences"] == close({"fatalities": 0.5, "contents_loss": 3000})
    assert summary["loss_with_components"] == close(LOSS[0.2] + 3000)
    assert_only(run(buildings=homes(), library=libraries[:2]), fatalities=0.5, contents_loss=3000)


def test_two_models_of_the_occupants_are_alternatives_or_refused():
    libraries = [model("occupants"), model("occupants", 0.15, name="other.xml")]
    weighted = run(buildings=homes(), library=libraries, confidence={"weights": [0.5, 0.5]})
    assert_only(weighted, fatalities=1.0)
    assert weighted.summary["confidence"]["high"]["fatalities"] == close(1.5)
    assert "Keep one" in refusal(buildings=homes(), library=[write("c.csv", CLASS_C), *libraries])
    components = {"occupants": {"library": libraries[1]}}
    assert "Keep one" in refusal(buildings=homes(), library=libraries[0], components=components)


def test_deaths_by_time_of_day():
    buildings, components = (
        homes(occupants_day=10, occupants_night=50),
        {"occupants": {"library": model("death")}},
    )
    consequences = run(buildings=buildings, components=components).summary["consequences"]
    assert consequences == close({"fatalities_day": 0.1, "fatalities_night": 0.5})
    assert_only(run(buildings=buildings, library="death.xml", time_of_day="day"), fatalities=0.1)


@pytest.mark.parametrize("time_of_day", [None, "night"])
def test_the_occupants_component_takes_a_column_called_occupants(time_of_day):
    components = {"occupants": {"library": model("occupants")}}
    results = run(buildings=homes(), components=components, time_of_day=time_of_day)
    assert results.summary["consequences"] == close({"fatalities": 0.5})


def test_a_fatality_model_replaces_the_built_in_rates():
    buildings = homes("W1-HC", occupants=50)
    plain = run(buildings=buildings, library="hazus").summary
    both = run(buildings=buildings, library=["hazus", model("occupants", label="W1-HC")]).summary
    assert both["consequences"] == close(plain["consequences"] | {"fatalities": 0.5})
    assert both["loss"] == plain["loss"]


@pytest.mark.parametrize(
    ("name", "category"),
    [
        ("contents", "occupants"),
        ("occupants", "structural"),
        ("stock", "occupants"),
        ("nonstructural", "contents"),
    ],
)
def test_a_component_refuses_a_model_of_something_else(name, category):
    components = {name: {"library": model(category)}}
    assert_mentions(refusal(buildings=homes(), components=components), f"Component {name}", f"{category}.xml")


def test_a_model_of_the_whole_building_serves_its_contents_with_a_warning():
    results = run(buildings=homes(), components={"contents": {"library": model("structural")}})
    assert results.summary["consequences"] == close({"contents_loss": 300})
    assert "structural.xml" in warnings_of(results)
    assert "hazus" in refusal(buildings=homes(), components={"occupants": {"library": "hazus"}})


@pytest.mark.parametrize(
    ("category", "expected"), [("occupants", {"fatalities": 25}), ("contents", {"contents_loss": 15000})]
)
def test_a_consequence_model_is_of_its_category(category, expected):
    summary = run(buildings=homes(), consequences=nrml("q.xml", RATIOS.format(category))).summary
    assert summary["loss"] == close(LOSS[0.2])
    assert summary["consequences"] == close({name: MAJOR * most for name, most in expected.items()})


def test_losses_of_occupants_in_a_jobs_table_are_deaths():
    rows = write("q.csv", "taxonomy,consequence,loss_type,minor,major\nC,losses,occupants,0,0.5\n")
    summary = run(buildings=homes(), consequences=rows).summary
    assert (summary["loss"], summary["consequences"]) == (close(LOSS[0.2]), close({"fatalities": 25 * MAJOR}))


def test_an_export_keeps_the_category():
    assert cli("library", "export", model("occupants"), "--out", "d.csv").exit_code == 0
    assert cli("library", "export", "d.csv", "--out", "d.xml").exit_code == 0
    for library in ("d.csv", "d.xml"):
        assert_only(run(buildings=homes(), library=library), fatalities=0.5)
        for command in ("show", "check"):
            assert "deaths" in cli("library", command, library).stdout


def test_curves_of_contents_and_their_ratios_survive_nrml():
    header, *rows = CLASS_C.splitlines()
    curves = write("k.csv", "\n".join([f"{header},loss_category", *(f"{row},contents" for row in rows)]))
    cli("library", "export", curves, "--out", "k.xml")
    cli("library", "export", curves, "--as", "consequences", "--out", "q.xml")
    for stated in ({"library": curves}, {"library": "k.xml", "consequences": "q.xml"}):
        assert_only(run(buildings=homes(), **stated), contents_loss=0.3 * LOSS[0.2])
    # Ratios of the structure are not laid on the damage of its contents.
    assert_only(
        run(buildings=homes(), library="k.xml", consequences=nrml("s.xml", RATIOS.format("structural")))
    )


def test_annual_deaths_and_a_retrofit_that_saves_them():
    event = {"file": raster(), "annual_rate": 0.01}
    alone = run(buildings=homes(), library=model("occupants"), hazard=event, report=True, out="out")
    assert_only(alone, fatalities=50 * 0.01 * 0.5)
    assert (alone.summary["aal"], alone.summary["annual"]["aal_ratio"]) == (None, None)

    def pair(category, before, after):
        functions = FUNCTION.format("C", before) + FUNCTION.format("D", after)
        return nrml(
            f"{category}.xml",
            f'<vulnerabilityModel lossCategory="{category}">{functions}</vulnerabilityModel>',
        )

    stated = {
        "buildings": homes(),
        "hazard": event,
        "retrofit": write("r.csv", "class,to,cost,per\nC,D,0.1,value\n"),
    }
    deaths = pair("occupants", 0.05, 0.01)
    assert "retrofit" in refusal(library=deaths, **stated)
    summary = run(library=[pair("structural", 0.5, 0.25), deaths], **stated).summary["retrofit"]
    assert (summary["aal_avoided"], summary["lives_saved"]) == close((50, 0.004))


def test_a_simulation_of_deaths():
    hazard = {"file": raster(), "sigma": 0.3}
    results = run(
        buildings=homes(), library=model("occupants"), hazard=hazard, simulation=2000, report=True, out="out"
    )
    draws = results.tables["realisations"]
    assert "loss" not in draws
    assert draws["fatalities"].mean() == pytest.approx(0.5 * math.exp(0.3**2 / 2), rel=0.03)


def test_a_flag_replaces_a_jobs_model_of_the_same_category():
    model("occupants", name="job/v.xml")
    keys = "[general]\ncalculation_mode = scenario_risk\noccupants_vulnerability_file = v.xml\n"
    stated = {"buildings": homes(), "hazard": raster()}
    assert_only(parcelrisk.run(write("job/job.ini", keys), **stated), fatalities=0.5)
    assert_only(parcelrisk.run("job/job.ini", library=model("fatalities", 0.1), **stated), fatalities=1)
    Path("job/job.ini").write_text(keys.replace("occupants_", "structural_"))
    with pytest.raises(parcelrisk.InputError, match="structural_vulnerability_file"):
        parcelrisk.run("job/job.ini", **stated)
