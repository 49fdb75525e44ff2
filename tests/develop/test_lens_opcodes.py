"""WarpRectilinear and FixVignetteRadial, against the formulas of the DNG specification."""

import struct

import numpy as np
import pytest
from support import XTRANS, largest_gap, sampled
from support.camera import use_small_tiles
from support.dng import opcode_list, write_dng

import demosaic

HEIGHT, WIDTH, CENTRE = 96, 132, (0.45, 0.6)
Y, X = np.indices((HEIGHT, WIDTH))
ROW, COLUMN = CENTRE[0] * (HEIGHT - 1), CENTRE[1] * (WIDTH - 1)
FARTHEST = np.hypot(Y - ROW, X - COLUMN).max()
DOWN, ACROSS = (Y - ROW) / FARTHEST, (X - COLUMN) / FARTHEST
SQUARED = DOWN**2 + ACROSS**2
LINEAR = {"method": "photometric", "color": "camera", "depth": "float"}
patterns = pytest.mark.parametrize("pattern", ["RGGB", XTRANS])


def ramp(rows, columns):
    """Interpolation gets a ramp exactly right, so its value tells where a pixel came from."""
    return 0.05 + rows / 400 + columns / 700


def dng(light, pattern, opcode):
    samples = np.rint(sampled(np.dstack([light] * 3), pattern) * 65535).astype(np.uint16)
    return write_dng("in.dng", samples, pattern, list_3=opcode_list(opcode))


def warp(*planes):
    return 1, struct.pack(f">I{6 * len(planes) + 2}d", len(planes), *np.ravel(planes), *CENTRE[::-1])


def source_of(k0, k1, k2, k3, t0, t1):
    scale = k0 + k1 * SQUARED + k2 * SQUARED**2 + k3 * SQUARED**3
    across = ACROSS * scale + t0 * 2 * ACROSS * DOWN + t1 * (SQUARED + 2 * ACROSS**2)
    down = DOWN * scale + t1 * 2 * ACROSS * DOWN + t0 * (SQUARED + 2 * DOWN**2)
    return ROW + FARTHEST * down, COLUMN + FARTHEST * across


@patterns
@pytest.mark.parametrize(
    "planes",
    [
        [(0.95, -0.04, 0.01, 0.002, 0.004, -0.008)],
        [(0.9, 0, 0, 0, 0, 0), (0.92, -0.02, 0, 0, 0, 0), (0.94, 0, -0.03, 0, 0, 0)],
    ],
    ids=["distortion", "by colour"],
)
def test_a_warp_takes_each_pixel_from_where_the_specification_says(pattern, planes, monkeypatch, caplog):
    path = dng(ramp(Y, X), pattern, warp(*planes))
    result = demosaic.load(path, **LINEAR)
    expected = np.dstack([ramp(*source_of(*plane)) for plane in planes])
    assert largest_gap(result[8:-8, 8:-8], expected[8:-8, 8:-8]) < 1e-4
    assert not caplog.text
    use_small_tiles(monkeypatch)
    assert largest_gap(demosaic.load(path, **LINEAR), result) < 1e-6


@patterns
@pytest.mark.parametrize("engine", ["numpy", "compiled"])
def test_a_vignette_is_evened_out(pattern, engine):
    gain = 1 + 0.8 * SQUARED + 0.3 * SQUARED**2 + 0.1 * SQUARED**5
    path = dng(0.5 / gain, pattern, (3, struct.pack(">7d", 0.8, 0.3, 0, 0, 0.1, *CENTRE[::-1])))
    assert largest_gap(demosaic.load(path, engine=engine, **LINEAR), 0.5) < 1e-4


def test_a_warp_that_describes_no_lens_is_left_out_with_a_warning(caplog):
    result = demosaic.load(dng(ramp(Y, X), "RGGB", warp((1e9, 0, 0, 0, 0, 0))), **LINEAR)
    assert largest_gap(result[2:-2, 2:-2, 1], ramp(Y, X)[2:-2, 2:-2]) < 1e-4
    assert "not applied: WarpRectilinear" in caplog.text
