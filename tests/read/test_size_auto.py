"""Finding a dump's layout from its bytes."""

from functools import cache

import numpy as np
import pytest
from support import DATA, ROOT, needs_data, noise, read_png, sampled
from support.packed import FORMATS, bits_of, packed, pisp_compressed
from support.reading import frame_in, frames_in, samples_in

from demosaic import InputError


@cache
def mosaic(name):
    light = sampled(read_png(ROOT / "sample_data/truth/harbour.png"))[:160, :240] / 255
    grain = np.random.default_rng(0).normal(0, 0.003, light.shape)
    return np.rint((light + grain).clip(0, 1) * (2 ** bits_of(name) - 1)).astype(np.int64)


@pytest.mark.slow
@pytest.mark.parametrize("padding", [0, 24])
@pytest.mark.parametrize("name", [*FORMATS, "u24le", "u32le"])
def test_every_packing_with_and_without_padding(name, padding, caplog):
    rows = np.pad(packed(mosaic(name), name), ((0, 0), (0, padding)))
    assert samples_in(rows.tobytes(), size="auto") == [mosaic(name).tolist()]
    options = f"using --size 240x160 --pixel-format {name}" + f" --stride {rows.shape[1]}" * bool(padding)
    assert caplog.messages[0].partition(".")[0] == options


def test_the_raspberry_pis_compression_is_told_from_plain_bytes(caplog):
    data = pisp_compressed(4096 + (mosaic("u16le") ** 2 >> 17)).tobytes()
    frame_in(data, size="auto")
    frame_in(data, size="240x160", pixel_format="SRGGB8")
    assert caplog.messages[0].startswith("using --size 240x160 --pixel-format pisp_comp1")
    assert "RGGB_PISP_COMP1" in caplog.messages[1]


def test_a_dim_soft_picture_under_noise(caplog):
    down, across = np.indices((360, 640))
    light = 140 + 17 * np.sin(across / 45 + np.sin(down / 70)) + 12 * np.sin(across / 19)
    samples = np.rint(light + np.random.default_rng(0).normal(0, 10, light.shape)).astype(int)
    frame_in(packed(samples, "raw10").tobytes(), size="auto")
    assert "--size 640x360 --pixel-format raw10" in caplog.text


@pytest.mark.parametrize("padding", [0, 32])
def test_a_black_line_at_the_edge_is_not_taken_for_padding(padding, caplog):
    samples = mosaic("u8")[:, :192] * (np.arange(192) < 190)
    rows = np.pad(packed(samples, "u8"), ((0, 0), (0, padding)))
    assert samples_in(rows.tobytes(), size="auto") == [samples.tolist()]
    assert "unsure" in caplog.text


def test_a_header_is_skipped_with_a_warning(caplog):
    data = bytes(101) + packed(mosaic("u12"), "u12").tobytes()
    assert samples_in(data, size="auto") == [mosaic("u12").tolist()]
    assert "--offset 101. This is unsure" in caplog.text


def test_the_frames_of_a_video():
    video = mosaic("u8") // 2 + noise(3, 160, 240) // 64
    assert samples_in(video.astype(np.uint8).tobytes(), size="auto") == video.tolist()


@pytest.mark.parametrize(("name", "padding"), [("u8", 0), ("u12", 0), ("raw10", 20)])
def test_noise_has_no_size(name, padding):
    rows = packed(noise(200, 320, dtype=np.uint16) >> 16 - bits_of(name), name)
    with pytest.raises(InputError, match="cannot tell"):
        frames_in(np.pad(rows, ((0, 0), (0, padding))).tobytes(), size="auto")


def test_the_error_for_an_unknown_file_has_the_guess():
    with pytest.raises(InputError, match="looks like --size 240x160 --pixel-format raw10"):
        frames_in(packed(mosaic("raw10"), "raw10").tobytes())


@pytest.mark.parametrize(
    ("stored", "declared", "remedy"),
    [
        ("u12be", "u12", "--byte-order big"),
        ("10p", "raw10", "10p"),
        ("12Packed", "12p", "12Packed"),
        ("raw12", "12p", "raw12"),
    ],
)
def test_a_declared_format_that_gives_noise_gets_a_warning(stored, declared, remedy, caplog):
    data = packed(mosaic(stored), stored).tobytes()
    frame_in(data, size="240x160", pixel_format=stored)
    frame_in(noise(len(data)).tobytes(), size="240x160", pixel_format=declared)
    assert not caplog.text
    frame_in(data, size="240x160", pixel_format=declared)
    assert "look like noise" in caplog.text
    assert remedy in caplog.text


@needs_data
def test_a_real_dump(caplog):
    frame_in(DATA / "raw/chart-1920x1080-12bit-bggr.raw", size="auto")
    assert caplog.messages == ["using --size 1920x1080 --pixel-format u12"]
