"""`--long-edge` against Pillow's Lanczos filter in linear light, and against astropy's sky coordinates."""

from pathlib import Path

import numpy as np
import pytest
import rawpy
from astropy.io import fits
from astropy.wcs import WCS
from PIL import Image
from support import XTRANS, flat, largest_gap, needs_data, noise, pictures, read_png, refused, run, sampled, scene
from support.camera import cpsnr, developed, shoot
from support.dng import gain_map, linear, opcode_list, photograph, write_dng

import demosaic
from demosaic.core.errors import UsageError
from demosaic.develop.shrinking import averaging

LINEAR = {"color": "linear", "depth": "float"}


def lanczos(light, shape):
    planes = np.moveaxis(light.astype(np.float32), 2, 0)
    return np.dstack([np.asarray(Image.fromarray(plane).resize(shape[1::-1], Image.LANCZOS)) for plane in planes])


def in_srgb(light):
    return np.rint(np.interp(light, linear(np.arange(256) / 255), np.arange(256)))


@pytest.mark.parametrize(
    ("shape", "long_edge", "expected"),
    [((64, 96), 48, (32, 48)), ((96, 64), 40, (40, 27)), ((64, 96), 1, (1, 1)), ((4, 400), 20, (1, 20))],
)
def test_the_longer_side_gets_the_length_and_a_flat_colour_stays(shape, long_edge, expected):
    result = demosaic.reconstruct(sampled(flat((3000, 2000, 1000), *shape)), "RGGB", long_edge=long_edge)
    assert np.array_equal(result, flat((3000, 2000, 1000), *expected))


@pytest.mark.parametrize("long_edge", [96, 5000])
def test_a_picture_is_never_enlarged(long_edge):
    path = photograph("in.dng", scene())
    assert np.array_equal(demosaic.load(path, long_edge=long_edge), demosaic.load(path))


@pytest.mark.parametrize("orientation", [1, 3, 6, 7])
@pytest.mark.parametrize(
    ("pattern", "options"),
    [
        ("GRBG", {"method": "gbtf"}),
        ("RGGB", {"method": "superpixel"}),
        (XTRANS, {"method": "any-pattern"}),
        ("BGGR", {"method": "gbtf", "crop": "90x71+7+12"}),
    ],
)
def test_the_result_is_the_large_picture_after_lanczos(orientation, pattern, options):
    path = photograph("in.dng", scene(132, 180), pattern, orientation=orientation)
    large, small = (demosaic.load(path, long_edge=each, **options, **LINEAR) for each in (None, 53))
    assert max(small.shape) == 53
    assert np.abs(small - lanczos(large, small.shape)).mean() < 0.002


def test_pixels_that_are_not_square_get_their_shape():
    path = photograph("in.dng", scene(132, 90), scale=(2, 1))
    large, small = (demosaic.load(path, long_edge=each, **LINEAR) for each in (None, 60))
    assert small.shape == (44, 60, 3)
    assert np.abs(small - lanczos(large, small.shape)).mean() < 0.002


def test_fine_stripes_keep_their_light():
    stripes = np.kron(np.arange(48) % 2 * 255, np.ones((96, 4)))[..., None].repeat(3, 2)
    small = developed(shoot(stripes, gain=0.8), long_edge=12, method="gbtf")
    assert largest_gap(small[:, 2:-2], in_srgb(0.4)) <= 3


def test_a_lamp_gets_no_dark_ring_and_a_wall_no_bright_one():
    y, x = np.indices((192, 192))
    light = np.where(np.hypot(y - 61, x - 70) < 20, 1, np.where(y > 130, 0.4, 0.02)).astype(np.float32)
    small = demosaic.reconstruct(light, "RGGB", "bilinear", long_edge=64)
    assert lanczos(light[..., None], small.shape).min() < 0
    assert in_srgb(small.min()) >= in_srgb(0.02) - 2
    assert in_srgb(small[40:].max()) <= in_srgb(0.4) + 4


@pytest.mark.parametrize("long_edge", [700, 301])
@pytest.mark.parametrize("engine", ["numpy", "compiled"])
def test_neither_threads_nor_tiles_show(engine, long_edge, monkeypatch):
    mosaic, options = noise(1100, 130, dtype=np.float32), {"method": "malvar", "long_edge": long_edge, "engine": engine}
    one, three = (demosaic.reconstruct(mosaic, "RGGB", threads=each, **options) for each in (1, 3))
    assert np.array_equal(one, three)
    monkeypatch.setattr(averaging, "TILE_ROWS", 50)
    monkeypatch.setattr(averaging, "TILE_COLUMNS", 50)
    assert largest_gap(demosaic.reconstruct(mosaic, "RGGB", **options), one) < 1e-5


