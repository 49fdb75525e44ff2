"""The stamp and the seal."""

import io
import shutil
import subprocess
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import noise, scene
from support.dng import photograph

from demosaic.conversion.checksums import input_checksums
from demosaic.conversion.convert import convert
from demosaic.conversion.seal import PNG_END, PNG_SIGNATURE, Sealer, is_unbroken
from demosaic.conversion.stamp import BLANK, SettingsDigest, Stamp
from demosaic.options import DECLARATIONS, Options


def digest(**options):
    return SettingsDigest.of(Options.parse(**options)).for_family("Bayer")


def test_the_checksums_that_users_folders_hold_do_not_change():
    """A new option, or a new spelling of an old one's value, would else redo every batch."""
    assert digest(method="gbtf") == "bdd3368e"
    assert digest(method="gbtf", pattern="xtrans", white_balance="2,1,1.5", size="8x8", pixel_format="u8") == "76f94926"
    assert input_checksums(io.BytesIO(bytes(range(256)) * 999), Options()) == ("11c68f33", "b18e20ce")


def test_a_file_that_an_option_names_counts_by_its_content(monkeypatch):
    monkeypatch.setitem(DECLARATIONS, "color", replace(DECLARATIONS["color"], names_files=True, parse=str))
    for name, text in ("one/a", "1"), ("one/.hidden", "2"), ("same/b", "1"), ("other/a", "2"):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text)
    assert digest(color="one") == digest(color="same") == digest(color="same/b") != digest(color="other")


def test_a_denoisers_weights_count_only_where_it_runs(monkeypatch):
    monkeypatch.setattr("demosaic.conversion.stamp.WEIGHTS_FOLDER", ".")
    found = []
    for weights in "old", "retrained":
        Path("denoise.npz").write_text(weights)
        found.append((digest(), digest(denoise="auto")))
    assert found[0][0] == found[1][0]
    assert found[0][1] != found[1][1]


@given(cuts=st.lists(st.integers(0, 120)), kind=st.sampled_from(["png", "tiff", "fits"]), can_go_back=st.booleans())
def test_the_seal_holds_however_a_writer_cuts_its_bytes(cuts, kind, can_go_back):
    sealer = Sealer(stream := io.BytesIO(), kind, BLANK, can_go_back)
    start, end = {"png": (PNG_SIGNATURE, PNG_END), "tiff": (b"II*\0", b""), "fits": (b"SIMPLE", b"")}[kind]
    data, edges = start + sealer.software.encode() + noise(40).tobytes() + end, [0, *sorted(cuts), None]
    sealer.writelines(data[first:last] for first, last in pairwise(edges))
    sealer.finish()
    sealed = stream.getvalue()
    assert Stamp.find(sealed) == BLANK
    assert noise(40).tobytes() in sealed
    assert is_unbroken(stream, sealed, len(sealed))
    changed = sealed.replace(noise(40).tobytes(), bytes(40))
    assert not is_unbroken(io.BytesIO(changed), changed, len(changed))


@pytest.mark.skipif(not shutil.which("exiftool"), reason="needs exiftool")
def test_sealed_files_are_valid():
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
