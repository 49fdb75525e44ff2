"""Grey twigs against a blown white sky, whose channels saturate at different levels once they are balanced."""

import numpy as np
import pytest
from support.camera import shoot
from support.dng import through_libraw

import demosaic

NOISE = 1 / 20000, 1e-8


def twigs(sky):
    y, x = np.indices((96, 128))
    is_twig = ((x + 0.4 * y) % 31 < 5) | ((y - 0.3 * x) % 37 < 4)
    return shoot(np.where(is_twig, 15, 255)[..., None].repeat(3, 2), gain=sky, electrons=20000, blur=0.7)


def coloured_share(picture):
    return (np.ptp(picture.clip(0, 1), axis=2) > 20 / 255).mean()


@pytest.mark.parametrize("sky", [2, 4, 12])
@pytest.mark.parametrize("options", [{"denoise": 1}, {"denoise": 1, "method": "fast"}, {"sharpen": 0.7}], ids=str)
def test_twigs_stay_grey_and_the_sky_white(sky, options):
    picture = demosaic.load(twigs(sky), noise=NOISE, depth=8, **options)
    assert coloured_share(picture / 255) < 0.015
    assert np.quantile(picture, 0.4) == 255


@pytest.mark.parametrize("options", [{"denoise": 1, "noise": NOISE}, {"method": "best"}], ids=str)
def test_twigs_stay_grey_where_nothing_is_clipped(options):
    path = twigs(2)
    assert coloured_share(demosaic.load(path, depth="float", **options)) < 0.015
    demosaic.convert(path, "out.dng", **options)
    assert coloured_share(through_libraw("out.dng", gamma=(2.4, 12.92)) / 65535) < 0.015
