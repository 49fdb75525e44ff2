"""The picture that `merge` makes, against the scene and against a single frame."""

import numpy as np
import pytest
import rawpy
from scipy.ndimage import gaussian_filter
from support import QUAD, XTRANS, flat, largest_gap, sampled
from support.bursts import (
    COLUMNS,
    LINEAR,
    ROWS,
    SHIFTS,
    by_hand,
    gain_over_one_frame,
    psnr,
    recorded,
    report,
    shoot,
    view,
)
from support.camera import use_small_tiles
from support.dng import gain_map, opcode_list

import demosaic


@pytest.mark.parametrize("pattern", ["RGGB", "GBRG", XTRANS, QUAD])
def test_six_frames_are_far_better_than_one(pattern):
    assert gain_over_one_frame(by_hand(pattern=pattern), view()) > 2.5


def test_one_frame_is_as_good_as_with_the_denoiser():
    assert gain_over_one_frame(by_hand(1), view()) > -0.15


def test_shifts_are_found_to_a_twentieth_of_a_pixel():
    frames = report(*by_hand())
    assert largest_gap([frame["shift"] for frame in frames], SHIFTS) < 0.05
    assert all(0.9 < frame["weight"] <= 1 and abs(frame["stops"]) < 0.01 for frame in frames)


def test_a_large_shift_and_a_turn_are_found():
    angle, y, x = np.radians(3), ROWS - ROWS.mean(), COLUMNS - COLUMNS.mean()
    turned = view(y - y * np.cos(angle) + x * np.sin(angle), x - x * np.cos(angle) - y * np.sin(angle))
    _, moved, turned = report(*shoot([view(), view(-37.5, 44.25), turned]))
    assert moved["shift"] == pytest.approx([-37.5, 44.25], abs=0.1)
    assert turned["degrees"] == pytest.approx(3, abs=0.05)


def test_tiles_follow_parallax():
    """The left half of the scene is nearer, and moves more than twice as far."""
    is_near = COLUMNS.mean() > COLUMNS
    names = shoot([view(*(each * (1 + 1.2 * is_near) for each in shift)) for shift in SHIFTS])
    for part in slice(20, 90), slice(160, -20):
        assert gain_over_one_frame(names, view(), (slice(20, -20), part)) > 2


def test_tiles_follow_leaves_in_the_wind():
    def swaying(phase):
        return 0.8 * np.sin(ROWS / 14 + 2 * phase) * np.cos(COLUMNS / 17 + phase) * bool(phase)

    lights = [view(down + swaying(number), right + swaying(-2 * number)) for number, (down, right) in enumerate(SHIFTS)]
    assert gain_over_one_frame(shoot(lights, electrons=8000), view()) > 2.5


def test_a_fence_is_matched_at_the_right_repeat():
    def fenced(down, right):
        return view(down, right) / 3 + 0.2 * (1 + np.tanh(3 * np.sin((COLUMNS - right) / 2.5)))[..., None]

    shifts = (0, 0), (3.3, 28.6), (-5.1, -17.2)
    assert largest_gap([frame["shift"] for frame in report(*shoot([fenced(*each) for each in shifts]))], shifts) < 0.3


def test_the_moire_of_fine_stripes_is_not_taken_for_motion():
    def striped(down, right):
        y, x = ROWS - down, COLUMNS - right
        stripes = 1 + 0.7 * np.cos(2 * np.pi * (0.42 * x + (x - 200) ** 2 / 1400))
        share = np.exp(-(((y - 100) / 45) ** 8) - ((x - 140) / 65) ** 8)[..., None]
        return view(down, right) * (1 - share) + share * stripes[..., None] * (0.4, 0.3, 0.15)

    names = shoot([striped(*shift) for shift in SHIFTS], electrons=30_000)
    assert gain_over_one_frame(names, striped(0, 0)) > 1


@pytest.mark.parametrize("contrast", [0.02, 0.05, 0.1])
def test_the_noise_of_a_foggy_scene_is_not_taken_for_sharpness(contrast):
    frames = report(*shoot([0.3 + contrast * 4 * view(*shift) for shift in SHIFTS], electrons=400))
    assert min(frame["weight"] for frame in frames) > 0.85


@pytest.mark.parametrize("tint", [(0.4, 0.4, 0.4), (1.3, 0.85, 1.0)], ids=["darker", "as bright"])
def test_what_moved_leaves_no_ghost(tint):
    lights = [view() for _ in SHIFTS]
    for number, light in enumerate(lights):
        light[70:120, 30 + 25 * number : 80 + 25 * number] *= tint
    assert gain_over_one_frame(shoot(lights), lights[0], (slice(70, 120), slice(30, 210))) > 0.3


def test_the_stronger_noise_of_corrected_vignetting_is_not_taken_for_motion():
    opcodes = opcode_list(gain_map((0, 0, *ROWS.shape), [[1, 1, 1, 1, 12]]))
    gains = np.interp(COLUMNS / COLUMNS.max(), np.linspace(0, 1, 5), [1, 1, 1, 1, 12])
    names = shoot([view() / gains[..., None]] * 2, electrons=500, list_2=opcodes)
    assert report(*names)[1]["weight"] > 0.98


def test_a_frame_that_is_a_little_soft_counts_less():
    _, sharp, soft = report(*shoot([view(), view(*SHIFTS[1]), gaussian_filter(view(*SHIFTS[1]), (1.2, 1.2, 0))]))
    assert 0 < soft["weight"] < 0.7 * sharp["weight"]


def test_a_soft_frame_that_would_count_for_nothing_is_named():
    _, soft = report(*shoot([view(), gaussian_filter(view(), (1.7, 1.7, 0))], electrons=100_000))
    assert soft["left_out"] == "it is too blurred"


