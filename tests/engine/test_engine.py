"""Padding, tiles and threads."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import noise
from threadpoolctl import threadpool_info

from demosaic.core.geometry import Region
from demosaic.engine import tiles as engine
from demosaic.engine.blas import one_blas_thread


@given(height=st.integers(2, 9), width=st.integers(2, 9), reach=st.integers(0, 30))
def test_borders_are_numpys_reflect(height, width, reach):
    samples, window = noise(height, width), Region(0, 0, height, width).grown(reach, reach)
    assert np.array_equal(engine.cut(samples, window, (2, 2)), np.pad(samples, reach, "reflect"))


@given(top=st.integers(-30, 20), left=st.integers(-30, 20))
def test_a_window_may_lie_wholly_outside_the_frame(top, left):
    samples, window = noise(9, 12), Region(top, left, 5, 4)
    wanted = np.pad(samples, 30, "reflect")[window.moved(30, 30).slices]
    assert np.array_equal(engine.cut(samples, window, (2, 2)), wanted)


@given(height=st.integers(1, 1500), width=st.integers(1, 1500), pixels=st.integers(1000, 2**19))
def test_tiles_cover_every_pixel_once(height, width, pixels):
    covered = np.zeros((height, width), np.uint8)
    for top, rows in engine.strips(height):
        for tile in engine.tiles(Region(top, 0, rows, width), pixels):
            covered[tile.slices] += 1
    assert (covered == 1).all()


@given(height=st.integers(1, 9000), rows=st.integers(0, 1024), threads=st.integers(1, 32))
def test_bands_hold_the_same_strips_for_any_number_of_threads(height, rows, threads):
    bands = engine.bands(height, rows, threads)
    assert [strip for band in bands for strip in band.strips] == engine.strips(height)
    assert [row for band in bands for row in range(band.first, band.first + band.height)] == list(range(height))
    assert len(bands) >= min(threads, len(engine.strips(height)))


def test_work_comes_in_order_and_never_runs_far_ahead():
    taken = []
    for result in engine.ordered_map(lambda item: item, (taken.append(item) or item for item in range(100)), 3):
        assert 1 <= len(taken) - result <= 5
    assert result == 99


def test_a_containers_quota_limits_the_cores(monkeypatch):
    monkeypatch.setattr(engine, "CPU_QUOTA_FILE", "cpu.max")
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64), raising=False)
    for quota, cores in ("max 100000", 64), ("250000 100000", 3):
        Path("cpu.max").write_text(quota)
        assert engine.available_cores() == cores


def test_blas_has_one_thread_under_the_tiles_whatever_the_environment_says_now(monkeypatch):
    def blas_threads(_=None):
        return {
            each["num_threads"]
            for each in threadpool_info()
            if each["user_api"] == "blas" and "numpy" in each["filepath"]
        }

    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    if (before := blas_threads()) <= {1}:
        pytest.skip("needs a BLAS with several threads")
    # The first tile to start is not the last to end, and each has a thread of its own.
    with ThreadPoolExecutor(1) as first, ThreadPoolExecutor(1) as second:
        for threads in (first, second), (second, first):
            tiles = [(thread, ExitStack()) for thread in threads]
            for thread, tile in tiles:
                thread.submit(tile.enter_context, one_blas_thread()).result()
            for thread, tile in tiles:
                assert blas_threads() == {1}
                thread.submit(tile.close).result()
            assert blas_threads() == before
