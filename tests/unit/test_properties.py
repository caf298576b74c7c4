"""What must hold for any class, any shaking and any inventory."""

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from parcelrisk.errors import Findings
from parcelrisk.formats.libraries.builtin import BUILT_IN, load_library
from parcelrisk.measures.measure import Intensity
from parcelrisk.measures.units import extreme_intensity
from parcelrisk.vulnerability.models import (
    DamageMatrix,
    LognormalCurves,
    TabulatedCurves,
    state_probabilities,
    uncross,
)
from support import frame, raster, run


def arrays(lowest, highest, size):
    return st.lists(st.floats(lowest, highest), min_size=size, max_size=size).map(np.array)


@st.composite
def models(draw):
    """Curves may cross. No table falls as intensity rises."""
    states, levels = draw(st.integers(1, 5)), np.cumsum(draw(arrays(0.01, 1, 4)))
    limit = draw(st.sampled_from([0.0, 0.005]))
    table = np.sort(draw(arrays(0, 1, 4 * states)).reshape(4, states), axis=0)
    betas = draw(arrays(0.05, 1.5, states))
    curves = LognormalCurves(
        np.sort(draw(arrays(0.01, 5, states))), betas, draw(arrays(0, 0.6, states)), betas * 0.7, limit
    )
    matrix = DamageMatrix(levels, state_probabilities(uncross(table)), limit)
    return draw(st.sampled_from([curves, TabulatedCurves(levels, table, limit), matrix]))


def probabilities(model, shaking, sigma=None):
    scatter = None if sigma is None else np.full(len(shaking), sigma)
    return state_probabilities(uncross(model.exceedance(Intensity(shaking, scatter))))


SHAKING = st.lists(st.just(0.0) | st.floats(1e-9, 9), min_size=2, max_size=30).map(np.sort)
SIGMA = st.none() | st.just(0.0) | st.floats(0.01, 1.5)


@given(models(), SHAKING, SIGMA)
def test_probabilities_are_not_negative_and_add_up_to_one(model, shaking, sigma):
    found = probabilities(model, shaking, sigma)
    assert (found >= 0).all()
    assert found.sum(axis=1) == pytest.approx(1, abs=1e-12)


@given(models(), SHAKING, SIGMA, arrays(0, 1, 5).map(np.sort))
def test_loss_never_falls_as_shaking_rises(model, shaking, sigma, ratios):
    damaged = probabilities(model, shaking, sigma)[:, 1:]
    assert (np.diff(damaged @ ratios[: damaged.shape[1]]) >= -1e-8).all()


@pytest.mark.parametrize("library", BUILT_IN)
def test_built_in_loss_never_falls_and_every_class_has_a_source(library):
    for member in load_library(library, Findings()).classes:
        shaking = np.linspace(0, extreme_intensity(member.measure), 500)
        assert (np.diff(probabilities(member.model, shaking)[:, 1:] @ member.loss_ratios) >= -1e-12).all()
        assert member.source


@settings(max_examples=12)
@given(st.integers(0, 2**32), st.integers(1, 45))
def test_totals_ignore_row_order_and_batch_size(seed, batch_size):
    random, size = np.random.default_rng(seed), 40
    buildings = frame(
        shapely.points(random.uniform([9.8, 40], [12, 42], (size, 2)).round(1)),
        id=np.arange(size),
        structure_type=random.choice(["W1", "URM", "C2", "odd", ""], size),
        storeys=random.integers(1, 10, size),
        year=random.integers(1900, 2020, size),
        occupancy=random.choice(["RES1", "COM4", ""], size),
        count=random.choice([0, 0.25, 1, 1e6], size),
        value=np.where(random.random(size) < 0.1, np.nan, random.lognormal(12, 3, size)),
    )
    study = {
        "hazard": raster(values=[[0.1, np.nan], [0.3, 0.9]]),
        "library": "hazus",
        "classes": {"unknown": {"W1": 0.6, "URM": 0.4}},
        "zones": frame(shapely.box([10, 11], 40, [11, 12], 41.5), id=["west", "east"]),
        "totals_by": "occupancy",
    }
    whole = run(buildings=buildings, **study)
    batched = run(buildings=buildings, batch_size=batch_size, **study)
    shuffled = run(buildings=buildings.sample(frac=1, random_state=random), batch_size=batch_size, **study)
    for name, expected in whole.tables.items():
        pd.testing.assert_frame_equal(batched.tables[name], expected, check_exact=True)
        in_order = shuffled.tables[name].sort_values("id", ignore_index=True)
        pd.testing.assert_frame_equal(in_order, expected.sort_values("id", ignore_index=True), rtol=1e-12)
        assert expected["loss"].sum() == pytest.approx(whole.summary["loss"], rel=1e-12)
    for key in ("loss", "value", "states", "consequences"):
        assert batched.summary[key] == whole.summary[key]
        assert shuffled.summary[key] == pytest.approx(whole.summary[key], rel=1e-12)
    assert batched.summary["warnings"] == whole.summary["warnings"]
