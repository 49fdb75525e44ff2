"""The lens corrections in makers' raws. Each test draws a scene through the lens that the maker's formula describes."""

import struct
from pathlib import Path

import numpy as np
import pytest
import tifffile
from support import XTRANS, largest_gap, makers
from support.makers import signed_shorts

import demosaic
from demosaic.core.errors import InputError
from demosaic.core.pattern import Pattern
from demosaic.core.tiff_tags import FLOAT, LONG, SHORT, SIGNED_RATIONAL, UNDEFINED, Field, Tag

HEIGHT, WIDTH = 240, 360
LINEAR = {"method": "photometric", "color": "camera", "depth": "float", "white_balance": "none"}
RADII = np.linspace(0, 1.3, 1301)
# The distortion of an RX100 VI, and of an X100T with its wide converter.
RX100 = np.array([1136, 1066, 901, 641, 311, -69, -485, -922, -1364, -1771, -2134])
X100 = np.array([0, -0.185, -0.428, -0.786, -1.313, -1.992, -2.742, -3.546, -4.337, -5.061, -5.664])
SONY_KNOTS, FUJI_KNOTS, NEWER_FUJI_KNOTS = (
    (np.arange(11) + 0.5) / 10,
    np.linspace(0, 1, 11),
    np.sqrt(np.arange(1, 10) / 8),
)
SONY_BARREL = RADII * (1 + np.interp(RADII, SONY_KNOTS, RX100) / 2**14)
SONY_SHADING = np.rint(9000 * SONY_KNOTS**2)
OLYMPUS_BARREL = -0.09, 0.012, 0.002, 0.99


def offsets(height=HEIGHT, width=WIDTH):
    """Returns each pixel's distance down and across from the centre, as shares of the half diagonal."""
    rows, columns = np.indices((height, width))
    return np.array([rows - (height - 1) / 2, columns - (width - 1) / 2]) / (np.hypot(height, width) / 2)


RADIUS = np.hypot(*offsets())


def slope_through(true, stored, shape=(HEIGHT, WIDTH)):
    """Returns a slope from top to bottom as a lens draws it. Once it is corrected, every row is even again."""
    down, across = offsets(*shape)
    radius = np.hypot(down, across)
    return 0.5 + 0.4 * down * np.interp(radius, stored, true) / radius


def crookedness(picture):
    """Returns how far a slope is from a straight one, in pixels. The outermost ones are mirrored by the method."""
    inner = picture[3:-3, 3:-3]
    step, start = np.polyfit(np.arange(len(inner)), inner.mean(axis=1), 1)
    return largest_gap(inner, (start + step * np.arange(len(inner)))[:, None]) / abs(step)


def save(name, content):
    Path(name).write_bytes(content)
    return name


def sony(light, distortion=(), colors=(), vignetting=(), switches=(1, 1, 257), more=(), note=None):
    tables = {0x7037: (distortion, 16), 0x7035: (colors, 32), 0x7032: (vignetting, 16)}
    tags = {tag: signed_shorts([len(each), *each, *[0] * (room - len(each))]) for tag, (each, room) in tables.items()}
    tags |= {tag: signed_shorts(state) for tag, state in zip((0x7036, 0x7034, 0x7031), switches, strict=False)}
    return save("in.arw", makers.uncompressed_sony(np.rint(512 + 15000 * light), tags | dict(more), note))


def fujifilm(light, tables, crop_mode=0):
    tags = {tag: Field.of(SIGNED_RATIONAL, [20, *numbers]) for tag, numbers in tables.items()}
    sensor = Pattern.parse(XTRANS).colors, np.full((6, 6), 1024), (0, 0, *light.shape)
    note = {0x104D: Field.of(SHORT, crop_mode)}
    return save("in.raf", makers.fujifilm(np.rint(1024 + 15000 * light), *sensor, tags, note))


