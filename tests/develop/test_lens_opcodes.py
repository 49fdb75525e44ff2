"""The warps, FixVignetteRadial and DefaultScale, against the formulas of the DNG specification."""

import struct

import numpy as np
import pytest
from scipy.ndimage import map_coordinates
from support import XTRANS, largest_gap, sampled
from support.camera import use_small_tiles
from support.dng import gain_map, opcode_list, write_dng

import demosaic
from demosaic.core.errors import InputError
from demosaic.core.geometry import Region
from demosaic.develop.lens.resampling import interpolated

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


def dng(light, pattern, *opcodes, optional=True, **tags):
    samples = np.rint(sampled(np.dstack([light] * 3), pattern) * 65535).astype(np.uint16)
    return write_dng("in.dng", samples, pattern, list_3=opcode_list(*opcodes, optional=optional), **tags)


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


def test_a_required_warp_that_cannot_be_applied_is_refused():
    with pytest.raises(InputError, match=r"WarpRectilinear .* describe no lens"):
        demosaic.load(dng(ramp(Y, X), "RGGB", warp((9, 0, 0, 0, 0, 0)), optional=False))
    with pytest.raises(InputError, match=r"without WarpRectilinear \(list 1\)"):
        demosaic.load(dng(ramp(Y, X), "RGGB", list_1=opcode_list(warp((0.9, 0, 0, 0, 0, 0)), optional=False)))


def newer_warp(terms, valid=(0, 1), is_reciprocal=False):
    radial = [*terms, *[0] * (15 - len(terms))]
    return 14, struct.pack(">I21dI", 1, *radial, 0, 0, *valid, *CENTRE[::-1], is_reciprocal)


RADIUS = np.sqrt(SQUARED)
ANGLE = np.arctan(RADIUS)
RADIAL_WARPS = {
    "odd powers": ([newer_warp((0.95, -0.03, 0, 0.01))], 0.95 - 0.03 * RADIUS + 0.01 * RADIUS**3),
    "reciprocal": ([newer_warp((1.05, 0, 0.1), is_reciprocal=True)], 1 / (1.05 + 0.1 * SQUARED)),
    "valid radii": ([newer_warp((0.95, -0.1), (0.2, 0.6))], 0.95 - 0.1 * RADIUS.clip(0.2, 0.6)),
    "fallback skipped": ([newer_warp((0.9,)), warp((0.8, 0, 0, 0, 0, 0))], 0.9),
    "fallback used": ([newer_warp((90,)), warp((0.8, 0, 0, 0, 0, 0))], 0.8),
    "fisheye": (
        [(2, struct.pack(">I6d", 1, 0.95, 0.05, 0, 0, *CENTRE[::-1]))],
        (0.95 * ANGLE + 0.05 * ANGLE**3) / RADIUS,
    ),
}


@pytest.mark.parametrize("name", RADIAL_WARPS)
def test_the_other_warps_follow_their_formulas(name):
    opcodes, scale = RADIAL_WARPS[name]
    result = demosaic.load(dng(ramp(Y, X), "RGGB", *opcodes), **LINEAR)
    expected = ramp(ROW + (Y - ROW) * scale, COLUMN + (X - COLUMN) * scale)
    assert largest_gap(result[8:-8, 8:-8, 1], expected[8:-8, 8:-8]) < 1e-4


@pytest.mark.parametrize(("scale", "down", "across"), [((2, 1), 1, 2), ((0.75, 1.125), 1.5, 1)])
def test_pixels_that_are_not_square_are_stretched(scale, down, across):
    result = demosaic.load(dng(ramp(Y, X), "RGGB", scale=scale), **LINEAR)
    assert result.shape == (HEIGHT * down, WIDTH * across, 3)
    rows, columns = np.indices(result.shape[:2]) + 0.5
    expected = ramp(rows / down - 0.5, columns / across - 0.5)
    assert largest_gap(result[8:-8, 8:-8, 1], expected[8:-8, 8:-8]) < 1e-4
    assert demosaic.load("in.dng", method="none").shape == (HEIGHT, WIDTH)


