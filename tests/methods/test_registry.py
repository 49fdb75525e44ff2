"""Tests the properties that every method must have. A new row of the registry is tested automatically."""

import json
from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import PHASES, flat, largest_gap, noise, pitfall, refused, run, sampled, scene
from support.camera import use_small_tiles

import demosaic
from demosaic.methods.registry import BUILT_IN, PRESETS, choose

# `ari` takes seconds on any picture, and has tests of its own.
BAYER = [method for method in BUILT_IN if method.suits("Bayer") and method.name != "ari"]
NAMES = [method.name for method in BAYER]
FULL_SIZE = [method.name for method in BAYER if method.binning == 1]
WITH_ARGUMENTS = [
    "bilinear:median=3",
    "cubic-spline:window=11",
    "directional-variance:refine=0",
    "any-pattern:median=1",
    "learned-small:passes=8",
]
# These methods use BLAS, whose rounding depends on the shape of a tile.
THROUGH_BLAS = {"learned", "learned-large", "learned-small", "any-pattern"}


@pytest.fixture(params=["numpy", "compiled"])
def on_both_engines(request, monkeypatch):
    if request.param == "compiled":
        pytest.importorskip("llvmlite")
    monkeypatch.setenv("DEMOSAIC_ENGINE", request.param)


both_engines = pytest.mark.usefixtures("on_both_engines")


