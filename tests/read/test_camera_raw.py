"""Developing camera raw: levels, colour, geometry, and DNG as phones write it."""

import json

import numpy as np
import pytest
import rawpy
from support import PHASES, XTRANS, flat, largest_gap, noise, pitfall, read_png, refused, run, sampled, scene
from support.dng import NEUTRAL, XYZ_TO_SRGB, gain_map, opcode_list, photograph, through_libraw, write_dng

import demosaic

COLOR = (20000, 12000, 5000)


def linear(path, **options):
    return demosaic.load(path, **{"color": "linear", "method": "bilinear"} | options)


@pytest.mark.slow
@pytest.mark.parametrize("pattern", PHASES)
def test_the_main_job_gives_back_the_photographed_colors(pattern):
    run(photograph("in.dng", scene(), pattern), "out.png", "--method", "alias-cancel")
    ahd = through_libraw("in.dng", demosaic_algorithm=rawpy.DemosaicAlgorithm.AHD, gamma=(2.4, 12.92), output_bps=8)
    assert demosaic.score(scene(), read_png("out.png")).cpsnr > demosaic.score(scene(), ahd).cpsnr > 30


@pytest.mark.parametrize("method", ["bilinear", "alias-cancel", "balanced"])
@pytest.mark.parametrize("depth", [8, 16, "float"])
def test_a_flat_color_survives_the_whole_path(method, depth):
    result = demosaic.load(photograph("in.dng", flat((200, 120, 40))), method=method, depth=depth)
    assert largest_gap(result / {8: 1, 16: 257, "float": 1 / 255}[depth], (200, 120, 40)) < 0.3


@pitfall("orientation")
@pytest.mark.parametrize("orientation", range(1, 9))
def test_linear_result_is_libraws_in_every_orientation(orientation):
    path = photograph("in.dng", scene(301, 52), "GRBG", orientation=orientation)
    assert largest_gap(linear(path)[2:-2, 2:-2], through_libraw(path)[2:-2, 2:-2]) < 16


@pitfall("odd margins")
@pytest.mark.parametrize(("top", "left"), [(1, 0), (0, 3), (51, 5), (2, 2)])
@pytest.mark.parametrize("compression", [None, "zlib"])
def test_the_pattern_counts_from_the_active_area(top, left, compression):
    samples = np.pad(sampled(flat(COLOR), "GBRG"), ((top, 3), (left, 1)))
    write_dng("in.dng", samples, "GBRG", {"compression": compression}, active_area=(top, left, top + 32, left + 40))
    assert linear("in.dng").shape == (32, 40, 3)
    assert largest_gap(linear("in.dng"), COLOR) <= 1


@pitfall("crops")
def test_xtrans_keeps_its_colors_at_every_crop_offset():
    for top, left in np.ndindex(6, 6):
        samples = np.pad(sampled(flat(COLOR), XTRANS), ((top, 0), (left, 0)))
        area = top, left, top + 32, left + 40
        write_dng("in.dng", samples, XTRANS, active_area=area, crop_origin=(top, left), crop_size=(24, 20))
        assert largest_gap(linear("in.dng", method="balanced"), COLOR) <= 2


@pitfall("default crop")
def test_an_odd_default_crop_is_applied_and_stated():
    whole = linear(photograph("whole.dng", scene()))
    photograph("in.dng", scene(), crop_origin=(5, 3), crop_size=(61, 40))
    assert np.array_equal(linear("in.dng"), whole[3:43, 5:66])
    facts = json.loads(run("info", "in.dng", "--json").out)
    assert (facts["crop"], facts["pattern"]) == ({"top": 3, "left": 5, "height": 40, "width": 61}, "BGGR")


@pitfall("black levels")
def test_each_site_has_its_own_black():
    black = np.array([[100, 900], [2000, 400]])
    levels = np.tile(black, (16, 20))
    samples = np.rint(levels + sampled(flat(COLOR)) / 65535 * (16383 - levels)).astype(np.uint16)
    assert largest_gap(linear(write_dng("in.dng", samples, black=black, black_period=(2, 2), white=16383)), COLOR) <= 3


def test_black_by_row_and_a_linearization_table():
    by_row = np.arange(32) * 10
    samples = (sampled(flat(COLOR)) + by_row[:, None]) // 10
    write_dng("in.dng", samples.astype(np.uint16), linearization=np.arange(4096) * 10, black_by_row=by_row)
    # The specification scales from the highest black up to white.
    assert largest_gap(linear("in.dng"), np.multiply(COLOR, 65535 / (65535 - by_row.max()))) <= 1


