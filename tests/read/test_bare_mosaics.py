"""Mosaics in ordinary picture files, as users really save them."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image
from support import flat, largest_gap, noise, pitfall, read_png, run, sampled, scene, write_png

import demosaic

EIGHT, SIXTEEN, FLOAT = (sampled(scene(21, 35, dtype)) for dtype in (np.uint8, np.uint16, np.float32))


def thrice(mosaic):
    return np.dstack([mosaic] * 3)


def save_with_palette(path, mosaic):
    picture = Image.fromarray(255 - mosaic).convert("P")
    picture.putpalette(np.repeat(np.arange(255, -1, -1), 3).tolist())
    picture.save(path)


def save_pgm(path, mosaic, white=None):
    header = f"P5\n# a comment\n{mosaic.shape[1]} {mosaic.shape[0]}\n{white or np.iinfo(mosaic.dtype).max}\n"
    Path(path).write_bytes(header.encode() + mosaic.astype(mosaic.dtype.newbyteorder(">")).tobytes())


SAVERS = {
    "grey.png": (write_png, EIGHT, SIXTEEN),
    "three-equal.png": (lambda path, m: write_png(path, thrice(m)), EIGHT, SIXTEEN),
    "alpha.png": (lambda path, m: write_png(path, np.dstack([m, m[::-1]])), EIGHT, SIXTEEN),
    "rgba.png": (lambda path, m: write_png(path, np.dstack([m, m, m, m[::-1]])), EIGHT, SIXTEEN),
    "palette.png": (save_with_palette, EIGHT),
    "palette.tif": (save_with_palette, EIGHT),
    "palette.bmp": (save_with_palette, EIGHT),
    "lossless.webp": (lambda path, m: Image.fromarray(m).save(path, lossless=True), EIGHT),
    "png-named.tif": (write_png, SIXTEEN),
    "plain.tif": (tifffile.imwrite, EIGHT, SIXTEEN, FLOAT, FLOAT.astype(np.float64), SIXTEEN.astype(np.int32)),
    "lzw.tif": (lambda path, m: tifffile.imwrite(path, m, compression="lzw", byteorder=">", tile=(16, 16)), SIXTEEN),
    "planar.tif": (
        lambda path, m: tifffile.imwrite(path, np.stack([m] * 3), photometric="rgb", planarconfig="separate"),
        FLOAT,
    ),
    "inverted.tif": (lambda path, m: tifffile.imwrite(path, ~m, photometric="miniswhite"), EIGHT),
    "binary.pgm": (save_pgm, EIGHT, SIXTEEN),
    "text.pgm": (lambda path, m: np.savetxt(path, m, "%d", header="P2 35 21 65535", comments=""), SIXTEEN),
    "plain.npy": (np.save, EIGHT, SIXTEEN, FLOAT),
    "columns.npy": (lambda path, m: np.save(path, np.asfortranarray(m.astype(">u2"))), SIXTEEN),
    "one-channel.npy": (lambda path, m: np.save(path, m[..., None]), FLOAT),
}


@pytest.mark.parametrize("name", SAVERS)
def test_a_bare_mosaic_is_only_interpolated(name):
    save, *mosaics = SAVERS[name]
    for mosaic in mosaics:
        save(name, mosaic)
        result = demosaic.load(name, pattern="RGGB", method="gbtf")
        assert result.dtype == mosaic.dtype
        assert largest_gap(result, demosaic.reconstruct(mosaic, "RGGB", "gbtf")) == 0


def test_rgb_with_one_channel_at_each_site_tells_its_own_pattern():
    channels = sampled(flat((0, 1, 2), *EIGHT.shape), "GRBG")
    write_png("in.png", EIGHT[..., None] * np.eye(3, dtype=np.uint8)[channels])
    assert np.array_equal(demosaic.load("in.png"), demosaic.reconstruct(EIGHT, "GRBG"))


@pitfall("16-bit PNG")
def test_low_bytes_survive_reading_and_writing():
    mosaic = noise(30, 30, dtype=np.uint16)
    run(write_png("in.png", thrice(mosaic)), "out.png", "-p", "bggr")
    assert np.array_equal(sampled(read_png("out.png"), "BGGR"), mosaic)


@pitfall("10 bits in 16")
def test_ten_bits_in_sixteen_get_a_hint_and_are_scaled_on_request():
    write_png("in.png", sampled(flat((1023, 341, 0))))
    assert "--bits 10" in run("in.png", "out.png", "-p", "RGGB").err
    assert largest_gap(read_png("out.png"), (1023, 341, 0)) == 0
    assert run("in.png", "out.png", "-p", "RGGB", "--bits", 10).err == ""
    assert largest_gap(read_png("out.png"), (65535, 21845, 0)) == 0


def test_a_pgm_keeps_its_scale_and_its_maximum_is_white():
    save_pgm("in.pgm", sampled(flat((4095, 1365, 0))), 4095)
    assert largest_gap(demosaic.load("in.pgm", pattern="RGGB"), (4095, 1365, 0)) == 0
    assert largest_gap(demosaic.load("in.pgm", pattern="RGGB", depth=8), (255, 85, 0)) == 0


def test_a_bare_mosaic_can_be_developed():
    write_png("in.png", sampled(flat((164, 464, 264))))
    options = "--black 64 --white 1064 --white-balance 2,1,1.5 --color-matrix 0,0,1,0,1,0,0.5,0.5,0 --color linear"
    run("in.png", "out.npy", "-p", "RGGB", "--depth", "float", *options.split())
    assert largest_gap(np.load("out.npy"), (0.3, 0.4, 0.3)) < 1e-5


@pitfall("NaN")
@pytest.mark.parametrize("method", ["bilinear", "mlri", "best"])
def test_nan_and_infinity_take_the_mean_of_like_neighbours(method, caplog):
    mosaic = sampled(flat((0.8, 0.5, 0.2), dtype=np.float32))
    mosaic[0, 0], mosaic[9, 9], mosaic[9, 11], mosaic[20, 21] = np.nan, np.inf, np.nan, -np.inf
    assert largest_gap(demosaic.reconstruct(mosaic, "RGGB", method), (0.8, 0.5, 0.2)) < 1e-5
    assert "4 NaN or infinite samples" in caplog.text
    assert np.isnan(mosaic[0, 0])


def test_pages_of_a_tiff_are_frames():
    frames = noise(3, 8, 10, dtype=np.uint16)
    tifffile.imwrite("in.tif", frames, photometric="minisblack")
    expected = [demosaic.reconstruct(frame, "RGGB") for frame in frames]
    run("in.tif", "out.tif", "-p", "RGGB")
    run("in.tif", "out.png", "-p", "RGGB")
    assert np.array_equal(tifffile.imread("out.tif"), expected)
    assert np.array_equal([read_png(f"out-000{number}.png") for number in (1, 2, 3)], expected)
    assert np.array_equal(demosaic.load("in.tif", pattern="RGGB", frame=2), expected[1])
    with pytest.raises(demosaic.InputError, match="holds 3 frames"):
        demosaic.load("in.tif", pattern="RGGB")


@pytest.mark.parametrize("pattern", ["RGGB", "GBRG"])
def test_four_planes_are_the_sites_of_a_cell(pattern):
    mosaic = sampled(scene(), pattern)
    np.save("in.npy", np.dstack([mosaic[::2, ::2], mosaic[::2, 1::2], mosaic[1::2, ::2], mosaic[1::2, 1::2]]))
    assert np.array_equal(demosaic.load("in.npy", pattern=pattern), demosaic.reconstruct(mosaic, pattern))
