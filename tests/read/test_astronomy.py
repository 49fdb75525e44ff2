"""Reading the astronomy formats FITS and SER."""

import json
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits
from astropy.wcs import WCS
from support import PHASES, flat, largest_gap, noise, pitfall, read_png, refused, run, sampled, scene
from support.astronomy import write_fits, write_ser

import demosaic


@pitfall("bottom-up FITS")
@pytest.mark.parametrize("order", ["TOP-DOWN", "BOTTOM-UP", None])
def test_row_order_offsets_and_height_parity(order):
    for height, down, right in product((20, 21), (0, 1), (0, 1)):
        truth = scene(height, 30, np.uint16)
        upright = sampled(truth, PHASES[2 * down + right])
        cards = {"BAYERPAT": "rggb", "XBAYROFF": right, "YBAYROFF": down} | ({"ROWORDER": order} if order else {})
        write_fits("in.fits", upright[::-1] if order == "BOTTOM-UP" else upright, **cards)
        expected = demosaic.reconstruct(upright, PHASES[2 * down + right], "bilinear")
        assert largest_gap(demosaic.load("in.fits", method="bilinear"), expected) <= 1


@pytest.mark.slow
@pytest.mark.parametrize(("height", "stored_pattern"), [(4, "BGGR"), (5, "GRBG")])
def test_pattern_vector(height, stored_pattern):
    samples = sampled(flat((900, 500, 100), height, 6), stored_pattern)
    write_fits("in.fits", samples, BAYERPAT="RGGB", XBAYROFF=1, YBAYROFF=0, ROWORDER="BOTTOM-UP")
    assert largest_gap(demosaic.load("in.fits"), (900, 500, 100)) == 0
    assert json.loads(run("info", "in.fits", "--json").out)["pattern"] == "GRBG"


def test_bzero_vector():
    cards = {"SIMPLE": True, "BITPIX": 16, "NAXIS": 2, "NAXIS1": 3, "NAXIS2": 2, "BZERO": 32768, "BAYERPAT": "RGGB"}
    data = bytes.fromhex("80 00 83 E8 7F FF") * 2
    Path("in.fits").write_bytes(fits.Header(list(cards.items())).tostring().encode() + data.ljust(2880, b"\0"))
    assert sampled(demosaic.load("in.fits")).tolist() == [[0, 1000, 65535]] * 2


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
def test_compressed_fits(dtype):
    mosaic = sampled(scene(dtype=dtype))
    write_fits("in.fits.gz", mosaic, BAYERPAT="RGGB")
    header = fits.Header([("BAYERPAT", "RGGB")])
    fits.CompImageHDU(mosaic, header, compression_type="GZIP_2", quantize_level=0).writeto("in.fits.fz")
    for name in "in.fits.gz", "in.fits.fz":
        assert np.array_equal(demosaic.load(name), demosaic.reconstruct(mosaic, "RGGB"))


@pytest.mark.slow
def test_fits_output_keeps_the_header_and_row_order_without_the_bayer_keys():
    samples = noise(10, 12, dtype=np.uint16)
    write_fits(
        "in.fits", samples, BAYERPAT="GBRG", XBAYROFF=0, YBAYROFF=0, ROWORDER="BOTTOM-UP", OBJECT="M 31", EXPTIME=30.0
    )
    run("in.fits", "out.fits")
    planes, header = fits.getdata("out.fits", header=True)
    assert np.array_equal(sampled(np.moveaxis(planes, 0, -1)), samples)
    assert (header["OBJECT"], header["EXPTIME"], header["ROWORDER"]) == ("M 31", 30, "BOTTOM-UP")
    assert not {"BAYERPAT", "XBAYROFF", "YBAYROFF"} & set(header)
    assert "full-colour" in refused("out.fits", "again.fits", "-p", "RGGB")
    run("in.fits", "stripped.fits", "--strip")
    assert "OBJECT" not in fits.getheader("stripped.fits")


