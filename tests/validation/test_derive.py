"""Derived curves against the papers, published fits and results with a known answer."""

import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import parcelrisk
from parcelrisk.structures.sampling import latin_hypercube
from support import (
    AT,
    GRID,
    ROOT,
    TOWN,
    assert_mentions,
    cli,
    close,
    raster,
    reference,
    run,
    table,
    warnings_of,
)

MODELS = ROOT / "sample_data" / "derive"
SCORES = norm.ppf((np.arange(40) + 0.5) / 40) / norm.ppf((np.arange(40) + 0.5) / 40).std()
SINGLE = {"type": "single", "period": 0.5, "yield_coefficient": 0.2, "height_m": 5, "hardening": 0.05}


def from_table(columns, method, states=({"name": "s", "capacity": 0.02, "beta": 0.3},), **more):
    pd.DataFrame(columns).to_csv("results.csv", index=False)
    model = {
        "class": "C",
        "measure": "PGA",
        "units": "g",
        "results": "results.csv",
        "method": method,
        "states": states,
    }
    return parcelrisk.derive_curves(model | more).summary


def curve_of(summary, state="s"):
    return [summary["states"][state][key] for key in ("median", "beta")]


def test_the_shear_wall_of_jaw_and_hwang():
    ended = cli("derive", MODELS / "shear_wall.toml", "--out", "out")
    assert ended.exit_code == 0, ended.output
    summary, response = (
        json.loads(Path("out/summary.json").read_text("utf-8")),
        pd.read_csv("out/response.csv"),
    )
    assert summary["structure"]["frequencies_rad_s"][:2] == pytest.approx([8.680, 25.274], abs=5e-4)
    assert summary["structure"]["rayleigh"] == pytest.approx([0.5168, 0.002356], rel=2e-4)
    assert (len(response), response["demand"].nunique(), set(response["status"])) == (486, 486, {"ok"})
    means = response.groupby("intensity")["demand"].mean()
    assert list(means) == pytest.approx([0.408, 0.701, 0.983, 2.259, 6.688, 12.374], rel=0.2)
    assert_mentions(
        Path("out/report.html").read_text("utf-8"),
        *(f'id="{name}-chart"' for name in ("curves", "response", "loops", "spectra")),
    )
    again = parcelrisk.derive_curves(MODELS / "shear_wall.toml", results="out/response.csv")
    assert curve_of(again.summary, "severe") == close(curve_of(summary, "severe"))
    drifts = parcelrisk.derive_curves(
        MODELS / "shear_wall.toml",
        results="out/response.csv",
        demand="drift",
        states=[{"name": "s", "capacity": 0.01}],
    )
    assert drifts.summary["stripes"]["mean"] == close(list(response.groupby("intensity")["drift"].mean()))
    beyond = run(
        library="out/library.csv",
        buildings=table(AT[0.4], label="shear-wall"),
        hazard=raster(values=np.multiply(GRID, 2)),
    )
    assert "beyond the range" in warnings_of(beyond)
    shown = cli("library", "show", "out/library.csv").output
    assert_mentions(shown, "(holds_scatter): no")


def test_stripes_with_the_papers_statistics_give_its_table():
    """Jaw & Hwang 1988, Tables 3-V and 3-VII, and their 1% capacity."""
    stated = {
        0.045: (0.408, 0.51),
        0.075: (0.701, 0.56),
        0.1: (0.983, 0.63),
        0.2: (2.259, 0.64),
        0.4: (6.688, 0.76),
        0.6: (12.374, 0.69),
    }
    rows = [
        (level, mean * (1 + side * variation))
        for level, (mean, variation) in stated.items()
        for side in (-1, 0, 1)
    ]
    states = [{"name": "s", "capacity": 4, "beta": 0.3}]
    found = from_table(
        pd.DataFrame(rows, columns=["intensity", "demand"]),
        {"type": "stripes", "fit": "gumbel"},
        states,
        demand="ductility",
    )["states"]["s"]
    assert found["observed"][2:] == pytest.approx([5.63e-3, 0.14, 0.65, 0.85], rel=0.04)
    assert found["capacity_1_percent_of_points"] == pytest.approx(0.113, abs=0.001)


