"""Headerless dumps."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from support import ROOT, largest_gap, noise, pitfall, read_png, refused, run, sampled, scene
from support.packed import FORMATS, bits_of, packed, pisp_compressed
from support.reading import frame_in, frames_in

import demosaic
from demosaic.core.pixel_formats import PixelFormat

VECTORS = [
    pytest.param("SRGGB10P", "124 2A9 0F2 3C7", "49 AA 3C F1 E4", marks=pitfall("RAW10")),
    pytest.param("SRGGB12_CSI2P", "ABC 123", "AB 12 3C", marks=pitfall("RAW12")),
    ("SRGGB14P", "1234 2ABD 0F1E 3C67", "48 AA 3C F1 74 EF 9D"),
    ("BayerRG10p", "124 2A9 0F2 3C7", "24 A5 2A CF F1"),
    ("BayerRG12p", "ABC 123", "BC 3A 12"),
    ("BayerRG10Packed", "2A9 0F2", "AA 21 3C"),
    ("BayerRG12Packed", "ABC 123", "AB 3C 12"),
    ("SRGGB10", "124 2A9", "24 01 A9 02"),
    ("bayer_rggb16be", "1234 ABCD", "12 34 AB CD"),
    ("bayer_rggb8", "12 AB", "12 AB"),
    ("SRGGB20", "ABCDE 12345", "DE BC 0A 00 45 23 01 00"),
    ("SRGGB24", "ABCDEF 123456", "EF CD AB 56 34 12"),
    ("bayer_rggb24be", "ABCDEF 123456", "AB CD EF 12 34 56"),
    # Computed with picamera2 0.3.38.
    ("RGGB_PISP_COMP1", "1E60 3940 23A0 2D80 1CE0 3700 1A50 3980", "1C 55 58 3C 59 32 BF 95"),
    ("PC1R", "4E80 D880 5980 F200 3F80 E680 3B00 D080", "BE 61 A8 6E 52 EF 85 28"),
    ("V4L2_PIX_FMT_PISP_COMP1_RGGB", "9400 1A10 A200 1700 0D00 1620 1B00 1640", "17 53 6B 02 88 93 C5 85"),
]


def samples_of(data, **options):
    Path("in.raw").write_bytes(data)
    return sampled(demosaic.load("in.raw", method="nearest", **options))


@pytest.mark.parametrize(("name", "pixels", "stored"), VECTORS)
def test_byte_vector(name, pixels, stored):
    row, data = [int(word, 16) for word in pixels.split()] * 2, bytes.fromhex(stored) * 2
    assert samples_of(data * 2, size=(len(row), 2), pixel_format=name).tolist() == [row, row]
    padded = b"header!" + (data + b"pad") * 2
    assert samples_of(padded, size=(len(row), 2), pixel_format=name, offset=7, stride=len(data) + 3).tolist() == [
        row,
        row,
    ]


def test_genicam_packs_across_the_end_of_a_row():
    unpacked = samples_of(bytes.fromhex("24 A5 2A CF F1"), size="2x2", pixel_format="BayerRG10p")
    assert unpacked.tolist() == [[0x124, 0x2A9], [0x0F2, 0x3C7]]


@pytest.mark.parametrize(
    ("pattern", "names"),
    [
        ("RGGB", "SRGGB8 RGGB RG10 pRAA SRGGB10_CSI2P BayerRG8 bayer_rggb8 V4L2_PIX_FMT_SRGGB12 PC1R RGGB_PISP_COMP1"),
        ("GRBG", "SGRBG12P GRBG BA10 pgAA SGRBG10_CSI2P BayerGR12p bayer_grbg16 PC1G GRBG_PISP_COMP1"),
        ("GBRG", "SGBRG16 GBRG GB10 pGAA SGBRG10_CSI2P BayerGB10Packed bayer_gbrg16le PC1g GBRG_PISP_COMP1"),
        ("BGGR", "SBGGR14P BA81 BG10 pBAA SBGGR10_CSI2P BayerBG16 bayer_bggr16be PC1B BGGR_PISP_COMP1"),
    ],
)
def test_names_give_the_phase(pattern, names):
    assert {str(PixelFormat.parse(name).pattern) for name in names.split()} == {pattern}


@pitfall("stride")
def test_a_size_that_does_not_fit_shows_the_arithmetic_and_the_stride():
    Path("in.raw").write_bytes(bytes(1632 * 972))
    command = "in.raw", "out.png", "--size", "1296x972", "--pixel-format", "SBGGR10_CSI2P"
    said = refused(*command)
    assert "1620 bytes a row x 972 = 1574640 bytes, but there are 1586304" in said
    assert "--stride 1632" in said
    run(*command, "--stride", 1632)
    assert read_png("out.png").shape == (972, 1296, 3)


def test_a_size_that_fits_another_format_names_it():
    Path("in.raw").write_bytes(bytes(64 * 48 * 3 // 2))
    assert "raw12" in refused("in.raw", "out.png", "--size", "64x48", "--pixel-format", "SRGGB16")


def test_declared_geometry_wins_over_what_the_bytes_look_like():
    """LibRaw takes any file of 786,432 bytes for an AVT F-080C."""
    mosaic = noise(512, 768, dtype=np.uint16)
    mosaic.view(np.uint8)[0, :4] = list(b"II*\0")
    assert np.array_equal(samples_of(mosaic.tobytes(), size="768x512", pattern="RGGB"), mosaic)


def test_byte_order_can_be_given():
    mosaic = noise(4, 6, dtype=np.uint16)
    assert np.array_equal(samples_of(mosaic.byteswap().tobytes(), size="6x4", pattern="RGGB", byte_order="big"), mosaic)


@given(st.sampled_from([*FORMATS, "u20", "u24le", "u24be", "u32le", "u32be"]), st.integers(1, 5), st.integers(0, 9))
def test_what_is_packed_is_unpacked(name, quads, padding):
    samples = noise(3, 4 * quads, dtype=np.uint32, seed=padding) >> 32 - bits_of(name)
    rows = np.pad(packed(samples, name), ((0, 0), (0, padding)), constant_values=255)
    frame = frame_in(rows.tobytes(), size=(4 * quads, 3), pixel_format=name, stride=rows.shape[1])
    assert frame.samples.tolist() == samples.tolist()


@given(st.integers(2048, 65535), st.sampled_from([40, 900, 3000, 7000, 65535]), st.integers(2, 16))
def test_pisp_is_right_to_half_of_its_step(level, spread, width):
    """Samples that lie close together get a fine step, and the coarsest is 512."""
    samples = (level + spread * (noise(4, 16, dtype=float, seed=level) - 0.5)).clip(2048, 65535).astype(int)
    frame = frame_in(pisp_compressed(samples).tobytes(), size=(width, 4), pixel_format="PC1R", stride=16)
    assert largest_gap(frame.samples, samples[:, :width]) <= (256 if spread > 7000 else 64 if level > 12000 else 128)
    assert spread > 40 or level > 6000 or largest_gap(frame.samples, samples[:, :width]) <= 8


@given(arrays(np.uint8, (2, 16)))
def test_any_bytes_are_pisp_samples_from_its_offset_up(data):
    assert frame_in(data.tobytes(), size="16x2", pixel_format="PC1R").samples.min() >= 2048


@pytest.mark.parametrize("name", ["PC1R", "u24le", "u32le"])
def test_a_cut_dump_shows_the_arithmetic(name):
    length = PixelFormat.parse(name).bytes_for(16) * 8
    with pytest.raises(demosaic.InputError, match=f"= {length} bytes, but there are {length - 3}. Is it cut short"):
        frames_in(bytes(length - 3), size="16x8", pixel_format=name)


@pytest.mark.parametrize("engine", ["numpy", "compiled"])
@pytest.mark.parametrize(("name", "bits"), [("u32le", 20), ("u24le", 24), ("u32le", 32)])
def test_samples_of_more_than_sixteen_bits(name, bits, engine):
    light = sampled(scene(dtype=float))
    light[:8, :8] = 1
    samples = np.rint(light * (2**bits - 1)).astype(np.uint32)
    Path("in.raw").write_bytes(packed(samples, name).tobytes())
    options = {"size": "96x64", "pattern": "RGGB", "method": "bilinear", "engine": engine}
    as_light = demosaic.load("in.raw", bits=bits, depth="float", **options)
    assert largest_gap(as_light, demosaic.reconstruct(light, "RGGB", "bilinear")) < 2e-6
    # Methods work in float32, which has 24 bits of precision.
    as_counts = demosaic.load("in.raw", pixel_format=name, **options)
    assert largest_gap(sampled(as_counts), samples) <= 2**bits >> 24


HARBOUR = read_png(ROOT / "sample_data/truth/harbour.png")[-160:, -240:]


@pytest.mark.parametrize("name", ["u8", "raw10", "u16le"])
@pytest.mark.parametrize(("size", "is_swapped"), [("160x240", True), ("200x192", False)])
def test_a_wrong_size_of_as_many_samples_gets_the_right_one(name, size, is_swapped, caplog):
    data = packed(sampled(HARBOUR).astype(int) << bits_of(name) - 8, name).tobytes()
    frame_in(data, size="240x160", pixel_format=name)
    frame_in(noise(len(data)).tobytes(), size=size, pixel_format=name)
    assert not caplog.text
    frame_in(data, size=size, pixel_format=name)
    assert "--size 240x160" in caplog.text
    assert ("width comes first" in caplog.text) == is_swapped


@pytest.mark.parametrize("options", [{}, {"size": "auto"}, {"size": "240x160", "pixel_format": "u8"}])
@pytest.mark.parametrize(
    ("head", "kind"), [(b"RIFF\0\0\0\0AVI ", "an AVI video"), (b"PK\3\4", "NPZ archive"), (b"\x89HDF\r\n", "HDF5")]
)
def test_a_container_is_not_taken_for_a_dump(head, kind, options):
    with pytest.raises(demosaic.InputError, match=kind):
        frames_in(head + sampled(HARBOUR).tobytes(), **options)
