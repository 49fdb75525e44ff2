"""The provenance tag and the content checksum."""

import shutil
import subprocess
from itertools import pairwise
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import noise, scene
from support.dng import photograph

from demosaic.conversion import checksums
from demosaic.conversion.convert import convert
from demosaic.conversion.provenance import Existing, MarkingWriter, ProvenanceTag
from demosaic.methods.learned import table
from demosaic.options import Options


def digest(**options):
    return checksums.checksum_of_settings(Options.parse(**options))


def test_the_checksums_that_users_folders_hold_do_not_change():
    """A new option, or a new spelling of an old one's value, would else redo every batch."""
    assert digest(method="gbtf") == 0x1797C6A3
    assert digest(method="gbtf", pattern="xtrans", white_balance="2,1,1.5", size="8x8", pixel_format="u8") == 0x65ADFE5C


def test_a_file_that_an_option_names_counts_by_its_content():
    for name, text in ("one/a", "1"), ("one/.hidden", "2"), ("same/b", "1"), ("other/a", "2"):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text)
    assert digest(dark="one") == digest(dark="same") == digest(dark="same/b") != digest(dark="other")


def test_the_weights_that_run_count_and_no_others(monkeypatch):
    def digests():
        return [digest(method=method, denoise=denoise) for method, denoise in runs]

    runs = [("balanced", None), ("balanced", 1), ("learned-small", 1), ("best", 1)]
    before = digests()
    monkeypatch.setattr(
        table, "weights_checksum", lambda name, real=table.weights_checksum: real(name) * (name != "denoise")
    )
    assert len(set(before)) == len(runs)
    assert [old != new for old, new in zip(before, digests(), strict=True)] == [False, True, True, False]


@given(cuts=st.lists(st.integers(0, 120)), kind=st.sampled_from(["png", "tiff", "fits"]), is_file=st.booleans())
def test_the_checksum_holds_however_a_writer_cuts_its_bytes(cuts, kind, is_file):
    png = b"\x89PNG\r\n\x1a\n", b"\0\0\0\0IEND\xaeB`\x82"
    start, end = {"png": png, "tiff": (b"II*\0", b""), "fits": (b"SIMPLE", b"")}[kind]
    with open("out", "wb") as stream:
        writer = MarkingWriter(stream, kind, ProvenanceTag(1, 2, 3, 4), is_file)
        data, edges = start + writer.software.encode() + noise(40).tobytes() + end, [0, *sorted(cuts), None]
        writer.writelines(data[first:last] for first, last in pairwise(edges))
        writer.finish()
    marked = Path("out").read_bytes()
    assert noise(40).tobytes() in marked
    assert marked.endswith(end)
    assert (Existing("out").tag, Existing("out").is_intact()) == ((1, 2, 3, 4), True)
    Path("out").write_bytes(marked.replace(noise(40).tobytes(), bytes(40)))
    assert not Existing("out").is_intact()


@pytest.mark.skipif(not shutil.which("exiftool"), reason="needs exiftool")
def test_marked_files_are_valid():
    photograph("in.dng", scene())
    names = ["out.png", "out.tif", "out.jpg"]
    for name in names:
        convert("in.dng", name, Options(method="bilinear"))
    said = subprocess.check_output(["exiftool", "-q", "-s3", "-validate", "-warning", "-a", *names], text=True)
    assert said.split() == ["OK"] * len(names)


@pytest.mark.parametrize(
    ("output", "option", "value"),
    [("out.png", "quality", 50), ("out.png", "byte_order", "big"), ("out.jpg", "order", "bgr")],
)
def test_an_option_without_effect_says_so(output, option, value, caplog):
    convert(photograph("in.dng", scene()), output, Options.parse(method="bilinear", **{option: value}))
    assert f"--{option.replace('_', '-')} has no effect" in caplog.text