@pytest.mark.parametrize("engine", ["numpy", "compiled"])
@pytest.mark.parametrize(("pattern", "crop"), [("RGGB", None), ("GRBG", (91, 71, 7, 12)), ("BGGR", (120, 99, 4, 5))])
def test_a_halved_picture_stays_in_its_place_and_keeps_its_shading_correction(pattern, crop, engine):
    def ramp(rows, columns):
        return 0.05 + rows / 400 + columns / 700

    y, x = np.indices((132, 180)) + 0.5
    shading = opcode_list(gain_map((0, 0, 132, 180), [[1, 2]]))
    samples = np.rint(65535 * ramp(y, x) / (1 + x / 180)).astype(np.uint16)
    options = {"method": "bilinear", "color": "camera", "depth": "float", "crop": crop, "engine": engine}
    small = demosaic.load(write_dng("in.dng", samples, pattern, list_2=shading), long_edge=29, **options)
    (width, height, left, top), (y, x) = crop or (180, 132, 0, 0), np.indices(small.shape[:2]) + 0.5
    expected = ramp(top + y * height / small.shape[0], left + x * width / small.shape[1])
    assert largest_gap(small[5:-5, 5:-5], expected[5:-5, 5:-5, None]) < 1e-4


@pytest.mark.parametrize("long_edge", [87, 80, 60, 42])
def test_a_zone_plate_shows_about_as_little_moire_and_false_colour_as_with_learned_small(long_edge):
    y, x = np.indices((240, 240, 3))[:2] - 120
    truth = 128 + 110 * np.cos(np.pi * (y**2 + x**2) / 240)
    path, expected = shoot(truth), in_srgb(lanczos(linear(truth / 255), (long_edge, long_edge)))
    ours, named = (developed(path, long_edge=long_edge, method=each) for each in ("balanced", "learned-small"))
    assert cpsnr(expected, ours) > cpsnr(expected, named) - 1.5
    assert np.ptp(ours, axis=2).mean() < np.ptp(named, axis=2).mean() * 1.2


@pytest.mark.parametrize("color", [(0.9, 0.5, 0.2), (0.25, 0.5, 0.9), (0.8, 0.7, 0.6), (0.4, 0.8, 0.4)])
def test_small_stars_have_the_light_and_colour_that_learned_small_gives_them(color):
    profiles = (0.5 ** (np.arange(24) - 11.13 - np.arange(4)[:, None] / 2) ** 2).ravel()
    stars = (np.outer(profiles, profiles)[..., None] * color).astype(np.float32)
    mosaic = sampled(stars + np.float32(0.02))
    ours, named = (demosaic.reconstruct(mosaic, "RGGB", m, long_edge=32) - 0.02 for m in ("balanced", "learned-small"))
    assert ours.sum(axis=(0, 1)) == pytest.approx(named.sum(axis=(0, 1)), rel=0.1)


def test_noise_in_a_deep_shadow_keeps_its_level():
    samples = np.rint(np.random.default_rng(0).normal(514, 6, (256, 256))).astype(np.uint16)
    counts = demosaic.load(write_dng("in.dng", samples, black=512, white=16383), long_edge=80, **LINEAR) * (16383 - 512)
    assert largest_gap(counts.mean(axis=(0, 1)), samples.mean() - 512) < 0.3


@pytest.mark.parametrize(("blur", "method"), [(0.7, "balanced"), (1.1, "balanced"), (0.7, "best")])
def test_a_lenss_blur_is_undone_once(blur, method):
    light = 0.3 + 0.1 * np.cos(np.arange(180) * 2 * np.pi / 12) * np.ones((96, 1))
    path = shoot(in_srgb(np.dstack([light] * 3)), blur=blur, electrons=50_000)
    small = demosaic.load(path, long_edge=60, denoise="auto", sharpen=blur, method=method, **LINEAR)
    expected = lanczos(light[..., None], small.shape)
    assert small[4:-4, 8:-8, 1].std() == pytest.approx(expected[4:-4, 8:-8].std(), rel=0.04)


def test_a_developer_shrinks_a_stack():
    stack = np.stack([sampled(scene(seed=seed)) for seed in range(2)])
    small = demosaic.Developer("RGGB", "gbtf", long_edge=30)(stack)
    assert np.array_equal(small[1], demosaic.reconstruct(stack[1], "RGGB", "gbtf", long_edge=30))


