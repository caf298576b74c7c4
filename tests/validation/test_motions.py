"""Records, spectra and simulated motions, against PEER, closed forms and known parameters."""

import gzip
import io
import json
import math

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter, welch

from parcelrisk.errors import Findings
from parcelrisk.formats.structural.records import read_record
from parcelrisk.structures.motions import kanai_tajimi
from parcelrisk.structures.motions.arma import ArmaModel, fit_arma
from parcelrisk.structures.motions.record import Record
from parcelrisk.structures.motions.selection import select_records
from support import cli, close, reference, write

SINE = "time (s),acc (g)\n" + "".join(
    f"{step / 200},{0.1 * math.sin(2 * math.pi * step / 200):.7f}\n" for step in range(2001)
)


def printed(*arguments):
    ended = cli("spectrum", *arguments)
    assert ended.exit_code == 0, ended.output
    return pd.read_csv(io.StringIO(ended.stdout), index_col=0).iloc[:, 0]


@pytest.mark.parametrize(("name", "key"), [("360", "h1"), ("090", "h2")])
def test_spectra_are_peers(name, key):
    peer = json.loads(gzip.decompress(reference("records/peer_nga_west2.json.gz").read_bytes()))[0]
    periods, expected = np.array(peer["period"]), np.array(peer["spectra"][1][key])
    found = printed(
        reference(f"records/RSN8883_14383980_13849{name}.AT2"), "--periods", ",".join(map(str, periods))
    )
    assert (found.index.name, found.name) == ("period", "sa_g")
    for rows, tolerance in (((periods >= 0.1) & (periods <= 10), 0.01), (periods < 0.1, 0.03)):
        assert found.to_numpy()[rows] == pytest.approx(expected[rows], rel=tolerance)


@pytest.mark.parametrize(
    ("name", "count", "step", "pga"),
    [
        ("NIS090.AT2", 4096, 0.01, 0.503),
        ("RSN6_IMPVALL.I_I-ELC180-hor1.AT2", 5372, 0.01, 0.281),
        ("RSN753_LOMAP_CLS000-hor1.AT2", 7997, 0.005, 0.645),
        ("elCentro.AT2", 1559, 0.02, 0.319),
        ("elcentro_chopra.csv", 1560, 0.02, 0.319),
        ("HL.DLFA..HNE.D.20190728.160908.C.ACC.ASC", 13876, 0.005, 0.227973 / 980.665),
    ],
)
def test_real_files(name, count, step, pga):
    record = read_record(reference(f"records/{name}"), Findings())
    assert (len(record.accelerations_g), record.step_s, record.pga_g) == (
        count,
        step,
        pytest.approx(pga, rel=2e-3),
    )


def test_the_measures_of_a_sine():
    found = printed(write("sine.csv", SINE), "--measures")
    expected = {
        "PGA": 0.1,
        "PGV": 98.0665 / math.pi,
        "arias": math.pi / 2 * 9.80665 * 0.05,
        "duration": 9,
        "rms": 0.1 / math.sqrt(2),
    }
    assert found.to_dict() == pytest.approx(expected, rel=1e-3)
    # Ten cycles of resonance.
    assert printed("sine.csv", "--periods", "1")[1] == pytest.approx(1 - math.exp(-math.pi), rel=0.01)
    band = printed("sine.csv", "--periods", ",".join(map(str, np.linspace(1.5, 2.5, 200)))).mean()
    assert printed("sine.csv", "--measure", "SA(1.5-2.5)")["SA(1.5-2.5)"] == pytest.approx(band, rel=0.005)


def test_the_inelastic_spectrum_of_a_step():
    """Undamped and elastic-plastic, a sudden force needs a strength of 2μ / (2μ - 1) times itself."""
    step = write("step.txt", "0.1\n" * 300 + "".join(f"{value}\n" for value in np.linspace(0.1, 0, 900)))
    found = printed(
        step, "--units", "g", "--time-step", 0.01, "--periods", 0.5, "--damping", 0, "--ductility", 3
    )
    assert found[0.5] == pytest.approx(0.12, rel=0.005)


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
        lambda text: "".join(
            f"x,{row[1]},{row[0]}\n" for row in (line.split(",") for line in text.splitlines())
        ),
        lambda text: "# A title\n" + text.replace(",", "   "),
        lambda text: text.replace(",", "\t").replace("acc (g)", "ACC_G"),
    ],
)
def test_plain_columns_as_they_are_saved(saved):
    assert printed(write("saved.txt", saved(SINE), "utf-16")).equals(printed(write("sine.csv", SINE)))


