"""What real sensors do and their files do not state, each against the same shot without it."""

import numpy as np
import pytest
from support import DATA, flat, largest_gap, needs_data, sampled, scene
from support.dng import NEUTRAL, XYZ_TO_SRGB, gain_map, opcode_list, write_dng

import demosaic

WHITE, ELECTRONS, READ_NOISE = 16383, 2000, 3
LINEAR = {"color": "linear", "depth": "float"}
DIM = sampled(scene(256, 384, float) * NEUTRAL) / 8


def with_noise(light, seed=0):
    rng = np.random.default_rng(seed)
    return rng.normal(rng.poisson(light * ELECTRONS), READ_NOISE) / ELECTRONS


def shot(mosaic, name="in.dng", black=512, **tags):
    samples = np.rint(black + mosaic * (WHITE - black)).clip(0, WHITE).astype(np.uint16)
    return write_dng(
        name, samples, black=black, white=WHITE, neutral=NEUTRAL, matrix=NEUTRAL[:, None] * XYZ_TO_SRGB, **tags
    )


def cleaned(mosaic, **options):
    return demosaic.load(shot(mosaic), method="none", depth="float", **options)


@pytest.mark.parametrize("highlights", ["clip", "recover"])
def test_sites_that_fill_early_and_unevenly_give_a_neutral_highlight(highlights):
    ramp = sampled(np.linspace(0.1, 4, 384)[:, None] * flat(NEUTRAL, 128, 384, float))
    path = shot(np.minimum(ramp, np.random.default_rng(0).normal(0.93, 0.005, ramp.shape)))
    assert np.ptp(demosaic.load(path, highlights=highlights, exposure=-2, depth=8)[:, 300:], axis=2).max() <= 2
    saturation = demosaic.info(path)["saturation"]
    assert saturation["spreads"] == pytest.approx([0.005] * 3, rel=0.3)
    assert all(0.9 < level < 0.92 for level in saturation["levels"])


@pytest.mark.parametrize("denoise", [0, 1])
def test_a_saturated_area_is_neutral_in_floats(denoise):
    ramp = with_noise(sampled(np.linspace(0.1, 4, 384)[:, None] * flat(NEUTRAL, 128, 384, float)))
    assert largest_gap(demosaic.load(shot(ramp), denoise=denoise, **LINEAR)[:, 300:], 1 / NEUTRAL.min()) < 0.01


@needs_data
def test_a_real_camera_s_glare_has_no_magenta_dots():
    glare = demosaic.load(DATA / "raw/canon-s40-glare.crw", photo=True, exposure=-1, crop="96x96+980+950", depth=8)
    assert np.mean(glare[..., ::2].min(axis=2) > glare[..., 1] + 5.0) < 0.003


@pytest.mark.parametrize("color", [(2.5, 0.4, 0.1), (0.2, 2, 0.4), (0.3, 0.9, 3)])
def test_a_clipped_lamp_keeps_its_hue(color):
    glow = np.exp(-(np.hypot(*np.indices((160, 160)) - 80) ** 2) / 1000)
    light = 0.005 + glow[..., None] * color
    result = demosaic.load(shot(sampled(light * NEUTRAL)), highlights="recover", **LINEAR)
    assert result[76:84, 76:84].mean((0, 1)) == pytest.approx(light[76:84, 76:84].mean((0, 1)), rel=0.15)


def test_lamps_side_by_side_keep_their_own_hues():
    glow = np.exp(-(np.hypot(*np.indices((160, 160)) - 80) ** 2) / 1000)
    light = 0.005 + np.hstack([glow[..., None] * color for color in [(4, 0.4, 0.1), (0.2, 2, 0.4), (0.3, 0.9, 3)]])
    result = demosaic.load(shot(sampled(light * NEUTRAL)), highlights="recover", **LINEAR)
    assert result[80, 80::160].max(axis=1) == pytest.approx(light[80, 80::160].max(axis=1), rel=0.15)


@pytest.mark.parametrize("shape", [(256, 1), (1, 384)], ids=["rows", "columns"])
def test_banding_is_evened_out(shape):
    even = with_noise(sampled(flat(NEUTRAL / 100, 256, 384, float)))
    banding = np.random.default_rng(1).normal(0, 0.6 * READ_NOISE / ELECTRONS, shape)
    assert (cleaned(even + banding, stripes="auto") - even).std() < 0.4 * banding.std()


def test_phase_detection_rows_are_evened_out():
    even, gains = with_noise(sampled(flat(NEUTRAL / 2, 256, 384, float))), np.ones(DIM.shape)
    gains[5::16, ::2] = 1.06
    ratios = cleaned(even * gains, stripes="auto") / even
    assert ratios[gains > 1].mean() == pytest.approx(1, abs=0.005)