@pytest.mark.parametrize(
    ("levels", "failures", "count", "expected"),
    [
        ([0.2, 0.3, 0.4, 0.6, 0.7, 0.8, 0.9, 1.0], [0, 0, 0, 4, 6, 13, 12, 16], 40, [1.076116, 0.429237]),
        ([1, 1.5, 2], [2, 25, 43], 54, [1.572477, 0.270033]),
    ],
)
def test_maximum_likelihood_as_in_baker_2015(levels, failures, count, expected):
    method = {"type": "stripes", "fit": "likelihood"}
    summary = from_table({"intensity": levels, "analyses": count, "failures": failures}, method, [])
    assert curve_of(summary, "collapse") == close(expected)
    rows = [
        (level, 0.03 if rank < failed else 0.01)
        for level, failed in zip(levels, failures, strict=True)
        for rank in range(count)
    ]
    assert curve_of(
        from_table(
            pd.DataFrame(rows, columns=["intensity", "demand"]), method, [{"name": "s", "capacity": 0.02}]
        )
    ) == close(expected)


def test_a_cloud_gives_wens_steel_frame_with_bounds():
    levels = np.repeat(np.geomspace(0.05, 0.6, 5), 40)
    summary = from_table(
        {"intensity": levels, "demand": 0.0851 * levels**0.82 * np.exp(0.25 * np.tile(SCORES, 5))},
        {"type": "cloud"},
    )
    assert curve_of(summary) == pytest.approx([0.171, math.hypot(0.25, 0.3) / 0.82], rel=0.003)
    # The standard error of a mean of 200, in terms of intensity.
    assert summary["states"]["s"]["beta_u"] == pytest.approx(0.25 / 0.82 / math.sqrt(200), rel=0.2)


def test_a_cloud_counts_its_collapses():
    levels, scores = np.repeat(np.geomspace(0.2, 2, 20), 40), np.tile(SCORES, 20)
    columns = {
        "intensity": levels,
        "demand": 0.02 * levels * np.exp(0.2 * np.random.default_rng(1).permutation(scores)),
        "collapsed": levels > np.exp(0.3 * scores),
    }
    states = [{"name": "s", "capacity": 0.02}, {"name": "gone", "capacity": "collapse"}]
    summary = from_table(columns, {"type": "cloud"}, states)
    assert curve_of(summary, "gone") == pytest.approx([1, 0.3], rel=0.03)
    median = summary["states"]["s"]["median"]
    assert norm.sf(math.log(median) / 0.2) * norm.sf(math.log(median) / 0.3) == pytest.approx(0.5, abs=0.04)


@pytest.mark.parametrize("top", [4, 1.1])
def test_ida_curves_that_flatten_at_a_known_intensity(top):
    """Where the levels end at 1.1 g, 40% of the curves give only a lower bound."""
    levels = np.geomspace(0.1, top, 150)
    rows = [
        (record, level, 0.02 * (level + 9 * max(level - limit, 0)) / limit)
        for record, limit in enumerate(np.exp(0.4 * SCORES))
        for level in levels
    ]
    states = [{"name": "s", "capacity": 0.004, "beta": 0.3}, {"name": "gone", "capacity": "collapse"}]
    summary = from_table(
        pd.DataFrame(rows, columns=["record", "intensity", "demand"]), {"type": "ida"}, states
    )
    assert curve_of(summary) == pytest.approx([0.2, 0.5], rel=0.01)
    assert curve_of(summary, "gone") == pytest.approx([1, 0.4], abs=0.02)


def test_a_demand_curve_has_carbondales_corrections():
    """Wen et al. 2004, section 2.3.4.2: C_D is 1.07 and 1.13 at δ = 0.5."""
    chances = np.repeat([0.1, 0.02], 3)
    levels = np.exp(-6.85 + 2.07 * norm.isf(chances))
    columns = {
        "intensity": levels,
        "demand": 0.1 * levels * np.tile([0.7, 1, 1.3], 2),
        "return_period": -50 / np.log1p(-chances),
    }
    curve = from_table(
        columns,
        {"type": "uniform_hazard"},
        [{"name": "s", "capacity": 0.004, "beta": math.sqrt(math.log(1.16))}],
    )["demand_curve"]
    assert curve["c_d"][0] == pytest.approx([1.07, 1.13], abs=0.01)
    # Demand is proportional to intensity, so the two dispersions simply add.
    assert curve["p_50_years"][0] == pytest.approx(
        norm.sf((math.log(0.04) + 6.85) / math.hypot(2.07, 0.5)), rel=0.02
    )


