"""The defaults that follow from what an output is for."""

import io
import struct
from pathlib import Path

import numpy as np
import pytest
import tifffile
from astropy.io import fits
from PIL import Image
from support import ROOT, XTRANS, flat, largest_gap, noise, read_png, sampled, scene
from support.astronomy import write_fits
from support.dng import NEUTRAL, opcode_list, photograph, write_dng

import demosaic
from demosaic.core.errors import InputError, UsageError

WARP = 1, struct.pack(">I8d", 1, 0.9, 0, 0, 0, 0, 0, 0.5, 0.5)
# This sky level gives an integer count under each filter.
SKY = 800 / 65535


def in_fits(source, **options):
    demosaic.convert(source, "out.fits", overwrite=True, **options)
    return np.moveaxis(fits.getdata("out.fits"), 0, -1)


def red_star(peak):
    return peak * np.exp(-(np.hypot(*np.indices((48, 48)) - 23.3) ** 2) / 8)[..., None] * (1, 0.2, 0.1)


@pytest.mark.parametrize("pattern", ["RGGB", XTRANS])
def test_a_raw_in_fits_is_linear_and_unclipped_and_keeps_flux(pattern):
    light = np.hstack([red_star(0.18), red_star(1.8)]) + SKY
    samples = np.rint(sampled(light * NEUTRAL, pattern) * 65535).astype(np.uint16)
    result = in_fits(write_dng("in.dng", samples, pattern, neutral=NEUTRAL), color_matrix=np.eye(3))
    flux = (result - SKY).reshape(48, 2, 48, 3).sum(axis=(0, 2))
    assert flux == pytest.approx((light - SKY).reshape(48, 2, 48, 3).sum(axis=(0, 2)), rel=0.03)
    assert (result.min() > 0.99 * SKY, result.max() > 1.3) == (True, True)


def test_white_balance_leaves_a_fits_linear():
    result = in_fits(write_fits("in.fits", sampled(flat(52428)), BAYERPAT="RGGB"), white_balance=(2, 1, 1.5))
    assert largest_gap(result, (1.6, 0.8, 1.2)) < 1e-4


def test_a_plain_mosaic_keeps_its_counts_in_fits_and_a_calibrated_one_its_noise():
    light = np.random.default_rng(0).normal(504, 8, (128, 128)).round().astype(np.uint16)
    plain = in_fits(write_fits("in.fits", light, BAYERPAT="RGGB"))
    assert (plain.dtype, plain.mean()) == (np.uint16, pytest.approx(504, abs=0.3))
    dark = np.full_like(light, 500)
    assert in_fits("in.fits", dark=dark).mean() * 65535 == pytest.approx(4, abs=0.3)
    demosaic.convert("in.fits", "out.npy", dark=dark, method="none")
    assert np.load("out.npy").mean() * 65535 == pytest.approx(4, abs=0.3)


@pytest.mark.parametrize("crop", [None, "30x20+7+3"])
def test_frames_in_fits_line_up_whatever_their_files_say_of_their_geometry(crop):
    plain = in_fits(photograph("in.dng", scene()), crop=crop)
    geometry = {"orientation": 6, "scale": (2, 1), "list_3": opcode_list(WARP, optional=False)}
    assert np.array_equal(in_fits(photograph("in.dng", scene(), **geometry), crop=crop), plain)


def test_options_overrule_the_defaults_of_a_fits():
    path = photograph("in.dng", scene(), orientation=6)
    assert np.array_equal(in_fits(path, method="balanced", color="srgb", depth=16, rotate=True), demosaic.load(path))
    with pytest.raises(UsageError, match="contradict"):
        in_fits(path, rotate=True, no_rotate=True)


def test_filters_that_the_method_for_fits_does_not_know_get_their_own():
    np.save("in.npy", noise(24, 24))
    assert np.array_equal(in_fits("in.npy", pattern="RCCB"), demosaic.load("in.npy", pattern="RCCB", depth="float"))
    with pytest.raises(InputError, match="photometric is for"):
        in_fits("in.npy", pattern="RCCB", method="photometric")


