"""`--pixel-format` on arrays and picture files, and samples that are stored in the high bits of their words."""

import io
import struct
from pathlib import Path

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from support import refused, run, sampled, scene, write_png
from support.packed import packed

import demosaic

TEN = sampled(scene(dtype=np.uint16)) >> 6
IN_EIGHT_BITS = demosaic.reconstruct(TEN, "RGGB", "bilinear", bits=10, depth=8)


def raw10(samples):
    return packed(samples, "raw10")


def saved(name, array):
    {".npy": np.save, ".tif": tifffile.imwrite, ".png": write_png}[Path(name).suffix](name, array)
    return name


def developed(kind, array, **options):
    options |= {"method": "bilinear", "depth": 8}
    if kind == "array":
        return demosaic.reconstruct(array, **options)
    return demosaic.load(saved(f"in.{kind}", array), **options)


every_kind = pytest.mark.parametrize("kind", ["array", "npy", "tif", "png"])
BUFFERS = {
    "BayerRG10": TEN,
    "RG10": TEN << 6,
    "BayerRG10p": TEN,
    "SRGGB10": TEN.astype("<u2").view(np.uint8),
    "SRGGB10_CSI2P": raw10(TEN),
}


@every_kind
@pytest.mark.parametrize("name", BUFFERS)
@pytest.mark.parametrize("keyword", ["pixel_format", "pattern"])
def test_a_pixel_format_describes_samples_or_rows_of_bytes(kind, name, keyword):
    assert np.array_equal(developed(kind, BUFFERS[name], **{keyword: name}), IN_EIGHT_BITS)


@every_kind
def test_padded_rows_need_a_size_and_no_stride(kind):
    padded = np.pad(raw10(TEN), ((0, 0), (0, 40)))
    with pytest.raises(demosaic.InputError, match=r"padding.*--size 96x64"):
        developed(kind, padded, pixel_format="SRGGB10P")
    assert np.array_equal(developed(kind, padded, pixel_format="SRGGB10P", size="96x64"), IN_EIGHT_BITS)


def test_a_flat_buffer_in_an_npy_needs_a_size():
    with pytest.raises(demosaic.InputError, match="--size WxH"):
        developed("npy", raw10(TEN).ravel(), pixel_format="SRGGB10P")
    assert np.array_equal(developed("npy", raw10(TEN).ravel(), pixel_format="SRGGB10P", size="96x64"), IN_EIGHT_BITS)


@every_kind
@pytest.mark.parametrize(("name", "advice"), [("SRGGB10_CSI2P", "raw10"), ("SRGGB10", "u16le")])
def test_rows_of_bytes_are_not_taken_for_samples(kind, name, advice):
    with pytest.raises(demosaic.InputError, match=f"packed rows.*--pixel-format {advice}"):
        developed(kind, BUFFERS[name], pattern="RGGB")
    assert developed(kind, BUFFERS[name], pattern="RGGB", pixel_format="u8").shape[:2] == BUFFERS[name].shape


@every_kind
def test_a_format_that_does_not_describe_the_samples_is_refused(kind):
    with pytest.raises(demosaic.InputError, match="holds 8-bit samples"):
        developed(kind, sampled(scene()), pixel_format="BayerRG12")
    with pytest.raises(demosaic.InputError, match=r"above white at 1023.*--white"):
        developed(kind, sampled(scene(dtype=np.uint16)) >> 4, pixel_format="BayerRG10")


def test_the_command_takes_a_format_as_the_pattern():
    Path("in.raw").write_bytes(raw10(TEN).tobytes())
    run("in.raw", "out.npy", "--size", "96x64", "-p", "SRGGB10P", "-m", "none")
    assert np.array_equal(np.load("out.npy"), TEN)
    assert "--size WxH" in refused("in.raw", "other.npy", "-p", "SRGGB10P")


def test_a_byte_order_that_was_only_assumed_is_refused_if_it_gives_noise():
    Path("in.raw").write_bytes(TEN.astype(">u2").tobytes())
    assert "--byte-order big" in refused("in.raw", "out.npy", "--size", "96x64", "-p", "RGGB")


@given(bits=st.sampled_from([10, 12, 14]), top=st.sampled_from([14, 16]), repeats=st.booleans(), seed=st.integers(0, 9))
def test_samples_at_the_top_of_their_words_are_brought_down(bits, top, repeats, seed):
    samples, shift = np.random.default_rng(seed).integers(0, 2**bits, (3, 16, 16), np.uint16), top - bits
    samples[0] >>= bits - 1
    words = samples << shift | (samples >> bits - shift if repeats else 0)
    options = {"method": "none", "size": "16x16", "pixel_format": f"SRGGB{bits}"}
    assert np.array_equal(list(demosaic.frames(words.astype("<u2").tobytes(), **options)), samples)
    develop = demosaic.Developer(**options)
    assert all(np.array_equal(develop(words[index].tobytes()), samples[index]) for index in (1, 0, 2))


@every_kind
def test_bits_describes_samples_at_the_top_too_unless_white_is_given(kind):
    assert np.array_equal(developed(kind, TEN << 6, pattern="RGGB", bits=10), IN_EIGHT_BITS)
    assert developed(kind, TEN << 6, pattern="RGGB", white=1023).min() == 255


@pytest.mark.parametrize("black", [0, 64])
def test_a_spot_on_an_even_black_stays_where_it_is(black):
    samples = np.full_like(TEN, black)
    samples[:8, :8] = TEN[:8, :8]
    assert np.array_equal(demosaic.reconstruct(samples, "BayerRG10", "none"), samples)
    assert np.array_equal(demosaic.reconstruct(samples << 6, "BayerRG10", "none"), samples)


def test_eight_bits_that_were_scaled_up_to_the_depth_stay_where_they_are():
    samples = sampled(scene()).astype(np.uint16) << 4
    assert np.array_equal(demosaic.reconstruct(samples, "BayerRG12", "none"), samples)


@pytest.mark.parametrize("as_file", [False, True])
def test_a_dark_is_brought_down_with_its_light(as_file):
    dark = np.full_like(TEN, 20)
    given = saved("dark.tif", dark << 4) if as_file else dark << 4
    assert np.array_equal(demosaic.reconstruct((TEN + dark) << 4, "BayerRG12", "none", dark=given), TEN)


def test_the_raw_data_after_a_raspberry_pis_jpeg():
    samples, header, jpeg = np.tile(TEN, (31, 27))[:1944], bytearray(b"BRCM".ljust(32768, b"\0")), io.BytesIO()
    struct.pack_into("<32s4H24x2H2B", header, 176, b"2592x1944", 2592, 1944, 0, 0, 0, 33, 2, 0)
    Image.fromarray(scene()).save(jpeg, "JPEG")
    data = jpeg.getvalue() + header + np.pad(raw10(samples), ((0, 8), (0, 24))).tobytes()
    facts = demosaic.info(data)
    assert (facts["pattern"], facts["black"], facts["white"]) == ("BGGR", [16], 1023)
    assert np.array_equal(demosaic.load(data, method="none", black=0, bits=16), samples)
