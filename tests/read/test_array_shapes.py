"""Arrays whose frames, channels or Bayer planes lie along any of the usual axes."""

import numpy as np
import pytest
from support import PHASES, noise, sampled, scene

import demosaic

MOSAICS = np.stack([sampled(scene(dtype=np.uint16, seed=seed)) for seed in range(4)])


def planes_of(mosaics):
    return np.stack([mosaics[..., row::2, column::2] for row in (0, 1) for column in (0, 1)], axis=-3)


def from_a_file(array, pattern="RGGB", **options):
    np.save("in.npy", array)
    return np.stack(list(demosaic.frames("in.npy", pattern=pattern, method="none", **options))).squeeze()


def from_python(array, pattern="RGGB"):
    return demosaic.reconstruct(array, pattern, "none")


either_way = pytest.mark.parametrize("read", [from_a_file, from_python])
LAYOUTS = {
    "N x H x W": lambda stack: stack,
    "N x 1 x H x W": lambda stack: stack[:, None],
    "N x 1 x H x W by columns": lambda stack: np.asfortranarray(stack[:, None]),
    "N x H x W x 1": lambda stack: stack[..., None],
    "N x 4 x H x W": planes_of,
    "N x H x W x 4": lambda stack: np.moveaxis(planes_of(stack), 1, -1),
}


@either_way
@pytest.mark.parametrize("count", [2, 3, 4])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_stack_in_any_layout_gives_its_mosaics(read, count, layout, caplog):
    assert np.array_equal(read(LAYOUTS[layout](MOSAICS[:count])), MOSAICS[:count])
    assert not caplog.text


@either_way
@pytest.mark.parametrize("pattern", PHASES)
def test_four_planes_in_front_are_one_mosaic(read, pattern):
    mosaic = sampled(scene(), pattern)
    assert np.array_equal(read(planes_of(mosaic), pattern), mosaic)


@either_way
@pytest.mark.parametrize("frames", [np.ones((4, 64, 64), np.uint8), noise(4, 64, 64)])
def test_four_frames_that_show_nothing_stay_frames(read, frames, caplog):
    assert np.array_equal(read(frames), frames)
    assert not caplog.text


@either_way
def test_four_grey_pages_get_a_warning(read, caplog):
    pages = planes_of(scene()[..., 1])
    assert np.array_equal(read(pages), pages)
    assert "may be the planes of one picture" in caplog.text


@either_way
@pytest.mark.parametrize("frames_in_front", [False, True])
def test_planes_in_another_order_are_refused(read, frames_in_front):
    planes = planes_of(MOSAICS[0])[[0, 1, 3, 2]]
    with pytest.raises(demosaic.InputError, match="planes 2 and 4 of its four seem to be the greens"):
        read(planes[None] if frames_in_front else planes)


@either_way
def test_what_only_has_the_shape_of_planes_is_refused(read):
    with pytest.raises(demosaic.InputError, match=r"full.colour"):
        read(scene().transpose(2, 0, 1)[None])
    with pytest.raises(demosaic.InputError, match="each of its four planes is a whole mosaic"):
        read(MOSAICS[None])


def test_a_range_of_frames_says_that_the_pages_are_frames():
    channels = scene().transpose(2, 0, 1)
    with pytest.raises(demosaic.InputError, match="--frames 1-3"):
        from_a_file(channels)
    assert np.array_equal(from_a_file(channels, frames="1-3"), channels)


def test_a_developer_keeps_to_planes_when_a_black_frame_comes():
    develop, planes = demosaic.Developer("RGGB", "bilinear"), planes_of(MOSAICS[0])
    assert develop(planes).shape == develop(0 * planes).shape == (64, 96, 3)
