"""A `Developer` in a camera's loop: packed buffers, and settings for one call."""

import pickle
import tracemalloc

import numpy as np
import pytest
from support import largest_gap, sampled, scene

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


@pytest.mark.parametrize("more", [{}, {"tone": "standard"}, {"highlights": "recover"}, {"engine": "numpy"}], ids=str)
def test_settings_of_a_call_equal_those_of_a_new_developer_and_do_not_last(more):
    options = {"bits": 10, "depth": 8, "white_balance": (2, 1, 1.6), **more}
    develop = demosaic.Developer("RGGB", "fast", **options)
    before = develop(MOSAIC)
    for settings in {"white_balance": (1, 1.2, 2.4), "exposure": -0.5}, {"exposure": 0.7}, {"exposure": 0}:
        expected = demosaic.Developer("RGGB", "fast", **options | settings)(MOSAIC)
        assert largest_gap(develop(MOSAIC, **settings), expected) <= 1
    assert np.array_equal(develop(MOSAIC), before)


def test_new_settings_compile_nothing(monkeypatch):
    develop = demosaic.Developer("RGGB", "fast", bits=10, white_balance=(2, 1, 1.6))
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
