"""Scientific output keeps what was measured: noise below black, light above white, and pixel positions."""

import numpy as np
import pytest
import tifffile
from astropy.io import fits
from astropy.wcs import WCS
from support import flat, largest_gap, noise, sampled, scene
from support.astronomy import write_fits
from support.dng import write_dng

import demosaic

READERS = {"fits": fits.getdata, "npy": np.load, "tif": tifffile.imread}
SKY = {"CTYPE1": "RA---TAN", "CTYPE2": "DEC--TAN", "CRVAL1": 80.0, "CRVAL2": -5.0, "CRPIX1": 20.5, "CRPIX2": 11.0}
SKY |= {"CD1_1": -3e-4, "CD1_2": 1e-4, "CD2_1": 1e-4, "CD2_2": 3e-4, "BAYERPAT": "RGGB"}


@pytest.mark.parametrize("suffix", ["fits", "npy"])
def test_a_bias_frame_keeps_its_noise_below_black(suffix):
    samples = np.random.default_rng(0).normal(500, 6, (64, 64)).round().astype(np.uint16)
    demosaic.convert(write_dng("in.dng", samples, black=500, white=4500), f"out.{suffix}", method="none")
    assert largest_gap(READERS[suffix](f"out.{suffix}") * 4000 + 500, samples) < 0.01


@pytest.mark.parametrize("suffix", READERS)
def test_floats_keep_what_white_balance_lifts_above_white(suffix):
    write_fits("in.fits", sampled(flat(0.8 * 65535)), BAYERPAT="RGGB")
    demosaic.convert("in.fits", f"out.{suffix}", white_balance=(2, 1, 1.5), color="linear", depth="float")
    channels = np.moveaxis(READERS[suffix](f"out.{suffix}"), 0 if suffix == "fits" else 2, 2)
    assert largest_gap(channels, (1.6, 0.8, 1.2)) < 1e-3


@pytest.mark.parametrize("orientation", [1, 3, 6, 8])
@pytest.mark.parametrize("suffix", READERS)
def test_a_mosaic_lies_as_on_the_sensor_however_the_camera_was_held(suffix, orientation):
    samples = noise(24, 32, dtype=np.uint16)
    demosaic.convert(
        write_dng("in.dng", samples, orientation=orientation), f"out.{suffix}", method="none", depth="float"
    )
    assert largest_gap(READERS[suffix](f"out.{suffix}") * 65535, samples) < 0.1


@pytest.mark.filterwarnings("ignore::astropy.wcs.FITSFixedWarning")
@pytest.mark.parametrize("order", ["TOP-DOWN", "BOTTOM-UP"])
@pytest.mark.parametrize("more", [{"crop": "30x20+7+3"}, {"no_rotate": True}, {"crop": "30x20+7+3", "no_rotate": True}])
def test_a_star_keeps_its_place_in_the_sky(order, more):
    def star_in(name):
        samples, header = fits.getdata(name, header=True)
        return WCS(header).array_index_to_world_values(*np.unravel_index(samples.argmax(), samples.shape))

    samples = np.zeros((32, 48), np.uint16)
    samples[14, 21] = 9000
    demosaic.convert(write_fits("in.fits", samples, ROWORDER=order, **SKY), "out.fits", method="none", **more)
    assert largest_gap(star_in("out.fits"), star_in("in.fits")) < 1e-7


@pytest.mark.parametrize("method", ["balanced", "learned", "best"])
def test_networks_do_as_well_on_very_dark_floats(method):
    truth = scene(dtype=np.float32)
    bright, dark = (demosaic.reconstruct(sampled(truth) / scale, "RGGB", method) * scale for scale in (1, 2**16))
    assert (dark - truth).std() < 1.1 * (bright - truth).std()


def test_a_stack_of_three_mosaics_is_read_back_as_three():
    frames = noise(3, 8, 10)
    frames.tofile("in.raw")
    demosaic.convert("in.raw", "out.npy", size="10x8", pixel_format="SGRBG8", method="none")
    assert np.array_equal(list(demosaic.frames("out.npy", method="none")), frames)
    assert demosaic.info("out.npy")["pattern"] == "GRBG"
