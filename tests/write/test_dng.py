"""Converts a camera's raw to a linear or a mosaic DNG, which LibRaw then develops."""

import struct
from pathlib import Path

import numpy as np
import pytest
import rawpy
import tifffile
from support import DATA, XTRANS, flat, largest_gap, needs_data, noise, sampled, scene
from support.dng import NEUTRAL, TO_SRGB, XYZ_TO_SRGB, gain_map, opcode_list, photograph, through_libraw, write_dng
from support.writing import exiftool, needs_exiftool

import demosaic
from demosaic.core.errors import OutputError
from demosaic.core.geometry import Orientation

FISHEYE = 2, struct.pack(">I6d", 1, 1, 0, 0, 0, 0.5, 0.5)
SHADING = opcode_list(gain_map((0, 0, 64, 96), [[1, 2]]))


def converted(source="in.dng", **options):
    """Converts the source to a DNG, and returns its main directory and the directory of its samples."""
    demosaic.convert(source, "out.dng", **{"method": "fast"} | options)
    main = tifffile.TiffFile("out.dng").pages[0]
    return main, main.pages[0]


def fractions(page, name):
    return np.divide(page.tags[name].value[::2], page.tags[name].value[1::2])


def light_in(main, raw):
    """Returns the samples as the specification reads them, with the baseline exposure applied."""
    black, white = fractions(raw, "BlackLevel").mean(), np.mean(raw.tags["WhiteLevel"].value)
    height = raw.tags["ActiveArea"].value[2] if "ActiveArea" in raw.tags else None
    return (raw.asarray()[:height] - black) / (white - black) * 2 ** fractions(main, "BaselineExposure")


def in_srgb(path):
    return through_libraw(path, gamma=(2.4, 12.92), output_bps=8)


@pytest.mark.parametrize(("pattern", "orientation"), [("RGGB", 1), ("GBRG", 6), (XTRANS, 8), ("BGGR", 5)])
def test_libraw_develops_it_as_we_develop_the_original(pattern, orientation):
    photograph("in.dng", scene(96, 132), pattern, 2.5, orientation=orientation, crop_origin=(3, 5), crop_size=(120, 80))
    main, _ = converted()
    ours = demosaic.load("in.dng", method="fast", depth=8)
    # LibRaw shows the whole sensor, whatever crop the file states.
    whole = through_libraw("out.dng", gamma=(2.4, 12.92), output_bps=8, user_flip=0)
    assert demosaic.score(ours, Orientation.from_exif(orientation).show(whole[5:85, 3:123])).cpsnr > 42
    assert main.tags["Orientation"].value == orientation


def test_every_measured_sample_survives_below_black_and_above_white():
    samples = np.random.default_rng(0).normal(512, 20, (64, 96)).round().astype(np.uint16)
    samples[20:30, 20:30] = 15000
    samples[40:50, 20:30] = 13000
    write_dng("in.dng", samples, black=512, white=14000, neutral=NEUTRAL)
    main, raw = converted(compress=True)
    kept = sampled(light_in(main, raw)) * (14000 - 512) + 512
    assert largest_gap(kept[samples < 14000], samples[samples < 14000]) < 0.01
    assert kept[samples == 15000].min() > 14999.99
    # darktable and RawTherapee need these tags to find the black level.
    assert raw.tags["MaskedAreas"].value == (64, 0, 66, 96)
    assert (raw.asarray()[64:] == fractions(raw, "BlackLevel")).all()
    assert "BlackLevelRepeatDim" not in raw.tags
    assert through_libraw("out.dng").shape == (64, 96, 3)


def test_a_picture_with_nothing_below_black_has_black_at_zero():
    _, raw = converted(photograph("in.dng", scene()))
    assert (raw.shape, fractions(raw, "BlackLevel").tolist()) == ((64, 96, 3), [0, 0, 0])


