"""Methods that make decisions, against slow references written from their formulas."""

from functools import partial

import numpy as np
import pytest
from scipy import ndimage
from support import PHASES, filter_references, largest_gap, noise, references, sampled, scene

import demosaic
from demosaic.core.frame import Frame
from demosaic.develop.plan import with_function
from demosaic.develop.render import develop
from demosaic.evaluate.scoring.candidates import bound_to
from demosaic.options import Options
from demosaic.resolve.settings import make_plan

MOSAIC = (0.8 * sampled(scene(14, 17, np.float32)) + 0.2 * noise(14, 17, dtype=np.float32)) * 0.7 + 0.15
REFERENCES = {
    name: getattr(references, name.replace("-", "_"))
    for name in (
        "edge-directed laroche-prescott hamilton-adams ahd alias-cancel alias-cancel-thesis pocs directional-variance "
        "eeci taylor color-difference gbtf"
    ).split()
} | {
    "directional-variance:refine=0:delta=0.001": partial(references.directional_variance, refine=False, delta=0.001),
    "voting": partial(references.voting, window=7, lead=0.4, guard=0.01),
    "voting:window=3:lead=0": partial(references.voting, window=3, lead=0, guard=0.01),
    "hamilton-adams:median=1": lambda m: references.after_median(m, references.hamilton_adams(m)),
}


@pytest.mark.slow
@pytest.mark.parametrize("method", REFERENCES)
def test_method_agrees_with_its_formulas(method):
    expected = references.drawn(REFERENCES[method](references.mirrored(MOSAIC)), MOSAIC.shape)
    # At the mirrored border both diagonals have the same cost, so rounding would decide between them.
    inner = np.s_[1:-1, 1:-1]
    assert largest_gap(demosaic.reconstruct(MOSAIC, "RGGB", method)[inner], expected[inner]) < 1e-5


FILTER_REFERENCES = {
    name: getattr(filter_references, name.replace("-", "_"))
    for name in "constant-hue frequency malvar menon dlmmse ri mlri".split()
} | {"mlri:weighted=0": partial(filter_references.mlri, weighted=False)}


@pytest.mark.parametrize("method", FILTER_REFERENCES)
def test_method_agrees_with_its_filters(method):
    expected = FILTER_REFERENCES[method](MOSAIC.astype(np.float64))
    assert largest_gap(demosaic.reconstruct(MOSAIC, "RGGB", method), expected) < 1e-5


@pytest.mark.parametrize("window", [1, 7, 11])
def test_spline_green_agrees_with_its_formulas(window):
    expected = references.drawn([references.spline_green(references.mirrored(MOSAIC), window)], MOSAIC.shape)
    assert largest_gap(demosaic.reconstruct(MOSAIC, "RGGB", f"cubic-spline:window={window}")[..., 1:2], expected) < 1e-5


def test_constant_hue_interpolates_ratios_and_not_differences():
    green = np.tile(np.linspace(0.05, 0.9, 16, dtype=np.float32), (16, 1))
    red = green * np.where(np.arange(16) < 7, 0.5, 0.1).astype(np.float32)
    result = demosaic.reconstruct(sampled(np.dstack([red, green, green])), "RGGB", "constant-hue")
    assert result[8, 7, 0] / green[8, 7] == pytest.approx((0.5 + 0.1) / 2, abs=0.002)


def test_bilinear_is_the_textbook_convolution_with_mirrored_borders():
    masks = np.eye(3)[sampled(np.broadcast_to(np.arange(3), (*MOSAIC.shape, 3)))]
    square, cross = np.outer([1, 2, 1], [1, 2, 1]) / 4, np.array([[0, 1, 0], [1, 4, 1], [0, 1, 0]]) / 4
    expected = [
        ndimage.convolve(MOSAIC * masks[..., n], k, mode="mirror") for n, k in enumerate([square, cross, square])
    ]
    assert largest_gap(demosaic.reconstruct(MOSAIC, "RGGB", "bilinear"), np.dstack(expected)) < 1e-6


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("pattern", PHASES)
def test_bilinear_in_integers_is_the_float_result_with_halves_rounded_up(dtype, pattern):
    mosaic = noise(23, 31, dtype=dtype)
    exact = np.rint(4 * demosaic.reconstruct(mosaic.astype(np.float32), pattern, "bilinear")) / 4
    assert np.array_equal(demosaic.reconstruct(mosaic, pattern, "bilinear"), np.floor(exact + 0.5))


def test_the_cubic_fill_is_the_thesis_filter_bank():
    """Red is its own low band, plus green's three high bands, less the aliases that those put in the low band."""
    mosaic, green = noise(2, 40, 40, dtype=np.float32)
    low = np.array([-1, 0, 9, 16, 9, 0, -1]) / 32
    high = -low + (np.arange(7) == 3)
    at_red = np.zeros((40, 40))
    at_red[::2, ::2] = 4

    def band(picture, down, across):
        return ndimage.convolve(picture, np.outer(down, across))

    sign = (-1.0) ** np.arange(40)
    expected = band(mosaic * at_red, low, low)
    for down, across, carrier in ((low, high, sign), (high, low, sign[:, None]), (high, high, np.outer(sign, sign))):
        detail = band(green.astype(np.float64), down, across)
        expected += detail - detail * carrier
    frame = Frame(mosaic)
    plan = make_plan(frame, Options.parse(pattern="RGGB", method="bicubic"))
    red = develop(frame, with_function(plan, bound_to("oracle-green", np.dstack([green] * 3), 1))).array()[..., 0]
    assert largest_gap(red[4:36, 4:36], expected[4:36, 4:36]) < 1e-5