@pytest.mark.parametrize(
    ("options", "method"),
    [
        ({"long_edge": 40}, "learned-small"),
        ({"long_edge": 32}, "learned-shrunk"),
        ({"long_edge": 32, "method": "balanced"}, "learned-shrunk"),
        ({"long_edge": 32, "method": "learned-small"}, "learned-small"),
        ({"long_edge": 32, "method": "best"}, "learned-large"),
        ({"long_edge": 16}, "hamilton-adams"),
        ({"long_edge": 16, "method": "learned-small"}, "learned-small"),
        ({"long_edge": 48, "denoise": "auto"}, "denoise"),
        ({"long_edge": 32, "denoise": "auto"}, "denoise-small"),
        ({"long_edge": 32, "denoise": "auto", "method": "best"}, "denoise-large"),
    ],
)
def test_a_small_picture_gets_a_quicker_method_unless_another_is_named(options, method):
    assert demosaic.info(photograph("in.dng", scene()), **options)["method"] == method


def test_a_linear_dng_is_small_and_states_no_noise_profile():
    path = photograph("in.dng", scene(132, 180), noise_profile=(1e-4, 1e-6))
    demosaic.convert(path, "out.dng", long_edge=90)
    with rawpy.imread("out.dng") as raw:
        opened = raw.postprocess(gamma=(1, 1), no_auto_bright=True, use_camera_wb=True, output_bps=16) / 65535
    assert np.abs(opened - demosaic.load(path, long_edge=90, **LINEAR)).mean() < 0.005
    demosaic.convert(path, "large.dng")
    profile = np.array([1e-4, 1e-6]).tobytes()
    assert [profile in Path(name).read_bytes() for name in ("large.dng", "out.dng")] == [True, False]


@pytest.mark.filterwarnings("ignore::astropy.wcs.FITSFixedWarning")
@pytest.mark.parametrize("order", ["TOP-DOWN", "BOTTOM-UP"])
@pytest.mark.parametrize(
    "matrix",
    [
        {"CD1_1": -3e-4, "CD1_2": 2e-4, "CD2_1": 2e-4, "CD2_2": 3e-4},
        {"CDELT1": -4e-4, "CDELT2": 4e-4, "PC1_1": 0.8, "PC1_2": 0.6, "PC2_1": -0.6, "PC2_2": 0.8},
        {"CDELT1": -4e-4, "CDELT2": 4e-4, "CROTA2": 30.0},
    ],
)
def test_a_star_keeps_its_place_in_the_sky_and_its_flux(order, matrix):
    y, x = np.indices((120, 200))
    star = np.exp(-((y - 71.3) ** 2 + (x - 140.6) ** 2) / 50).astype(np.float32)
    sky = {"CTYPE1": "RA---TAN-SIP", "CTYPE2": "DEC--TAN-SIP", "CRVAL1": 80, "CRVAL2": 20, "CRPIX1": 20, "CRPIX2": 9}
    sky |= {"A_ORDER": 2, "B_ORDER": 2, "A_2_0": 2e-4, "A_1_1": 3e-4, "B_0_2": 9e-4, "B_1_1": -4e-4}
    fits.writeto("in.fits", star, fits.Header({"BAYERPAT": "RGGB", "ROWORDER": order, **sky, **matrix}))
    demosaic.convert("in.fits", "out.fits", crop="171x110+10+4", long_edge=40)
    small, header = fits.getdata("out.fits", header=True)
    centre = [np.average(places, weights=small[1]) for places in np.indices(small[1].shape)[::-1]]
    found = WCS(header, naxis=2).pixel_to_world_values(*centre)
    assert largest_gap(found, WCS(fits.getheader("in.fits")).pixel_to_world_values(140.6, 71.3)) < 1e-5
    assert small.shape == (3, 26, 40)
    assert small.min() >= 0
    assert small[1].mean() * 171 * 110 == pytest.approx(star.sum(), rel=1e-3)


def test_the_commands_shrink_and_refuse_to_shrink_a_mosaic():
    path = photograph("in.dng", scene(), orientation=6)
    run("batch", path, "-o", "out", "--long-edge", 30)
    assert read_png("out/in.png").shape == (30, 20, 3)
    assert "cannot shrink a mosaic" in refused(path, "out.tif", "-m", "none", "--long-edge", 30)


@pytest.mark.parametrize("length", [0, -5, 2.5, "wide"])
def test_a_length_that_is_no_positive_integer_is_refused(length):
    with pytest.raises(UsageError, match="--long-edge takes"):
        demosaic.load("unread.dng", long_edge=length)


@needs_data
@pytest.mark.slow
def test_kodak_at_a_third_of_its_size():
    smalls = [(truth, developed(shoot(truth), long_edge=256)) for truth in pictures("kodak").values()]
    assert np.mean([cpsnr(in_srgb(lanczos(linear(truth / 255), each.shape)), each) for truth, each in smalls]) > 40
