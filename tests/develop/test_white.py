"""The white of samples that state none, and frames that settle nothing for a series."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import largest_gap, read_png, run, sampled, scene
from support.astronomy import write_fits

import demosaic
from demosaic.core.frame import Frame
from demosaic.core.white import assumed_white
from demosaic.options import Options
from demosaic.resolve.series import planned

MOSAIC = sampled(scene(dtype=np.float32))
IN_EIGHT_BITS = {"pattern": "RGGB", "method": "bilinear", "depth": 8}


@given(white=st.sampled_from([1, 255, 65535, 2**20 - 1]), factor=st.floats(1, 1000), count=st.integers(1, 3))
def test_a_few_hot_samples_do_not_move_white(white, factor, count):
    samples = MOSAIC * white
    samples[9, 9 : 9 + count] = white * factor
    assert assumed_white(samples) == white
    if white >= 65535:
        assert assumed_white(samples.astype(np.int64)) == white


def test_a_bright_lamp_leaves_white_at_one_and_a_star_in_counts_does_not():
    lamp, sky = MOSAIC.copy(), np.random.default_rng(0).normal(0, 4, MOSAIC.shape)
    lamp[:6, :6], sky[:6, :6] = 40, 30000
    assert (assumed_white(lamp), assumed_white(sky)) == (1, 65535)


def test_floats_that_would_be_mostly_blown_out_are_refused():
    with pytest.raises(demosaic.InputError, match=r"lie above 1.*--white"):
        demosaic.reconstruct(MOSAIC * 10, **IN_EIGHT_BITS)
    assert demosaic.reconstruct(MOSAIC * 10, white=10, **IN_EIGHT_BITS).max() < 255


@pytest.mark.parametrize(("dtype", "white"), [(np.float32, 65535), (np.uint32, 2**20 - 1)])
def test_a_sequence_that_starts_dim_has_one_white(dtype, white):
    stack = np.stack([MOSAIC * white * share for share in (1 / 300, 1 / 2, 1)]).astype(dtype)
    expected = demosaic.reconstruct(stack, white=white, **IN_EIGHT_BITS)
    np.save("in.npy", stack[..., None])
    assert largest_gap(list(demosaic.frames("in.npy", **IN_EIGHT_BITS)), expected) <= 1
    assert largest_gap(demosaic.load("in.npy", frame=1, **IN_EIGHT_BITS), expected[0]) <= 1
    assert largest_gap(demosaic.reconstruct(stack, **IN_EIGHT_BITS), expected) <= 1


def test_a_live_series_takes_white_from_its_first_light_and_refuses_to_blow_out_a_later_frame():
    develop = demosaic.Developer(**IN_EIGHT_BITS)
    develop(0 * MOSAIC)
    assert largest_gap(develop(MOSAIC * 255), demosaic.reconstruct(MOSAIC, **IN_EIGHT_BITS)) <= 1
    with pytest.raises(demosaic.InputError, match="needs a white of 65535, but 255 was taken"):
        develop(MOSAIC * 60000)


def test_a_batch_accepts_only_a_white_that_other_files_would_get():
    def white_in_a_batch(scale):
        frames = [Frame(MOSAIC * scale)]
        return next(planned(frames, 1, Options.parse(**IN_EIGHT_BITS), None, is_in_a_batch=True))[1].white

    assert (white_in_a_batch(1), white_in_a_batch(50000)) == (1, 65535)
    for scale in 200, 10**6:
        with pytest.raises(demosaic.InputError, match="--lock"):
            white_in_a_batch(scale)


def test_a_locked_batch_takes_the_white_of_its_brightest_file():
    names = [write_fits(f"{n}.fits", (MOSAIC * 2**n).astype(np.uint32), BAYERPAT="RGGB") for n in (16, 18, 20)]
    run("batch", *names, "-o", "out", "--lock", "-m", "none", "-j", 1)
    for n in 16, 18, 20:
        assert largest_gap(read_png(f"out/{n}.png"), MOSAIC * 2 ** (n - 4)) < 2


def blank_frames():
    rng = np.random.default_rng(0)
    hot = (rng.random(MOSAIC.shape) < 0.002) * 9000
    return [rng.integers(0, 4, MOSAIC.shape), rng.normal(2048, 9, MOSAIC.shape), rng.normal(500, 9, MOSAIC.shape) + hot]


@pytest.mark.parametrize("blank", blank_frames(), ids=["counts", "pedestal", "hot sites"])
@pytest.mark.parametrize("options", [{"white_balance": "auto"}, {"exposure": "auto"}, {"pattern": "auto"}], ids=str)
def test_a_frame_of_mere_noise_settles_nothing(blank, options):
    frames, options = np.stack([blank, MOSAIC * 30000]).astype(np.uint16), IN_EIGHT_BITS | options
    alone, develop = demosaic.reconstruct(frames[1], **options), demosaic.Developer(**options)
    np.save("in.npy", frames)
    assert largest_gap(list(demosaic.frames("in.npy", **options))[1], alone) <= 1
    assert largest_gap(demosaic.reconstruct(frames, **options)[1], alone) <= 1
    if options["pattern"] != "auto":
        assert largest_gap([develop(frame) for frame in frames][1], alone) <= 1