def test_the_modal_estimate_of_two_equal_storeys():
    structure = {
        "type": "stick",
        "units": "kN-m",
        "masses": [100, 100],
        "heights": 3,
        "stiffnesses": 1e5,
        "yield_drift": 0.01,
    }
    model = {
        "class": "C",
        "measure": "PGA",
        "structure": structure,
        "states": [{"name": "s", "capacity": 0.005}],
    }
    model |= {
        "motions": {"type": "spectrum", "periods": [0, 0.1, 1], "sa_g": [0.2, 0.5, 0.5]},
        "method": {"type": "modal", "bias": 1.1, "variation": 0.3},
    }
    # The modes take 94.7% and 5.3% of the mass.
    drift = 2.5 * 9.80665 * 200 * math.hypot(0.5 + 0.2 * 5**0.5, 0.5 - 0.2 * 5**0.5) / 1e5 / 3
    assert curve_of(parcelrisk.derive_curves(model).summary) == close(
        [0.005 / drift / 1.1 * math.sqrt(1.09), math.sqrt(math.log(1.09))]
    )


def test_rocking_governs_the_memphis_wall():
    """Wen et al. 2004, Table 4.1.1."""
    modes = ("sliding", "rocking", "diagonal_tension", "toe_crushing")
    piers = [
        {"strengths": dict(zip(modes, forces, strict=True))}
        for forces in ((34.29, 13.46, 25.77, 14.62), (38.34, 30.79, 58.93, 33.45))
    ]
    structure = {
        "type": "masonry",
        "units": "kip-in",
        "storeys": [{"mass": 0.3, "height": 200, "stiffness": 400, "piers": piers}],
    }
    model = {
        "class": "C",
        "measure": "PGA",
        "structure": structure,
        "states": [{"name": "s", "capacity": 0.003}],
    }
    model |= {
        "motions": {"type": "kanai_tajimi", "ground_omega": 15},
        "method": {"type": "cloud", "range": [0.1, 1]},
    }
    (wall,) = parcelrisk.derive_curves(model).summary["structure"]["walls"]
    assert (wall["mode"], wall["strength"]) == ("rocking", pytest.approx(44.26, abs=0.011))


def test_a_latin_hypercube_fills_each_stratum_and_keeps_its_correlation():
    target = np.array([[1, 0.7, 0], [0.7, 1, 0], [0, 0, 1]])
    drawn = latin_hypercube(np.random.default_rng(1), 25, target)
    assert (np.arange(25) == np.sort(np.floor(25 * drawn), axis=0).T).all()
    assert np.corrcoef(norm.ppf(drawn).T) == pytest.approx(target, abs=0.05)


def test_derived_masonry_drives_the_town():
    derived = parcelrisk.derive_curves(MODELS / "masonry.toml", out="out")
    results = parcelrisk.run(
        TOWN / "study.toml",
        out=None,
        library=["hazus", "out/library.csv"],
        classes={"map": {"URM": "library:URM"}},
    )
    ours, complete = results.buildings.query("`class` == 'URM'"), derived.summary["states"]["complete"]
    assert_mentions(Path("out/report.html").read_text("utf-8"), 'id="response-chart"')
    assert (len(ours), results.summary["assessed"]) == (889, 3023)
    expected = norm.cdf(
        np.log(ours["im_PGA"] / complete["median"]) / math.hypot(complete["beta"], complete["beta_u"])
    )
    assert ours["p_complete"].to_numpy() == pytest.approx(expected, abs=1e-9)


def test_the_concrete_frame_gives_a_matrix_that_runs():
    derived = parcelrisk.derive_curves(MODELS / "concrete_frame.toml", samples=30, out="out")
    response = derived.tables["response"]
    assert_mentions(Path("out/report.html").read_text("utf-8"), 'id="spectra-chart"')
    assert (response["park_ang"] <= response["park_ang_storey"] + 1e-12).all()
    mmi = raster(values=np.full((2, 2), 9), names=("MMI",), units="")
    found = run(
        library=derived.tables["matrix"], hazard=mmi, buildings=table(AT[0.2], label="concrete-frame")
    ).buildings
    assert found["p_none"][0] == close(derived.tables["matrix"]["IX"][0])


