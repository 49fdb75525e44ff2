"""`--metadata`, and what `--photo` leaves out. Each file is searched for the private texts themselves."""

import struct
from pathlib import Path

import numpy as np
import pytest
import tifffile
from astropy.io import fits
from PIL import Image
from support import run, sampled, scene
from support.astronomy import write_fits
from support.dng import write_dng

import demosaic
from demosaic.core.errors import UsageError
from demosaic.core.tiff_tags import BYTE, RATIONAL, ExifTag, Field, Tag, pack

MOSAIC = sampled(scene(dtype=np.uint16))
QUICK_PHOTO = {"photo": True, "denoise": 0, "highlights": "clip", "method": "bilinear"}
XMP = """<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">
<rdf:Description xmlns:dc="http://purl.org/dc/elements/1.1/" xmlns:aux="http://ns.adobe.com/exif/1.0/aux/"
 xmlns:exifEX="http://cipa.jp/exif/1.0/" xmlns:exif="http://ns.adobe.com/exif/1.0/"
 xmlns:photoshop="http://ns.adobe.com/photoshop/1.0/" xmlns:ext="http://iptc.org/std/Iptc4xmpExt/2008-02-29/"
 aux:SerialNumber="private body" exifEX:LensSerialNumber="private lens" exif:GPSLatitude="private latitude"
 photoshop:City="private city" photoshop:Credit="public agency">
<dc:subject><rdf:Bag><rdf:li>private keyword</rdf:li></rdf:Bag></dc:subject>
<ext:PersonInImage><rdf:Bag><rdf:li>private person</rdf:li></rdf:Bag></ext:PersonInImage>
</rdf:Description></rdf:RDF></x:xmpmeta>"""


def tagged_raw():
    """Makes a DNG with 12 private texts, 6 of them in its sidecar. Its first directory is replaced to add tags."""
    data = Path(write_dng("in.dng", MOSAIC)).read_bytes()
    with tifffile.TiffFile("in.dng") as file:
        fields = {
            tag.code: Field(tag.dtype, data[tag.valueoffset :][: tag.valuebytecount]) for tag in file.pages[0].tags
        }
    personal = ExifTag.OWNER_NAME, ExifTag.BODY_SERIAL_NUMBER, ExifTag.LENS_SERIAL_NUMBER
    fields |= {
        Tag.ARTIST: Field.of_text("public artist"),
        Tag.DESCRIPTION: Field.of_text("private caption"),
        Tag.PRIVATE_DATA: Field(BYTE, b"private notes"),
        Tag.GPS: {2: Field.of(RATIONAL, (48, 30, 0)), 18: Field.of_text("private datum")},
        Tag.EXIF: {tag: Field.of_text("private") for tag in personal} | {ExifTag.F_NUMBER: Field.of(RATIONAL, 8)},
    }
    Path("in.dng").write_bytes(data[:4] + struct.pack("<I", len(data)) + data[8:] + pack(fields, len(data)))
    Path("in.xmp").write_text(XMP)
    return "in.dng"


def content(source, suffix, **options):
    demosaic.convert(source, f"out.{suffix}", overwrite=True, **options)
    return Path(f"out.{suffix}").read_bytes()


@pytest.mark.parametrize("suffix", ["jpg", "webp", "avif", "jxl", "png", "tif", "fits", "ser"])
def test_a_photo_keeps_the_credit_and_nothing_private(suffix):
    data = content(tagged_raw(), suffix, **QUICK_PHOTO)
    assert b"private" not in data
    assert b"public artist" in data


def test_a_photo_keeps_camera_and_exposure_but_no_position():
    assert b"public agency" in content(tagged_raw(), "jpg", **QUICK_PHOTO)
    exif = Image.open("out.jpg").getexif()
    assert (exif[Tag.MODEL], exif.get_ifd(Tag.EXIF)[ExifTag.F_NUMBER], exif.get_ifd(Tag.GPS)) == ("Sensor", 8, {})


def test_all_is_kept_on_request_and_in_a_dng():
    source = tagged_raw()
    assert content(source, "jpg", metadata="all", **QUICK_PHOTO).count(b"private") == 11
    assert content(source, "jpg", method="bilinear").count(b"private") == 11
    assert content(source, "dng", **QUICK_PHOTO).count(b"private") == 12
    assert b"private" not in content(source, "dng", metadata="public", method="none")


@pytest.mark.parametrize("suffix", ["jpg", "webp", "avif", "jxl", "png", "tif", "dng", "fits", "ser"])
@pytest.mark.parametrize("options", [{"strip": True}, {"metadata": "none"}], ids=str)
def test_none_leaves_out_the_credit_too(suffix, options):
    data = content(tagged_raw(), suffix, **QUICK_PHOTO, **options)
    assert (b"private" in data, b"public" in data) == (False, False)


def test_strip_contradicts_another_level():
    with pytest.raises(UsageError, match="contradicts --metadata all"):
        content("unread.dng", "jpg", strip=True, metadata="all")


def test_a_public_fits_keeps_its_place_in_the_sky_but_not_on_earth():
    public = {"EXPTIME": 60, "CRVAL1": 80.5, "A_0_2": 1e-6, "INSTRUME": "Camera", "ROWORDER": "BOTTOM-UP"}
    private = {"SITELAT": 48.5, "OBSGEO-L": 2.3, "CENTALT": 61.0, "OBSERVER": "private", "HISTORY": "/home/private"}
    data = content(write_fits("in.fits", MOSAIC[::-1], BAYERPAT="RGGB", **public, **private), "fits", metadata="public")
    header = fits.getheader("out.fits")
    assert {key: header.get(key) for key in public} == public
    assert not any(key.encode() in data for key in private)
    assert b"private" not in content("in.fits", "ser", metadata="public")


def test_a_video_keeps_its_times_in_public_and_none_with_none():
    layout = struct.pack("<14s7i", b"LUCAM-RECORDER", 0, 8, 0, 96, 64, 16, 1)
    time = struct.pack("<Q", 630_822_816_000_000_000)
    text = struct.pack("40s40s40s", b"private", b"Camera", b"C11")
    Path("in.ser").write_bytes(layout + text + 2 * time + MOSAIC.astype("<u2").tobytes() + time)
    data = content("in.ser", "ser", metadata="public", method="none")
    assert (data[42:178], data[-8:]) == (bytes(40) + text[40:] + 2 * time, time)
    assert content("in.ser", "ser", metadata="none", method="none")[42:178] == bytes(136)


@pytest.mark.slow
def test_a_batch_and_a_pipe_are_as_discreet():
    run("batch", tagged_raw(), "-o", "out", "--format", "jpeg", "--photo", "-m", "fast")
    piped = run("-", "-", "--format", "jpeg", "--photo", "-m", "fast", stdin=Path("in.dng").read_bytes()).stdout
    for data in Path("out/in.jpg").read_bytes(), piped:
        assert (b"private" in data, b"public artist" in data) == (False, True)
