"""Lighter tests for `ari`, whose halo is so wide that the tests for every method would take minutes."""

import numpy as np
import pytest
from support import filter_references, flat, largest_gap, noise, sampled, scene

import demosaic
from demosaic.engine import tiles

SHORT = "ari:iterations=2"


def rebuilt(mosaic, method=SHORT, **options):
    return demosaic.reconstruct(mosaic, "RGGB", method, **options)


@pytest.mark.slow
@pytest.mark.parametrize("iterations", [1, 11])
def test_it_agrees_with_its_formulas(iterations):
    mosaic = noise(40, 44, dtype=np.float32)
    gaps = np.abs(
        rebuilt(mosaic, f"ari:iterations={iterations}") - filter_references.ari(np.float64(mosaic), iterations)
    )
    # float32 cannot resolve the error of a nearly exact fit, and may choose differently where two iterations tie.
    assert np.median(gaps[gaps > 0]) < 2e-6
    assert np.percentile(gaps, 99) < 1e-3


@pytest.mark.parametrize("color", [(0, 0, 0), (65535, 1, 30000), (7, 65535, 0), (51234, 40001, 65535)])
def test_flat_stays_flat(color):
    assert largest_gap(rebuilt(sampled(flat(color, 7, 10))), color) == 0


def test_it_is_finite_and_keeps_the_measured_samples():
    speckle = noise(24, 25, dtype=np.float32)
    for mosaic in speckle - 0.5, -speckle, speckle.round(), speckle * 1e-30, speckle * 15:
        result = rebuilt(mosaic)
        assert np.isfinite(result).all()
        assert np.array_equal(sampled(result), mosaic)


def test_strips_and_back_ends_give_the_same_picture(monkeypatch):
    mosaic = sampled(scene(101, 123, np.uint16)) // 2 + noise(101, 123, dtype=np.uint16) // 2
    whole = rebuilt(mosaic, engine="numpy")
    monkeypatch.setattr(tiles, "STRIP_ROWS", 48)
    assert np.array_equal(rebuilt(mosaic, engine="numpy"), whole)
    assert np.array_equal(rebuilt(mosaic, engine="compiled"), whole)
