"""Tests the command's help, shell completion, colours and verbosity."""

import json
import os
import subprocess
import sys

import pytest
from support import run, sampled, scene, write_png
from support.dng import photograph
from support.terminal import on_terminal

import demosaic
from demosaic.cli import cli
from demosaic.methods.registry import DEFAULT, PRESETS


def test_version():
    assert run("--version").out == f"demosaic {demosaic.__version__}\n"


@pytest.mark.parametrize("command", ["", *cli.commands])
def test_help_needs_no_numpy(command):
    done = run(*command.split(), "-h", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    assert done.out.startswith(f"Usage: demosaic {command}")
    assert len(done.out.splitlines()) <= 24
    assert "click" in done.err
    assert "numpy" not in done.err


def test_the_main_job_imports_no_slow_library():
    imports = run(photograph("in.dng", scene()), "out.png", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}).err
    assert [name for name in ("numpy", "scipy", "imageio", "astropy", "PIL", "tifffile") if name in imports] == [
        "numpy"
    ]


def test_batch_takes_every_option_of_convert():
    names = {command: {name for each in cli.commands[command].params for name in each.opts} for command in cli.commands}
    assert names["convert"] - names["batch"] == {"source", "output", "--truth", "--error-map", "--stages"}


@pytest.mark.slow
def test_info_and_verbose_name_the_method_and_quiet_says_nothing():
    photograph("in.dng", scene(), neutral=None, orientation=8)
    facts = json.loads(run("info", "in.dng", "--json").out)
    assert [facts[key] for key in ("method", "width", "height", "black", "white")] == [
        PRESETS[DEFAULT],
        64,
        96,
        [256],
        16383,
    ]
    assert PRESETS["best"] in run("info", "in.dng", "-m", "best").out
    assert f"method {PRESETS[DEFAULT]}" in run("-v", "in.dng", "out.png").err
    assert run("-q", "convert", "in.dng", "out.png").err == ""


def test_info_on_a_bare_mosaic_suggests_the_pattern():
    assert "GRBG or GBRG" in run("info", write_png("in.png", sampled(scene(), "GRBG"))).out


@pytest.mark.skipif(sys.platform == "win32", reason="needs a terminal")
def test_no_color():
    assert "\x1b[" in on_terminal("stderr", "missing.dng", "out.png")[1]
    assert "\x1b[" not in on_terminal("stderr", "missing.dng", "out.png", NO_COLOR="1")[1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("ba", "plain,batch"),
        ("IMG", "file,IMG"),
        ("batch --method gb", "plain,gbtf"),
        ("in.dng out.png --method gb", "plain,gbtf"),
        ("methods gb", "plain,gbtf"),
        ("methods be", "plain,best"),
        ("in.dng ou", "file,ou"),
    ],
)
def test_completion(typed, offered):
    asking = {
        "_DEMOSAIC_COMPLETE": "bash_complete",
        "COMP_WORDS": f"demosaic {typed}",
        "COMP_CWORD": str(len(typed.split())),
    }
    assert offered in run(env=os.environ | asking).out.split()


def test_the_completion_script_is_valid_bash():
    script = run("completion", "bash").out + "\ncomplete -p demosaic"
    assert b"_demosaic_completion" in subprocess.check_output(["bash", "-c", script])


def test_stages_are_drawn_beside_the_output():
    run(photograph("in.dng", scene()), "out.png", "-m", "gbtf", "--stages", "stages")
    assert os.path.exists("out.png")
    assert len(os.listdir("stages")) > 3