@pitfall("magenta highlights")
@pytest.mark.parametrize("method", ["bilinear", "alias-cancel", "balanced"])
@pytest.mark.parametrize("exposure", [0, -2])
def test_a_saturated_patch_stays_neutral(method, exposure):
    result = demosaic.load(photograph("in.dng", flat(255), gain=8), method=method, exposure=exposure, depth=8)
    assert largest_gap(result, 255 if exposure == 0 else 137) == 0


@pitfall("brightness")
def test_one_bright_pixel_changes_nothing_far_from_it():
    samples = sampled(scene(dtype=np.uint16)) // 4
    before = demosaic.load(write_dng("a.dng", samples))
    samples[0, 0] = 65535
    assert np.array_equal(demosaic.load(write_dng("b.dng", samples))[24:], before[24:])


def test_baseline_exposure_and_exposure_add_up():
    write_dng("in.dng", sampled(flat(COLOR)), baseline_exposure=1.5)
    assert largest_gap(linear("in.dng", exposure=-0.5), np.multiply(COLOR, 2)) <= 2


@pytest.mark.parametrize(
    ("balance", "expected"),
    [
        ("camera", (10000, 10000, 10000)),
        ("none", (5000, 10000, 6250)),
        ((3, 1, 1), (15000, 10000, 6250)),
        ("auto", 10000),
    ],
)
def test_white_balance(balance, expected):
    write_dng("in.dng", sampled(flat(NEUTRAL * 10000)), neutral=NEUTRAL)
    assert largest_gap(linear("in.dng", color="camera", white_balance=balance, method="gbtf"), expected) <= 1


@pitfall("white balance")
@pytest.mark.parametrize("neutral", [None, (0, 0, 0), (0.5, 1, 0)])
def test_without_a_usable_white_balance_daylight_is_used_and_named(neutral, caplog):
    assert largest_gap(demosaic.load(photograph("in.dng", flat(128), neutral=neutral), depth=8), 128) == 0
    assert "using daylight white balance" in caplog.text


@pitfall("white balance")
@pytest.mark.parametrize(
    ("xy", "share_of_tungsten"), [((0.44757, 0.40745), 1), ((0.3127, 0.3290), 0), ((0.3805, 0.3768), 0.488)]
)
def test_white_as_xy_between_two_illuminants(xy, share_of_tungsten):
    """4000 K lies 0.488 of the way from 6500 K to 2850 K in inverse temperature."""
    daylight = np.array([[0.7, -0.1, -0.08], [-0.45, 1.25, 0.22], [-0.1, 0.2, 0.6]])
    tungsten = daylight * [[1.2], [1], [0.85]]
    white = (daylight + share_of_tungsten * (tungsten - daylight)) @ [*xy, 1 - sum(xy)]
    tags = {"matrix": tungsten, "illuminant": 17, "second_matrix": daylight, "second_illuminant": 21}
    result = linear(write_dng("in.dng", sampled(flat(white / white[1] * 20000)), neutral=None, white_xy=xy, **tags))
    assert largest_gap(result, 20000) < 60


@pitfall("zero matrix")
def test_a_matrix_of_zeros_is_named_and_passed_over(caplog):
    assert largest_gap(linear(write_dng("in.dng", sampled(flat(COLOR)), matrix=0 * XYZ_TO_SRGB)), COLOR) == 0
    assert "no usable colour matrix" in caplog.text


@pitfall("GainMap")
@pytest.mark.parametrize("place", ["list_2", "list_3"])
def test_gain_map_vector(place):
    opcodes = opcode_list(gain_map((0, 0, 2, 4), [[1, 2]], planes=1 if place == "list_2" else 3))
    assert len(opcodes) == 104
    write_dng("in.dng", np.full((2, 4), 8000, np.uint16), **{place: opcodes})
    assert sampled(linear("in.dng", color="camera")).tolist() == [[9000, 11000, 13000, 15000]] * 2