def test_a_tripod_needs_no_alignment():
    assert gain_over_one_frame(shoot([view()] * 6), view(), align="none") > 1.5


def test_pixel_shift_measures_the_colours_that_no_method_could_guess():
    truth = np.random.default_rng(0).uniform(-0.1, 0.1, (*ROWS.shape, 3)) * view() * 2 + view()
    names = shoot([np.roll(truth, shift, (0, 1)) for shift in [(0, 0), (0, 1), (1, 1), (1, 0)]], electrons=100_000)
    assert psnr(truth, demosaic.merge(names, **LINEAR)) > psnr(truth, demosaic.load(names[0], **LINEAR)) + 6


def test_without_denoising_the_noise_is_only_averaged():
    names = shoot([flat(0.2, *ROWS.shape, float)] * 4)
    one, four = demosaic.load(names[0], **LINEAR), demosaic.merge(names, **LINEAR)
    assert four[10:-10, 10:-10].std() == pytest.approx(one[10:-10, 10:-10].std() / 2, rel=0.25)
    assert four.mean() == pytest.approx(0.2, rel=0.003)


def test_sharpening_undoes_the_blur_of_the_lens():
    names = shoot([gaussian_filter(view(*shift), (0.9, 0.9, 0)) for shift in SHIFTS], electrons=30_000)
    soft, sharp = (psnr(view(), demosaic.merge(names, denoise=1, sharpen=blur, **LINEAR)) for blur in (0, 0.9))
    assert sharp > soft + 3


def test_a_hot_pixel_leaves_no_trail():
    lights = [view(*shift) for shift in SHIFTS]
    for light in lights:
        light[100, 100] = 0.95
    assert (
        largest_gap(demosaic.merge(shoot(lights), denoise=1, **LINEAR)[90:110, 90:110], view()[90:110, 90:110]) < 0.05
    )


def bracket(stops, brightness=1.0):
    return shoot([view(*shift) * brightness * 2.0**each for shift, each in zip(SHIFTS, stops, strict=False)])


def test_the_exposures_of_a_bracket_are_measured_and_its_longer_frames_count_more():
    names = bracket([0, 2, 4], 0.4)
    assert [frame["stops"] for frame in report(*names)] == pytest.approx([0, 2, 4], abs=0.02)
    assert gain_over_one_frame(names, view() * 0.4) > 2


@pytest.mark.parametrize("stops", [[0, -3], [0, 0, 1, -1.5, -3]])
def test_a_shorter_exposure_restores_what_the_reference_clipped(stops):
    names, truth = bracket(stops, 5), view() * 5
    shortest = demosaic.load(names[-1], denoise=1, **LINEAR) / (view(*SHIFTS[len(stops) - 1]) * 5 / 8)
    is_bright = (truth > 1.2)[10:-10, 10:-10]
    assert is_bright.mean() > 0.05
    errors = abs(demosaic.merge(names, denoise=1, **LINEAR) / truth - 1)[10:-10, 10:-10]
    assert errors.mean() < abs(shortest - 1)[10:-10, 10:-10].mean()
    assert np.quantile(errors[is_bright], 0.99) < 0.15


def test_a_dng_holds_the_whole_range_of_a_bracket():
    report(*bracket([0, -3], 5), "--denoise", "auto", output="out.dng")
    with rawpy.imread("out.dng") as raw:
        black = raw.black_level_per_channel[1]
        green = (raw.raw_image_visible[..., 1].astype(float) - black) / (raw.white_level - black)
    ratios = (green * 8 / (view()[..., 1] * 5))[10:-10, 10:-10]
    assert np.quantile(ratios, [0.01, 0.99]) == pytest.approx(1, abs=0.15)


def test_blown_areas_stay_white():
    lights = [view(*shift) * (0.5, 1, 0.6) * 40 for shift in SHIFTS[:3]]
    is_blown = gaussian_filter(1.0 * (lights[0].min(2) > 1), 2) > 0.999
    assert demosaic.merge(shoot(lights, neutral=(0.5, 1, 0.6)), denoise=1, depth=8)[is_blown].min() >= 253


def test_a_bare_stack_keeps_its_type_and_scale():
    stack = np.array([np.rint(sampled(view(*shift)) * 255) for shift in SHIFTS[:4]], np.uint8)
    merged = demosaic.merge(stack, pattern="RGGB")
    assert merged.dtype == np.uint8 and abs(merged - view() * 255)[10:-10, 10:-10].mean() < 0.7


@pytest.mark.parametrize("method", ["balanced", "photometric"])
def test_a_flat_colour_stays_flat(method):
    stack = [sampled(flat((0.6, 0.3, 0.1), 48, 60, np.float32), XTRANS)] * 3
    assert largest_gap(demosaic.merge(stack, pattern=XTRANS, method=method), [0.6, 0.3, 0.1]) < 1e-4


@pytest.mark.slow
def test_the_picture_depends_neither_on_the_engine_nor_on_tiles_and_threads(monkeypatch):
    stack = [recorded(view(*shift), number) for number, shift in enumerate(SHIFTS[:3])]
    options = {"pattern": "RGGB", "black": 512, "white": 16383, "denoise": 1, "depth": "float"}
    whole = demosaic.merge(stack, engine="compiled", threads=1, **options)
    assert largest_gap(demosaic.merge(stack, engine="numpy", **options), whole) < 1e-4
    use_small_tiles(monkeypatch)
    assert np.array_equal(demosaic.merge(stack, engine="compiled", threads=3, **options), whole)
