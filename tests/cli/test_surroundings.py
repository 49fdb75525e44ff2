"""Closed streams, signals, old consoles and lack of memory give no traceback."""

import os
import signal
import subprocess
import sys

import pytest
from support import COMMAND, noise, run, scene
from support.dng import photograph
from support.faults import wait_for
from support.terminal import on_terminal

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX")
LIVE = "- out.rgb --size 16x12 --pixel-format bayer_grbg8 -m bilinear".split()


@pytest.mark.parametrize("command", ["in.dng out.png", "batch in.dng -o ."])
def test_closed_standard_streams(command):
    photograph("in.dng", scene(), neutral=None)
    run(*command.split(), "-v", preexec_fn=lambda: os.closerange(0, 3))
    assert len(os.listdir()) == 2


def test_a_picture_for_a_closed_standard_output_is_an_error():
    said = run(photograph("in.dng", scene()), "-", "--format", "png", status=1, preexec_fn=lambda: os.close(1)).err
    assert "standard output: is closed" in said


@pytest.mark.parametrize(("handling", "status", "left"), [(signal.SIG_DFL, 129, []), (signal.SIG_IGN, 0, ["out.rgb"])])
def test_a_hang_up_leaves_no_part_and_nohup_is_honoured(handling, status, left):
    with subprocess.Popen(
        [*COMMAND, *LIVE], stdin=subprocess.PIPE, preexec_fn=lambda: signal.signal(signal.SIGHUP, handling)
    ) as process:
        os.write(process.stdin.fileno(), noise(12, 16).tobytes())
        wait_for(os.listdir)
        process.send_signal(signal.SIGHUP)
    assert (process.returncode, os.listdir()) == (status, left)


def test_a_name_that_the_console_cannot_show():
    done = run("info", photograph("\u5199.dng", scene()), env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert r"\u5199.dng" in done.out


@pytest.mark.parametrize("stray", ["c\x1b]0;title\x07.dng", "--\x1b]0;title\x07"])
def test_a_stray_argument_cannot_steer_the_terminal(stray):
    status, shown, _ = on_terminal("stderr", "a.dng", "b.dng", stray)
    assert status == 2
    assert "title" in shown
    assert "\x1b]" not in shown


def test_lack_of_memory_anywhere_is_one_line():
    program = "import demosaic.cli as c; c.cli.commands['methods'].callback = lambda **_: bytes(2**62); c.main()"
    done = subprocess.run([sys.executable, "-c", program, "methods"], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (1, "demosaic: error: not enough memory\n")


def test_a_long_conversion_shows_a_bar_and_a_short_one_does_not(monkeypatch):
    photograph("in.dng", scene())
    program = "import demosaic.cli as c, demosaic.cli.messages as m; m._SECONDS_BEFORE_A_BAR = {}; c.main()"
    for seconds, has_a_bar in (0, True), (600, False):
        monkeypatch.setattr("support.terminal.COMMAND", [sys.executable, "-c", program.format(seconds)])
        assert ("%|" in on_terminal("stderr", "in.dng", "out.png")[1]) == has_a_bar
