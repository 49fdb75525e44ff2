"""Levels, clipping and exposure as steps of a plan."""

import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from support import DATA, ROOT, flat, largest_gap, needs_data, noise, run, sampled, scene
from support.dng import write_dng

import demosaic
from demosaic.conversion.inputs import opened
from demosaic.develop.pipeline import chain
from demosaic.options import Options
from demosaic.resolve.sensor import Sensor
from demosaic.resolve.settings import resolve
from demosaic.write.formats import format_named

NEUTRAL = np.array([0.5, 1, 0.7])


def test_info_lists_the_steps_in_order():
    steps = json.loads(run("info", ROOT / "sample_data/raw/harbour.dng", "--json", "-m", "gbtf").out)["steps"]
    assert steps[:6] == ["levels", "white balance", "clipping", "companding", "gbtf", "inverse companding"]


@pytest.mark.parametrize("limit", [15778, 14000, 16383])
@pytest.mark.parametrize("exposure", [0, -1])
def test_highlights_are_white_when_green_fills_up_early(limit, exposure):
    light = np.linspace(0.1, 4, 144)[None, :, None] * np.ones((96, 1, 1)) * NEUTRAL * 16383
    write_dng(
        "in.dng",
        sampled(np.minimum(light, [16383, limit, 16383])).astype(np.uint16),
        black=0,
        white=16383,
        neutral=NEUTRAL,
    )
    result = demosaic.load("in.dng", color="linear", depth=16, exposure=exposure) / 65535 / 2.0**exposure
    assert largest_gap(result[48, 60:], 1) < 0.002
    floats = demosaic.load("in.dng", color="linear", depth="float", exposure=exposure) / 2.0**exposure
    assert largest_gap(floats[48, 80:], 1 / NEUTRAL.min()) < 0.002
    assert largest_gap(result[48, 10], light[0, 10, 1] / 16383) < 0.002


def test_a_bright_flat_grey_is_not_taken_for_clipped():
    write_dng("in.dng", sampled(flat(NEUTRAL * 0.95 * 16383)), black=0, white=16383, neutral=NEUTRAL)
    assert largest_gap(demosaic.load("in.dng", color="linear", depth="float"), 0.95) < 0.001


@needs_data
def test_baseline_exposure_is_rolled_off_in_integers_and_kept_in_floats():
    path, crop = DATA / "raw" / "blackmagic-lossy.dng", {"method": "superpixel"}
    rolled, unbounded = demosaic.load(path, depth=8, **crop), demosaic.load(path, depth="float", **crop)
    assert (unbounded.max(axis=2) > 1).mean() > 0.4
    assert (rolled == 255).any(axis=2).mean() < 0.01
    shadows = (unbounded.max(axis=2) < 0.73) & (unbounded.min(axis=2) > 0)
    deep = demosaic.load(path, depth=16, color="srgb", **crop)
    assert largest_gap(deep[shadows], unbounded[shadows] * 65535) < 0.55
    # The curve for 8 bits is a polynomial, whose own test bounds its error at 0.021.
    assert largest_gap(rolled[shadows], unbounded[shadows] * 255) < 0.5 + 0.021


def test_automatic_exposure_sees_the_color_matrix():
    result = demosaic.load(ROOT / "sample_data/raw/confetti.dng", method="superpixel", depth=8, exposure="auto")
    assert (result == 255).any(axis=2).mean() == pytest.approx(0.005, abs=0.0015)


@pytest.mark.parametrize("engine", ["auto", "numpy"])
def test_declared_twelve_bits_stay_within_twelve_bits(engine):
    (noise(32, 32, dtype=np.uint16) // 2**15 * 4095).astype("<u2").tofile("in.raw")
    assert demosaic.load("in.raw", size="32x32", pixel_format="SBGGR12", method="bicubic", engine=engine).max() == 4095


@pytest.mark.parametrize("dtype", [np.int16, np.int32, np.uint16])
def test_a_black_level_does_not_rescale_a_signed_or_wide_type(dtype):
    assert largest_gap(demosaic.reconstruct(np.full((8, 8), 1000, dtype), "RGGB", black=0), 1000) == 0


@pytest.mark.parametrize(
    ("samples", "words", "status"),
    [(np.full((32, 32), 5, np.float32), "lie above 1", 1), (sampled(scene()).astype(np.int64), "add --bits 8", 0)],
)
def test_a_scale_that_ruins_the_picture_is_named(samples, words, status):
    np.save("in.npy", samples)
    assert words in run("in.npy", "out.png", "-p", "RGGB", "--depth", 8, status=status).err


def test_an_option_without_effect_says_so():
    done = run(
        ROOT / "sample_data/raw/harbour.dng", "out.png", "--color", "camera", "--color-matrix", "1,0,0,0,2,0,0,0,1"
    )
    assert "--color-matrix has no effect" in done.err


@pytest.mark.parametrize("written", ["G,R,B,G", "G R B G", "GR,BG"])
def test_a_pattern_may_be_written_letter_by_letter(written):
    mosaic = noise(8, 8)
    assert np.array_equal(demosaic.reconstruct(mosaic, written), demosaic.reconstruct(mosaic, "GRBG"))


@pytest.mark.parametrize("engine", ["numpy", "compiled"])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize(
    "idle",
    [{}, {"hot_sigma": 1e9, "noise": 1e3}, {"stripes": "auto"}, {"fringes": "1,1"}, {"dark": np.zeros((32, 40))}],
    ids=lambda options: "-".join(options),
)
def test_bilinear_rounds_halves_up_also_after_a_step_that_changes_no_sample(idle, dtype, engine):
    mosaic = noise(32, 40, dtype=dtype)
    red, reds = mosaic[::2, ::2].astype(int), demosaic.reconstruct(mosaic, "RGGB", "bilinear", engine=engine, **idle)
    assert np.array_equal(reds[::2, 1:-1:2, 0], (red[:, :-1] + red[:, 1:] + 1) // 2)
    corners = red[:-1, :-1] + red[:-1, 1:] + red[1:, :-1] + red[1:, 1:]
    assert np.array_equal(reds[1:-1:2, 1:-1:2, 0], (corners + 2) // 4)


@pytest.mark.parametrize("output_format", ["png", "fits", "dng"])
def test_the_chain_reads_no_sample_and_gives_no_warning(output_format, caplog):
    with opened(ROOT / "sample_data/dusk.dng", options := Options.parse(photo=True, exposure="auto")) as source:
        settings = resolve(options, Sensor(frame := next(source.frames(0)), options), format_named(output_format))
    # This stand-in has the shape and the type of the samples, and nothing to read.
    hollow = replace(frame, samples=SimpleNamespace(shape=frame.samples.shape, dtype=frame.samples.dtype))
    caplog.clear()
    steps = chain(replace(settings, recorded=replace(settings.recorded, frame=hollow, samples=None))).steps
    assert [step.describe() for step in steps] == [step.describe() for step in chain(settings).steps]
    assert "highlight recovery" in [step.name for step in steps]
    assert not caplog.text