@pytest.mark.slow
@pitfall("borders")
@pytest.mark.parametrize("method", NAMES + WITH_ARGUMENTS)
@given(
    color=st.tuples(*[st.integers(0, 65535)] * 3),
    height=st.integers(2, 30),
    width=st.integers(2, 30),
    pattern=st.sampled_from(PHASES),
)
@both_engines
def test_flat_stays_flat_into_the_corners(method, color, height, width, pattern):
    result = demosaic.reconstruct(sampled(flat(color, height, width), pattern), pattern, method)
    binning = choose(method).method.binning
    assert result.shape == (height // binning, width // binning, 3)
    assert largest_gap(result, color) == 0


@pytest.mark.slow
@pytest.mark.parametrize("method", FULL_SIZE)
@pytest.mark.parametrize("pattern", PHASES)
@both_engines
def test_measured_samples_are_kept_at_tiny_and_odd_sizes(method, pattern):
    for shape in (2, 2), (2, 3), (3, 2), (3, 3), (5, 4), (2, 41), (37, 29):
        mosaic = noise(*shape, dtype=np.uint16)
        assert np.array_equal(sampled(demosaic.reconstruct(mosaic, pattern, method), pattern), mosaic)


@pytest.mark.slow
@pitfall("NaN")
@pytest.mark.parametrize("method", NAMES)
@both_engines
def test_output_is_finite_on_zeros_negatives_and_saturation(method):
    speckle = noise(24, 24, dtype=np.float32)
    for mosaic in (
        0 * speckle,
        0 * speckle + 1,
        speckle - 0.5,
        -speckle,
        speckle.round(),
        speckle * 1e-30,
        speckle * 1e30,
    ):
        assert np.isfinite(demosaic.reconstruct(mosaic, "RGGB", method)).all()


@pytest.mark.slow
@pitfall("tile seams")
@pytest.mark.parametrize("method", NAMES + WITH_ARGUMENTS)
@pytest.mark.parametrize("pattern", ["RGGB", "BGGR"])
@both_engines
def test_tiled_equals_untiled(method, pattern, monkeypatch):
    mosaic = sampled(scene(101, 123, np.uint16), pattern) // 2 + noise(101, 123, dtype=np.uint16) // 2
    whole = demosaic.reconstruct(mosaic, pattern, method, threads=1)
    use_small_tiles(monkeypatch)
    tiled = demosaic.reconstruct(mosaic, pattern, method, threads=1)
    assert largest_gap(tiled, whole) <= (choose(method).method.name in THROUGH_BLAS)
    assert np.array_equal(demosaic.reconstruct(mosaic, pattern, method, threads=3), tiled)


@pytest.mark.slow
@pytest.mark.parametrize("method", FULL_SIZE)
@both_engines
def test_a_crop_in_another_phase_gives_the_same_pixels(method):
    """For a method that works on larger cells, the crop's first whole RGGB cell must start one of those cells."""
    margin, (down, across) = choose(method).halo + 1, choose(method).method.period or (2, 2)
    mosaic = sampled(scene(2 * margin + 40, 2 * margin + 44, np.uint16))
    whole, inner = demosaic.reconstruct(mosaic, "RGGB", method), np.s_[margin:-margin, margin:-margin]
    for (top, left), pattern in zip(product((0, down - 1), (0, across - 1)), PHASES, strict=True):
        part = demosaic.reconstruct(mosaic[top:, left:], pattern, method)
        assert largest_gap(part[inner], whole[top:, left:][inner]) <= (method in THROUGH_BLAS)


@pytest.mark.slow
@pytest.mark.parametrize("method", NAMES + WITH_ARGUMENTS)
def test_the_two_engines_agree(method):
    pytest.importorskip("llvmlite")
    for pattern, dtype, shape in zip(
        PHASES, "u1 u2 u2 u2".split(), [(90, 131), (2, 2), (5, 3), (91, 130)], strict=True
    ):
        mosaic = sampled(scene(*shape, dtype), pattern) // 8 * 7 + noise(*shape, dtype=dtype) // 8
        by_numpy, compiled = (demosaic.reconstruct(mosaic, pattern, method, engine=e) for e in ("numpy", "compiled"))
        assert largest_gap(by_numpy, compiled) <= 1


@pitfall("silent fallback")
def test_methods_differ_pairwise():
    mosaic = sampled(scene()) // 2 + noise(64, 96) // 2
    results = {name: demosaic.reconstruct(mosaic, "RGGB", name) for name in FULL_SIZE}
    del results["photometric"]  # On a Bayer pattern it equals bilinear.
    assert [pair for pair in combinations(results, 2) if largest_gap(*map(results.get, pair)) < 3] == []


@pitfall("overshoot")
@both_engines
def test_integers_are_rounded_and_clipped_once_and_floats_not_at_all():
    mosaic = noise(32, 32) // 128 * 255
    unclipped = demosaic.reconstruct(mosaic.astype(np.float32) / 255, "RGGB", "bicubic") * 255
    assert unclipped.min() < -10
    assert unclipped.max() > 265
    assert largest_gap(demosaic.reconstruct(mosaic, "RGGB", "bicubic"), unclipped.clip(0, 255)) <= 0.5001


@pytest.mark.parametrize("dtype", ["u1", "i2", "u2", ">u2", "i4", "u4", "i8", "f2", "f4", "f8"])
@both_engines
def test_the_result_has_the_type_and_scale_of_the_mosaic(dtype):
    result = demosaic.reconstruct(sampled(flat((100, 50, 20), dtype=dtype)), "rggb")
    assert result.dtype == np.dtype(dtype).newbyteorder("=")
    assert largest_gap(result, (100, 50, 20)) < 1e-3


@both_engines
def test_superpixel_takes_each_cell_as_one_pixel():
    mosaic = np.array([[10, 200, 1, 2, 9], [40, 30, 4, 3, 9], [9, 9, 9, 9, 9]], np.uint8)
    assert demosaic.reconstruct(mosaic, "GRBG", "superpixel").tolist() == [[[200, 20, 40], [2, 2, 4]]]


@pytest.mark.parametrize(("alias", "name"), [*PRESETS.items(), ("ACPI", "hamilton-adams")])
def test_another_name_runs_the_same_method(alias, name):
    mosaic = noise(16, 16)
    assert np.array_equal(demosaic.reconstruct(mosaic, "RGGB", alias), demosaic.reconstruct(mosaic, "RGGB", name))


@pytest.mark.parametrize(
    ("method", "words"),
    [
        ("bilinar", "did you mean 'bilinear'.*alias-cancel"),
        ("directional-variance:detla=1", "did you mean 'delta'.*refine, median"),
        ("cubic-spline:window=4", "window must be an odd number"),
        ("ahd:median=-1", "median must be a whole number"),
        ("ahd:median", "ahd:median=0"),
        ("oracle-green", "unknown method"),
    ],
)
def test_a_wrong_name_or_parameter_is_explained(method, words):
    with pytest.raises(demosaic.UsageError, match=words):
        demosaic.reconstruct(noise(4, 4), "RGGB", method)


def test_methods_command_lists_the_registry():
    listed, text = json.loads(run("methods", "--json").out), run("methods").out
    assert [row["name"] for row in listed] == [method.name for method in BUILT_IN]
    assert all(row["description"] in text and row["citation"] in text for row in listed)
    assert "delta=0.004" in text
    assert "gbtf" in refused("in.png", "out.png", "-m", "amaze", status=2)
