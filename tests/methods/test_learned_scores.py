"""The networks' CPSNR on Kodak and McMaster, as the manual states it."""

import numpy as np
import pytest
from support import QUAD, XTRANS, needs_data, sampled
from support.camera import developed, on_both_sets, shoot

import demosaic

pytestmark = needs_data


@pytest.mark.parametrize(
    ("method", "pattern", "expected"),
    [
        ("balanced", "RGGB", (40.77, 37.34)),
        ("learned", "RGGB", (41.73, 38.54)),
        ("best", "RGGB", (42.43, 39.10)),
        ("best", XTRANS, (41.07, 37.58)),
        ("best", QUAD, (38.78, 35.80)),
    ],
)
def test_bare_mosaics(method, pattern, expected):
    figures = on_both_sets(lambda truth: demosaic.reconstruct(sampled(truth, pattern), pattern, method))
    assert figures == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize(
    ("electrons", "options", "expected"),
    [
        (None, {}, (39.59, 36.65)),
        (None, {"method": "best"}, (42.20, 38.78)),
        (None, {"denoise": "auto"}, (40.37, 37.11)),
        (1000, {"denoise": "auto"}, (35.27, 33.39)),
        (200, {"denoise": "auto"}, (31.16, 29.61)),
    ],
)
def test_the_raw_path(electrons, options, expected):
    figures = on_both_sets(lambda truth: developed(shoot(truth, electrons=electrons), **options))
    assert figures == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize(("deviation", "expected"), [(5, (36.23, 35.14)), (10, (33.16, 32.82)), (15, (31.29, 31.16))])
def test_gaussian_noise_of_a_known_level(deviation, expected):
    def denoised(truth):
        mosaic = (np.random.default_rng(0).normal(sampled(truth), deviation) / 255).astype(np.float32)
        return np.rint(255 * demosaic.reconstruct(mosaic, "RGGB", denoise="auto", noise=deviation / 255)).clip(0, 255)

    assert on_both_sets(denoised) == pytest.approx(expected, abs=0.05)
