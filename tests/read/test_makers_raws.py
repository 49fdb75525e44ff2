"""The corrections that LibRaw makes only when it develops a raw. Where possible, LibRaw's result is the reference."""

import io
import struct
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import rawpy
import tifffile
from support import DATA, XTRANS, flat, largest_gap, makers, needs_data, sampled
from support.dng import through_libraw
from support.reading import frame_in, frames_in

import demosaic
from demosaic.conversion.inputs import opened
from demosaic.core.pattern import Pattern
from demosaic.core.tiff_tags import LONG, SHORT, ExifTag, Field, Tag, header, pack
from demosaic.options import Options
from demosaic.read.libraw import canon, internals
from demosaic.read.libraw.color import white_level
from demosaic.read.metadata.exif import embedded_exif

GREY = sampled(flat(3000, 64, 96))
COLORS = Pattern.parse(XTRANS).colors
FILES = {
    "nikon": lambda: makers.nikon(GREY),
    "multiple exposure": lambda: makers.nikon(GREY, multiple_exposure=True),
    "phase one": lambda: makers.phase_one(GREY, black=1024),
    "panasonic": lambda: makers.panasonic(dead_block=2810),
    "sony": makers.sony,
}


@pytest.mark.parametrize("name", ["nikon", "multiple exposure", "phase one", "panasonic"])
def test_the_picture_is_libraws(name, tmp_path):
    (tmp_path / "in").write_bytes(FILES[name]())
    ours = demosaic.load(
        "in", method="bilinear", color="linear", white_balance="camera" if name[0] != "p" else "daylight"
    )
    theirs = through_libraw("in", use_camera_wb=name[0] != "p")
    assert largest_gap(ours[8:50, 8:80], theirs[8:50, 8:80]) <= 65
    assert np.ptp(ours[8:-8, 8:-8], axis=(0, 1)).max() <= 1


def test_a_dead_panasonic_site_is_filled_and_its_iso_is_found():
    data = makers.panasonic(dead_block=2810)
    assert rawpy.imread(io.BytesIO(data)).raw_image_visible.min() == 0
    frame = frame_in(data)
    assert frame.samples.min() == 1200
    assert frame.metadata.exif["exif"][ExifTag.ISO].numbers == [1600]


def test_white_is_the_level_that_the_maker_recorded_but_not_one_that_libraw_made_up():
    assert white_level(SimpleNamespace(white_level=16383, camera_white_level_per_channel=[15360] * 4)) == 15360
    assert frame_in(makers.nikon(GREY)).white == 16383
    assert demosaic.load(makers.nikon(np.full_like(GREY, 16383)), depth=8).min() >= 254


def test_a_crop_from_an_odd_corner_keeps_its_size():
    assert frame_in(makers.nikon(GREY, crop=(5, 3, 80, 50))).crop == (3, 5, 50, 80)


def test_xtrans_keeps_its_crop_and_its_black_by_site():
    black = 1000 + np.arange(36).reshape(6, 6)
    frame = frame_in(makers.fujifilm(np.tile(black + 100, (40, 60)), COLORS, black, (13, 8, 200, 300)))
    levels = np.tile(frame.black, (40, 60))[: frame.samples.shape[0], : frame.samples.shape[1]]
    assert frame.area[2:] == (200, 300)
    assert (frame.samples - levels == 100).all()
    assert frame.pattern.shifted(*frame.area[:2]) == Pattern.parse(XTRANS).shifted(13, 8)


