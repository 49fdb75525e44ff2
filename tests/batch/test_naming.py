"""`batch --name`: the fields, the names that a camera's text cannot make, and clashes."""

import os
import re
import struct
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from support import DATA, files_in, needs_data, noise, refused, run, scene
from support.astronomy import write_fits, write_ser
from support.dng import photograph

import demosaic
from demosaic.batch.naming import Template
from demosaic.core.tiff_tags import LONG, SHORT, ExifTag, Field, Tag, TiffFile, pack
from demosaic.options import Options


def shot(path, camera="Maker One", taken="2024:07:16 23:28:07", iso=400, seed=0):
    """Writes a DNG, and replaces its first directory to add the EXIF."""
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    with open(photograph(path, scene(24, 32, seed=seed)), "r+b") as file:
        first = TiffFile(file).first
        fields = {tag: first.field(tag) for tag in first.entries if tag != Tag.MAKE}
        exif = {
            ExifTag.DATE_TIME_ORIGINAL: Field.of_text(taken),
            ExifTag.OFFSET_TIME_ORIGINAL: Field.of_text("-05:00"),
            ExifTag.ISO: Field.of(SHORT, min(iso, 65535)),
            ExifTag.RECOMMENDED_EXPOSURE_INDEX: Field.of(LONG, iso),
        }
        end = file.seek(0, os.SEEK_END)
        file.write(pack(fields | {Tag.MODEL: Field.of_text(camera), Tag.EXIF: exif}, end))
        file.seek(4)
        file.write(struct.pack("<I", end))
    return path


def stem(template, path, usual="a"):
    return Path(Template(template).stem_for(str(path), usual, Options())).as_posix()


@pytest.mark.parametrize(
    ("template", "expected"),
    [
        ("{date}_{name}", "day/2024-07-16_a"),
        ("{date:%Y/%m/%d %H:%M}/{name}", "2024/07/16 23_28/a"),
        ("{camera}/{iso}-{iso:05}", "Maker One/400-00400"),
        ("{{{name}}} 100%d", "day/{a} 100%d"),
    ],
)
def test_the_fields(template, expected):
    assert stem(template, shot("in.dng"), "day/a") == expected


def test_an_iso_beyond_the_usual_tag():
    assert stem("{iso}", shot("in.dng", iso=102400)) == "102400"


def test_a_missing_field_is_unknown():
    np.save("a.npy", noise(8, 8))
    for path in shot("in.dng", "", "0000:00:00 00:00:00", 0), "a.npy":
        assert stem("{date:%Y/%m}/{camera}-{iso:05}", path) == "unknown/unknown-unknown"


def test_the_fields_of_a_fits_and_of_a_png():
    cards = {"DATE-OBS": "2023-01-02T03:04:05", "INSTRUME": "ZWO ASI533MC", "ISOSPEED": 800}
    write_fits("a.fits", noise(8, 8), **cards)
    assert stem("{date} {camera} {iso}", "a.fits") == "2023-01-02 ZWO ASI533MC 800"
    demosaic.convert(shot("in.dng"), "mosaic.png", method="none")
    assert stem("{date} {camera} {iso}", "mosaic.png") == "2024-07-16 Maker One 400"


@needs_data
@pytest.mark.parametrize(
    ("name", "expected"), [("canon-30d.cr2", "Canon EOS 30D"), ("canon-s40-glare.crw", "Canon PowerShot S40")]
)
def test_real_raws_are_named_as_info_describes_them(name, expected):
    facts = demosaic.info(DATA / "raw" / name)
    day = facts["taken"][:10].replace(":", "-")
    assert stem("{camera}/{date}/{iso}", DATA / "raw" / name) == f"{expected}/{day}/{facts['iso']:.0f}"


@needs_data
def test_a_raw_with_exif_is_not_decoded():
    Path("head.cr2").write_bytes((DATA / "raw/canon-30d.cr2").read_bytes()[:100_000])
    assert stem("{camera}", "head.cr2") == "Canon EOS 30D"