@pytest.mark.parametrize("seed", range(8))
def test_a_crop_of_a_stretched_picture_is_that_part_of_the_whole(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    geometry = {"scale": rng.uniform(1, 2, 2), "orientation": seed + 1, "crop_origin": (3, 5), "crop_size": (120, 88)}
    path, options = dng(rng.random(Y.shape), "RGGB", **geometry), {"method": ["bilinear", "superpixel"][seed % 2]}
    whole, (left, top) = demosaic.load(path, **LINEAR | options), rng.integers(0, 20, 2)
    use_small_tiles(monkeypatch)
    part = demosaic.load(path, crop=(21, 17, left, top), **LINEAR | options)
    assert largest_gap(part, whole[top : top + 17, left : left + 21]) < 1e-4


def test_a_lens_correction_is_round_on_the_sensor_whatever_the_shape_of_its_pixels():
    squared = (Y - ROW) ** 2 + (2 * (X - COLUMN)) ** 2
    squared /= squared.max()
    vignette = 3, struct.pack(">7d", 0.8, 0, 0, 0, 0, *CENTRE[::-1])
    assert (
        largest_gap(demosaic.load(dng(0.5 / (1 + 0.8 * squared), "RGGB", vignette, scale=(2, 1)), **LINEAR), 0.5) < 1e-4
    )
    result = demosaic.load(dng(ramp(Y, X), "RGGB", warp((1, -0.1, 0, 0, 0, 0)), scale=(2, 1)), **LINEAR)
    expected = ramp(ROW + (Y - ROW) * (1 - 0.1 * squared), COLUMN + (X - COLUMN) * (1 - 0.1 * squared))
    in_pairs = result[..., 1].reshape(HEIGHT, WIDTH, 2).mean(axis=2)
    assert largest_gap(in_pairs[8:-8, 8:-8], expected[8:-8, 8:-8]) < 1e-4


@pytest.mark.parametrize("crop", [None, "90x60+30+20"])
def test_a_small_picture_is_warped_like_the_large_one(crop):
    path = dng(ramp(Y, X), "RGGB", warp([0.98, -0.1, 0.02, 0, 0.003, -0.002]))
    large, small = (demosaic.load(path, crop=crop, long_edge=each, **LINEAR) for each in (None, 30))
    rows, columns = ((np.arange(small.shape[axis]) + 0.5) * large.shape[axis] / small.shape[axis] for axis in (0, 1))
    expected = map_coordinates(large[..., 1], np.meshgrid(rows - 0.5, columns - 0.5, indexing="ij"), order=1)
    assert largest_gap(small[2:-2, 2:-2, 1], expected[2:-2, 2:-2]) < 3e-4


def test_positions_between_the_rows_that_are_worked_out_are_right():
    y, x = np.indices((600, 900), np.float32)
    row, column = CENTRE[0] * 599, CENTRE[1] * 899
    squared = ((y - row) ** 2 + (x - column) ** 2) / np.hypot(y - row, x - column).max() ** 2
    result = demosaic.load(dng(y / 600, "RGGB", warp((0.97, -0.15, 0.03, 0, 0, 0))), **LINEAR)
    # Rounding the samples to 16 bits makes up a third of this error, which is in pixels.
    assert largest_gap(result[..., 1] * 600, row + (y - row) * (0.97 - 0.15 * squared + 0.03 * squared**2)) < 0.016


@pytest.mark.parametrize("is_compiled", [False, True])
def test_the_bicubic_has_the_weights_of_catmull_and_rom_and_reads_nothing_outside(is_compiled):
    pixels, whole = np.ones((8, 9, 3), np.float32), Region(0, 0, 8, 9)
    pixels[:, 4] = 2
    places = np.array([[[[3.5] * 4]], [[[2.25, 3.25, 4.25, 5.25]]]])
    result = interpolated(pixels, whole, whole, places, np.zeros(1), is_compiled)
    assert largest_gap(result[0, :, 1] - 1, np.array([-3, 29, 111, -9]) / 128) < 1e-6
    for far in 1e8, -1e8:
        beyond = interpolated(pixels, whole, whole.grown(10**4, 10**4), places * far, np.zeros(1), is_compiled)
        assert largest_gap(beyond, 1.5) <= 0.5


@pytest.mark.parametrize("seed", range(4))
def test_machine_code_warps_as_numpy_does(seed):
    rng = np.random.default_rng(seed)
    planes = rng.normal((1, 0, 0, 0, 0, 0), 0.03, (1 + 2 * (seed % 2), 6))
    path, crop = dng(rng.random(Y.shape) ** 6, "RGGB", warp(*planes)), (1, 3, 70, 2) if seed == 3 else None
    results = (demosaic.load(path, engine=engine, crop=crop, **LINEAR) for engine in ("numpy", "compiled"))
    assert np.array_equal(*results)


def test_lens_none_leaves_out_warps_vignettes_and_gain_maps_but_no_other_opcode():
    halving = 8, struct.pack(">9I2d", 0, 0, 0, 0, 0, 3, 1, 1, 1, 0, 0.5)
    vignette, shading = (3, struct.pack(">7d", 0.8, 0, 0, 0, 0, 0.5, 0.5)), gain_map((0, 0, HEIGHT, WIDTH), [[1, 2]])
    path = dng(ramp(Y, X), "RGGB", shading, vignette, warp((9, 0, 0, 0, 0, 0)), halving, optional=False)
    assert largest_gap(demosaic.load(path, lens="none", **LINEAR)[2:-2, 2:-2, 1], ramp(Y, X)[2:-2, 2:-2] / 2) < 1e-4


def test_lens_none_forces_a_cropped_mosaic_and_says_what_the_dng_lacks(caplog):
    path, cropped = dng(ramp(Y, X), "RGGB", warp((0.9, 0, 0, 0, 0, 0)), optional=False), "32x24+8+8"
    with pytest.raises(InputError, match="--lens none"):
        demosaic.convert(path, "out.dng", method="none", crop=cropped)
    demosaic.convert(path, "out.dng", method="none", crop=cropped, lens="none")
    assert largest_gap(demosaic.load("out.dng", method="none") / 65535, ramp(Y, X)[8:32, 8:40]) < 1e-4
    assert "leaves the file's lens corrections out of the DNG" in caplog.text


def test_lens_none_is_idle_on_a_bare_mosaic(caplog):
    demosaic.reconstruct(np.zeros((8, 8), np.uint8), "RGGB", lens="none")
    assert "lens has no effect" in caplog.text