def test_a_suite_of_real_records_matched_to_a_target():
    motions = {
        "type": "records",
        "files": f"{reference('records')}/*.AT2",
        "count": 3,
        "target": {"periods": [0.1, 0.5, 2], "sa_g": [0.7, 0.8, 0.15]},
    }
    model = {
        "class": "C",
        "measure": "SA(0.5)",
        "demand": "ductility",
        "structure": SINGLE,
        "motions": motions,
        "out": "out",
    }
    model |= {
        "method": {"type": "stripes", "levels": [0.1, 0.3, 0.5, 0.9]},
        "states": [{"name": "s", "capacity": 2, "beta": 0.3}],
    }
    results = parcelrisk.derive_curves(model)
    assert list(results.tables["response"].query("intensity == 0.1")["demand"]) == pytest.approx(
        [0.5] * 3, rel=0.01
    )
    assert "only 3 pairs" in warnings_of(results)
    assert_mentions(Path("out/report.html").read_text("utf-8"), 'id="spectra-chart"')


def test_analyses_that_fail_are_counted_and_reported():
    columns = {
        "intensity": np.repeat([0.2, 0.4, 0.8], 4),
        "demand": np.geomspace(0.005, 0.06, 12),
        "status": ["ok"] * 11 + ["not converged"],
    }
    summary = from_table(columns, {"type": "stripes"})
    assert (summary["analyses"], summary["outcomes"]["not_converged"], summary["stripes"]["collapses"]) == (
        12,
        1,
        [0, 0, 1],
    )
    assert "1 of 12 analyses ended as not_converged" in summary["warnings"][0]


def test_a_tables_units_and_its_column_of_convergence():
    columns = {"demand": np.geomspace(0.005, 0.06, 12), "converged": [1] * 11 + [0], "analyst": "A"}
    levels = np.repeat([0.2, 0.4, 0.8], 4)
    summary = from_table({"intensity (m/s2)": 9.80665 * levels} | columns, {"type": "stripes"}, units=None)
    assert (summary["levels"], summary["outcomes"]["not_converged"]) == (close([0.2, 0.4, 0.8]), 1)
    assert '"analyst" are not used' in summary["assumptions"][-1]
    for header, units, said in (("intensity (m/s2)", "g", "g and m/s2"), ("intensity", None, "State them")):
        with pytest.raises(parcelrisk.InputError, match=said):
            from_table({header: levels} | columns, {"type": "stripes"}, units=units)


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"structure": {"dampng": 0.1}}, 'Did you mean "damping"'),
        ({"structure": {"type": "tower"}}, "needs a type"),
        ({"structure": {"units": "N-m"}}, "height of a storey"),
        ({"structure": {"heights": [180, 156]}}, "2 values for 5 storeys"),
        ({"structure": {"damping": 5}}, "structure.damping"),
        ({"variables": {"colour": [1, 2]}}, '"colour" is no number'),
        (
            {"variables": {"damping": {"distribution": "normal", "mean": 0.05, "variation": 1}}},
            "variables, sample",
        ),
        ({"variables": {"damping": {"distribution": "normal", "mean": 0.05}}}, "mean and variation"),
        ({"method": {"levels": [0.001, 0.002]}}, "add higher levels"),
        ({"measure": "MMI"}, "--matrix"),
        ({"demand": "park_ang"}, "ultimate_drift"),
        ({"demand": "drift"}, "0.02 for 2%"),
        ({"samples": 10_001}, "samples"),
        ({"structure": {"cracking": 0.5}}, "would have no effect"),
        ({"structure": {"yield_drift": 0.2}}, "yield_drift"),
        ({"method": {"form": "table"}, "beta_u": 0.3}, "no beta_u"),
        ({"method": {"type": "ida", "levels": [0.4, 0.6]}}, "Add a lower level"),
        ({"demand": "drift", "states": [{"name": "s", "capacity": 0.2}]}, "beyond the collapse_drift"),
        ({"motions": [{"type": "kanai_tajimi", "ground_omega": omega} for omega in (8, 25)]}, "which differ"),
    ],
    ids=str,
)
def test_faults(changes, said):
    with pytest.raises(parcelrisk.InputError) as raised:
        parcelrisk.derive_curves(MODELS / "shear_wall.toml", **{"samples": 9, "out": "out"} | changes)
    assert said in str(raised.value)
    assert not Path("out").exists()