@pytest.mark.parametrize("name", FILES)
def test_a_file_cut_short_is_refused_in_silence(name, capfd):
    data = FILES[name]()
    with pytest.raises(demosaic.InputError, match="cut short"):
        frame_in(data[: (makers.START + len(data)) // 2])
    assert capfd.readouterr().err == ""


def test_a_whole_file_that_overstates_its_length_is_read():
    entry = struct.Struct("<HHII")
    nikon = makers.nikon(GREY)
    longer = nikon.replace(
        entry.pack(Tag.STRIP_BYTES, 4, 1, GREY.nbytes), entry.pack(Tag.STRIP_BYTES, 4, 1, GREY.nbytes + 9)
    )
    assert longer != nikon
    assert np.array_equal(frame_in(longer).samples, GREY)


def test_raws_of_two_makers_joined_in_a_pipe():
    assert len(frames_in(makers.sony() + bytes(64) + makers.nikon(GREY))) == 2


def test_an_unknown_libraw_is_used_through_rawpy_alone_with_a_warning(monkeypatch, caplog):
    monkeypatch.setattr(internals, "_library", lambda: None)
    assert np.array_equal(frame_in(makers.nikon(GREY)).samples, GREY)
    assert "not a known version" in caplog.text


@needs_data
def test_a_matrix_that_rawpy_does_not_show():
    # The expected row is the one that `raw-identify -v` prints.
    assert frame_in(DATA / "raw/kodak-dc50.kdc").camera.to_srgb[0] == pytest.approx([1.8125, -0.3365, -0.476], abs=1e-3)


@needs_data
def test_a_crw_gives_what_exiftool_reads_in_it_and_its_preview():
    with opened(str(DATA / "raw/canon-s40-glare.crw"), Options()) as source:
        frame = next(source.frames(0))
        assert frame.preview().shape == (480, 640, 3)
    exif = frame.metadata.exif["exif"]
    assert frame.metadata.exif["main"][Tag.MODEL].text == "PowerShot S40"
    assert exif[ExifTag.DATE_TIME_ORIGINAL].text == "2021:03:26 21:18:06"
    assert exif[ExifTag.LENS_MODEL].text == "7.1-21.3 mm"
    assert (exif[ExifTag.ISO].numbers, exif[ExifTag.F_NUMBER].numbers) == (50, 2.8)


def canon_note(fields):
    """Returns a Canon maker note as a CR3 has it, in a box of its own."""
    box = header() + pack(fields, 8)
    return embedded_exif(struct.pack(">I4s", 8 + len(box), b"CMT3") + box)[1]


@pytest.mark.parametrize(
    ("tag", "words", "stops"),
    [
        (0x4018, (28, 0, 3, 0, 1, 1, 0), 0),
        (0x4018, (28, 0, 3, 1, 0, 0, 0), 1),
        (0x4018, (28, 0, 3, 2, 0, 0, 0), 1),
        (0x4018, (8, 0), 0),
        (0x99, (68, 2, 1, 24, 1, 0x101, 2, 0x203, 1, 2, 32, 2, 0x201, 1, 0, 0x203, 1, 1), 1),
        (0x99, (68, 2, 1, 24, 1, 0x101, 2, 0x203, 1, 2, 32, 2, 0x201, 1, 1, 0x203, 1, 0), 0),
        (0x99, (68, 2, 1, 24, 2**31, 0x101, 2**31, 0), 0),
    ],
)
def test_highlight_tone_priority_costs_a_stop(tag, words, stops):
    assert canon.underexposure(canon_note({tag: Field.of(LONG, words)})) == stops


@needs_data
def test_highlight_tone_priority_is_lifted_in_a_picture_and_stated_in_a_dng():
    content, options = bytearray((DATA / "raw/canon-30d.cr2").read_bytes()), {"crop": "64x64+0+0", "method": "bilinear"}
    plain = demosaic.load(DATA / "raw/canon-30d.cr2", color="linear", depth="float", **options)
    # The last entry of this file's maker note becomes LightingOpt.
    struct.pack_into("<2H2I", content, 1062, 0x4018, LONG, 4, len(content))
    Path("in.cr2").write_bytes(content + struct.pack("<4I", 16, 0, 3, 1))
    assert demosaic.load("in.cr2", color="linear", depth="float", **options) == pytest.approx(2 * plain, abs=1e-5)
    demosaic.convert("in.cr2", "out.dng", **options)
    numerator, denominator = tifffile.TiffFile("out.dng").pages[0].tags["BaselineExposure"].value
    assert numerator == denominator


SQUARE = {0x2F: 0, 0x30: 40, 0x31: 200, 0x32: 240}
ASPECT_RATIOS = {
    "nikon": (lambda: makers.nikon(GREY, crop=(16, 0, 64, 64)), 96),
    "panasonic": (lambda: makers.panasonic(more={tag: Field.of(SHORT, each) for tag, each in SQUARE.items()}), 280),
}


@pytest.mark.parametrize("name", ASPECT_RATIOS)
def test_a_dng_keeps_what_the_cameras_crop_hides(name):
    content, width = ASPECT_RATIOS[name]
    Path("in.nef").write_bytes(content())
    demosaic.convert("in.nef", "out.dng", method="none")
    facts = demosaic.info("out.dng")
    assert (facts["stored"]["width"], facts["width"]) == (width, facts["height"])
