"""Grey twigs against a blown white sky, whose channels saturate at different levels once they are balanced."""

import numpy as np
import pytest
from support.camera import shoot
from support.dng import through_libraw

import demosaic


def twigs():
    y, x = np.indices((96, 128))
    is_twig = ((x + 0.4 * y) % 31 < 5) | ((y - 0.3 * x) % 37 < 4)
    return shoot(np.where(is_twig, 15, 255)[..., None].repeat(3, 2), gain=4, electrons=20000, blur=0.7)


def coloured_share(picture):
    return (np.ptp(picture.clip(0, 1), axis=2) > 20 / 255).mean()


@pytest.mark.parametrize(
    "options",
    [
        {"denoise": "auto"},
        {"sharpen": 0.7},
        {"denoise": "auto", "depth": "float"},
        {"method": "best", "depth": "float"},
    ],
    ids=str,
)
def test_twigs_stay_grey(options):
    picture = demosaic.load(twigs(), **options)
    assert coloured_share(picture / 65535 if picture.dtype == np.uint16 else picture) < 0.015


def test_twigs_stay_grey_in_a_linear_dng():
    demosaic.convert(twigs(), "out.dng", denoise="auto")
    assert coloured_share(through_libraw("out.dng", gamma=(2.4, 12.92)) / 65535) < 0.015
