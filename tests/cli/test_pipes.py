"""Tests standard input and output, named pipes, and streams of frames."""

import io
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import COMMAND, largest_gap, noise, pitfall, run, sampled, scene, write_png
from support.astronomy import write_fits
from support.dng import photograph
from support.terminal import on_terminal

import demosaic

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX pipes and terminals")]
FRAMES = noise(5, 12, 16)
STREAM = "- - --size 16x12 --pixel-format bayer_grbg8 -m fast --format".split()
DEVELOPED = [demosaic.reconstruct(frame, "GRBG", "fast").tobytes() for frame in FRAMES]


def shell(line):
    line = line.replace("demosaic", shlex.join(COMMAND))
    return subprocess.run(["bash", "-o", "pipefail", "-c", line], capture_output=True, timeout=120)


@pitfall("logs on stdout")
@pytest.mark.parametrize("output_format", ["png", "tiff", "jpeg", "ppm", "npy", "fits", "raw"])
def test_piped_bytes_equal_file_bytes(output_format):
    photograph("in.dng", scene(), neutral=None)
    run("in.dng", "out", "--format", output_format)
    piped = run("-", "-", "--format", output_format, "-v", stdin=Path("in.dng").read_bytes())
    assert piped.stdout == Path("out").read_bytes()
    assert "warning" in piped.err


@pytest.mark.parametrize(
    "line",
    [
        "demosaic <(cat in) out.png",
        "demosaic - - --format png < in > out.png",
        "demosaic in /dev/stdout --format png | cat > out.png",
        "mkfifo a b; cat in > a & cat b > out.png & demosaic a b --format png; wait",
    ],
)
@pytest.mark.parametrize("kind", ["dng", "fits"])
def test_named_pipes_and_redirections(line, kind):
    photograph("in", scene()) if kind == "dng" else write_fits("in", sampled(scene()), BAYERPAT="RGGB")
    run("in", "expected.png")
    assert shell(line).stderr == b""
    assert Path("out.png").read_bytes() == Path("expected.png").read_bytes()


def test_a_closed_pipe_ends_the_run_quietly():
    write_png("in.png", noise(900, 900))
    done = shell("demosaic in.png - -p RGGB -m bilinear --format ppm | head -c 2")
    assert (done.returncode, done.stdout, done.stderr) == (141, b"P6", b"")


def test_binary_output_to_a_terminal_is_refused():
    status, shown, said = on_terminal("stdout", photograph("in.dng", scene()), "-", "--format", "png")
    assert (status, shown) == (1, "")
    assert "is a terminal" in said


@pytest.mark.parametrize(("output_format", "header"), [("raw", b""), ("ppm", b"P6\n16 12\n255\n")])
def test_a_stream_comes_out_frame_for_frame(output_format, header):
    assert run(*STREAM, output_format, stdin=FRAMES.tobytes()).stdout == b"".join(header + each for each in DEVELOPED)


def test_a_partial_frame_is_an_error_after_the_whole_ones():
    done = run(*STREAM, "raw", stdin=FRAMES.tobytes()[:-10], status=1)
    assert done.stdout == b"".join(DEVELOPED[:4])
    assert "182 of 192 bytes, after 4 whole frames" in done.err


def test_a_partial_frame_does_not_lose_the_whole_ones_in_a_file():
    run("-", "out.rgb", *STREAM[2:], "raw", stdin=FRAMES.tobytes()[:-10], status=1)
    assert Path("out.rgb").read_bytes() == b"".join(DEVELOPED[:4])


def test_each_frame_comes_out_before_the_next_goes_in():
    with subprocess.Popen([*COMMAND, *STREAM, "raw"], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        for frame, expected in zip(FRAMES, DEVELOPED, strict=True):
            os.write(process.stdin.fileno(), frame.tobytes())
            assert process.stdout.read(len(expected)) == expected
    assert process.returncode == 0


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs ffmpeg")
def test_ffmpeg_reads_the_stream():
    Path("in.raw").write_bytes(FRAMES.tobytes())
    done = shell(f"cat in.raw | demosaic {' '.join(STREAM)} ppm | ffmpeg -v error -f ppm_pipe -i - -f rawvideo -")
    assert largest_gap(np.frombuffer(done.stdout, np.uint8), np.frombuffer(b"".join(DEVELOPED), np.uint8)) == 0


def test_a_pipe_that_claims_to_be_seekable_is_read_as_a_pipe():
    class WindowsPipe(io.FileIO):
        def seekable(self):
            return True

        def seek(self, *_):
            return 0

        def tell(self):
            return 0

    reading, writing = os.pipe()
    os.write(writing, Path(photograph("in.dng", scene(24, 32))).read_bytes())
    os.close(writing)
    with io.BufferedReader(WindowsPipe(reading)) as pipe:
        assert np.array_equal(demosaic.load(pipe), demosaic.load("in.dng"))