@given(st.text(st.sampled_from("./\\ :\n\x1b\u202eaé漢") | st.characters(codec="utf-8", min_codepoint=1), max_size=300))
@example("../../up")
@example("/etc/x")
@example("..")
@example("NUL.txt")
@example("com1")
@example("漢" * 300)
def test_no_text_makes_a_folder_or_a_hidden_reserved_or_long_name(text):
    parts = stem("{camera}/{name}/{camera}{name}{name}", shot("in.dng", text), text.replace("/", "") or "a").split("/")
    assert len(parts) == 3
    for part in parts:
        assert re.fullmatch(r'(?![. ])[^\\:*?"<>|\x00-\x1f\u202e]+(?<![. ])', part)
        assert part.lower().partition(".")[0] not in ("nul", "com1")
        assert len(f"{part}-000001.jpeg".encode()) <= 255


def test_a_long_camera_leaves_room_for_the_name():
    assert stem("{camera}-{name}", shot("in.dng", "x" * 2000)) == "x" * 64 + "-a"


@pytest.mark.parametrize(
    ("template", "cause"),
    [
        *((each, "unknown field") for each in ("{lens}", "{name.__class__}", "{name[0]}", "{}", "{0}", "{date.year}")),
        *((each, "format") for each in ("{name!r}", "{name:/>9}", "{iso:c}", "{date:{name}}", "{date:%999Y}")),
        *((each, "inside") for each in ("", "../{name}", "/tmp/{name}", "a//b", "a/", ".{name}", "{date:../%Y}")),
        *((each, "not a template") for each in ("{name", "name}")),
        ("{name}.JPG", "no suffix"),
    ],
)
def test_a_bad_template_is_refused(template, cause):
    with pytest.raises(demosaic.UsageError, match=cause):
        Template(template)


@pytest.mark.slow
def test_a_card_is_sorted_into_folders_and_resumed():
    shot("card/100/a.dng", "../..")
    shot("card/101/a.dng", taken="2024:07:17 08:00:00", seed=1)
    command = "batch", "card", "-r", "-o", "card", "--name", "{date}/{camera}/{name}"
    expected = ["card/2024-07-16/_____/a.png", "card/2024-07-17/Maker One/a.png"]
    assert run(*command, "--dry-run").out.splitlines() == expected
    assert len(files_in(".")) == 2
    assert run(*command, "--shard", "2/2").out.splitlines() == expected[1:]
    listed = b"card/100/a.dng\ncard/101/a.dng\n"
    assert run("batch", "-", *command[3:], stdin=listed).out.splitlines() == expected[:1]
    assert "0 done, 2 skipped, 0 failed" in run(*command).err


@pytest.mark.slow
@pytest.mark.parametrize("cameras", [("One", "One"), ("ONE", "one"), ("a/b", "a:b"), ("\u00e9", "e\u0301")])
def test_a_clash_stops_the_batch_and_names_both_files(cameras):
    inputs = [shot(name, camera) for name, camera in zip(("a.dng", "b.dng"), cameras, strict=True)]
    assert "a.dng and b.dng" in refused("batch", *inputs, "-o", "out", "--name", "{camera}")
    assert not os.path.exists("out")


@pytest.mark.slow
def test_an_output_may_not_be_another_input():
    inputs = shot("a.dng", "B"), shot("b.dng", "c")
    error = refused("batch", *inputs, "-o", ".", "--name", "{camera}", "--format", "dng", "--overwrite")
    assert "b.dng: it is an input, which is never overwritten, and the output of a.dng" in error


@pytest.mark.slow
def test_frames_are_numbered_after_the_name_and_a_damaged_file_fails_alone():
    write_ser("a.ser", noise(2, 8, 8), bits=8)
    Path("b.cr2").write_bytes(b"II*\0\x10\0\0\0CR")
    done = run("batch", "a.ser", "b.cr2", "-o", "out", "--name", "{iso}/{name}", status=1)
    assert done.out.splitlines() == ["out/unknown/a-0001.png", "out/unknown/a-0002.png"]
    assert "b.cr2: " in done.err