def test_superpixel_keeps_the_sky_coordinates():
    sky = {"CTYPE1": "RA---TAN", "CTYPE2": "DEC--TAN", "CRVAL1": 10.0, "CRVAL2": 41.0, "CRPIX1": 7.0, "CRPIX2": 3.0}
    write_fits("in.fits", noise(10, 12), BAYERPAT="RGGB", CDELT1=-0.01, CDELT2=0.01, **sky)
    run("in.fits", "out.fits", "-m", "superpixel")
    before, after = (WCS(fits.getheader(name), naxis=2) for name in ("in.fits", "out.fits"))
    assert largest_gap(after.pixel_to_world_values(1, 4), before.pixel_to_world_values(2.5, 8.5)) < 1e-9


def test_ser_vector():
    fields = bytes.fromhex("00000000 08000000 00000000 04000000 02000000 0C000000 01000000")
    samples = np.array([[4095, 1, 2, 3], [4, 5, 6, 0xABC]], "<u2")
    assert Path("in.ser").write_bytes((b"LUCAM-RECORDER" + fields).ljust(178, b"\0") + samples.tobytes()) == 194
    assert np.array_equal(sampled(demosaic.load("in.ser")), samples)


@pytest.mark.parametrize(("color", "pattern"), list(enumerate(PHASES, 8)))
def test_ser_frame_by_frame(color, pattern):
    frames = noise(3, 6, 8)
    run(write_ser("in.ser", frames, color, bits=8), "frame%02d.png")
    for number, frame in enumerate(frames, 1):
        assert np.array_equal(read_png(f"frame{number:02d}.png"), demosaic.reconstruct(frame, pattern))


@pytest.mark.parametrize(("flag", "stored"), list(product((0, 1), ("<u2", ">u2"))))
def test_ser_in_either_reading_of_its_endian_flag(flag, stored):
    mosaic = sampled(scene(dtype=np.uint16)) // 8 + 20000
    write_ser("in.ser", mosaic[None].astype(stored), flag=flag)
    assert np.array_equal(sampled(demosaic.load("in.ser")), mosaic)
    other = "big" if stored == "<u2" else "little"
    assert np.array_equal(sampled(demosaic.load("in.ser", byte_order=other)), mosaic.byteswap())


@pytest.mark.parametrize(("color", "cause"), [(0, "--pattern"), (100, "full-colour")])
def test_ser_that_is_not_bayer(color, cause):
    assert cause in refused(write_ser("in.ser", noise(1, 6, 8), color, bits=8), "out.png")


@pytest.mark.parametrize(("flag", "stored"), list(product((0, 1), ("<u2", ">u2"))))
@pytest.mark.parametrize("subject", ["detail", "planet near the top", "even field in 12 bits"])
def test_the_samples_of_a_ser_show_its_byte_order(flag, stored, subject):
    rng, bits, mosaic = np.random.default_rng(0), 16, np.zeros((400, 96), np.uint16)
    if subject == "detail":
        mosaic[:] = rng.normal(30000, 6000, mosaic.shape)
    elif subject == "planet near the top":
        mosaic[10:74] = sampled(scene(dtype=np.uint16))
    else:
        bits, mosaic[:] = 12, 0xABC
    write_ser("in.ser", mosaic[None].astype(stored), flag=flag, bits=bits)
    assert np.array_equal(demosaic.load("in.ser", method="none"), mosaic)


@pytest.mark.parametrize("widen", [lambda twelve: twelve << 4, lambda twelve: twelve << 4 | twelve >> 8])
def test_a_ser_that_states_12_bits_may_fill_16(widen):
    write_ser("in.ser", widen(sampled(flat((4095, 2048, 819))))[None], bits=12)
    assert largest_gap(demosaic.load("in.ser", depth=8), (255, 128, 51)) <= 1


@pytest.mark.parametrize("color", [8, 9, 10, 11, 16, 17, 18, 19])
def test_a_ser_keeps_its_color_id(color):
    demosaic.convert(write_ser("in.ser", noise(2, 6, 8), color, bits=8), "out.ser", method="none")
    assert Path("out.ser").read_bytes()[18:22] == color.to_bytes(4, "little")
