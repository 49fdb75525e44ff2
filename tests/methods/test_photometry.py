"""Tests the methods that astronomers rely on: `photometric`, `superpixel` and `none`."""

import numpy as np
import pytest
from astropy.io import fits
from support import QUAD, XTRANS, largest_gap, noise, sampled
from support.dng import write_dng

import demosaic

COLOR = np.array([0.9, 0.5, 0.2])
BOX = 24


def stars(fwhm, period):
    """Draws one star in each box. Their positions cover a cell evenly, in steps of half a pixel."""
    places = BOX / 2 - period / 2 + 0.13 + np.arange(2 * period) / 2
    profiles = (0.5 ** ((np.arange(BOX) - places[:, None]) / (fwhm / 2)) ** 2).ravel()
    return (np.outer(profiles, profiles)[..., None] * COLOR).astype(np.float32)


@pytest.mark.parametrize(("pattern", "period"), [("GRBG", 2), (XTRANS, 6), (QUAD, 4)])
@pytest.mark.parametrize("fwhm", [1.5, 3])
def test_photometric_keeps_the_flux_of_stars_and_does_not_ring(pattern, period, fwhm):
    truth = stars(fwhm, period)
    result = demosaic.reconstruct(sampled(truth, pattern), pattern, "photometric")
    assert result.sum(axis=(0, 1), dtype=float) == pytest.approx(truth.sum(axis=(0, 1), dtype=float), rel=1e-3)
    assert result.min() >= 0


@pytest.mark.parametrize("pattern", ["RGGB", XTRANS, QUAD, "RGB/RGB", "RGGGGG/GGGGGG/GGGGGG/GGGGGB"])
def test_photometric_is_exact_on_ramps_so_that_stars_keep_their_places(pattern):
    y, x = np.indices((36, 36))
    truth = np.dstack([y + 2 * x, 3 * y - x + 40, 50 - x]).astype(np.float32) / 200
    result = demosaic.reconstruct(sampled(truth, pattern), pattern, "photometric")
    assert largest_gap(result[8:-8, 8:-8], truth[8:-8, 8:-8]) < 1e-5


def test_photometric_is_linear_on_a_raw_too():
    first, second = (noise(24, 24, dtype=np.uint16, seed=seed) // 8 for seed in (0, 1))
    a, b, both = (
        demosaic.load(write_dng("in.dng", samples), method="photometric", color="camera", depth="float")
        for samples in (first, second, first + second)
    )
    assert largest_gap(a + b, both) < 1e-6


@pytest.mark.parametrize("pattern", [QUAD, "GGBB/GGBB/RRGG/RRGG", "RGGR/GBBG/GBBG/RGGR"])
def test_superpixel_gives_the_means_of_each_cell_of_quad_bayer(pattern):
    samples = noise(18, 27, dtype=np.float32)
    colors = sampled(np.broadcast_to(np.arange(3), (4, 4, 3)), pattern)
    cells = samples[:16, :24].reshape(4, 4, 6, 4).swapaxes(1, 2)
    expected = np.dstack([cells[..., colors == color].mean(axis=2) for color in range(3)])
    assert largest_gap(demosaic.reconstruct(samples, pattern, "superpixel"), expected) < 1e-6


@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_raw_becomes_a_fits_whose_pattern_is_right_however_the_camera_was_held(orientation):
    levels = np.array([3000, 2000, 1000])
    samples = sampled(np.broadcast_to(levels, (40, 52, 3)), "GBRG").astype(np.uint16)
    write_dng("in.dng", samples, "GBRG", orientation=orientation, crop_origin=(3, 2), crop_size=(44, 35))
    demosaic.convert("in.dng", "out.fits", method="none")
    with fits.open("out.fits") as units:
        units.verify("exception")
        header, mosaic = units[0].header, np.array(units[0].data)
    assert header["ROWORDER"] == "TOP-DOWN"
    assert mosaic.shape == (35, 44)
    assert np.array_equal(mosaic, sampled(np.broadcast_to(levels, (*mosaic.shape, 3)), header["BAYERPAT"]))