@pytest.mark.parametrize("method", ["fast", "balanced"])
def test_a_blown_channel_stands_at_white_whatever_the_others_do(method):
    rgb = flat((0, 4095, 0), 64, 96) + noise(64, 96, 3, dtype="u2") // 32 * np.array([1, 0, 1], np.uint16)
    write_dng("in.dng", sampled(rgb), white=4095, neutral=NEUTRAL)
    assert light_in(*converted(method=method))[..., 1].min() >= 1


@pytest.mark.parametrize("method", ["fast", "none"])
def test_shading_is_applied_once_with_room_for_it_and_blown_areas_stay_white(method):
    rgb = flat((1500, 3000, 1875), 64, 96)
    rgb[8:24, 8:24] = 4095
    rgb[40:56, 8:24] = 3600, 4095, 4095
    opcodes = opcode_list(gain_map((0, 0, 64, 96), [[1, 2]]))
    write_dng("in.dng", sampled(rgb), white=4095, neutral=NEUTRAL, list_2=opcodes)
    main, raw = converted(method=method)
    assert "OpcodeList2" not in raw.tags
    green = light_in(main, raw).reshape(64, 96, -1)[30, 91, -2 if method == "fast" else 0]
    assert green == pytest.approx(3000 / 4095 * (1 + 91.5 / 96), rel=0.002)
    developed = in_srgb("out.dng")
    assert developed[16, 16].tolist() == [255, 255, 255]
    assert np.ptp(developed[48, 16]) <= 2


@pytest.mark.parametrize(
    ("options", "stops"),
    [
        ({"photo": True}, 0),
        ({"highlights": "recover"}, 2),
        ({"flat": "flat.dng"}, np.log2(1.5)),
        ({"list_2": SHADING}, 1),
    ],
    ids=["--photo", "--highlights recover", "--flat", "a gain map"],
)
def test_the_level_does_not_depend_on_a_glint(options, stops):
    tags = {"white": 4095, "neutral": NEUTRAL} | {name: each for name, each in options.items() if name == "list_2"}
    write_dng("flat.dng", np.repeat([[1000] * 48 + [2000] * 48], 64, axis=0).astype(np.uint16), white=4095)
    rgb, levels = flat((300, 600, 375), 64, 96), []
    for glint in 600, 4095:
        rgb[4:12, 4:12] = rgb[4:12, 84:92] = glint
        write_dng("in.dng", sampled(rgb), **tags)
        main, _ = converted(**{name: each for name, each in options.items() if name not in tags})
        assert fractions(main, "BaselineExposure") == pytest.approx(stops, abs=0.02)
        levels.append(through_libraw("out.dng", adjust_maximum_thr=0)[40:, :, 1].mean())
    assert levels[1] == pytest.approx(levels[0], rel=0.01)


@pytest.mark.parametrize("pattern", ["RGGB", "RRGG/RRGG/GGBB/GGBB"])
def test_a_binned_dng_keeps_what_the_cameras_crop_hides(pattern):
    photograph("in.dng", scene(64, 96), pattern, crop_origin=(16, 0), crop_size=(64, 64))
    main, raw = converted(method="superpixel")
    shown = demosaic.load("in.dng", method="superpixel", color="camera", depth="float", white_balance="none")
    (left, top), (width, height) = (raw.tags[f"DefaultCrop{name}"].value for name in ("Origin", "Size"))
    assert raw.shape[1] == 1.5 * width
    assert largest_gap(light_in(main, raw)[top : top + height, left : left + width], shown) < 1e-4


def test_the_cameras_color_tags_are_passed_on_exactly():
    tungsten = np.round(np.diag([1.2, 1, 0.7]) @ XYZ_TO_SRGB, 4)
    daylight = np.round(XYZ_TO_SRGB, 4)
    matrices = {"matrix": tungsten, "illuminant": 17, "second_matrix": daylight, "second_illuminant": 21}
    main, _ = converted(photograph("in.dng", scene(), baseline_exposure=0.35, **matrices))
    assert [main.tags[f"CalibrationIlluminant{number}"].value for number in (1, 2)] == [17, 21]
    for name, value in [("ColorMatrix1", tungsten), ("ColorMatrix2", daylight), ("AsShotNeutral", NEUTRAL)]:
        assert fractions(main, name) == pytest.approx(value.ravel(), abs=1e-9)
    assert (fractions(main, "BaselineExposure"), main.tags["UniqueCameraModel"].value) == (0.35, "Test Sensor")


