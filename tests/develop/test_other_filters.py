"""Sensors whose filters are not red, green and blue, against a model of what each filter passes."""

import json

import numpy as np
import pytest
import tifffile
from support import flat, largest_gap, needs_data, pictures, read_png, refused, run, scene, write_png
from support.astronomy import write_ser
from support.camera import cpsnr

import demosaic

PASSES = {"R": "100", "G": "010", "B": "001", "W": "111", "Y": "110", "C": "011", "M": "101"}
RGB_IR, RGBW = "BGRG/GIGI/RGBG/GIGI", "WBWG/BWGW/WGWR/GWRW"
PATTERNS = ["RW/WB", "RY/YB", "CY/GM", RGBW, RGB_IR]
COLOR = 0.5, 0.3, 0.1


def recorded(rgb, pattern, infrared=0.0):
    rows, mosaic = pattern.split("/"), np.zeros(rgb.shape[:2], np.float32)
    for y, row in enumerate(rows):
        for x, letter in enumerate(row):
            if letter != "I":
                sites = np.s_[y :: len(rows), x :: len(row)]
                mosaic[sites] = np.average(rgb[sites], axis=-1, weights=list(map(int, PASSES[letter])))
    return mosaic + np.float32(infrared) * ("I" in pattern)


def as_words(mosaic):
    return np.rint(np.clip(mosaic, 0, 1) * 65535).astype(np.uint16)


@pytest.mark.parametrize("preset", ["fast", "balanced", "best"])
@pytest.mark.parametrize("pattern", PATTERNS)
def test_a_flat_color_comes_back(pattern, preset):
    mosaic = recorded(flat(COLOR, dtype=float), pattern, 0.2)
    assert largest_gap(demosaic.reconstruct(mosaic, pattern, preset), COLOR) < 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("pattern", PATTERNS)
def test_the_engines_and_a_developer_agree(pattern):
    mosaic = as_words(recorded(scene(dtype=float), pattern, 0.1))
    result = demosaic.reconstruct(mosaic, pattern, engine="numpy")
    assert largest_gap(demosaic.Developer(pattern)(mosaic), result) <= 1
    # On Kodak, the worst of these filters is 5.3 dB below Bayer's, and bilinear interpolation 8 dB below that.
    bayer = demosaic.reconstruct(demosaic.simulate(scene()), "RGGB", "any-pattern")
    assert cpsnr(scene(), result / 257) > cpsnr(scene(), bayer) - 5.3


@needs_data
@pytest.mark.slow
@pytest.mark.parametrize(("pattern", "wanted"), [*zip(PATTERNS, [39.2, 39.3, 38.4, 36.8, 34.6], strict=True)])
def test_scores_on_kodak(pattern, wanted):
    def score(truth):
        _, green, blue = np.moveaxis(truth / 255, 2, 0)
        mosaic = recorded(truth / 255, pattern, 0.2 * green + 0.4 * (green - blue).clip(0))
        return cpsnr(truth, np.rint(demosaic.reconstruct(mosaic, pattern, "best").clip(0, 1) * 255))

    assert np.mean([score(truth) for truth in pictures("kodak").values()]) >= wanted


@pytest.mark.parametrize("balance", ["auto", (1, 5 / 3, 5)])
@pytest.mark.parametrize("pattern", PATTERNS)
def test_white_balance_makes_the_light_s_color_grey(pattern, balance):
    mosaic = as_words(recorded(flat(COLOR, dtype=float), pattern, 0.1))
    result = demosaic.reconstruct(mosaic, pattern, white_balance=balance, color="linear", depth="float")
    assert largest_gap(result, 0.5) < 2e-3


@pytest.mark.parametrize("pattern", PATTERNS)
def test_a_clipped_area_is_neutral_though_some_filters_fill_first(pattern):
    ramp = np.linspace(1.6, 4, 96)[None, :, None] * flat((0.5, 1, 0.6), 32, 96, float)
    mosaic = as_words(recorded(ramp, pattern, 0.2))
    result = demosaic.reconstruct(mosaic, pattern, white_balance=(2, 1, 1 / 0.6), depth=8)
    assert np.ptp(result, axis=-1).max() <= 2
    assert result.min() > 245


@pytest.mark.parametrize("pattern", PATTERNS)
def test_a_dark_and_a_flat_are_taken_off(pattern):
    shading = np.linspace(0.7, 1.3, 96) * np.ones((32, 1))
    light = recorded(flat(COLOR, 32, 96, float), pattern, 0.1)
    dark = np.random.default_rng(0).uniform(0, 0.05, light.shape)
    np.save("dark.npy", as_words(dark))
    np.save("flat.npy", as_words(0.5 * shading))
    mosaic = as_words(light * shading + dark)
    assert largest_gap(demosaic.reconstruct(mosaic, pattern, dark="dark.npy", flat="flat.npy") / 65535, COLOR) < 0.01


@pytest.mark.parametrize(("infrared", "left"), [(0, np.add(COLOR, 0.2)), (0.5, np.add(COLOR, 0.1)), ("only", 0.2)])
def test_the_share_of_infrared_that_is_taken_off(infrared, left):
    mosaic = recorded(flat(COLOR, dtype=float), RGB_IR, 0.2)
    assert largest_gap(demosaic.reconstruct(mosaic, "rgb-ir", infrared=infrared), left) < 1e-4


@pytest.mark.parametrize(("number", "pattern"), [(16, "CY/YM"), (17, "YC/MY"), (18, "YM/CY"), (19, "MY/YC")])
def test_ser_s_complementary_filters(number, pattern):
    write_ser("in.ser", as_words(recorded(flat(COLOR, dtype=float), pattern))[None], number)
    assert largest_gap(demosaic.load("in.ser") / 65535, COLOR) < 1e-3


def test_a_mosaic_of_other_filters_can_be_kept_as_tiff():
    mosaic = np.arange(256, dtype=np.uint8).reshape(16, 16)
    np.save("in.npy", mosaic)
    run("in.npy", "out.tif", "-p", "RCCB", "-m", "none")
    assert np.array_equal(tifffile.imread("out.tif"), mosaic)


@pytest.mark.slow
def test_mosaic_batch_and_compare_take_them():
    write_png("truth.png", scene())
    run("mosaic", "truth.png", "m.png", "-p", "RYYB")
    assert largest_gap(read_png("m.png"), recorded(scene(), "RY/YB")) <= 0.5
    run("batch", "m.png", "-o", "out", "-p", "RYYB")
    scores = json.loads(run("compare", "truth.png", "-p", "RYYB", "-m", "best", "--format", "json").out)
    assert scores["results"][0]["cpsnr"] == pytest.approx(cpsnr(scene(), read_png("out/m.png")), abs=1)
    assert np.array_equal(read_png("out/m.png"), demosaic.load("m.png", pattern="RYYB"))


@pytest.mark.slow
@pytest.mark.parametrize("method", ["ahd", "learned-pattern", "photometric", "any-pattern:median=1"])
def test_a_method_that_needs_red_green_and_blue_says_so(method):
    assert "use --method any-pattern" in refused(
        write_png("in.png", scene()[..., 0]), "o.png", "-p", "RCCB", "-m", method
    )


@pytest.mark.parametrize("options", [{"fringes": "auto"}, {"highlights": "recover"}], ids=str)
def test_a_step_that_needs_red_green_and_blue_says_so(options, caplog):
    demosaic.reconstruct(scene()[..., 0], "RCCB", **options)
    assert "needs red, green and blue filters" in caplog.text
