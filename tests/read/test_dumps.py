"""Headerless dumps."""

from pathlib import Path

import numpy as np
import pytest
from support import noise, pitfall, read_png, refused, run, sampled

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
        ("RGGB", "SRGGB8 RGGB RG10 pRAA SRGGB10_CSI2P BayerRG8 bayer_rggb8 V4L2_PIX_FMT_SRGGB12"),
        ("GRBG", "SGRBG12P GRBG BA10 pgAA SGRBG10_CSI2P BayerGR12p bayer_grbg16"),
        ("GBRG", "SGBRG16 GBRG GB10 pGAA SGBRG10_CSI2P BayerGB10Packed bayer_gbrg16le"),
        ("BGGR", "SBGGR14P BA81 BG10 pBAA SBGGR10_CSI2P BayerBG16 bayer_bggr16be"),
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
