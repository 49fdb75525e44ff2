"""Labels for methods, and arrays as ground truth."""

import csv
import io
import json
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image
from support import files_in, run, scene, write_png

import demosaic
from demosaic import compare

pytestmark = pytest.mark.usefixtures("_in_a_folder_of_its_own")
A, B = scene(), scene(seed=1)


def column(rows, key):
    return [row[key] for row in rows]


def grey(mosaic):
    return np.dstack([mosaic] * 3)


@pytest.mark.parametrize(
    ("methods", "names"),
    [
        (r"gbtf:label=Ours\, v2: a/b,nearest", ["Ours, v2: a/b", "nearest"]),
        ("gbtf:label=A,gbtf:label=B,gbtf,gbtf", ["A", "B", "gbtf"]),
        ("voting:label=V:lead=0.5:window=3/5", ["V:window=3", "V:window=5"]),
        ({"a,b:c=1/2": grey, "Top": "oracle-green", 3: "nearest"}, ["a,b:c=1/2", "Top", "3"]),
        (["nearest", ("Ours", grey)], ["nearest", "Ours"]),
    ],
)
def test_labels_name_the_rows(methods, names):
    assert column(compare(A, methods), "method") == names


def test_a_label_changes_no_score():
    labelled, plain = compare(A, "voting:label=V:window=3,voting:window=3")
    assert labelled == plain | {"method": "V"}


@pytest.mark.parametrize(
    ("methods", "words"),
    [
        ("gbtf:label=A,nearest:label=A", "two entries are named 'A'"),
        (["gbtf", ("gbtf", grey)], "two entries are named 'gbtf'"),
        ("gbtf:label=", "label is empty"),
        ({" ": grey}, "label is empty"),
        ("all:label=A", "one method"),
    ],
)
def test_an_unusable_label_is_refused(methods, words):
    with pytest.raises(demosaic.UsageError, match=words):
        compare(A, methods)


def test_a_label_in_an_options_file_is_no_path():
    write_png("in/a.png", A)
    Path("in/mine.py").write_text("import numpy as np\ndef f(mosaic):\n    return np.dstack([mosaic] * 3)\n")
    Path("in/o.toml").write_text('methods = "nearest:label=like mine.py,  mine.py:f:label=mine.py"')
    done = run("compare", "in", "--options", "in/o.toml", "--format", "csv")
    assert column(csv.DictReader(io.StringIO(done.out)), "method") == ["like mine.py", "mine.py"]


@pytest.mark.slow
def test_a_label_stays_text_everywhere():
    label = "=../../<b>|*x*\x1b[2J\n"
    command = "compare", write_png("a.png", A), "-m", f"voting:window=3/5:label={label}!,nearest"
    Path("x/y").mkdir(parents=True)
    folders = [part for name in ("save", "figures", "error-maps", "stages") for part in (f"--{name}", f"x/y/{name}")]
    assert r"=../../<b>|*x*\x1b[2J\n!:window=3" in run(*command, *folders, "--report", "x/y/report.html").out
    assert {name for name in files_in(".") if not name.startswith("x/y/")} == {"a.png"}
    assert "=../../&lt;b&gt;|" in (page := Path("x/y/report.html").read_text())
    assert "/<b>" not in page
    plot = ElementTree.parse("x/y/figures/cpsnr-against-window.svg")
    assert any("<b>|*x*" in text for text in plot.getroot().itertext())
    assert r"&lt;b&gt;\|\*x\*" in run(*command, "--format", "markdown").out
    assert next(csv.DictReader(io.StringIO(run(*command, "--format", "csv").out)))["method"].startswith("'=../")
    settings = json.loads(run(*command, "--format", "json").out)["settings"]
    assert settings["methods"][f"{label}!:window=3"] == "voting:window=3"


@pytest.mark.parametrize(
    ("truths", "names"),
    [
        ([A, B], ["array-1", "array-2"]),
        (np.stack([A, B]), ["array-1", "array-2"]),
        (np.stack([A, B]).transpose(0, 3, 1, 2), ["array-1", "array-2"]),
        ([A.astype(np.int64), Image.fromarray(B).convert("RGBA")], ["array-1", "array-2"]),
        ([A, "b.png"], ["array-1", "b.png"]),
        (np.array(["a.png", "b.png"]), ["a.png", "b.png"]),
        ({"first": A, "second": Path("b.png")}, ["first", "second"]),
        ({"set": [A, B]}, ["set-1", "set-2"]),
    ],
)
def test_arrays_score_as_their_files_do(truths, names):
    expected = column(compare([write_png("a.png", A), write_png("b.png", B)], "malvar"), "cpsnr")
    rows = compare(truths, "malvar")
    assert (column(rows, "image"), column(rows, "cpsnr")) == (names, expected)


@pytest.mark.parametrize("truth", [A / 255, A / np.float32(255), (A * np.uint16(257)).astype(">u2"), A * np.int32(257)])
def test_white_follows_from_the_type(truth):
    before, errors = truth.copy(), (grey(demosaic.simulate(A)) / 255 - A / 255)[10:-10, 10:-10]
    assert column(compare(truth, grey), "cpsnr") == pytest.approx([-10 * np.log10(np.mean(errors**2))], abs=1e-3)
    assert np.array_equal(truth, before)


@pytest.mark.parametrize(
    ("truths", "words"),
    [
        (A.astype(float), "array-1: holds floats up to .*, but white must be 1"),
        (A.astype(int) - 300, "fit neither 8 nor 16 bits"),
        ({"holes": A * np.nan}, "holes: .* finite values"),
        (np.zeros((8, 64, 64), np.uint8), r"not one of shape \(8, 64, 64\)"),
        (np.zeros((0, 64, 3), np.uint8), "not one of shape"),
        (A.astype(complex), "type complex128"),
        ([A, None], "a truth is a path or an array, not NoneType"),
        ([{"a": A}, {"a": B}], "two pictures are named 'a'"),
    ],
)
def test_an_unusable_array_is_explained(truths, words):
    with pytest.raises(demosaic.DemosaicError, match=words):
        compare(truths, "nearest")


def test_the_results_for_arrays_stay_in_their_folder_and_are_found_again():
    truths = [write_png("a.png", A), {"../../up": A, "a": B, "A.png": scene(seed=2)}]
    compare(truths, "malvar", save="x/y", error_maps="x/maps", report="report.html")
    assert set(files_in("x/y")) == {f"malvar/{name}.png" for name in ("a", "_._.._up", "a_", "A__")}
    scores = column(compare(truths, "malvar", external={"saved": "x/y/malvar"}), "cpsnr")
    assert (len(scores), scores[::2]) == (8, scores[1::2])


def test_torch_is_not_imported():
    code = "demosaic.compare(np.ones((32, 32, 3)), {'a': lambda m, sigma: np.dstack([m] * 3)}, metrics='time')"
    code = f"import sys, demosaic, numpy as np; {code}; assert 'torch' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
