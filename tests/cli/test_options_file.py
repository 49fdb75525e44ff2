"""`--options FILE`: its keys and paths, how the command line overrules it, and its errors."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
from support import flat, read_png, refused, run, sampled, scene, write_png
from support.dng import photograph

pytestmark = pytest.mark.slow


def options(text, name="look.toml"):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(text, encoding="utf-8")
    return "--options", name


def converted(*arguments):
    return run(photograph("in.dng", scene()), "-", "--format", "png", *arguments).stdout


@pytest.mark.parametrize(
    ("text", "typed", "same_as"),
    [
        ("\ufeffexposure = -1.5\r\nmethod = 'gbtf'\r\ndepth = 16", "", "--exposure -1.5 -m gbtf --depth 16"),
        ("white-balance = [2, 1, 1.5]\ncrop = '8x8+2+2'", "", "--white-balance 2,1,1.5 --crop 8x8+2+2"),
        ("color-matrix = [[0, 1, 0], [1, 0, 0], [0, 0, 1]]", "", "--color-matrix 0,1,0,1,0,0,0,0,1"),
        ("exposure = -1\ndepth = 16", "--exposure 1", "--exposure 1 --depth 16"),
        ("photo = true\ngreen-balance = false", "--no-photo", ""),
        ("photo = true\nno-hot-pixels = true", "--denoise 0", "--photo --no-hot-pixels --denoise 0"),
        ("tone = 'none'", "--photo", "--photo --tone none"),
        ("strip = true", "--metadata public", "--metadata public"),
        (
            "metadata = 'all'\nrotate = true\nframes = '2-3'",
            "--strip --no-rotate --frame 1",
            "--strip --no-rotate --frame 1",
        ),
        ("hot-sigma = 3", "--no-hot-pixels", ""),
    ],
)
def test_a_key_means_its_flag_and_the_command_line_overrules_it(text, typed, same_as):
    assert converted(*typed.split(), *options(text)) == converted(*same_as.split())


def test_a_later_file_overrules_an_earlier_one():
    files = *options("exposure = 1\ndepth = 16", "a.toml"), *options("exposure = -1", "b.toml")
    assert converted(*files) == converted("--exposure", -1, "--depth", 16)


def test_one_file_serves_batch_convert_and_info():
    photograph("in.dng", scene())
    look = options("output = 'out'\nformat = 'webp'\nname = 'web-{name}'\njobs = 1\ndry-run = true\nmethod = 'gbtf'")
    assert run("batch", "in.dng", *look).out == "out/web-in.webp\n"
    assert not os.path.exists("out")
    run("batch", "in.dng", *look, "--no-dry-run")
    assert "look.toml: 'jobs' has no effect on convert" in run("in.dng", "a.png", *look).err
    assert read_png("a.png").shape == (64, 96, 3)
    assert run("in.dng", "-", *look).stdout == Path("out/web-in.webp").read_bytes()
    assert json.loads(run("info", "in.dng", "--json", *look).out)["method"] == "gbtf"


def test_the_other_commands_take_a_file():
    run("chart", "bars", "a.png", *options("size = '48x32'"))
    run("mosaic", "a.png", "b.png", *options("pattern = 'GRBG'"))
    np.testing.assert_array_equal(read_png("b.png"), sampled(read_png("a.png"), "GRBG"))
    scores = run("compare", "a.png", *options("methods = ['bilinear', 'malvar']\nnoise = [0, 5]\nformat = 'csv'")).out
    assert scores == run("compare", "a.png", "-m", "bilinear,malvar", "--noise", "0/5", "--format", "csv").out


def test_paths_start_from_the_folder_of_the_file():
    write_png("in.png", sampled(flat((900, 500, 300))))
    write_png("night/dark.png", sampled(flat((100, 100, 100))))
    Path("night/mine.py").write_text("import numpy\ndef grey(mosaic):\n    return numpy.dstack([mosaic] * 3)\n")
    look = options("dark = 'dark.png'\nmethod = 'mine.py:grey'\npattern = 'BayerRG16'", "night/look.toml")
    typed = "--dark", "night/dark.png", "-m", "night/mine.py:grey", "-p", "BayerRG16"
    assert run("in.png", "-", "--format", "npy", *look).stdout == run("in.png", "-", "--format", "npy", *typed).stdout


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("qualty = 80", "unknown key 'qualty' (did you mean 'quality'?)"),
        ("hot_pixels = true", "unknown key 'hot_pixels' (did you mean 'hot-pixels'?)"),
        ("[batch]\njobs = 2", "unknown key 'batch'"),
        ("options = 'look.toml'", "unknown key 'options'"),
        ('"\\u001b[2J" = 1', "unknown key '\\x1b[2J'"),
        ("quality = 101", "bad value for 'quality'"),
        ("quality = true", "bad value for 'quality'"),
        ("overwrite = 'false'", "bad value for 'overwrite'"),
        ("jobs = 1.5", "bad value for 'jobs'"),
        ("shard = '3/2'", "bad value for 'shard'"),
        ("format = 'gif'", "bad value for 'format'"),
        ("method = 'gbt'", "bad value for 'method'"),
        ("name = '{lens}'", "bad value for 'name'"),
        ("dark = ['a', 'b']", "bad value for 'dark'"),
        ("exposure = {stops = 1}", "bad value for 'exposure'"),
        ("method = gbtf", "is not valid TOML"),
    ],
)
def test_an_error_names_the_file_and_the_key(text, words):
    error = refused("batch", photograph("in.dng", scene()), "-o", "out", *options(text), status=2)
    assert f"look.toml: {words}" in error


def test_a_file_that_is_missing_or_not_text():
    photograph("in.dng", scene())
    assert "no.toml: cannot read" in refused("in.dng", "a.png", "--options", "no.toml", status=2)
    assert "in.dng: is not TOML" in refused("in.dng", "a.png", "--options", "in.dng", status=2)
