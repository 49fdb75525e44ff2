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
        ("learned", "RGGB", (41.63, 38.40)),
        ("best", "RGGB", (41.78, 38.67)),
        ("best", XTRANS, (40.72, 37.11)),
        ("best", QUAD, (38.30, 35.21)),
    ],
)
def test_bare_mosaics(method, pattern, expected):
    figures = on_both_sets(lambda truth: demosaic.reconstruct(sampled(truth, pattern), pattern, method))
    assert figures == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize(
    ("electrons", "options", "expected"),
    [
        (None, {}, (39.59, 36.65)),
        (None, {"method": "best"}, (41.47, 38.23)),
        (None, {"denoise": "auto"}, (40.19, 36.90)),
        (1000, {"denoise": "auto"}, (35.23, 33.19)),
        (200, {"denoise": "auto"}, (31.04, 29.34)),
    ],
)
def test_the_raw_path(electrons, options, expected):
    figures = on_both_sets(lambda truth: developed(shoot(truth, electrons=electrons), **options))
    assert figures == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize(("deviation", "expected"), [(5, (36.05, 34.85)), (10, (32.95, 32.53)), (15, (31.07, 30.87))])
def test_gaussian_noise_that_is_told(deviation, expected):
    def denoised(truth):
        mosaic = (np.random.default_rng(0).normal(sampled(truth), deviation) / 255).astype(np.float32)
        return np.rint(255 * demosaic.reconstruct(mosaic, "RGGB", denoise="auto", noise=deviation / 255)).clip(0, 255)

    assert on_both_sets(denoised) == pytest.approx(expected, abs=0.05)
