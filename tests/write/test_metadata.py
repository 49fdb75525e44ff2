"""EXIF and XMP, as exiftool reads and validates them."""

import io
from dataclasses import replace
from pathlib import Path

import pytest
from PIL import Image
from support import scene
from support.writing import exiftool, needs_exiftool, written

from demosaic.core.frame import Metadata
from demosaic.core.pattern import Pattern
from demosaic.core.spaces import SPACES
from demosaic.core.tiff_tags import RATIONAL, UNDEFINED, ExifTag, Field, Tag
from demosaic.engine.picture import Picture

PACKET = """<?xpacket begin="\ufeff" id="W5M0MpCehiHzreSzNTczkc9d"?>
<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">
<rdf:Description rdf:about="" xmlns:xmp="http://ns.adobe.com/xap/1.0/" xmlns:dc="http://purl.org/dc/elements/1.1/"
xmp:Rating="4"><dc:subject><rdf:Bag>{}</rdf:Bag></dc:subject></rdf:Description>
</rdf:RDF></x:xmpmeta><?xpacket end="w"?>"""


@needs_exiftool
@pytest.mark.parametrize("keywords", [["Tromsø", "harbour"], ["a" * 70000, "b" * 70000]], ids=["short", "long"])
def test_files_are_valid_and_keep_rating_keywords_and_lens(keywords):
    exif = {
        "main": {Tag.MODEL: Field.of_text("Sensor"), Tag.DATE_TIME: Field.of_text("    :  :     :  :  ")},
        "exif": {ExifTag.LENS_MODEL: Field.of_text("50 mm"), ExifTag.DATE_TIME_ORIGINAL: Field.of_text("")},
        "gps": {1: Field.of_text("N"), 2: Field.of(RATIONAL, (48, 30, 0)), 27: Field(UNDEFINED, b"ASCII\0\0\0GPS")},
    }
    xmp = PACKET.format("".join(f"<rdf:li>{word}</rdf:li>" for word in keywords)).encode()
    picture = replace(Picture.of(scene(), SPACES["display-p3"]), metadata=Metadata(exif, xmp=xmp))
    names = ["out.png", "out.tiff", "out.jpeg", "out.webp", "out.avif", "out.jxl"]
    for name in names:
        Path(name).write_bytes(written(name[4:], picture))
    for tags in exiftool(*names):
        found = [tags.get(key) for key in ("Validate", "Rating", "Subject", "LensModel", "GPSLatitude")]
        assert found == ["0 0 0", 4, keywords, "50 mm", 48.5], tags.get("Warning")


def test_png_and_npy_name_a_mosaics_pattern():
    picture = replace(Picture.of(scene()[..., 0]), pattern=Pattern.parse("GBRG"))
    assert Image.open(io.BytesIO(written("png", picture))).text["BAYERPAT"] == "GBRG"
    assert b"# BAYERPAT=GBRG" in written("npy", picture)[:128]
