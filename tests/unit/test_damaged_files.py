"""Damaged files get a clear error or a sound result, and never a traceback."""

import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import settings as examples
from hypothesis import strategies as st

import parcelrisk
from support import AT, CLASS_C, LOSS, close, gzipped, settings, shakemap, table, workbook, write, zipped

CURVE = '<params ls="a" mean="0.2" stddev="0.1"/><params ls="b" mean="0.4" stddev="0.2"/>'
FILES = {
    "job.ini": "[general]\ncalculation_mode = scenario_damage\nexposure_file = e.xml\nfragility_file "
    "= f.xml\n"
    "sites_csv = s.csv\ngmfs_csv = g.csv\nconsequence_file = {'taxonomy': 'q.csv'}\nasset_hazard_distance = "
    "5\n"
    "taxonomy_mapping_csv = m.csv\nregion = 11 41, 12 41, 12 42, 11 42\naggregate_by = taxonomy\n",
    "e.xml": '<nrml><exposureModel><conversions><area type="per_asset"/><costTypes><costType '
    'name="structural" '
    'type="per_area"/></costTypes></conversions><assets>a.csv</assets></exposureModel></nrml>',
    "a.csv": "id,lon,lat,taxonomy,number,area,structural,day\nx,11.5,41.5,K,2,50,1000,3\n"
    "y,11.5,41.5,K,1,5,9,3\n",
    "f.xml": '<nrml><fragilityModel><limitStates>a b</limitStates><fragilityFunction id="C" '
    'format="continuous">'
    f'<imls imt="PGA" minIML="0.01" maxIML="2"/>{CURVE}</fragilityFunction><fragilityFunction id="D" '
    'format="discrete"><imls imt="PGA" noDamageLimit="0.05">0.1 0.3</imls><poes ls="a">0.2 0.6</poes>'
    '<poes ls="b">0.1 0.2</poes></fragilityFunction></fragilityModel></nrml>',
    "s.csv": "site_id,lon,lat\n0,11.5,41.5\n1,10.5,41.5\n",
    "g.csv": "site_id,event_id,gmv_PGA\n0,0,0.2\n0,1,0.3\n1,0,0.1\n",
    "q.csv": "risk_id,consequence,loss_type,a,b\nC,losses,structural,0.1,1\nD,losses,structural,0.1,1\n",
    "m.csv": "taxonomy,risk_id,weight\nK,C,0.5\nK,D,0.5\n",
}
ALONE = {
    "grid.xml": ("hazard", None),
    "zones.csv": ("hazard", 'MMI,pga_g,wkt\nVII,0.2,"POLYGON((11 41,12 41,12 42,11 42,11 41))"\n'),
    "b.csv": (
        "buildings",
        'class;value;geometry\nC;1.000,5;{"type": "Point", "coordinates": [11.5, 41.5]}\n',
    ),
    "l.csv": ("library", CLASS_C + "T,MMI,,hit,7,0.2,1\n"),
    "p.csv": (
        "library",
        "ID,Demand-Type,Demand-Unit,LS1-Family,LS1-Theta_0,LS1-Theta_1,LS1-DamageStateWeights\n"
        "C,Peak Ground Acceleration,g,lognormal,0.2,0.5,0.9 | 0.1\n",
    ),
    "v.xml": (
        "library",
        '<nrml><vulnerabilityModel><vulnerabilityFunction id="C"><imls imt="PGA">0.1 0.3</imls>'
        "<meanLRs>0.1 0.5</meanLRs></vulnerabilityFunction></vulnerabilityModel></nrml>",
    ),
}
JUNK = [
    b"",
    b"0",
    b"-1",
    b"nan",
    b"1e999",
    b"1e-320",
    b"1e300",
    b'"',
    b"<",
    b"\n",
    b",",
    b"\xff",
    b"\0",
    b"{",
    b"x" * 300,
]
DAMAGE = st.lists(
    st.tuples(st.integers(0, 997), st.sampled_from([*JUNK, "cut", "twice"])), min_size=1, max_size=2
)


def damage(name, changes):
    pieces = re.findall(rb"[\w.]+|.", Path(name).read_bytes(), re.DOTALL)
    for place, change in changes:
        at = place * 7919 % max(len(pieces), 1)
        if change == "cut":
            del pieces[at:]
        else:
            pieces[at : at + 1] = pieces[at : at + 1] * 2 if change == "twice" else [change]
    Path(name).write_bytes(b"".join(pieces))


def outcome(study=None, **stated):
    """The table of buildings, or None for a refusal."""
    try:
        found = parcelrisk.run(study, **stated).buildings
    except parcelrisk.InputError as error:
        if all(len(fault) > 20 for fault in error.faults) and error.faults:
            return None
        raise
    shares = found.loc[found["status"] == "ok"].filter(regex="^p_").to_numpy()
    assert (shares >= 0).all()
    assert not shares.size or shares.sum(axis=1) == pytest.approx(1)
    assert "loss" not in found or not (found["loss"] < 0).any()
    return found


@pytest.mark.parametrize("name", FILES)
@examples(max_examples=40)
@given(DAMAGE)
def test_a_job_with_a_damaged_file(name, changes):
    for own, text in FILES.items():
        write(own, text)
    damage(name, changes)
    outcome("job.ini")


@pytest.mark.parametrize("name", ALONE)
@examples(max_examples=40)
@given(DAMAGE)
def test_a_damaged_input(name, changes):
    key, text = ALONE[name]
    damage(write(name, text) if text else shakemap(), changes)
    outcome(**settings(**{key: name}))


@pytest.mark.parametrize("kind", ["xlsx", "zip", "gz"])
@examples(max_examples=40)
@given(DAMAGE)
def test_a_damaged_archive_is_refused_or_right(kind, changes):
    rows = [["class", "value", "lon", "lat"], ["C", 100000, 11.5, 41.5]]
    name = {
        "xlsx": workbook("b.xlsx", s=rows),
        "zip": zipped("b.zip", table(AT[0.2])),
        "gz": gzipped(table(AT[0.2])),
    }[kind]
    damage(name, changes)
    found = outcome(**settings(buildings=name))
    assert found is None or list(found["loss"]) == close([LOSS[0.2]])


def test_the_undamaged_files_run():
    for name, text in FILES.items():
        write(name, text)
    assert outcome("job.ini") is not None
    for name, (key, text) in ALONE.items():
        assert outcome(**settings(**{key: write(name, text) if text else shakemap()})) is not None
