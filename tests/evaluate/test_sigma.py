"""The noise level that a user's function is told through its parameter `sigma`."""

from functools import partial
from pathlib import Path

import numpy as np
import pytest
from support import XTRANS, sampled, scene

import demosaic

# 118 is mid-grey in sRGB.
GREY = np.full((200, 200, 3), 118, np.uint8)


def watcher():
    """Returns a function, and the list of the mosaics and levels that it is given."""
    seen = []

    def function(mosaic, sigma=0.5):
        seen.append((mosaic.copy(), sigma))
        return np.dstack([mosaic] * 3)

    return function, seen


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"noise": "0/5/51"}, [0, 5 / 255, 0.2]),
        ({"noise": 0}, [0]),
        ({}, [0.5]),
        ({"noise": 51, "denoise": 1}, [0]),
        ({"noise": 0, "denoise": 1}, [0]),
    ],
)
@pytest.mark.parametrize("truth", [scene(), scene().astype(np.uint16) * 257])
def test_sigma_is_the_stated_noise_with_white_at_1(truth, options, expected):
    function, seen = watcher()
    demosaic.compare(truth, function, threads=1, **options)
    assert [sigma for _, sigma in seen] == pytest.approx(expected)


@pytest.mark.parametrize("options", [{"noise": 10}, {"noise": 2, "sensor": "camera"}, {"electrons": 2000}])
def test_sigma_is_the_noise_that_the_mosaic_shows(options):
    function, seen = watcher()
    demosaic.compare(GREY, function, **options)
    ((mosaic, sigma),) = seen
    colors = mosaic[::2, ::2], mosaic[::2, 1::2], mosaic[1::2, 1::2]
    assert sigma == pytest.approx(np.sqrt(np.mean([each.var() for each in colors])), rel=0.03)


def test_sigma_without_a_default_is_not_the_pattern():
    seen = []

    def function(mosaic, sigma, pattern):
        seen.append((sigma, pattern))
        return np.dstack([mosaic] * 3)

    demosaic.compare(GREY, function, pattern="xtrans")
    demosaic.compare(GREY, function, noise=51)
    assert seen == [(0, XTRANS), (pytest.approx(0.2), "RGGB")]


@pytest.mark.usefixtures("_in_a_folder_of_its_own")
def test_a_sigma_that_the_user_fixes_is_kept():
    Path("flat.py").write_text("import numpy as np\ndef f(m, sigma=0):\n    return np.full((*m.shape, 3), sigma)\n")
    rows = demosaic.compare(np.zeros_like(GREY), "flat.py:f,flat.py:f:sigma=0/0.4", noise=51)
    assert [row["mse_r"] for row in rows] == [51**2, 0, 102**2]
    function, seen = watcher()
    demosaic.compare(GREY, partial(function, sigma=0.25), noise=51)
    assert seen[0][1] == 0.25


def test_a_conversion_tells_its_own_noise(caplog):
    function, seen = watcher()
    demosaic.reconstruct(sampled(scene()), "RGGB", function, noise=51)
    demosaic.reconstruct(sampled(scene()), "RGGB", function)
    assert [sigma for _, sigma in seen] == pytest.approx([0.2, 0.5])
    assert "no effect" not in caplog.text
