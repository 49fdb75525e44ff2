"""A user's own function as a method, from a file or in Python."""

import csv
import io
import re
from pathlib import Path

import numpy as np
import pytest
from support import PHASES, ROOT, XTRANS, largest_gap, read_png, refused, run, sampled, scene, write_png

import demosaic
from demosaic.evaluate.benchmark import compare

GREY = "import numpy as np\ndef interpolate(mosaic):\n    return np.dstack([mosaic] * 3)\n"


def grey(mosaic):
    return np.dstack([mosaic] * 3)


@pytest.fixture(autouse=True)
def _pictures(_in_a_folder_of_its_own):
    write_png("truth/a.png", scene())
    write_png("truth/b.png", scene(seed=1))


@pytest.mark.parametrize("pattern", PHASES[::3])
def test_the_documented_file_converts_and_compares(pattern):
    manual = (ROOT / "docs" / "compare.md").read_text()
    Path("My Methods").mkdir()
    Path("My Methods/mine.py").write_text(re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1])
    mosaic = sampled(scene(63, 95), pattern)
    run(write_png("in.png", mosaic), "out.png", "-p", pattern, "-m", "My Methods/mine.py:interpolate:gain=0")
    assert largest_gap(read_png("out.png"), demosaic.reconstruct(mosaic, pattern, "bilinear")) <= 1
    plain, corrected = compare("truth/a.png", "My Methods/mine.py:interpolate:gain=0/1", pattern=pattern)
    assert corrected["method"] == "My Methods/mine.py:interpolate:gain=1"
    assert corrected["cpsnr"] != plain["cpsnr"]


def test_a_function_gets_the_whole_picture_unless_it_declares_a_halo():
    seen = []

    def watching(mosaic):
        seen.append(mosaic.copy())
        return grey(mosaic)

    write_png("tall.png", scene(600, 40))
    compare("tall.png", watching)
    assert len(seen) == 1
    assert seen[0] == pytest.approx(sampled(scene(600, 40)) / 255)
    watching.halo = 2
    compare("tall.png", watching)
    assert len(seen) > 2
    assert all(len(tile) < 600 and tile.shape[1] == 44 for tile in seen[1:])


def test_a_second_argument_is_given_the_pattern():
    seen = []
    compare("truth/a.png", lambda mosaic, pattern: seen.append(pattern) or grey(mosaic), pattern="xtrans")
    assert seen == [XTRANS]


def test_functions_and_methods_stand_beside_names():
    mine = demosaic.Method("mine", "", "", None, function=grey)
    rows = compare(["truth/a.png"], ["nearest", grey, mine, lambda m: grey(m), lambda m: grey(m) / 2])
    assert [row["method"] for row in rows] == ["nearest", "grey", "mine", "<lambda>", "<lambda>-5"]
    expected = demosaic.score(scene(), grey(sampled(scene()))).cpsnr
    assert [row["cpsnr"] for row in rows[1:4]] == pytest.approx([expected] * 3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("print('chatter'); return 1 / 0", "raised ZeroDivisionError at line 3 of bad.py"),
        ("raise SystemExit(0)", "raised SystemExit"),
        ("return np.dstack([mosaic] * 3) * np.nan", "returned NaN"),
        ("return mosaic", r"returned shape \(64, 96\)"),
        ("return np.dstack([mosaic * 255] * 3).astype('u1')", "returned uint8, and not floats"),
    ],
)
def test_a_method_that_fails_is_reported_once_and_the_rest_are_scored(body, words):
    Path("bad.py").write_text(f"import numpy as np\ndef interpolate(mosaic):\n    {body}\n")
    done = run("compare", "truth", "-m", "bad.py:interpolate,nearest", "--format", "csv", status=1)
    assert [row["method"] for row in csv.DictReader(io.StringIO(done.out))] == ["nearest"] * 2
    assert len(re.findall(f"bad.py:interpolate failed: it {words}", done.err)) == 1


def test_a_failure_shows_in_the_table_is_logged_in_python_and_leaves_no_output(caplog):
    Path("bad.py").write_text("def interpolate(mosaic):\n    raise ValueError('no luck')\n")
    assert run("compare", "truth", "-m", "nearest,bad.py", status=1).out.split()[-1] == "failed"
    assert "no luck" in refused(write_png("in.png", sampled(scene())), "out.png", "-p", "RGGB", "-m", "bad.py")
    assert len(compare("truth", ["nearest", lambda mosaic: grey(mosaic) * np.nan])) == 2
    assert "<lambda> failed: it returned NaN" in caplog.text


@pytest.mark.parametrize(
    ("source", "method", "words"),
    [
        (GREY, "other.py:interpolate", "other.py: no such file"),
        (GREY, "mine.py:np", "has no function named 'np'"),
        (GREY, "mine.py:interpolate:gain=1", "unknown parameter"),
        ("def interpolate(:", "mine.py", "cannot be loaded: SyntaxError"),
        ("\nimport not_installed_here", "mine.py", "ModuleNotFoundError at line 2 of mine.py"),
    ],
)
def test_a_file_that_cannot_be_used_is_explained(source, method, words):
    Path("mine.py").write_text(source)
    with pytest.raises(demosaic.UsageError, match=words):
        compare("truth", method)


def test_an_edited_file_is_loaded_again():
    results = []
    for source in GREY, GREY.replace("[mosaic]", "[mosaic * 0]"):
        Path("mine.py").write_text(source)
        results.append(demosaic.reconstruct(np.full((4, 4), 9, np.uint8), "RGGB", "mine.py:interpolate").max())
    assert results == [9, 0]