def olympus(light, tables, **settings):
    tags = {tag: Field.of(FLOAT, numbers) for tag, numbers in tables.items()}
    return save("in.orf", makers.olympus(np.rint(4000 * light), tags, **settings))


def panasonic(a, b=0, c=0, scale=0, switch=1, half_diagonal=2500):
    """The rows of its square frame are a slope as the sensor has it."""
    record = struct.pack("<16h", 0, 0, 0, 0, b, scale, 0, switch, a, 0, 0, c, half_diagonal, 0, 0, 0)
    return save("in.rw2", makers.panasonic(rows=400 + 12 * np.arange(280), more={0x119: Field(UNDEFINED, record)}))


def barrel_sony(**settings):
    return sony(slope_through(RADII, SONY_BARREL), RX100, **settings)


def barrel_fujifilm(knots=FUJI_KNOTS, crop_mode=0, factor=1.0):
    percent = np.interp(knots, FUJI_KNOTS, X100)
    true = RADII / (1 + np.interp(RADII, [0, *knots * factor], [0, *percent]) / 100)
    return fujifilm(slope_through(true, RADII), {0xF00B: [*knots, *percent]}, crop_mode)


def barrel_olympus(tag=0x150A, **settings):
    (a, b, c, k), empty = OLYMPUS_BARREL, {0x150A: (0, 0, 0, 1)}
    stored = k * RADII * (1 + a * (k * RADII) ** 2 + b * (k * RADII) ** 4 + c * (k * RADII) ** 6)
    return olympus(slope_through(RADII, stored), empty | {tag: OLYMPUS_BARREL}, **settings)


BARRELS = {
    "Sony": barrel_sony,
    "Sony with a lens that demands it": lambda: barrel_sony(switches=(17,)),
    "Fujifilm with 11 radii": barrel_fujifilm,
    "Fujifilm with 9 radii": lambda: barrel_fujifilm(NEWER_FUJI_KNOTS),
    "Fujifilm in a crop mode": lambda: barrel_fujifilm(NEWER_FUJI_KNOTS, 4, 1.25),
    "Olympus": barrel_olympus,
    "OM System": lambda: barrel_olympus(0x1510, signature=b"OM SYSTEM\0\0\0II\4\0"),
}


def green(name, **options):
    return demosaic.load(name, **LINEAR | options)[..., 1]


@pytest.mark.parametrize("name", BARRELS)
def test_distortion_is_undone_unless_the_lens_is_left_out(name, caplog):
    path = BARRELS[name]()
    assert crookedness(green(path)) < 0.3
    assert crookedness(green(path, lens="none")) > 1
    assert "lens" not in caplog.text


@pytest.mark.parametrize(("stated", "unit"), [(2500, 140 * 2**0.5), (234, 234)], ids=["whole", "an aspect ratio"])
def test_panasonic_s_polynomial_is_inverted(stated, unit):
    a, b, c, scale = 4050, 674, -778, 3000
    picture = green(panasonic(a, b, c, scale, switch=-4095, half_diagonal=stated))[:, 139:141].mean(axis=1)
    plain = green("in.rw2", lens="none")[:, 140]
    stored = (np.interp(picture, plain[2:-2], np.arange(2, 278))[4:-4] - 139.5) / unit
    true = stored + (a * stored**3 + b * stored**5 + c * stored**7) / 2**15 / (1 + scale / 2**15)
    assert crookedness(np.tile(true[:, None], 7)) < 0.05


