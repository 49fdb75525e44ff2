"""FITS, as astropy reads and verifies it."""

import io
import warnings
from dataclasses import replace

import numpy as np
import pytest
from astropy.io import fits
from support import XTRANS, noise
from support.writing import written

from demosaic.core.frame import Metadata
from demosaic.core.geometry import Geometry, Orientation, Region
from demosaic.core.pattern import Pattern
from demosaic.core.spaces import SPACES
from demosaic.core.tiff_tags import RATIONAL, SHORT, ExifTag, Field, Tag
from demosaic.engine.picture import Picture


def verified(pixels=None, **described):
    with warnings.catch_warnings(action="error"):
        picture = replace(Picture.of(noise(4, 6, 3) if pixels is None else pixels), **described)
        data = written("fits", picture)
        units = fits.open(io.BytesIO(data))
        units.verify("exception")
    assert len(data) % 2880 == 0
    return units[0]


@pytest.mark.parametrize("dtype", ["u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f2", "f4", "f8"])
def test_every_type_comes_back(dtype):
    pixels = noise(300, 5, 3, dtype=dtype)
    pixels[::2] *= -1 if dtype[0] != "u" else 1
    assert np.array_equal(np.moveaxis(verified(pixels).data, 0, -1), pixels)


@pytest.mark.parametrize(
    ("zone", "utc"),
    [("", "2020-02-03T00:05:06.25"), ("+01:30", "2020-02-02T22:35:06.25"), ("-05:00", "2020-02-03T05:05:06.25")],
)
def test_exif_becomes_the_cards_that_stackers_read(zone, utc):
    main = {Tag.MAKE: "NIKON CORPORATION", Tag.MODEL: "NIKON D750", Tag.ARTIST: "Zoë O'Neill\n" + "'" * 80}
    texts = {
        ExifTag.DATE_TIME_ORIGINAL: "2020:02:03 00:05:06",
        ExifTag.SUBSECONDS_ORIGINAL: "25",
        ExifTag.OFFSET_TIME_ORIGINAL: zone,
    }
    main, exif = ({tag: Field.of_text(text) for tag, text in each.items()} for each in (main, texts))
    exif |= {ExifTag.EXPOSURE_TIME: Field.of(RATIONAL, 0.004), ExifTag.ISO: Field.of(SHORT, 800)}
    exif[ExifTag.F_NUMBER] = Field.of(RATIONAL, 0)
    header = verified(metadata=Metadata({"main": main, "exif": exif}), space=SPACES["srgb"]).header
    wanted = {"EXPTIME": 0.004, "DATE-OBS": utc, "INSTRUME": "NIKON D750", "ISO": 800, "ISOSPEED": 800}
    wanted |= {"DATE-LOC": "2020-02-03T00:05:06.25", "TRANSFER": "sRGB", "FOCRATIO": None}
    assert {key: header.get(key) for key in wanted} == wanted
    assert header["OBSERVER"].startswith("Zoe O'Neill?''")


def test_a_videos_time_and_text_become_cards():
    metadata = Metadata(timestamp=946_684_800_123_456_700, text={"telescope": "C11"})
    header = verified(metadata=metadata).header
    assert (header["DATE-OBS"], header["TELESCOP"]) == ("2000-01-01T00:00:00.1234567", "C11")
    assert "TRANSFER" not in header


@pytest.mark.parametrize(("pattern", "card"), [("GRBG", "GRBG"), (XTRANS, XTRANS.replace("/", ""))])
def test_a_mosaic_has_one_plane_and_its_own_pattern(pattern, card):
    old = fits.Header({"BAYERPAT": "RGGB", "XBAYROFF": 1, "ROWORDER": "BOTTOM-UP", "GAIN": 120})
    mosaic = noise(7, 6, dtype="u2")
    unit = verified(
        mosaic,
        pattern=Pattern.parse(pattern),
        metadata=Metadata(fits_header=old),
        geometry=Geometry(Region(0, 0, 7, 6), Orientation(reverse_rows=True)),
    )
    assert np.array_equal(unit.data, mosaic[::-1])
    assert [unit.header[key] for key in old] == [card, 0, "BOTTOM-UP", 120]


def test_faulty_cards_are_mended_in_silence():
    cards = ["gain    = 120", "OBJECT  = M 31", "CRPIX1  = 10.5 / " + "c" * 63, "HIERARCH A LONG KEY = 1.5e3"]
    old = fits.Header([fits.Card.fromstring(card) for card in cards])
    header = verified(metadata=Metadata(fits_header=old), geometry=Geometry(Region(0, 0, 8, 8)).binned(2)).header
    assert [header[key] for key in ("GAIN", "OBJECT", "CRPIX1", "A LONG KEY")] == [120, "M 31", 5.5, 1500]