def test_photo_balances_only_a_mosaic_that_records_no_balance():
    samples = np.rint(sampled(scene(dtype=float)[..., :1] * NEUTRAL) * 30000).astype(np.uint16)
    np.save("in.npy", samples)
    for source in "in.npy", write_dng("in.dng", samples, neutral=None):
        demosaic.convert(source, "out.png", pattern="RGGB", photo=True, method="fast", depth=8, overwrite=True)
        assert np.ptp(read_png("out.png").mean(axis=(0, 1))) < 2
    assert demosaic.info(write_dng("in.dng", samples), photo=True)["white_balance"] == [1, 1, 1]
    assert demosaic.info("in.npy", pattern="RGGB", photo=True, white_balance=(3, 1, 1))["white_balance"] == [3, 1, 1]


@pytest.mark.parametrize("dtype", [np.uint8, np.float32])
def test_photo_does_not_bleach_a_mosaic_of_a_finished_picture(dtype):
    truth, options = read_png(ROOT / "sample_data/truth/harbour.png"), {"photo": True, "denoise": 0, "depth": 8}
    finished = truth if dtype == np.uint8 else truth / dtype(255)
    assert demosaic.score(truth, demosaic.reconstruct(sampled(finished), "RGGB", **options)).cpsnr > 28
    from_a_sensor = sampled(finished[..., :1] * NEUTRAL).astype(dtype)
    assert np.ptp(demosaic.reconstruct(from_a_sensor, "RGGB", **options).mean(axis=(0, 1))) < 2


def pages_of_cropped(method, **tags):
    """Converts a raw whose samples are 1000 in and near the crop, and white farther away."""
    samples = np.full((64, 96), 65535, np.uint16)
    samples[:48, :56] = 1000
    demosaic.convert(write_dng("in.dng", samples, **tags), "out.dng", method=method, crop="32x24+8+8")
    main = tifffile.TiffFile("out.dng").pages[0]
    return main, *main.pages


@pytest.mark.parametrize("method", ["none", "fast"])
@pytest.mark.parametrize("opcode", [WARP, (99, b"")], ids=["a warp", "an unknown opcode"])
def test_what_a_crop_cuts_away_is_gone_from_a_dng(method, opcode):
    thumbnail, raw, preview = pages_of_cropped(method, list_3=opcode_list(opcode))
    assert (raw.shape[:2], raw.asarray().max()) == ((24, 32), 1000)
    assert max(thumbnail.asarray().max(), preview.asarray().max()) < 40
    assert "OpcodeList3" not in raw.tags


def test_a_mosaic_is_not_cropped_out_of_a_warp_that_it_requires():
    with pytest.raises(InputError, match="cropped mosaic cannot keep the file's WarpRectilinear"):
        pages_of_cropped("none", list_3=opcode_list(WARP, optional=False))
    assert not Path("out.dng").exists()


def test_a_gain_table_stays_in_its_place_on_a_cropped_dng():
    table = struct.pack("<2I4dI9f", 2, 2, 1, 1, 0, 0, 1, *[0.2] * 5, 1, 2, 3, 4)
    _, raw, _ = pages_of_cropped("fast", gain_table=table)
    moved = raw.tags[52525].value
    assert raw.shape[:2] == (24, 32)
    assert struct.unpack_from("<4d", moved, 8) == pytest.approx((64 / 24, 96 / 32, -8 / 24, -8 / 32))
    assert moved[40:] == table[40:]


@pytest.mark.parametrize("progressive", [False, True])
def test_a_crop_blanks_the_preview_in_the_makers_notes(progressive):
    Image.fromarray(noise(32, 32, 3)).save(jpeg := io.BytesIO(), "JPEG", progressive=progressive)
    notes = b"before" + jpeg.getvalue() + b"after!"
    kept = bytes(pages_of_cropped("fast", private_data=notes)[0].tags["DNGPrivateData"].value)
    assert (len(kept), kept[:6], kept[-6:]) == (len(notes), b"before", b"after!")
    assert not any(any(scan[3:].partition(b"\xff")[0]) for scan in kept.split(b"\xff\xda")[1:])
    assert kept.count(0) > notes.count(0) + 400


@pytest.mark.parametrize(("black", "white"), [(100, 65535), (0, 30000)])
def test_a_cameras_mosaic_in_fits_keeps_even_one_sample_beyond_its_levels(black, white):
    samples = np.full((32, 32), 9000, np.uint16)
    samples[5, 5], samples[9, 9] = 0, 40000
    kept = in_fits(write_dng("in.dng", samples, black=black, white=white), method="none").T
    assert largest_gap(kept * (white - black) + black, samples) < 0.01
