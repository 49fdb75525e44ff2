"""The metadata that is carried over from an input, and the effect of reading on the host program."""

import subprocess
import sys
import threading
import warnings
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import tifffile
from PIL import Image
from support import noise
from support.astronomy import write_fits
from support.dng import write_dng
from support.reading import frame_in

from demosaic.core.quiet import quietly
from demosaic.core.tiff_tags import ExifTag

MOSAIC = noise(12, 16)
XMP = """<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">
<rdf:Description xmlns:xmp="http://ns.adobe.com/xap/1.0/" xmlns:dc="http://purl.org/dc/elements/1.1/"
xmlns:crs="http://ns.adobe.com/camera-raw-settings/1.0/" xmlns:aux="http://ns.adobe.com/exif/1.0/aux/"
xmp:Rating="4" crs:Exposure2012="+1" aux:Lens="50 &amp; more"><dc:subject><rdf:Bag><rdf:li>Tromsø</rdf:li></rdf:Bag>
</dc:subject></rdf:Description></rdf:RDF></x:xmpmeta>""".encode()


def texts_in(xmp):
    return [text for text in map(str.strip, ElementTree.fromstring(xmp).itertext()) if text]


def test_xmp_keeps_what_describes_and_drops_an_editors_settings():
    metadata = frame_in(write_dng("in.dng", MOSAIC, xmp=XMP)).metadata
    assert texts_in(metadata.xmp) == ["4", "50 & more", "Tromsø"]
    assert metadata.exif["exif"][ExifTag.LENS_MODEL].text == "50 & more"


@pytest.mark.parametrize("packet", [XMP[:-30], b'<!DOCTYPE x [<!ENTITY a "b">]>' + XMP, b"\xff" * 9])
def test_damaged_xmp_is_left_out(packet):
    assert frame_in(write_dng("in.dng", MOSAIC, xmp=packet)).metadata.xmp == b""


def test_older_forms_of_title_keywords_and_rating_become_xmp():
    title, keywords = "A <b>".encode("utf-16-le"), b"\x1c\x02\x19\0\3sea\x1c\x02\x19\0\3sky"
    tags = [(40091, "B", len(title), title, True), (33723, 7, 16, keywords, True), (18246, "H", 1, 5, True)]
    tifffile.imwrite("in.tif", MOSAIC, extratags=tags)
    assert texts_in(frame_in("in.tif").metadata.xmp) == ["A <b>", "sea", "sky", "5"]


def test_a_big_endian_comment_becomes_little_endian():
    comment = b"UNICODE\0" + "Tromsø".encode("utf-16-be")
    tifffile.imwrite("in.tif", MOSAIC, byteorder=">", extratags=[(37510, 7, len(comment), comment, True)])
    assert frame_in("in.tif").metadata.exif["exif"][ExifTag.USER_COMMENT].data[8:].decode("utf-16-le") == "Tromsø"


def test_a_pngs_orientation():
    exif = Image.Exif()
    exif[274] = 6
    Image.fromarray(np.rot90(MOSAIC).copy()).save("in.png", exif=exif)
    frame = frame_in("in.png")
    assert np.array_equal(frame.orientation.show(frame.samples), MOSAIC)


def test_only_the_reading_threads_warnings_are_dropped():
    with warnings.catch_warnings(record=True, action="always") as heard:
        before = list(warnings.filters)
        with quietly():
            warnings.warn("a decoder's", stacklevel=1)
            other = threading.Thread(target=warnings.warn, args=["the host's"])
            other.start()
            other.join()
        assert warnings.filters == before
    assert [str(each.message) for each in heard] == ["the host's"]


def test_reading_fits_leaves_the_showing_of_warnings_to_the_host():
    write_fits("in.fits", MOSAIC, BAYERPAT="RGGB")
    code = "import warnings as w, demosaic; f = w.showwarning; demosaic.info('in.fits'); assert w.showwarning is f"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(("depth", "is_read"), [(50, True), (30_000, False)])
def test_xmp_is_read_to_a_limited_depth(depth, is_read):
    nested = XMP.replace(b"</x:xmpmeta>", b'<a xmlns="b">' * depth + b"</a>" * depth + b"</x:xmpmeta>")
    assert bool(frame_in(write_dng("in.dng", MOSAIC, xmp=nested)).metadata.xmp) == is_read


def test_a_setting_that_the_camera_did_not_know_is_left_out():
    unknown = [(ExifTag.EXPOSURE_TIME, "2I", 1, (0, 0)), (ExifTag.F_NUMBER, "2I", 1, (0, 1)), (ExifTag.ISO, "H", 1, 0)]
    tifffile.imwrite("in.tif", MOSAIC, extratags=[*unknown, (ExifTag.EXPOSURE_BIAS, "2i", 1, (0, 1))])
    assert frame_in(Path("in.tif").read_bytes()).metadata.exif["exif"].keys() == {ExifTag.EXPOSURE_BIAS}