@pytest.mark.parametrize("seed", range(8))
def test_the_picture_is_filled_from_inside_the_crop_and_loses_no_more_than_it_must(seed):
    rng = np.random.default_rng(seed)
    top, left = 2 * rng.integers(3, 7, 2)
    crop = {Tag.CROP_ORIGIN: Field.of(LONG, (left, top)), Tag.CROP_SIZE: Field.of(LONG, (WIDTH - 27, HEIGHT - 18))}
    table = np.rint(rng.uniform(-500, 500) + rng.uniform(-2500, 1500) * SONY_KNOTS**2)
    reaches = []
    for axis, places in enumerate(np.indices((HEIGHT, WIDTH))):
        warped, plain = (green(sony(places / WIDTH, table, more=crop), lens=lens) for lens in ("auto", "none"))
        assert warped.shape == (HEIGHT - 18, WIDTH - 27)
        pixel = np.ptp(plain) / (plain.shape[axis] - 1)
        reaches += [(plain.min() - warped.min()) / pixel, (warped.max() - plain.max()) / pixel]
    assert max(reaches) == pytest.approx(0, abs=0.1)


def test_an_aspect_ratio_shows_a_part_of_the_whole_corrected_picture():
    whole = green(barrel_sony())
    square = {Tag.CROP_ORIGIN: Field.of(LONG, (60, 0)), Tag.CROP_SIZE: Field.of(LONG, (240, 240))}
    assert largest_gap(green(barrel_sony(more=square)), whole[:, 60:300]) < 1e-5
    demosaic.convert("in.arw", "out.dng", method="bilinear")
    assert tifffile.TiffFile("out.dng").pages[0].pages[0].shape[1] == WIDTH


def test_a_turned_a_cropped_and_a_binned_picture_are_corrected_alike():
    whole = green(barrel_sony())
    assert crookedness(green("in.arw", method="superpixel")) < 0.3
    assert np.array_equal(green("in.arw", crop="50x40+300+7"), whole[7:47, 300:350])
    assert np.array_equal(green(barrel_sony(more={Tag.ORIENTATION: Field.of(SHORT, 6)})), np.rot90(whole, -1))