@pytest.mark.parametrize(("period", "width", "gain"), [(14, 5, 1.5), (12, 1, 1.1), (24, 3, 0.8), (4, 2, 1.1)])
def test_stripes_that_are_in_the_scene_stay(period, width, gain):
    blinds = with_noise(DIM * np.where(np.arange(256) % period < width, gain, 1)[:, None])
    assert (cleaned(blinds, stripes="auto") - blinds).std() < 0.1 * READ_NOISE / ELECTRONS


@pytest.mark.slow
def test_photo_removes_hot_sites_unless_it_is_named_not_to():
    mosaic = with_noise(DIM)
    sound = demosaic.load(shot(mosaic), photo=True, depth=8)
    mosaic[21::37, 20::41] = 0.8
    assert largest_gap(demosaic.load(shot(mosaic), photo=True, depth=8), sound) < 20
    assert largest_gap(demosaic.load(shot(mosaic), photo=True, depth=8, hot_pixels=False), sound) > 60


@pytest.mark.parametrize(("black", "denoise"), [(512, 0), (512, 1), (0, 1)])
def test_noisy_shadows_stay_grey(black, denoise):
    wedge = np.geomspace(0.002, 0.128, 4).repeat(96)[:, None] * flat(NEUTRAL, 256, 384, float)
    result = demosaic.load(shot(with_noise(sampled(wedge)), black=black), denoise=denoise, **LINEAR)
    assert result[:, 8:88].mean((0, 1)) == pytest.approx([0.002] * 3, rel=0.15)


def test_grain_that_is_left_has_no_grid():
    result = demosaic.load(shot(with_noise(sampled(flat(NEUTRAL / 8, 256, 256, float)))), denoise=0.5, **LINEAR)
    deviations = result.mean(2).reshape(128, 2, 128, 2).std((0, 2))
    assert deviations.max() < 1.15 * deviations.min()


def test_no_aberration_is_found_in_noise():
    for seed in range(6):
        path = shot(with_noise(sampled(flat(NEUTRAL / 200, 256, 384, float)), seed))
        assert set(demosaic.info(path, fringes="auto")["fringes"]) == {1}


@pytest.mark.parametrize(("factor", "origin"), [(1, "profile"), (50, "measured"), (0.02, "measured")])
def test_a_noise_profile_that_is_far_off_is_not_used(factor, origin):
    profile = factor / ELECTRONS, factor * (READ_NOISE / ELECTRONS) ** 2
    assert demosaic.info(shot(with_noise(DIM), noise_profile=profile), denoise=1)["noise"]["origin"] == origin


def test_a_site_that_is_full_in_the_dark_too_is_filled_in():
    grey, hot = sampled(flat(NEUTRAL / 5, 64, 64, float)), np.zeros((64, 64))
    hot[9::13, 10::15] = 2
    assert largest_gap(demosaic.load(shot(grey + hot), dark=shot(hot, "dark.dng"), **LINEAR), 0.2) < 0.002


def test_a_flat_and_a_gain_map_correct_shading_once():
    shaded = sampled(flat(NEUTRAL, 64, 96, float)) / (1 + (np.arange(96) + 0.5) / 96)
    tags = {"list_2": opcode_list(gain_map((0, 0, 64, 96), [[1, 2]]))}
    result = demosaic.load(shot(shaded / 5, **tags), flat=shot(shaded / 2, "flat.dng", **tags), **LINEAR)
    assert result.max() < 1.02 * result.min()


@pytest.mark.parametrize(("level", "is_named"), [(0.6, False), (1.05, True)])
def test_a_clipped_flat_is_named(level, is_named, caplog):
    shaded = sampled(flat(NEUTRAL, 64, 96, float)) * np.linspace(0.5, 1, 96)
    demosaic.load(shot(shaded / 5), flat=shot(with_noise(shaded * level), "flat.dng"))
    assert ("the flat is clipped" in caplog.text) == is_named


@pytest.mark.slow
@pytest.mark.parametrize("white_balance", ["camera", "none"])
def test_a_photograph_has_the_same_bits_on_any_number_of_threads(white_balance):
    light = sampled(scene(1000, 200, float) * NEUTRAL) * 2.5
    path = shot(with_noise(light) + np.random.default_rng(1).normal(0, 0.002, (len(light), 1)))
    options = {"photo": True, "fringes": (1.002, 0.999), "method": "fast", "engine": "compiled", "depth": "float"}
    one, four = (demosaic.load(path, threads=count, white_balance=white_balance, **options) for count in (1, 4))
    np.testing.assert_array_equal(one, four)
