"""`reconstruct` and `Developer`."""

import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import largest_gap, noise, sampled, scene

import demosaic

MOSAIC = sampled(scene(dtype=np.uint16))
STACK = np.stack([sampled(scene(dtype=np.uint16, seed=seed)) for seed in range(4)])


def test_options_give_the_values_that_they_say():
    mosaic = sampled(np.full((8, 8, 3), (1064, 2064, 564), np.uint16))
    options = {"black": 64, "bits": 12, "white_balance": (2, 1, 1.6), "color": "linear", "depth": "float"}
    result = demosaic.reconstruct(mosaic, "RGGB", "gbtf", order="bgr", **options)
    assert result[4, 4] == pytest.approx(np.array([800, 2000, 2000]) / 4031, abs=1e-4)


def test_a_stack_and_a_last_axis_of_one():
    each = np.stack([demosaic.reconstruct(mosaic, "RGGB", "fast") for mosaic in STACK])
    assert largest_gap(demosaic.reconstruct(STACK, "RGGB", "fast"), each) <= 1
    assert demosaic.reconstruct(STACK[..., None], "RGGB", "fast").shape == each.shape
    assert np.array_equal(demosaic.reconstruct(STACK[0, :, :, None], "RGGB", "fast"), each[0])
    assert np.array_equal(demosaic.reconstruct(STACK, "RGGB", "none"), STACK)


@pytest.mark.parametrize(
    "wrong", [scene(), noise(64, 64, 4), noise(9), noise(0, 8, 8), noise(2, 2, 8, 8), [["a"] * 2] * 2]
)
def test_what_is_no_mosaic_is_refused(wrong):
    with pytest.raises(demosaic.InputError, match="H x W"):
        demosaic.reconstruct(wrong, "RGGB")


@pytest.mark.parametrize("engine", ["numpy", "auto"])
def test_out_may_be_any_view_even_of_the_mosaics_memory(engine):
    develop = demosaic.Developer("RGGB", "fast", engine=engine)
    expected, canvas = develop(MOSAIC), np.zeros((64, 96, 4), np.uint16)
    assert largest_gap(expected, demosaic.reconstruct(MOSAIC, "RGGB", "fast")) <= 1
    assert develop(MOSAIC, out=(view := canvas[..., 2::-1])) is view
    assert np.array_equal(view, expected)
    assert not canvas[..., 3].any()
    shared = np.dstack([MOSAIC] * 3)
    assert np.array_equal(develop(shared[..., 0], out=shared), expected)


@pytest.mark.parametrize(
    "out",
    [np.empty((64, 96, 3), np.uint8), np.empty((96, 64, 3), np.uint16), np.broadcast_to(np.uint16(0), (64, 96, 3)), []],
)
def test_an_out_that_does_not_fit_is_refused(out):
    with pytest.raises(demosaic.UsageError, match=r"^out "):
        demosaic.reconstruct(MOSAIC, "RGGB", "bilinear", out=out)


def test_a_method_of_ones_own():
    grey = demosaic.Method("grey", "No colour", "None", 0, function=lambda tile: np.dstack([tile] * 3))
    assert np.array_equal(demosaic.reconstruct(MOSAIC, "RGGB", grey), np.dstack([MOSAIC] * 3))


def test_a_packed_buffer():
    """MIPI RAW10 holds the high bytes of four samples, and then their low bits."""
    buffer = bytes([0x80, 0x40, 0x80, 0x40, 0b10_01_10_01, 0x40, 0x20, 0x40, 0x20, 0b11_10_11_10])
    develop = demosaic.Developer(method="bilinear", size="4x2", pixel_format="SRGGB10P")
    for given in buffer, bytearray(buffer), np.frombuffer(buffer, np.uint8).reshape(2, 5):
        assert develop(given).tolist() == [[[513, 258, 131]] * 4] * 2


def test_few_bits_in_a_wide_type_get_one_warning_and_bits_restores_the_quality(caplog):
    truth = scene(dtype=np.uint16) >> 4
    develop = demosaic.Developer("RGGB", "directional-variance", engine="numpy")
    develop(sampled(truth)), develop(sampled(truth))
    assert ["bits=12" in record.message for record in caplog.records] == [True]
    declared = demosaic.reconstruct(sampled(truth), "RGGB", "directional-variance", bits=12, depth="float")
    scaled = demosaic.reconstruct(sampled(truth) / np.float32(4095), "RGGB", "directional-variance")
    assert np.quantile(np.abs(declared - scaled), 0.99) < 1e-5
    assert len(caplog.records) == 1


def test_a_developer_measures_once_and_takes_other_sizes():
    develop = demosaic.Developer("RGGB", "bilinear", exposure="auto", depth="float")
    assert largest_gap(develop(MOSAIC) / 2, develop(MOSAIC // 2)) < 1e-3
    assert develop(MOSAIC[:10, :12]).shape == (10, 12, 3)


def test_a_call_with_out_allocates_no_frame():
    pytest.importorskip("llvmlite")
    develop, mosaic = demosaic.Developer("RGGB", "fast", threads=1), noise(1000, 1500)
    out = develop(mosaic)
    tracemalloc.start()
    develop(mosaic, out=out)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < mosaic.nbytes / 2


@pytest.mark.parametrize("engine", ["numpy", "auto"])
def test_threads_share_a_developer(engine):
    develop = demosaic.Developer("RGGB", "gbtf", engine=engine)
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(develop, [*STACK] * 5))
    assert np.array_equal(results, [*develop(STACK)] * 5)
