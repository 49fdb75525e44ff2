"""The gain of eight frames on photographs, against that of a stacker which demosaicks and then averages."""

import numpy as np
import pytest
from support import needs_data, pictures
from support.camera import SETS, cpsnr, developed, shoot

import demosaic

pytestmark = [needs_data, pytest.mark.slow]


# A stacker gains at most 1.9 dB at night and 1.3 dB by day. Least squares on the samples gains 3 dB or about that.
@pytest.mark.parametrize("name", SETS)
@pytest.mark.parametrize(("stops", "electrons"), [(2, 2000), (1, 30_000)], ids=["night", "day"])
def test_eight_frames_gain_three_decibels(name, stops, electrons):
    gains, options = [], {"denoise": "auto", "exposure": stops}
    for picture in list(pictures(name).values())[::6]:
        truth = picture[:384, :384]
        names = [shoot(truth, gain=2.0**-stops, electrons=electrons, frame=frame) for frame in range(8)]
        gains.append(
            cpsnr(truth, demosaic.merge(names, depth=8, **options)) - cpsnr(truth, developed(names[0], **options))
        )
    assert np.mean(gains) > 3
