"""XISF, against files that another program wrote and files made by the specification."""

import hashlib
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits
from hypothesis import given
from hypothesis import strategies as st
from support import DATA, ROOT, needs_data, noise, read_png, refused, sampled
from support.xisf import BLOCK_AT, CODECS, keyword, write_xisf

import demosaic

MOSAIC = noise(12, 16, dtype=np.uint16)
RGGB = keyword("BAYERPAT", "'RGGB'")


@needs_data
@pytest.mark.parametrize("name", ["plain", "zlib-shuffled"])
def test_files_of_another_writer(name):
    truth = read_png(ROOT / "sample_data/truth/harbour.png")[60:108, 100:164].astype(np.uint16) * 257
    demosaic.convert(DATA / f"xisf/{name}.xisf", "out.fits", method="none")
    samples, header = fits.getdata("out.fits", header=True)
    assert np.array_equal(samples, sampled(truth, "GRBG"))
    assert (header["BAYERPAT"], header["EXPTIME"]) == ("GRBG", 120)


@pytest.mark.parametrize("codec", [None, *CODECS])
@given(
    height=st.integers(2, 9),
    width=st.integers(5, 9),
    dtype=st.sampled_from(["u1", "<u2", ">u2", "<f4", ">f4"]),
    shuffled=st.booleans(),
)
def test_every_storage_gives_the_samples_back(codec, height, width, dtype, shuffled):
    samples = noise(height, width, dtype=dtype)
    write_xisf("in.xisf", samples, codec, shuffled, RGGB)
    assert np.array_equal(demosaic.load("in.xisf", method="none"), samples)


@pytest.mark.parametrize(
    ("children", "pattern"),
    [
        ('<ColorFilterArray pattern="GBRG" width="2" height="2"/>', "GBRG"),
        ('<Property id="PCL:CFASourcePattern" type="String">BGGR</Property>', "BGGR"),
        ('<ColorFilterArray pattern="CYGM" width="2" height="2"/>', "CY/GM"),
        (RGGB + keyword("XBAYROFF", "1"), "GRBG"),
        (keyword("BAYERPAT", "BGGR"), "BGGR"),
    ],
)
def test_each_way_to_state_the_pattern(children, pattern):
    assert demosaic.info(write_xisf("in.xisf", MOSAIC, children=children))["pattern"] == pattern


def test_the_bounds_of_floats_are_black_and_white():
    facts = demosaic.info(write_xisf("in.xisf", MOSAIC.astype("f4"), children=RGGB, bounds="16:65535"))
    assert (facts["black"], facts["white"]) == ([16], 65535)


def test_a_checksum_is_checked():
    digest = hashlib.sha1(MOSAIC.tobytes()).hexdigest()
    write_xisf("good.xisf", MOSAIC, children=RGGB, checksum=f"sha-1:{digest}")
    assert np.array_equal(demosaic.load("good.xisf", method="none"), MOSAIC)
    write_xisf("bad.xisf", MOSAIC ^ 1, children=RGGB, checksum=f"sha-1:{digest}")
    assert "checksum" in refused("bad.xisf", "out.png")


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"geometry": "99999999:99999999:1"}, "--max-pixels"),
        ({"geometry": "16:13:1"}, "384 bytes instead of 416"),
        ({"compression": "zlib:99999999999"}, "does not describe"),
        ({"compression": "lzma:384"}, "compressed with 'lzma'"),
        ({"sampleFormat": "Complex32"}, "only integers and floats"),
        ({"location": "path(other.bin)"}, "another file"),
        ({"prolog": '<!DOCTYPE x [<!ENTITY a "b">]>'}, "XISF header"),
    ],
)
def test_what_cannot_be_read_is_named(changes, cause):
    with pytest.raises(demosaic.InputError, match=cause):
        demosaic.load(write_xisf("in.xisf", MOSAIC, children=RGGB, **changes))


@pytest.mark.slow
@pytest.mark.parametrize("length", [12, 100, BLOCK_AT + 10])
def test_a_file_that_is_cut_short_is_refused(length):
    whole = Path(write_xisf("in.xisf", MOSAIC, "zstd", True, RGGB))
    whole.write_bytes(whole.read_bytes()[:length])
    assert "in.xisf" in (error := refused("in.xisf", "out.png"))
    assert "cut short" in error