def test_four_gain_maps_each_lift_their_own_site():
    falloff = np.array([[2, 1.5], [1.25, 1.75]])
    ramp = (np.arange(600)[:, None] + 0.5) / 600
    samples = sampled(flat(COLOR, 600)) / (1 + (np.tile(falloff, (300, 20)) - 1) * ramp)
    maps = [gain_map((y, x, 600, 40), [[1], [gain]], pitch=2) for (y, x), gain in np.ndenumerate(falloff)]
    write_dng("in.dng", np.rint(samples).astype(np.uint16), list_2=opcode_list(*maps))
    assert largest_gap(linear("in.dng"), COLOR) <= 2


def test_an_opcode_that_is_not_applied_is_named():
    write_dng("in.dng", sampled(flat(COLOR)), list_1=opcode_list((99, bytes(8))), list_3=opcode_list((2, bytes(52))))
    assert "opcode 99 (list 1), WarpFisheye (list 3)" in run("in.dng", "out.png").err


@pytest.mark.parametrize(
    ("dtype", "storage"),
    [
        ("u2", {"byteorder": ">"}),
        ("u2", {"tile": (16, 16)}),
        ("u2", {"rowsperstrip": 5, "bigtiff": True}),
        ("u2", {"compression": "jpegxl", "compressionargs": {"lossless": True}}),
        (
            "u2",
            {"compression": "jpeg", "bitspersample": 16, "compressionargs": {"lossless": True, "bitspersample": 16}},
        ),
        ("f4", {}),
        ("f4", {"compression": "zlib", "predictor": 3}),
        ("f2", {}),
    ],
)
def test_every_kind_of_storage_gives_the_same_picture(dtype, storage):
    samples = sampled(scene()).astype(np.uint16) * 64
    expected = linear(write_dng("plain.dng", samples, white=16384))
    stored, white = (samples, 16384) if dtype == "u2" else ((samples / 16384).astype(dtype), None)
    assert largest_gap(linear(write_dng("in.dng", stored, storage=storage, white=white)), expected) <= 1


@pitfall("X-Trans")
def test_a_long_pattern_that_starts_like_bayer_is_not_taken_for_it():
    pattern = "RGGBGG/GBRGRB/BGGRGG/BGGRGG/GRBGBR/RGGBGG"
    write_dng("in.dng", sampled(flat(COLOR), pattern), pattern)
    assert "method any-pattern" in run("in.dng", "out.png", "-v", "--color", "linear", "--depth", 16).err
    assert largest_gap(read_png("out.png"), COLOR) <= 2
    assert "ahd is for Bayer only; use --method any-pattern" in refused("in.dng", "new.png", "-m", "ahd")


@pitfall("quad Bayer")
def test_the_user_can_overrule_the_pattern_of_a_file():
    write_dng("in.dng", sampled(flat(COLOR), "RRGG/RRGG/GGBB/GGBB"), "RGGB")
    assert largest_gap(linear("in.dng", pattern="quad", method="balanced"), COLOR) <= 2


@pitfall("CYGM")
def test_a_four_color_sensor_is_named():
    write_dng("in.dng", noise(32, 32, dtype=np.uint16), "GMCY", plane_colors=bytes([1, 4, 3, 5]))
    assert "in.dng: is from a four-colour sensor (GMCY)" in refused("in.dng", "out.png")


@pitfall("linear DNG")
def test_a_linear_dng_is_named():
    write_dng(
        "in.dng", flat(COLOR), storage={"photometric": "linear_raw", "planarconfig": "contig"}, cfa=None, period=None
    )
    assert "in.dng: holds no mosaic" in refused("in.dng", "out.png")


@pitfall("G1/G2 maze")
def test_green_balance_removes_a_maze():
    samples = sampled(flat(COLOR))
    samples[0::2, 1::2], samples[1::2, 0::2] = 12240, 11760
    write_dng("in.dng", samples)
    assert largest_gap(linear("in.dng", method="ahd"), COLOR) > 200
    assert largest_gap(linear("in.dng", method="ahd", green_balance=True), COLOR) <= 1


def test_hot_pixels_go_and_stars_stay():
    samples = np.full((40, 40), 2000, np.uint16)
    samples[29:32, 29:32], samples[30, 30], samples[10, 11] = 15000, 50000, 50000
    write_dng("in.dng", samples)
    assert np.array_equal(sampled(linear("in.dng", color="camera")), samples)
    samples[10, 11] = 2000
    assert np.array_equal(sampled(linear("in.dng", color="camera", hot_pixels=True)), samples)
