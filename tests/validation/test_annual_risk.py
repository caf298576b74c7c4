"""Annual risk against closed forms, the papers, OpenQuake, and plain quadrature."""

import json
import math
import re
import xml.etree.ElementTree as ElementTree
from pathlib import Path
from statistics import NormalDist

import geopandas
import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import parcelrisk
from support import (
    AT,
    CLASS_C,
    HEADER,
    MATRIX_M,
    assert_mentions,
    cli,
    close,
    mean_ratio,
    power_law_maps,
    power_law_rate,
    raster,
    reference,
    run,
    table,
    warnings_of,
    write,
)

PERIODS = (100, 250, 475, 1000, 2475, 5000, 10_000)
POWER_LAW = {"hazard_model": "power_law"}
JOBS = """
    cd_continuous_t1 cd_continuous_t50 cd_discrete_steps1 cd_discrete_steps4
    qa_cd_case_1_continuous qa_cd_case_1_interpolation
"""


def quadrature(intensities, rates, fragility):
    """Mid-point sums over 200,000 steps, with the last slope carried on for 25 units of ln(rate)."""
    x, y = np.log(intensities), np.log(rates)
    x, y = np.append(x, x[-1] + 25 * (x[-1] - x[-2]) / (y[-2] - y[-1])), np.append(y, y[-1] - 25)
    edges = np.linspace(x[0], x[-1], 200_001)
    return -np.diff(np.exp(np.interp(edges, x, y))) @ fragility(np.exp((edges[1:] + edges[:-1]) / 2))


@pytest.mark.parametrize("k", [0.98, 2, 2.5])
def test_a_power_law_gives_eq_4_3_10(k):
    results = run(hazard=power_law_maps(k, PERIODS), annual=POWER_LAW | {"years": 30})
    (row,) = results.buildings.to_dict("records")
    minor, major = (power_law_rate(k, median, 0.5) for median in (0.2, 0.4))
    assert [row["rate_minor"], row["rate_major"]] == pytest.approx([minor, major], rel=0.01)
    assert row["aal"] == results.summary["aal"] == pytest.approx(1e5 * (0.1 * minor + 0.9 * major), rel=0.01)
    assert row["p_major"] == pytest.approx(1 - math.exp(-30 * row["rate_major"]))
    assert row["p_none"] == pytest.approx(math.exp(-30 * row["rate_minor"]))
    assert row["loss_475"] == close(1e5 * mean_ratio(0.3, (0.2, 0.4), 0.5, (0.1, 1)))


def test_the_share_from_outside_the_maps():
    results, low, high = (
        run(hazard=power_law_maps(2, (100, 2475)), annual=POWER_LAW),
        *(0.3 * (period / 475) ** 0.5 for period in (100, 2475)),
    )
    ends = 0.3 / 475**0.5, high
    parts = [
        quadrature(ends, (1, 1 / 2475), lambda x, keep=keep: keep(x) * norm.cdf(np.log(x / 0.4) / 0.5))
        for keep in (lambda x: x < low, lambda x: x > high, np.ones_like)
    ]
    found = results.summary["annual"]["outside_range"]["rate_major"]
    assert [found["below"], found["above"]] == pytest.approx(np.array(parts[:2]) / parts[2], rel=2e-3)
    assert results.buildings["aal_outside"][0] == close(
        sum(results.summary["annual"]["outside_range"]["aal"].values())
    )


def test_crossing_curves_and_a_no_damage_limit():
    rows = "C,PGA,g,minor,0.2,0.3,0.1,0.05\nC,PGA,g,major,0.3,0.8,1,0.05\n"
    library = write("x.csv", HEADER.replace("\n", ",no_damage_limit\n") + rows)
    row = run(hazard=power_law_maps(2, PERIODS), library=library, annual=POWER_LAW).buildings.iloc[0]

    def minor(x):
        return (x > 0.05) * np.maximum(norm.cdf(np.log(x / 0.2) / 0.3), norm.cdf(np.log(x / 0.3) / 0.8))

    assert row["rate_minor"] == pytest.approx(
        quadrature((0.3 / 475**0.5, 0.3), (1, 1 / 475), minor), rel=1e-3
    )


