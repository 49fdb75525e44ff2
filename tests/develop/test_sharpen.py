"""`--sharpen`, against the picture before a lens blurred it."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from scipy.special import erf
from support import QUAD, XTRANS, flat, largest_gap, needs_data, sampled, scene
from support.camera import BLACK, WHITE, cpsnr, developed, on_both_sets, shoot
from support.dng import write_dng

import demosaic
from demosaic.core.errors import UsageError

patterns = pytest.mark.parametrize("pattern", ["GRBG", XTRANS, QUAD])
LINEAR = {"color": "camera", "depth": "float"}


def grey_shot(light, pattern="RGGB", electrons=30_000):
    noisy = np.random.default_rng(0).poisson(light * electrons) / electrons
    samples = np.rint(BLACK + noisy * (WHITE - BLACK)).clip(0, WHITE).astype(np.uint16)
    return write_dng("in.dng", samples, pattern, black=BLACK, white=WHITE)


def discs(blur):
    """Overlapping discs with sharp edges, as square pixels see them behind a Gaussian blur."""
    rng, light = np.random.default_rng(1), np.full((3 * 240, 3 * 240), 0.2)
    rows, columns = np.indices(light.shape)
    for row, column, radius, level in rng.uniform((0, 0, 10, 0.05), (720, 720, 80, 0.7), (120, 4)):
        light[np.hypot(rows - row, columns - column) < radius] = level
    return gaussian_filter(light, 3 * blur).reshape(240, 3, 240, 3).mean((1, 3))


@patterns
@pytest.mark.parametrize("blur", [0.6, 0.9])
def test_blur_is_measured(pattern, blur):
    assert demosaic.info(grey_shot(discs(blur), pattern))["blur"] == pytest.approx(blur, abs=0.15)


def test_hot_pixels_do_not_pass_for_sharp_detail():
    light = discs(0.9)
    sound = demosaic.info(grey_shot(light))["blur"]
    light[5::23, 4::19] = 0.9
    assert demosaic.info(grey_shot(light))["blur"] == pytest.approx(sound, abs=0.05)


def test_blur_is_still_found_where_little_detail_stands_clear_of_the_noise():
    assert demosaic.info(grey_shot(discs(0.9), electrons=400))["blur"] == pytest.approx(0.9, abs=0.15)


def test_a_defocused_picture_is_not_forced():
    assert demosaic.info(grey_shot(discs(1.8)))["blur"] == 1


def test_mere_noise_is_left_as_it_is():
    path = grey_shot(np.full((96, 96), 0.2), electrons=500)
    assert np.array_equal(demosaic.load(path, sharpen="auto"), demosaic.load(path))


@pytest.mark.slow
@patterns
@pytest.mark.parametrize("denoise", [0, 1])
def test_a_known_blur_is_undone(pattern, denoise):
    truth = scene(120, 144)
    path = shoot(truth, pattern, gain=0.9, electrons=30_000, blur=0.8)
    soft, sharp = (developed(path, denoise=denoise, sharpen=each, exposure=0.152) for each in ("none", 0.8))
    assert cpsnr(truth, sharp) > cpsnr(truth, soft) + 1.5


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["fast", "balanced", "best"])
@pytest.mark.parametrize(("bright", "most_undershoot"), [(0.6, 0.015), (1.5, 0.005), (4, 0.005), (20, 0.005)])
def test_an_edge_hardly_rings_and_a_blown_one_gets_no_dark_halo(preset, bright, most_undershoot):
    rows, columns = np.indices((96, 96))
    distance = columns - 48 + 0.1 * (rows - 48)
    light = 0.1 + (bright - 0.1) * (1 + erf(distance / (0.85 * 2**0.5))) / 2
    result = demosaic.load(grey_shot(light), method=preset, denoise=1, sharpen=0.8, **LINEAR).mean(axis=2)
    across = [result[np.rint(distance) == step].mean() for step in range(-8, 1)]
    assert min(across) > 0.1 - most_undershoot


@pytest.mark.parametrize("denoise", [0, 1])
def test_noise_is_not_sharpened(denoise):
    path = shoot(flat(120, 96, 96, np.uint8), electrons=500)
    recorded = demosaic.load(path, method="none", depth="float")[::2, 1::2].std()
    result = demosaic.load(path, denoise=denoise, sharpen=1, **LINEAR)[..., 1].std()
    assert result < (0.2 if denoise else 1.05) * recorded
    assert denoise or result > 0.9 * recorded


def test_a_flat_color_stays_as_it_is():
    result = demosaic.reconstruct(sampled(flat((200, 90, 40), 17, 23, np.uint8)), "RGGB", sharpen=1.2)
    assert largest_gap(result, (200, 90, 40)) == 0


def test_photo_sharpens_unless_it_is_told_not_to():
    path = grey_shot(discs(0.8))
    assert any("sharpen" in step for step in demosaic.info(path, photo=True)["steps"])
    assert not any("sharpen" in step for step in demosaic.info(path, photo=True, sharpen="none")["steps"])


@pytest.mark.parametrize("value", [-1, 1.3, "much"])
def test_a_blur_that_the_networks_never_saw_is_refused(value):
    with pytest.raises(UsageError, match="--sharpen takes"):
        demosaic.reconstruct(np.zeros((8, 8), np.uint8), "RGGB", sharpen=value)


@needs_data
def test_the_measured_blur_is_undone_on_photographs():
    def result(truth):
        return developed(shoot(truth, gain=0.5, electrons=30_000, blur=0.75), denoise=1, sharpen="auto", exposure=1)

    assert on_both_sets(result) == pytest.approx((34.44, 34.16), abs=0.05)


def test_a_vanishing_blur_is_none():
    mosaic = sampled(scene())
    assert np.array_equal(demosaic.reconstruct(mosaic, "RGGB", sharpen=1e-200), demosaic.reconstruct(mosaic, "RGGB"))
