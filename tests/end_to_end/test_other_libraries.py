"""Libraries in OpenQuake's and pelicun's formats, and export to NRML."""

import math

import pytest

from support import (
    AT,
    LOSS,
    assert_mentions,
    cli,
    close,
    nrml,
    raster,
    refusal,
    run,
    table,
    warnings_of,
    write,
)


def moments(median, beta=0.5):
    mean = median * math.exp(beta**2 / 2)
    return f'mean="{mean}" stddev="{mean * math.sqrt(math.expm1(beta**2))}"'


STATES = "<limitStates>minor major</limitStates>"
CONTINUOUS = f"""<fragilityModel>{STATES}<fragilityFunction id="C" format="continuous" shape="logncdf">
<imls imt="PGA" minIML="0.1" maxIML="0.4"/><params ls="major" {moments(0.4)}/>
<params ls="minor" {moments(0.2)}/>
</fragilityFunction></fragilityModel>"""
RATIOS = f"""<consequenceModel lossCategory="structural">{STATES}<consequenceFunction id="C" dist="LN">
<params ls="minor" mean="0.1" stddev="0"/><params ls="major" mean="1" stddev="0"/></consequenceFunction>
</consequenceModel>"""
PELICUN = (
    "ID,Incomplete,Demand-Type,Demand-Unit,LS1-Family,LS1-Theta_0,LS1-Theta_1,LS2-Family,LS2-Theta_0,"
    "LS2-Theta_1,LS2-DamageStateWeights\n"
    "C,0,Peak Ground Acceleration,mps2,lognormal,1.96133,0.5,lognormal,3.92266,0.5,0.75 | 0.25\n"
    "D,1,Peak Ground Acceleration,g,,,,,,,\n"
)


def test_mean_and_stddev_are_of_the_intensity_itself():
    model = """<fragilityModel><limitStates>hit</limitStates><fragilityFunction id="C" format="continuous">
    <imls imt="PGA"/><params ls="hit" mean="0.3" stddev="0.15"/></fragilityFunction></fragilityModel>"""
    results = run(library=nrml("f.xml", model), buildings=table(AT[0.3]))
    assert results.buildings["p_hit"][0] == pytest.approx(0.59336, abs=1e-5)


def test_intensity_is_clamped_and_that_survives_export_to_csv():
    assert cli("library", "export", nrml("f.xml", CONTINUOUS), "--out", "f.csv").exit_code == 0
    for library in ("f.xml", "f.csv"):
        results = run(
            library=library,
            consequences=nrml("q.xml", RATIOS),
            hazard=raster(values=[[0.01, 0.2], [0.3, 0.9]]),
            buildings=table(AT[0.1], AT[0.2], AT[0.4]),
        )
        assert list(results.buildings["loss"]) == close(list(LOSS.values()))
        assert "for 2 buildings" in warnings_of(results)


@pytest.mark.parametrize(
    ("model", "column", "expected"),
    [
        (
            f"""<fragilityModel format="continuous">{STATES}<ffs type="lognormal"><taxonomy>C</taxonomy>
            <IML IMT="PGA" imlUnit="g" minIML="0.01" maxIML="9"/><ffc ls="minor">
<params {moments(0.2)}/></ffc>
            <ffc ls="major"><params {moments(0.4)}/></ffc></ffs></fragilityModel>""",
            "p_none",
            0.5,
        ),
        (
            f"""<fragilityModel format="discrete">{STATES}<ffs noDamageLimit="0.1"><taxonomy>C</taxonomy>
            <IML IMT="PGA">0.3 0.5</IML><ffd ls="minor"><poEs>0.8 1</poEs></ffd>
            <ffd ls="major"><poEs>0.2 1</poEs></ffd></ffs></fragilityModel>""",
            "p_minor",
            0.3,
        ),
        (
            """<vulnerabilityModel><discreteVulnerabilitySet><IML IMT="PGA">0.1 0.3</IML>
            <discreteVulnerability vulnerabilityFunctionID="C"><lossRatio>0.1 0.5</lossRatio>
            </discreteVulnerability></discreteVulnerabilitySet></vulnerabilityModel>""",
            "loss",
            30000,
        ),
        (
            """<vulnerabilityModel><vulnerabilityFunction id="C" dist="PM"><imls imt="PGA">0.1 0.3</imls>
            <probabilities lr="0">1 0.5</probabilities><probabilities lr="0.8">0 0.5</probabilities>
            </vulnerabilityFunction></vulnerabilityModel>""",
            "loss",
            20000,
        ),
    ],
)
def test_older_and_rarer_forms(model, column, expected):
    assert run(library=nrml("f.xml", model, "0.4")).buildings[column][0] == close(expected)


@pytest.mark.parametrize(
    ("declared", "saved"), [("UTF-8", "utf-16"), ("UTF-8", "cp1252"), ("ISO-8859-1", "latin-1")]
)
def test_xml_in_any_encoding_whatever_it_declares(declared, saved):
    text = f'<?xml version="1.0" encoding="{declared}"?><nrml>{CONTINUOUS}</nrml>'.replace(
        '"C"', '"Mampostería"'
    )
    results = run(library=write("f.xml", text, saved), buildings=table(AT[0.2], label="Mampostería"))
    assert results.buildings["p_none"][0] == close(0.5)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('ls="major"', 'ls="huge"', "huge"),
        ("logncdf", "normal", "logncdf"),
        ('"0.1"', '"0,1"', "minIML"),
        ('"PGA"', '""', "imt"),
    ],
)
def test_a_faulty_function_is_named(old, new, words):
    assert_mentions(refusal(library=nrml("f.xml", CONTINUOUS.replace(old, new))), "f.xml", '"C"', words)


@pytest.mark.parametrize(
    ("library", "label", "measure", "units", "value"),
    [
        ("hazus", "W1-PC", "PGA", "g", 0.4),
        ("ems98", "B", "MMI", None, 7.5),
        ("rossetto-elnashai", "infilled-frame", "SA(0.125)", "g", 0.8),
    ],
)
def test_a_library_exported_to_nrml_gives_the_same_damage(library, label, measure, units, value):
    assert cli("library", "export", library, "--out", "f.xml").exit_code == 0
    assert cli("library", "export", library, "--as", "consequences", "--out", "q.xml").exit_code == 0
    stated = {
        "buildings": table(AT[0.2], label=label),
        "hazard": raster(values=[[value] * 2] * 2, names=(measure,), units=units),
    }
    original, exported = run(library=library, **stated), run(library="f.xml", consequences="q.xml", **stated)
    assert list(exported.summary["states"].values()) == close(list(original.summary["states"].values()))
    assert exported.summary["loss"] == close(original.summary["loss"])


def test_a_mean_loss_function_is_exported_as_vulnerability():
    write("v.csv", "class,measure,units,intensity,loss_ratio\nC,PGA,%g,10,0.1\nC,PGA,%g,30,0.5\n")
    assert cli("library", "export", "v.csv", "--out", "v.xml").exit_code == 0
    assert run(library="v.xml").summary["loss"] == close(30000)


def test_pelicuns_damage_states_are_weighted_within_a_limit_state():
    repair = (
        "ID,Incomplete,Quantity-Unit,DV-Unit,DS1-Theta_0,DS2-Theta_0,DS3-Theta_0\nC-Cost,0,1 "
        "EA,loss_ratio,0.1,0.9,1.3\n"
    )
    results = run(library=write("p.csv", PELICUN), consequences=write("r.csv", repair))
    assert results.summary["loss"] == close(LOSS[0.2])
    assert_mentions(warnings_of(results), '"D"', "incomplete")
