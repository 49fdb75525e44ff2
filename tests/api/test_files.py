"""`load`, `frames`, `convert` and `info`, and the typed keywords."""

import gzip
import io
import json
import os
import runpy
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, largest_gap, noise, read_png, run, scene, write_png
from support.astronomy import write_ser
from support.dng import photograph

import demosaic
from demosaic.options import DECLARATIONS
from demosaic.options.keywords import FileKeywords


def test_the_typed_keywords_are_the_declared_options():
    script = runpy.run_path(str(ROOT / "scripts" / "write_keywords.py"))
    assert set(FileKeywords.__annotations__) == set(DECLARATIONS), "run scripts/write_keywords.py"
    assert script["TARGET"].read_text() == script["text"](), "run scripts/write_keywords.py"


def test_a_path_bytes_and_files_give_the_same_picture():
    data = Path(photograph("in.dng", scene())).read_bytes()
    expected = demosaic.load("in.dng", method="fast")
    with open("in.dng", "rb") as file, gzip.open(io.BytesIO(gzip.compress(data))) as unzipped:
        for given in Path("in.dng"), b"in.dng", data, bytearray(data), np.frombuffer(data, "u1"), file, unzipped:
            assert np.array_equal(demosaic.load(given, method="fast"), expected)
        assert not file.closed
    assert np.array_equal(demosaic.load(data, method="fast", order="bgr"), expected[..., ::-1])


@pytest.mark.parametrize("wrong", [b"", b"no picture", 5, None, io.StringIO("text")])
def test_what_is_no_input_is_refused(wrong):
    with pytest.raises(demosaic.DemosaicError):
        demosaic.load(wrong)


def test_frames_gives_a_range_and_then_the_error_of_a_cut_short_input():
    stack = noise(5, 8, 8)
    expected, options = demosaic.reconstruct(stack, "RGGB", "nearest"), {"pattern": "RGGB", "method": "nearest"}
    write_ser("in.ser", stack, bits=8)
    assert np.array_equal(list(demosaic.frames("in.ser", frames="2-4", **options)), expected[1:4])
    pictures = demosaic.frames(stack.tobytes()[:-1], size="8x8", pixel_format="u8", **options)
    assert np.array_equal([next(pictures) for _ in range(4)], expected[:4])
    with pytest.raises(demosaic.InputError, match="partial frame"):
        next(pictures)


def test_frames_does_not_put_its_name_on_the_callers_warnings(caplog):
    write_ser("in.ser", noise(2, 8, 8), bits=8)
    for _ in demosaic.frames("in.ser", pattern="RGGB", method="nearest"):
        demosaic.reconstruct(noise(8, 8), "RGGB", "nearest", quality=5)
    assert [record.message.startswith("--quality") for record in caplog.records] == [True, True]


def test_joined_raws_keep_their_own_balance_and_share_a_measured_exposure():
    data = [
        Path(photograph("in.dng", scene() // dimming, neutral=neutral)).read_bytes()
        for dimming, neutral in ((1, (0.5, 1, 0.7)), (2, (0.7, 1, 0.5)))
    ]
    options = {"method": "bilinear", "depth": 8}
    stops = demosaic.info(data[0], exposure="auto", **options)["exposure"]
    for picture, alone in zip(demosaic.frames(b"".join(data), exposure="auto", **options), data, strict=True):
        assert largest_gap(picture, demosaic.load(alone, exposure=stops, **options)) <= 1


def test_convert_writes_what_the_command_writes_and_keeps_originals():
    run(photograph("in.dng", scene()), "command.png", "-m", "gbtf")
    assert demosaic.convert(Path("in.dng"), Path("out"), format="png", method="gbtf") == ["out"]
    demosaic.convert(Path("in.dng").read_bytes(), "bytes.png", method="gbtf")
    assert Path("out").read_bytes() == Path("bytes.png").read_bytes() == Path("command.png").read_bytes()
    with pytest.raises(demosaic.OutputError, match="kept"):
        demosaic.convert("in.dng", write_png("original.png", noise(4, 4)), overwrite="false")
    demosaic.convert("in.dng", "original.png", overwrite=True)
    assert read_png("original.png").shape == (64, 96, 3)
    assert len(os.listdir()) == 5


def test_info_is_what_the_command_prints_and_names_the_steps():
    facts = demosaic.info(photograph("in.dng", scene()), hot_pixels=True)
    assert facts == json.loads(run("info", "in.dng", "--json", "--hot-pixels").out)
    said = run("in.dng", "out.png", "-v", "--hot-pixels").err
    assert facts["steps"][0] == "levels"
    assert ", ".join(facts["steps"]) in said
    assert f"engine: {facts['engine']} ({facts['engine_reason']})" in said
