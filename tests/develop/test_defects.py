"""--hot-pixels and --hot-sigma."""

import numpy as np
import pytest
from support import QUAD, XTRANS, largest_gap, sampled, scene

import demosaic

SKY, DEVIATION = 3000, 10
SPOTS = np.s_[10:-5:11, 10:-5:11]


def sky(side=96):
    return np.random.default_rng(0).normal(SKY, DEVIATION, (side, side))


def mended(samples, pattern="RGGB", **options):
    whole = np.rint(samples).astype(np.uint16)
    result = np.squeeze(demosaic.reconstruct(whole, pattern, "none", **options or {"hot_pixels": True}))
    return result, result != whole


@pytest.mark.parametrize("pattern", ["GRBG", XTRANS, QUAD])
def test_hot_and_dead_samples_go_at_every_site_and_nothing_else_changes(pattern):
    samples, planted = sky(), np.zeros((96, 96), bool)
    planted[SPOTS] = True
    # On this sky even 300 deviations are only twice the level.
    samples[planted] += np.resize([300 * DEVIATION, 60 * DEVIATION, -SKY], planted.sum())
    result, changed = mended(samples, pattern)
    assert np.array_equal(changed, planted)
    assert largest_gap(result[planted], SKY) < 2 * DEVIATION


def test_a_dead_sample_goes_even_on_a_steep_slope():
    samples = sky() + 300 * np.arange(96)
    samples[40, 10] = 0
    assert np.argwhere(mended(samples)[1]).tolist() == [[40, 10]]


def test_two_hot_samples_do_not_hide_each_other():
    samples = sky()
    samples[40, 40] = samples[40, 42] = 30000
    assert np.argwhere(mended(samples)[1]).tolist() == [[40, 40], [40, 42]]


def places_mended(samples, black):
    """In floats, which keep what lies below black."""
    light = np.float32((samples - black) / 65535)
    result = np.squeeze(demosaic.reconstruct(light, "RGGB", "none", hot_pixels=True, noise=DEVIATION / 65535))
    return np.argwhere(result != light).tolist()


@pytest.mark.parametrize(("black", "expected"), [(SKY - 4 * DEVIATION, [[40, 40], [41, 40]]), (0, [])])
def test_a_pair_of_low_samples_goes_only_if_it_lies_below_black(black, expected):
    samples = sky()
    samples[40:42, 40] = SKY - 12 * DEVIATION
    assert places_mended(samples, black) == expected


def test_a_black_line_stays_where_the_read_noise_is_underrated():
    light = np.full((96, 96), 0.2, np.float32)
    light[40] = np.random.default_rng(0).normal(0, 0.0005, 96)
    result = demosaic.reconstruct(light, "RGGB", "none", hot_pixels=True, noise="0.0001,0")
    assert np.array_equal(np.squeeze(result), light)


def test_a_star_stays_on_a_sky_below_black():
    samples = sky()
    samples[40:42, 40:42] += 12 * DEVIATION
    assert places_mended(samples, SKY + 30 * DEVIATION) == []


def test_the_threshold_counts_deviations_of_the_noise():
    samples = sky()
    samples[SPOTS] += 20 * DEVIATION
    assert mended(samples, hot_sigma=10)[1][SPOTS].mean() > 0.9
    assert not mended(samples, hot_sigma=30)[1].any()
    assert not mended(samples, hot_sigma=10, noise=3 * DEVIATION)[1].any()


@pytest.mark.slow
@pytest.mark.parametrize("pattern", ["RGGB", XTRANS, QUAD])
@pytest.mark.parametrize("fwhm", [1.5, 2, 3])
def test_stars_stay(pattern, fwhm):
    rng, (y, x), stars = np.random.default_rng(1), np.indices((96, 96)), np.zeros((96, 96, 3))
    for index, (row, column) in enumerate(np.ndindex(6, 6)):
        down, across = rng.uniform(6, 10, 2) + np.array([row, column]) * 16
        profile = 0.5 ** (((y - down) ** 2 + (x - across) ** 2) / (fwhm / 2) ** 2)
        stars += profile[..., None] * [(1, 0.5, 0.2), (0.3, 0.7, 1), (0.5, 1, 0.6)][index % 3] * rng.uniform(800, 20000)
    assert not mended(sky() + sampled(stars, pattern), pattern)[1].any()


def test_a_clean_picture_stays_as_it_is():
    assert not mended(sampled(scene(dtype=np.uint16)))[1].any()