def test_balance_exposure_and_matrix_are_left_to_the_editor():
    np.save("in.npy", sampled(flat((1000, 4000, 2000))))
    settings = {"pattern": "RGGB", "bits": 14, "white_balance": (3, 1, 1.5), "color_matrix": TO_SRGB.ravel().tolist()}
    main, raw = converted("in.npy", exposure=1, **settings)
    assert light_in(main, raw)[9, 9] * 16383 == pytest.approx([2000, 8000, 4000])
    assert largest_gap(in_srgb("out.dng"), demosaic.load("in.npy", depth=8, **settings)) <= 1


@pytest.mark.parametrize("pattern", ["GRBG", XTRANS])
def test_a_mosaic_dng_holds_the_cameras_own_numbers(pattern):
    samples = noise(60, 78, dtype="u2") >> 2
    black = {"black_period": (2, 2), "black": (510, 511, 512, 515)} if pattern == "GRBG" else {"black": 512}
    geometry = {"orientation": 6, "crop_origin": (3, 5), "crop_size": (60, 40)}
    write_dng("in.dng", samples, pattern, white=16000, neutral=NEUTRAL, **black, **geometry)
    converted(method="none", compress=True)
    assert np.array_equal(rawpy.imread("out.dng").raw_image, samples)
    assert np.array_equal(*(demosaic.load(name, method="fast") for name in ("in.dng", "out.dng")))


def test_a_warp_and_the_cameras_crop_are_stated_and_not_applied():
    photograph("in.dng", scene(), list_3=opcode_list(FISHEYE), crop_origin=(4, 2), crop_size=(80, 60))
    _, raw = converted()
    assert raw.tags["OpcodeList3"].value == opcode_list(FISHEYE)
    assert [raw.shape, *(raw.tags[f"DefaultCrop{name}"].value for name in ("Origin", "Size"))] == [
        (64, 96, 3),
        (4, 2),
        (80, 60),
    ]


def test_floats_keep_their_whole_range():
    samples = sampled(40 * scene(dtype="f4") ** 4 - 0.5)
    write_dng("in.dng", samples, white=1, neutral=NEUTRAL)
    assert sampled(light_in(*converted(depth="float"))) == pytest.approx(samples, rel=1e-4, abs=1e-4)


def test_our_dng_is_replaced_and_a_cameras_never():
    photograph("in.dng", scene())
    converted(), converted()
    original = Path(photograph("other.dng", scene(seed=1))).read_bytes()
    with pytest.raises(OutputError):
        demosaic.convert("in.dng", "other.dng", overwrite=True)
    assert Path("other.dng").read_bytes() == original


@needs_data
@needs_exiftool
@pytest.mark.parametrize("name", ["kodak-dc50.kdc", "magic-lantern-chart.dng", "canon-s40-glare.crw"])
def test_real_raws_give_valid_dngs_of_the_same_picture(name):
    # Where a sensor saturates early, our own picture is stretched near white, and LibRaw's is not.
    white = demosaic.info(DATA / "raw" / name)["white"]
    _, raw = converted(DATA / "raw" / name, white=white)
    ours = demosaic.load(DATA / "raw" / name, method="fast", depth=8, white=white, color_matrix="daylight")
    left, top = raw.tags["DefaultCropOrigin"].value
    theirs = in_srgb("out.dng")[top:, left:][: ours.shape[0], : ours.shape[1]]
    assert np.mean((theirs - ours.astype(np.float32)) ** 2) < 255**2 / 10**4.8
    assert exiftool("out.dng")[0]["Validate"] == "0 0 0"