def test_a_matrix_takes_degrees_as_the_logarithms_that_they_are():
    maps = [
        {
            "file": raster(f"{degree}.tif", np.full((2, 2), degree), names=("MMI",), units=""),
            "return_period": period,
        }
        for degree, period in ((6, 100), (8, 10_000))
    ]
    row = run(
        hazard=maps, library=write("m.csv", MATRIX_M), buildings=table(AT[0.2], label="M"), annual=POWER_LAW
    ).buildings.iloc[0]
    # The rate is 10^(4 - I), and the matrix rises by 0.1, 0.3 and 0.4 over the degrees from V to VIII.
    expected = sum(
        rise * 0.9 * 10.0 ** (4 - degree) / math.log(10) for degree, rise in ((5, 0.1), (6, 0.3), (7, 0.4))
    )
    assert row["rate_major"] == close(expected)


@pytest.mark.parametrize(
    ("dispersions", "recomputed"),
    [((0.3, 0.3, 0.3, 0.33), (3.71, 2.01, 1.23, 0.70)), ((0.6, 0.6, 0.6, 0.33), (4.00, 2.21, 1.38, 0.70))],
)
def test_memphis_masonry(dispersions, recomputed):
    """Wen et al. 2004, Tables 4.1.3 to 4.1.5, as recomputed from their inputs."""
    rows = [
        f"C,PGA,g,s{state},{(drift / 0.747) ** (1 / 1.02)},{math.hypot(0.107, beta) / 1.02},1\n"
        for state, (drift, beta) in enumerate(zip((0.3, 0.6, 1, 1.74), dispersions, strict=True))
    ]
    maps = [
        {
            "file": raster(f"{shaking}.tif", np.full((2, 2), shaking)),
            "return_period": -50 / math.log(1 - chance),
        }
        for shaking, chance in ((0.11, 0.1), (0.78, 0.02))
    ]
    results = run(
        hazard=maps, library=write("m.csv", HEADER + "".join(rows)), annual={"hazard_model": "lognormal"}
    )
    reached = results.buildings.filter(regex="^p_s").to_numpy()[0, ::-1].cumsum()[::-1]
    assert 100 * reached == pytest.approx(recomputed, rel=0.01)
    assert 100 * results.tables["limit_states"]["p_50_years"].to_numpy() == pytest.approx(
        recomputed, rel=0.01
    )


def test_the_steel_frame():
    """Wen et al. 2004, section 4.3: k = 0.98 and β = 0.45 make a factor of 1.10."""
    maps = power_law_maps(0.98, PERIODS, "SA(1.86)", 0.03)
    results = run(hazard=maps, library="wen", buildings=table(AT[0.2], label="steel"), annual=POWER_LAW)
    collapse = results.tables["limit_states"].iloc[-1]
    assert collapse["k"] == close(0.98)
    assert collapse["rate_mean"] / collapse["rate_at_median"] == pytest.approx(1.10, abs=0.005)
    assert results.buildings["rate_incipient_collapse"][0] == pytest.approx(
        1.10 * (1.042 / 0.03) ** -0.98 / 475, rel=0.005
    )


def test_carbondale():
    """Wen et al. 2004, section 2.3.4.2, for capacities at the 10% and the 2% shaking."""
    shaking = {chance: math.exp(-6.85 + 2.07 * NormalDist().inv_cdf(1 - chance)) for chance in (0.1, 0.02)}
    maps = [
        {"file": raster(f"{chance}.tif", np.full((2, 2), value)), "return_period": -50 / math.log(1 - chance)}
        for chance, value in shaking.items()
    ]
    rows = "".join(f"C,PGA,g,s{state},{value},0.5,1\n" for state, value in enumerate(shaking.values()))
    found = run(hazard=maps, library=write("m.csv", HEADER + rows)).tables["limit_states"]
    assert found[["lambda", "zeta"]].to_numpy()[0] == close([-6.85, 2.07])
    expected = [[0.618, 1.05, 1.07], [1.0, 1.13, 1.13]]
    assert found[["sensitivity", "c_f", "c_d"]].to_numpy() == pytest.approx(np.array(expected), abs=0.01)


