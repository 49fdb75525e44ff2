"""Naming patterns, and finding one from the picture."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import (
    PHASES,
    XTRANS,
    flat,
    largest_gap,
    needs_data,
    noise,
    pictures,
    pitfall,
    read_png,
    refused,
    run,
    sampled,
    scene,
    write_png,
)
from support.astronomy import write_fits, write_ser
from support.dng import NEUTRAL, TO_SRGB, linear, write_dng

import demosaic
from demosaic.core.geometry import Orientation, Region
from demosaic.core.pattern import Pattern
from demosaic.resolve.detect import guess_pattern

OTHER_PATTERNS = [
    XTRANS,
    "RRGG/RRGG/GGBB/GGBB",
    "RGB/GBR/BRG",
    "RGB/RGB",
    "RG/BG",
    "RRRGGG/RRRGGG/RRRGGG/GGGBBB/GGGBBB/GGGBBB",
]


@pitfall("OpenCV names")
@pytest.mark.parametrize("name", ["BayerRG", "rg"])
def test_two_letters_are_explained(name):
    with pytest.raises(demosaic.UsageError, match=r"RGGB to GenICam.*BGGR to OpenCV"):
        demosaic.reconstruct(noise(4, 4), name)


@pytest.mark.parametrize("name", ["RGBX", "RRGG", "RGG", "", "RG/GBG"])
def test_a_pattern_without_all_three_colors_in_equal_rows_is_refused(name):
    with pytest.raises(demosaic.UsageError, match="use RGGB"):
        demosaic.reconstruct(noise(4, 4), name)


@pitfall("flips")
@pytest.mark.parametrize("name", [*PHASES, XTRANS])
@given(area=st.builds(Region, *[st.integers(0, 7)] * 2, *[st.integers(6, 13)] * 2), exif=st.integers(1, 8))
def test_a_crop_flip_or_turn_updates_the_pattern(name, area, exif):
    orientation, pattern = Orientation.from_exif(exif), Pattern.parse(name)
    shown = orientation.show(sampled(flat((0, 1, 2)), name)[area.slices])
    turned = pattern.as_shown(area, orientation)
    assert np.array_equal(sampled(flat((0, 1, 2), *shown.shape), str(turned)), shown)
    assert turned.as_stored(area, orientation) == pattern


@pytest.mark.slow
@pytest.mark.parametrize("pattern", OTHER_PATTERNS)
def test_any_periodic_pattern_is_done_by_default(pattern):
    assert (
        largest_gap(demosaic.reconstruct(sampled(flat((900, 500, 100), 13, 7), pattern), pattern), (900, 500, 100)) == 0
    )
    truth = scene(530, 90)
    assert np.array_equal(demosaic.simulate(truth, pattern), sampled(truth, pattern))
    result = demosaic.reconstruct(sampled(truth, pattern), pattern)
    assert demosaic.score(truth, result).cpsnr > 30
    assert largest_gap(result[252:300], demosaic.reconstruct(sampled(truth, pattern)[216:336], pattern)[36:84]) <= 1


@needs_data
@pytest.mark.parametrize("name", ["kodak", "mcmaster"])
@pytest.mark.parametrize("as_camera", [False, True])
def test_auto_finds_the_green_diagonal_of_every_picture(name, as_camera):
    for label, rgb in pictures(name).items():
        if as_camera:
            rgb = np.rint(512 + 15871 * linear(np.arange(256) / 255)[rgb] @ np.linalg.inv(TO_SRGB).T * NEUTRAL)
        for pattern in PHASES:
            guess = guess_pattern(sampled(rgb, pattern))
            assert guess and Pattern.parse(pattern) in guess[:2], (label, pattern)


@pytest.mark.slow
@pytest.mark.parametrize(
    "mosaic", [np.zeros((64, 64), np.uint8), np.full((64, 64), 90, np.uint8), scene(200, 200)[..., 1], noise(200, 200)]
)
def test_auto_says_that_it_cannot_tell_on_a_flat_or_grey_frame(mosaic):
    assert "cannot tell the pattern" in refused(write_png("in.png", mosaic), "out.png", "-p", "auto")


def test_auto_says_how_sure_it_is_and_names_the_other_candidate():
    said = run(write_png("in.png", sampled(scene(), "GBRG")), "out.png", "-p", "auto").err
    assert all(words in said for words in ("using pattern GBRG", "very sure", "red and blue cannot", "--pattern GRBG"))
    assert demosaic.score(scene(), read_png("out.png")).cpsnr > 38


def test_only_a_pattern_on_the_wrong_diagonal_gets_a_warning():
    write_png("in.png", sampled(scene()))
    assert "wrong diagonal" in run("in.png", "out.png", "-p", "GRBG").err
    assert run("in.png", "out.png", "-p", "BGGR").err == ""


@pytest.mark.parametrize("pattern", ["quad", "xtrans"])
def test_auto_names_a_pattern_that_is_not_bayer(pattern):
    with pytest.raises(demosaic.InputError, match=f"not Bayer; give --pattern {pattern}"):
        demosaic.reconstruct(demosaic.simulate(scene(192, 192), pattern), "auto")


SAVED_AS_RGGB = {
    "in.fits": lambda name, mosaic: write_fits(name, mosaic, BAYERPAT="RGGB"),
    "in.ser": lambda name, mosaic: write_ser(name, np.stack([noise(*mosaic.shape) // 64, mosaic])),
    "in.dng": write_dng,
}


@pytest.mark.parametrize("name", SAVED_AS_RGGB)
def test_a_files_pattern_on_the_wrong_diagonal_is_refused_unless_it_is_given(name):
    # A camera's samples have its sensor's green cast.
    cast = (0.4, 1, 0.5) if name == "in.dng" else 1
    mosaic = sampled((scene(dtype=np.uint16) * cast).astype(np.uint16), "GRBG")
    SAVED_AS_RGGB[name](name, mosaic)
    assert "wrong diagonal" in (said := refused(name, "out.npy", "-m", "bilinear"))
    assert "--pattern RGGB" in said
    with pytest.raises(demosaic.InputError, match="wrong diagonal"):
        list(demosaic.frames(name))
    assert demosaic.info(name)["pattern"] == "RGGB"
    assert np.array_equal(list(demosaic.frames(name, method="none"))[-1], mosaic)
    assert list(demosaic.frames(name, pattern="RGGB", method="bilinear"))[-1].shape == (64, 96, 3)


@pytest.mark.parametrize("cell", [[[2048, 2054], [2044, 2048]], [[9000, 20000], [20600, 9000]]])
def test_a_bias_or_a_flat_with_unequal_greens_is_no_wrong_pattern(cell, caplog):
    samples = np.random.default_rng(0).normal(np.tile(cell, (64, 64)), 2).astype(np.uint16)
    demosaic.load(write_dng("in.dng", samples, black=2040), method="bilinear")
    assert "diagonal" not in caplog.text
    demosaic.load(write_fits("in.fits", samples, BAYERPAT="RGGB"), method="bilinear")


def test_a_cameras_flat_with_very_unequal_greens_is_not_refused():
    samples = np.random.default_rng(0).normal(np.tile([[9000, 20000], [22000, 9000]], (64, 64)), 2).astype(np.uint16)
    assert demosaic.load(write_dng("in.dng", samples, black=2040), method="bilinear").shape == (128, 128, 3)


def test_the_preview_shows_the_true_colors_under_the_true_pattern():
    run("info", write_png("in.png", sampled(flat((250, 120, 20), dtype=np.uint8), "GBRG")), "--preview", "four.png")
    preview = read_png("four.png").astype(int)
    red, green, blue = preview[len(preview) // 2, preview.shape[1] // 8 :: preview.shape[1] // 4].T
    assert ((red > green + 50) & (green > blue + 50)).tolist() == [False, False, True, False]
    assert preview[:24].min() < 60  # the labels
