"""A `Developer` in a camera's loop: packed buffers, and settings for one call."""

import pickle
import tracemalloc

import numpy as np
import pytest
from support import sampled, scene

import demosaic
from demosaic.engine.compiled.kernel import CompiledKernel

MOSAIC = sampled(scene(256, 384, np.uint16)) >> 6


def raw10(samples):
    fours = samples.reshape(-1, 4)
    return np.column_stack([fours >> 2, (fours & 3) @ [1, 4, 16, 64]]).astype(np.uint8).tobytes()


def test_packed_bytes_give_the_same_picture_and_no_frame_is_allocated():
    develop = demosaic.Developer("RGGB", "fast", size="384x256", pixel_format="raw10", bits=10, threads=1)
    picture, buffer = develop(raw10(MOSAIC[::-1])), raw10(MOSAIC)
    develop(buffer, out=picture)
    tracemalloc.start()
    develop(buffer, out=picture)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.array_equal(picture, demosaic.Developer("RGGB", "fast", bits=10)(MOSAIC))
    assert peak < MOSAIC.nbytes / 4


MORE = [
    {},
    {"tone": "standard"},
    {"highlights": "recover"},
    {"engine": "numpy"},
    {"depth": "float"},
    {"dark": MOSAIC // 16},
    {"exposure": "auto"},
    pytest.param({"denoise": 0.5, "sharpen": 0.6}, marks=pytest.mark.slow),
]


@pytest.mark.parametrize("more", MORE, ids="-".join)
def test_settings_of_a_call_equal_those_of_a_new_developer_and_do_not_last(more):
    options = {"bits": 10, "depth": 8, "white_balance": (2, 1, 1.6), **more}
    develop = demosaic.Developer("RGGB", "fast", **options)
    before = develop(MOSAIC)
    gains = [{"white_balance": each} for each in ((1.5, 1, 3), (1, 1, 1), (2.2, 1, 1.2))]
    for settings in {"white_balance": (1, 1.2, 2.4), "exposure": -0.5}, {"exposure": 0.7}, {"exposure": 0}, *gains:
        expected = demosaic.Developer("RGGB", "fast", **options | settings)(MOSAIC)
        assert np.array_equal(develop(MOSAIC, **settings), expected)
    assert np.array_equal(develop(MOSAIC), before)


@pytest.mark.parametrize("deviation", [3, 6, 11])
def test_the_gains_of_a_call_do_not_depend_on_the_call_before(deviation):
    """The offset of the companding follows the noise times the largest gain."""
    frame = np.random.default_rng(0).normal(MOSAIC // 16 * (MOSAIC > 400) + 64, deviation).clip(0).astype(np.uint16)
    options = {"bits": 10, "black": 64, "depth": 8}
    develop = demosaic.Developer("RGGB", "fast", **options)
    develop(frame, white_balance=(1.1, 1, 1.2))
    expected = demosaic.Developer("RGGB", "fast", white_balance=(1.3, 1, 4), **options)(frame)
    assert np.array_equal(develop(frame, white_balance=(1.3, 1, 4)), expected)


def test_every_call_is_measured_on_the_first_frame_though_its_array_is_filled_anew():
    options, buffer = {"bits": 10, "depth": 8, "exposure": "auto"}, MOSAIC // 2
    develop = demosaic.Developer("RGGB", "fast", **options)
    develop(buffer)
    buffer //= 4
    for gains in (2, 1, 1.6), (1.2, 1, 2.5):
        new = demosaic.Developer("RGGB", "fast", white_balance=gains, **options)
        new(MOSAIC // 2)
        assert np.array_equal(develop(buffer, white_balance=gains), new(buffer))


@pytest.mark.parametrize("more", [each for each in MORE if each != {"engine": "numpy"}], ids="-".join)
def test_new_settings_compile_nothing(more, monkeypatch):
    develop = demosaic.Developer("RGGB", "fast", bits=10, **more)
    first = develop(MOSAIC, white_balance=(1.9, 1, 1.7), exposure=0.5)
    monkeypatch.setattr(CompiledKernel, "__init__", lambda *_, **__: pytest.fail("compiled again"))
    assert develop(MOSAIC, white_balance=(1.5, 1, 2), exposure=-1).mean() < first.mean()


def test_a_call_cannot_measure():
    with pytest.raises(demosaic.UsageError, match="to the Developer itself"):
        demosaic.Developer("RGGB")(MOSAIC, exposure="auto")


def test_a_developer_can_be_sent_to_another_process():
    develop = demosaic.Developer("RGGB", "fast", bits=10)
    picture = develop(MOSAIC)
    assert np.array_equal(pickle.loads(pickle.dumps(develop))(MOSAIC), picture)