def test_confidence_follows_eqs_2_3_3_to_2_3_8():
    confidence = {"beta_u": 0.25}
    results = run(
        hazard=power_law_maps(2, PERIODS),
        confidence=confidence,
        annual=POWER_LAW | {"hazard_beta_u": 0.4},
        acceptance={"rates": {"major": 0.003}},
    )
    median, spread = power_law_rate(2, 0.4, 0.5) * math.exp(0.4**2 / 2), 2 * 0.25
    expected = [
        median * math.exp(spread**2 / 2),
        median * math.exp(-1.644854 * spread),
        median * math.exp(1.644854 * spread),
    ]
    assert results.buildings[["rate_major", "rate_major_low", "rate_major_high"]].to_numpy()[
        0
    ] == pytest.approx(expected, rel=1e-3)
    row = results.tables["limit_states"].iloc[1]
    assert list(row[["rate_mean", "rate_low", "rate_high"]]) == close(expected)
    assert row["confidence"] == close(NormalDist().cdf(math.log(0.003 / median) / spread))
    assert row["high_confidence_capacity"] == close(0.4 * math.exp(-1.645 * 0.75))


def fragilities(path):
    """By class: its measure, and its curves as OpenQuake's manual defines them."""
    found = {}
    for function in ElementTree.parse(path).iterfind(".//{*}fragilityFunction"):
        levels = function.find("{*}imls")
        limit = float(levels.get("noDamageLimit") or 0)

        def curves(x, function=function, levels=levels, limit=limit):
            if function.get("format") == "discrete":
                knots = [limit, *map(float, levels.text.split())]
                return np.column_stack(
                    [
                        np.interp(x, knots, [0, *map(float, own.text.split())]) * (x >= limit)
                        for own in function.iterfind("{*}poes")
                    ]
                )
            x = np.clip(x, float(levels.get("minIML")), float(levels.get("maxIML")))
            mean, deviation = np.array(
                [
                    [float(own.get(key)) for own in function.iterfind("{*}params")]
                    for key in ("mean", "stddev")
                ]
            )
            beta = np.sqrt(np.log1p((deviation / mean) ** 2))
            return norm.cdf(np.log(x[:, None] / mean) / beta + beta / 2) * (x[:, None] > limit)

        found[function.get("id")] = levels.get("imt"), curves
    return found


@pytest.mark.parametrize("job", JOBS.split())
def test_classical_damage(job):
    folder = reference("../openquake") / job
    results = parcelrisk.run(folder / "job.ini")
    buildings, years = results.buildings, results.summary["annual"]["years"]
    ours = buildings.filter(regex="^p_").to_numpy()
    engine = pd.read_csv(folder / "expected.csv", index_col="id").loc[buildings["id"]].to_numpy()
    assert ours == pytest.approx(engine / buildings[["count"]].to_numpy(), abs=0.03)

    classes, hazard = fragilities(next(folder.glob("fragility*.xml"))), {}
    for path in folder.glob("hazard_curves*.csv"):
        title = path.read_text("utf-8").partition("\n")[0]
        hazard[title.split("imt='")[1].split("'")[0]] = (
            pd.read_csv(path, skiprows=1),
            float(title.split("investigation_time=")[1].split(",")[0]),
        )
    mapping = (
        pd.read_csv(path).to_numpy()
        if (path := folder / "taxonomy_mapping.csv").exists()
        else [(name, name, 1) for name in classes]
    )
    for found, building in zip(ours, buildings.itertuples(), strict=True):
        expected = 0
        for _, name, weight in (row for row in mapping if row[0] == building.taxonomy):
            measure, curves = classes[name]
            sites, time = hazard[measure]
            site = sites.filter(like="poe").iloc[
                np.hypot(sites["lon"] - building.geometry.x, sites["lat"] - building.geometry.y).argmin()
            ]
            rates = quadrature(
                [float(key[4:]) for key in site.index], -np.log1p(-site.to_numpy()) / time, curves
            )
            expected += weight * -np.diff([1, *-np.expm1(-years * rates), 0])
        assert found == pytest.approx(expected, rel=0.005)


