"""`--decompand` undoes an HDR sensor's curve."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT

import demosaic

KNEES = "2048:2048,3040:65536,4095:1048575"


def linear(samples, knees=KNEES):
    return demosaic.reconstruct(samples, "RGGB", "none", decompand=knees, depth="float")


def test_each_stretch_has_its_own_slope_and_the_last_knee_is_white():
    stored = np.array([[0, 1000, 2048], [2544, 3040, 4095]], np.uint16)
    assert linear(stored) * 1048575 == pytest.approx(np.array([[0, 1000, 2048], [33792, 65536, 1048575]]), abs=0.5)


@given(st.lists(st.tuples(st.integers(1, 1000), st.integers(1, 60)), min_size=1, max_size=4))
def test_a_sensor_s_curve_is_undone_to_half_a_step(stretches):
    lengths, slopes = np.transpose(stretches)
    stored, light = np.cumsum([0, *lengths]), np.cumsum([0, *lengths * slopes])
    truth = np.linspace(0, light[-1], 64).reshape(8, 8)
    samples = np.interp(truth, light, stored).round().astype(np.uint16)
    found = linear(samples, ",".join(f"{a}:{b}" for a, b in zip(stored, light, strict=True))) * light[-1]
    assert found == pytest.approx(truth, abs=slopes.max() / 2 + 0.1)


@pytest.mark.parametrize("knees", ["", "100", "100:200,50:400", "100:200,200:100", "a:b", "1:nan"])
def test_knees_that_make_no_rising_curve_are_refused(knees):
    with pytest.raises(demosaic.UsageError, match="decompand"):
        linear(np.zeros((2, 2), np.uint16), knees)


def test_a_camera_s_raw_is_linear_already():
    with pytest.raises(demosaic.InputError, match="bare mosaics"):
        demosaic.load(ROOT / "sample_data/raw/harbour.dng", decompand=KNEES)