@pytest.mark.parametrize(
    ("text", "flags_", "said"),
    [
        (
            "a\nb\nACCELERATION IN UNITS OF G\nNPTS= 20, DT= .01 SEC\n" + ".1-.1\n" * 9,
            (),
            "says 20 values, but it has 18",
        ),
        (
            "a\nb\nVELOCITY TIME SERIES IN UNITS OF CM/S\nNPTS= 20, DT= .01 SEC\n" + "1 2\n" * 10,
            (),
            "no accelerations",
        ),
        ("0.1\n-0.1\n" * 10, ("--units", "g"), "--time-step"),
        ("0.1\n-0.1\n" * 10, ("--time-step", 0.01), "--units"),
        ("100\n-100\n" * 10, ("--time-step", 0.01, "--units", "g"), "implausible"),
        (SINE.replace("\n0.5,", "\n0.7,"), (), "even steps"),
        (SINE.replace("\n0.5,", "\n0.5,x"), (), "line 102"),
        (SINE.replace("\n0.0,", "\nNaN,"), (), "line 2"),
        (SINE, ("--units", "gal"), "it is in g"),
        (SINE, ("--periods", "0.2,abc"), "--periods"),
    ],
    ids=range(10),
)
def test_faults(text, flags_, said):
    ended = cli("spectrum", write("record.txt", text), *flags_)
    assert (ended.exit_code, said in ended.output) == (2, True), ended.output


def test_kanai_tajimi_motions_have_their_spectrum_and_envelope():
    motion = kanai_tajimi.simulate(np.random.default_rng(1), 6 * math.pi, 0.36, (100, 300, 100), (0, 25))
    hertz, power = welch(motion[10_000:40_000], 100, nperseg=400)
    ratios = (hertz / 3) ** 2
    expected = (1 + 4 * 0.36**2 * ratios) / ((1 - ratios) ** 2 + 4 * 0.36**2 * ratios)
    assert np.log(power / expected)[(hertz > 0.4) & (hertz < 24)].std() < 0.1
    assert power[hertz > 27].max() < 1e-6 * power.max()
    assert motion[:10_000].var() / motion[10_000:40_000].var() == pytest.approx(1 / 3, rel=0.15)


def test_arma_recovers_parameters_that_change():
    random, known = np.random.default_rng(1), [(1.5, -0.75, 0.4, 0.02), (1.8, -0.9, -0.3, 0.005)]
    parts = [
        lfilter([1, -moving], [1, -first, -second], sigma * random.standard_normal(3000))
        for first, second, moving, sigma in known
    ]
    model = fit_arma(Record("", 0.02, np.concatenate(parts)), 3, 0.2)
    stated = ArmaModel(0.02, 6000, np.array([59.99, 60.0]), np.array(known).T)
    # One minute holds few cycles below 1 Hz, so a single simulation leaves θ uncertain by 0.1.
    again = np.array([fit_arma(stated.simulate(random, ""), 3, 0.2).parameters for _ in range(5)])
    for fitted in (model.parameters, np.median(again, axis=0)):
        for half, expected in zip(np.array_split(fitted, 2, axis=1), known, strict=True):
            assert np.median(half, axis=1)[:3] == pytest.approx(expected[:3], abs=0.08)
            assert np.median(half[3]) == pytest.approx(expected[3], rel=0.1)


@pytest.mark.parametrize(
    "name", ["RSN6_IMPVALL.I_I-ELC180-hor1.AT2", "RSN753_LOMAP_CLS000-hor1.AT2", "NIS090.AT2"]
)
def test_arma_motions_follow_their_parent(name):
    parent, random = read_record(reference(f"records/{name}"), Findings()), np.random.default_rng(1)
    model, bands = (
        fit_arma(parent, 3, 0.2),
        [np.linspace(*band, 20) for band in ((0.1, 0.5), (0.5, 0.9), (0.9, 2.5))],
    )
    motions = [model.simulate(random, "") for _ in range(50)]
    ratios = [
        np.mean([motion.spectrum_g(band) for motion in motions]) / parent.spectrum_g(band).mean()
        for band in bands
    ]
    assert ratios == pytest.approx([1, 1, 1], abs=0.3)
    assert np.mean([motion.arias_m_s for motion in motions]) == pytest.approx(parent.arias_m_s, rel=0.2)


def test_a_suite_is_chosen_by_its_shape_and_its_mean():
    target = np.array([0.8, 0.6, 0.3])
    shapes = np.exp([[0.6, 0, -0.6], [0.1, 0, -0.1], [0.12, 0, -0.12], [-0.15, 0, 0.15], [0, 0, 0]])
    chosen, scales = select_records(target * shapes * np.array([[1], [0.5], [1], [2], [0.01]]), target, 2, 4)
    assert (list(chosen), list(scales)) == ([1, 3], close([2, 0.5]))