def test_usgs_curves():
    path = reference("probabilistic/usgs_nshm2014_curves_34N_118W.json")
    given = json.loads(path.read_text("utf-8"))["response"][0]
    results = run(hazard=path, buildings=table((-118.01, 34.01), (-117, 34)))
    expected = quadrature(
        given["metadata"]["xvals"], given["data"][0]["yvals"], lambda x: norm.cdf(np.log(x / 0.4) / 0.5)
    )
    assert list(results.buildings["rate_major"]) == pytest.approx([expected, math.nan], rel=1e-4, nan_ok=True)
    assert list(results.buildings["status"]) == ["ok", "outside_hazard"]
    assert "The hazard is for rock, with a Vs30 of 760 m/s" in warnings_of(results)


@pytest.mark.parametrize(
    ("name", "measure"),
    [("oq_alaska2007_hazard_curve-mean.csv", "SA(0.2)"), ("oq_hazard_curve-mean-SA0.5.csv", "SA(0.5)")],
)
def test_openquake_exports(name, measure):
    path = reference(f"probabilistic/{name}")
    sites = pd.read_csv(path, skiprows=1)
    library = write("s.csv", CLASS_C.replace("PGA", measure))
    found = run(hazard=path, library=library, buildings=table(*sites[["lon", "lat"]].to_numpy())).buildings[
        "rate_minor"
    ]
    chances, compared = sites.filter(like="poe"), 0
    for rate, row in zip(found, chances.to_numpy(), strict=True):
        if row.any():
            levels = [float(key[4:]) for key in chances.columns[row > 0]]
            assert rate == pytest.approx(
                quadrature(levels, -np.log1p(-row[row > 0]) / 50, lambda x: norm.cdf(np.log(x / 0.2) / 0.5)),
                rel=1e-3,
            )
            compared += 1
        assert (rate == 0) == (not row.any())
    assert compared


def test_seaside_from_four_maps_to_a_programme_and_a_report():
    folder = reference("probabilistic")
    maps = [
        word
        for period in (250, 500, 1000, 2500)
        for word in ("--hazard", f"{period}={folder}/PGA_{period}yr.tif")
    ]
    options = write("options.csv", "class,to,cost,per\n*-PC,*-HC,0.1,value\n*-LC,*-HC,0.08,value\n")
    ended = cli(
        *("run", "--buildings", folder / "seaside_buildings.gpkg", *maps, "--measure", "PGA", "--units", "g"),
        *("--library", "hazus", "--column", "value=appr_bldg", "--zones", folder / "seaside_zoning.gpkg"),
        *("--retrofit", options, "--budget", "5e6", "--acceptance", "--out", "out"),
    )
    assert ended.exit_code == 0, ended.output
    summary = json.loads(Path("out/summary.json").read_text("utf-8"))
    programme = geopandas.read_file("out/results.gpkg", layer="programme")
    assert 4.99e6 < programme["retrofit_cost"].sum() <= 5e6
    assert np.diff(programme["bcr"]).max() < 1e-9
    assert programme["aal_avoided"].sum() == close(summary["retrofit"]["aal_avoided"])
    assert 0 < summary["retrofit"]["aal_avoided"] < summary["aal"]
    # The first map, of 250 years, all but surely does slight damage, and none says what happens sooner.
    assert re.search(
        r"Slight</td>.*\s*<td>once in \d\d to 2[56]0 years", Path("out/report.html").read_text("utf-8")
    )
    assert_mentions(
        Path("out/report.html").read_text("utf-8"),
        'id="hazard-chart"',
        'id="retrofit-chart"',
        'id="programme"',
        "Risk as a multiple of the admissible",
    )
