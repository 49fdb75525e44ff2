"""`--stripes auto` removes the stripes that a sensor adds, and draws none of its own."""

import numpy as np
import pytest
from support import DATA, XTRANS, needs_data, sampled
from support.dng import NEUTRAL, write_dng

import demosaic

SHAPE, ELECTRONS, READ_NOISE = (256, 384), 8000, 3


def recorded(light, pattern="RGGB"):
    """A mosaic of grey light, in electrons."""
    rng = np.random.default_rng(0)
    return rng.normal(rng.poisson(sampled(light[..., None] * NEUTRAL, pattern) * ELECTRONS), READ_NOISE)


def correction(electrons, pattern="RGGB"):
    """What the option subtracts from each sample, in electrons."""
    path = write_dng("in.dng", np.rint(512 + electrons).astype(np.uint16), pattern, black=512, white=512 + ELECTRONS)
    before, after = (demosaic.load(path, method="none", depth="float", stripes=each) for each in ("none", "auto"))
    return (before - after) * ELECTRONS


def fence(level, contrast):
    """Uneven boards below a plain sky."""
    light = np.full(SHAPE, level)
    light[38:] *= 1 + contrast * np.random.default_rng(1).normal(size=SHAPE[1] // 2).repeat(2)
    return light


@pytest.mark.parametrize("pattern", ["RGGB", XTRANS])
@pytest.mark.parametrize(("level", "contrast"), [(0.02, 0.2), (0.02, 0.08), (0.2, 0.03)])
@pytest.mark.parametrize("turns", [0, 1], ids=["upright", "lying"])
def test_a_fence_is_not_printed_into_the_sky(pattern, level, contrast, turns):
    assert not correction(recorded(np.rot90(fence(level, contrast), turns), pattern), pattern).any()


def test_an_uneven_blind_across_the_whole_width_stays():
    light = np.full(SHAPE, 0.02)
    light[:160] *= 1 + 0.1 * np.random.default_rng(1).normal(size=(80, 1)).repeat(2, axis=0)
    assert not correction(recorded(light)).any()


@pytest.mark.parametrize("level", [0, 1], ids=["black border", "blown sky"])
def test_banding_is_removed_beside_an_area_that_cannot_show_it(level):
    banding = np.random.default_rng(1).normal(0, READ_NOISE, (SHAPE[0], 1))
    electrons = recorded(np.full(SHAPE, 0.005)) + banding
    electrons[:, :60] = level * ELECTRONS
    assert (correction(electrons)[:, 60:] - banding).std() < 0.45 * banding.std()


def with_four_row_pattern(electrons):
    """Red is alternately 0.6% too bright and too dark, as on sensors whose rows share amplifiers."""
    electrons[::4, ::2] *= 1.006
    electrons[2::4, ::2] *= 0.994
    return electrons


def test_a_pattern_of_four_rows_is_not_taken_for_phase_detection():
    assert not correction(with_four_row_pattern(recorded(np.full(SHAPE, 0.6)))).any()


@pytest.mark.parametrize(
    "rows", [np.arange(2, 256, 8), np.arange(6, 256, 12), np.cumsum([12, 18, 6, 24] * 4)], ids=["8", "12", "uneven"]
)
def test_phase_detection_rows_are_found_beside_that_pattern(rows):
    even = with_four_row_pattern(recorded(np.full(SHAPE, 0.6)))
    striped = even.copy()
    striped[rows, 1::2] *= 1.04
    assert (striped - correction(striped) - even).std() < 0.15 * (striped - even).std()


@needs_data
@pytest.mark.parametrize(
    "name",
    ["canon-30d.cr2", "canon-s40-glare.crw", "magic-lantern-chart.dng", "big-endian-gbrg.dng", "kodak-dc50.kdc"],
)
def test_cameras_without_phase_detection_have_no_such_rows(name):
    assert demosaic.info(DATA / "raw" / name, stripes="auto")["stripes"]["phase_detection_rows"] == 0


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("shape", [(8, 8), (128, 192)])
@pytest.mark.parametrize("level", [0, 1000, 4095])
def test_an_even_frame_stays_even_without_a_warning(shape, level):
    path = write_dng("in.dng", np.full(shape, level, np.uint16), white=4095)
    assert np.ptp(demosaic.load(path, photo=True, exposure="auto", method="fast", depth=8)) <= 1