def fringed(pattern="RGGB"):
    """Returns a slope whose red is drawn 1% too large, and its blue 0.5% too small."""
    colors = Pattern.parse(pattern).colors
    factors = np.tile(np.array([1.01, 1, 0.995])[colors], (HEIGHT // len(colors), WIDTH // len(colors)))
    return 0.5 + 0.4 * offsets()[0] / factors


FRINGES = {
    "Sony": lambda: sony(fringed(), colors=[round(0.01 * 2**21)] * 11 + [round(-0.005 * 2**21)] * 11),
    "Fujifilm with 10 radii": lambda: fujifilm(
        fringed(XTRANS), {0xF00F: [*FUJI_KNOTS[1:], *[0.01] * 10, *[-0.005] * 10]}
    ),
    "Olympus": lambda: olympus(fringed(), {0x150C: (0.01, 0, 0, -0.005, 0, 0)}),
}


@pytest.mark.parametrize("name", FRINGES)
def test_red_and_blue_are_moved_onto_green_which_stays_as_it_is(name):
    path, pixel = FRINGES[name](), 0.4 / np.hypot(HEIGHT, WIDTH) * 2
    corrected, plain = (demosaic.load(path, lens=lens, **LINEAR)[6:-6, 6:-6] for lens in ("auto", "none"))
    assert np.ptp(corrected.mean(axis=1), axis=1).max() < 0.25 * pixel
    assert np.ptp(plain.mean(axis=1), axis=1).max() > 1.4 * pixel
    assert largest_gap(corrected[..., 1], plain[..., 1]) < 1e-6


def test_fringes_that_are_given_or_measured_take_the_place_of_the_record_s():
    path = FRINGES["Sony"]()
    given = {"fringes": "1.01,0.995"} | LINEAR
    assert np.array_equal(demosaic.load(path, **given), demosaic.load(path, lens="none", **given))


def shaded_sony(**settings):
    gains = 2 ** (2 ** (np.interp(RADIUS, SONY_KNOTS, SONY_SHADING) / 8192 - 1) - 0.5)
    return sony(0.4 / gains, vignetting=SONY_SHADING, **settings)


def shaded_fujifilm():
    percent = 100 - 40 * NEWER_FUJI_KNOTS**2
    light = np.interp(RADIUS, [0, *NEWER_FUJI_KNOTS], [100, *percent]) / 250
    return fujifilm(light, {0xF010: [*NEWER_FUJI_KNOTS, *percent]})


def unevenness(picture):
    return np.ptp(picture) / picture.mean()


@pytest.mark.parametrize("shaded", [shaded_sony, shaded_fujifilm])
def test_vignetting_is_evened_out(shaded):
    assert unevenness(green(shaded())) < 0.02
    assert unevenness(green(shaded(), lens="none")) > 0.3


@pytest.mark.parametrize("output", ["out.npy", "out.dng"])
def test_a_flat_takes_the_place_of_the_vignetting_record(output):
    Path(shaded_sony()).rename("flat.arw")
    demosaic.convert(shaded_sony(), output, flat="flat.arw", method="none")
    assert unevenness(green(output) if output == "out.dng" else np.load(output).astype(float)) < 0.002


def is_left_alone(path):
    steps = demosaic.info(path)["steps"]
    return "lens distortion" not in steps and "vignetting" not in steps


def test_what_the_camera_had_switched_off_or_left_empty_adds_no_step(caplog):
    every = {"distortion": RX100, "colors": [900] * 22, "vignetting": SONY_SHADING}
    assert not is_left_alone(sony(RADIUS, switches=(), **every))
    for switches in (0, 0, 256), (255, 255, 511):
        assert is_left_alone(sony(RADIUS, switches=switches, **every))
    off = dict.fromkeys((0x2011, 0x2012, 0x2013), Field.of(LONG, 0))
    assert is_left_alone(sony(RADIUS, switches=(), note=off, **every))
    assert is_left_alone(sony(RADIUS, [0] * 11, [0] * 22, [0] * 11))
    assert is_left_alone(fujifilm(RADIUS, {0xF00B: [*FUJI_KNOTS, *[0] * 11], 0xF010: [*FUJI_KNOTS, *[100] * 11]}))
    assert is_left_alone(olympus(RADIUS, {0x150A: (0, 0, 0, 1), 0x150C: [0] * 6}))
    assert is_left_alone(panasonic(4050, switch=0))
    assert is_left_alone(panasonic(0))
    assert "lens" not in caplog.text


def test_info_shows_the_corrections():
    facts = demosaic.info(shaded_sony(distortion=RX100, colors=[2**21 // 200] * 11 + [0] * 11))
    assert facts["distortion_percent"] == pytest.approx(100 * ((2**14 - 1950) / (2**14 + 1136) - 1), abs=1)
    assert facts["lateral_color_pixels"] == pytest.approx(0.88 * np.hypot(HEIGHT, WIDTH) / 2 / 200, abs=0.05)
    assert facts["vignetting_stops"] == pytest.approx(2 ** (9000 / 8192 - 1) - 0.5, abs=0.02)


def test_fits_is_not_warped():
    for name, lens in ("auto.fits", "auto"), ("none.fits", "none"):
        demosaic.convert(barrel_sony(), name, lens=lens, method="none")
    assert np.array_equal(*(demosaic.load(name, method="none") for name in ("auto.fits", "none.fits")))


@pytest.mark.parametrize("method", ["none", "bilinear"])
def test_a_dng_states_the_corrections_and_leaves_them_to_the_editor(method):
    path = shaded_sony(distortion=RX100, colors=[900] * 22)
    for lens in "auto", "none":
        demosaic.convert(path, f"{lens}.dng", method=method, lens=lens)
    stated, plain = (tifffile.TiffFile(f"{lens}.dng").pages[0].pages[0] for lens in ("auto", "none"))
    # The list has a FixVignetteRadial of 7 numbers, and then a WarpRectilinear of 3 planes.
    words = struct.unpack(">5I56x5I160x", stated.tags["OpcodeList3"].value)
    assert words == (2, 3, 0x01030000, 1, 56, 1, 0x01030000, 1, 164, 3)
    assert "OpcodeList3" not in plain.tags
    assert np.array_equal(stated.asarray(), plain.asarray())


def test_a_mosaic_dng_develops_as_the_raw_does():
    demosaic.convert(path := shaded_sony(distortion=RX100, colors=[900] * 22), "out.dng", method="none")
    assert np.array_equal(demosaic.load("out.dng", **LINEAR), demosaic.load(path, **LINEAR))


def test_a_cropped_dng_has_the_corrections_applied():
    demosaic.convert(shaded_sony(), "out.dng", method="bilinear", crop="200x100+0+0")
    raw = tifffile.TiffFile("out.dng").pages[0].pages[0]
    assert "OpcodeList3" not in raw.tags
    assert unevenness(raw.asarray()[:100, :, 1].astype(float)) < 0.02


FOLDS = {
    "Sony": lambda: sony(RADIUS, np.rint(-12000 * SONY_KNOTS**2)),
    "Sony, in the middle": lambda: sony(RADIUS, [0, 0, 0, 0, 0, -6000, 0, 0, 0, 0, 0]),
    "Fujifilm": lambda: fujifilm(RADIUS, {0xF00B: [*FUJI_KNOTS, *200 * FUJI_KNOTS**4]}),
    "Fujifilm, dividing by 0": lambda: fujifilm(RADIUS, {0xF00B: [*FUJI_KNOTS, *[-100] * 11]}),
    "Olympus": lambda: olympus(RADIUS, {0x150A: (-0.9, 0, 0, 1)}),
    "Panasonic": lambda: panasonic(-30000),
    "Panasonic, dividing by 0": lambda: panasonic(100, scale=-32768),
}


@pytest.mark.parametrize("name", FOLDS)
def test_a_record_that_folds_the_picture_is_refused(name):
    path = FOLDS[name]()
    with pytest.raises(InputError, match=f"{path}: .* would fold the picture; --lens none"):
        demosaic.load(path)
    assert np.isfinite(green(path, lens="none")).all()


ODD = {
    "a count beyond the table": lambda: sony(RADIUS, more={0x7037: signed_shorts([16, 5, 6])}),
    "radii out of order": lambda: fujifilm(RADIUS, {0xF00B: [*FUJI_KNOTS[::-1], *X100]}),
    "no light in the corner": lambda: fujifilm(RADIUS, {0xF010: [*FUJI_KNOTS, *100 - 100 * FUJI_KNOTS]}),
    "too few numbers": lambda: olympus(RADIUS, {0x150A: (-0.1, 0)}),
    "a short record": lambda: save("in.rw2", makers.panasonic(more={0x119: Field(UNDEFINED, b"\1" * 21)})),
}


@pytest.mark.parametrize("name", ODD)
def test_a_record_of_an_unknown_form_is_left_out_with_a_warning(name, caplog):
    assert is_left_alone(ODD[name]())
    assert "so the lens is not corrected" in caplog.text


@pytest.mark.parametrize("seed", range(24))
def test_any_record_gives_a_picture_or_a_short_error(seed):
    rng = np.random.default_rng(seed)

    def numbers(count, largest):
        return rng.uniform(-1, 1, count) * largest * 10 ** rng.uniform(-3, 0)

    light, count = RADIUS[:48, :72], rng.integers(0, 12)
    path = (
        lambda: sony(light, *(np.rint(numbers(each, 32767)) for each in (count, 2 * count, count))),
        lambda: fujifilm(light, {0xF00B: [*FUJI_KNOTS, *numbers(11, 200)], 0xF00F: numbers(count, 2)}),
        lambda: olympus(light, {0x150A: numbers(4, 30), 0x150C: numbers(6, 1)}),
        lambda: panasonic(*map(round, numbers(4, 32767))),
    )[seed % 4]()
    try:
        assert np.isfinite(green(path)).all()
    except InputError as error:
        assert "--lens none" in str(error)
