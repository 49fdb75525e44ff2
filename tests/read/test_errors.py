"""Bad input gets one short error that names the file and the cause, and loses nothing."""

import io
import os
import struct
import subprocess
import sys
import zlib
from pathlib import Path

import numpy as np
import pytest
import tifffile
from astropy.io import fits
from support import COMMAND, noise, refused, run, sampled, scene, write_png
from support.astronomy import write_ser
from support.dng import photograph, write_dng

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX limits and links")


def cut(path):
    Path(path).write_bytes(Path(path).read_bytes()[: os.path.getsize(path) * 2 // 3])


def limited(kind, size):
    import resource

    return lambda: resource.setrlimit(getattr(resource, kind), (size, size))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "make", "cause"),
    [
        ("missing.dng", lambda name: None, "no such file"),
        ("empty.dng", lambda name: Path(name).touch(), "empty"),
        ("folder", os.mkdir, "demosaic batch"),
        ("text.dng", lambda name: Path(name).write_text("Dear diary\n" * 99), "not an image"),
        ("text.png", lambda name: Path(name).write_text("Dear diary\n" * 99), "not an image"),
        ("photo.png", lambda name: write_png(name, scene()), "full-colour picture"),
        ("short.dng", lambda name: cut(photograph(name, scene())), "cut short"),
        ("short.png", lambda name: cut(write_png(name, noise(64, 64))), "cut-short"),
        ("short.tif", lambda name: tifffile.imwrite(name, noise(64, 64)) or cut(name), "cut short"),
        ("short.npy", lambda name: np.save(name, noise(64, 64)) or cut(name), "cut short"),
        ("short.ser", lambda name: cut(write_ser(name, noise(1, 64, 64), bits=8)), "cut short"),
        ("objects.npy", lambda name: np.save(name, np.full((2, 2), None)), "no mosaic"),
        ("line.png", lambda name: write_png(name, noise(1, 9)), "9 x 1 pixels is smaller"),
    ],
)
def test_bad_input(name, make, cause):
    make(name)
    Path("out.png").write_text("an earlier output")
    (line,) = refused(name, "out.png", "-p", "RGGB").splitlines()
    assert line.startswith(f"demosaic: error: {name}: ")
    assert cause in line


def test_a_bare_mosaic_with_no_pattern_gets_the_command_to_type():
    said = refused(write_png("my mosaic.png", sampled(scene())), "out.png")
    assert said.endswith("demosaic 'my mosaic.png' out.png --pattern RGGB\n")


def test_a_missing_output_folder():
    assert "nowhere/out.png: its folder does not exist" in refused(photograph("in.dng", scene()), "nowhere/out.png")


@posix
def test_a_read_only_output_folder(monkeypatch):
    from demosaic import OutputError
    from demosaic.conversion.convert import convert
    from demosaic.options import Options

    photograph("in.dng", scene())
    os.mkdir("locked", 0o555)
    if os.geteuid() == 0:  # Permissions do not apply to root.

        def denied(*_):
            raise PermissionError(13, "Permission denied")

        monkeypatch.setattr(os, "open", denied)
    with pytest.raises(OutputError, match=r"locked/out\.png: cannot write: permission denied"):
        convert("in.dng", "locked/out.png", Options())


@pytest.mark.slow
@posix
@pytest.mark.parametrize("name", ["out.png", "out.tif", "out.jpg", "out.fits"])
def test_running_out_of_room_keeps_the_earlier_output(name):
    photograph("in.dng", noise(600, 100, 3))
    Path(name).write_text("an earlier output")
    assert f"{name}: cannot write" in refused("in.dng", name, "--overwrite", preexec_fn=limited("RLIMIT_FSIZE", 20000))


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk():
    assert "no space left" in refused(photograph("in.dng", scene()), "/dev/full", "--format", "png")


@posix
@pytest.mark.parametrize("link", [None, os.link, os.symlink])
def test_the_input_is_never_the_output(link):
    write_png("in.png", sampled(scene()))
    if link:
        link("in.png", "other.png")
    assert "the output is the input" in refused("in.png", "other.png" if link else "./in.png", "-p", "RGGB")


@pytest.mark.parametrize("name", ["second.dng", "second.tif"])
def test_a_camera_raw_is_never_overwritten(name):
    assert "is a camera raw" in refused(photograph("first.dng", scene()), photograph(name, scene()))


def promising(kind, side):
    if kind == "png":
        header = b"IHDR" + struct.pack(">II5B", side, side, 16, 0, 0, 0, 0)
        return b"\x89PNG\r\n\x1a\n\0\0\0\r" + header + struct.pack(">I", zlib.crc32(header))
    if kind == "fits":
        cards = {"SIMPLE": True, "BITPIX": 16, "NAXIS": 2, "NAXIS1": side, "NAXIS2": side}
        return fits.Header(list(cards.items())).tostring().encode()
    if kind == "npy":
        np.lib.format.write_array_header_1_0(
            file := io.BytesIO(), {"descr": "<u2", "fortran_order": False, "shape": (side, side)}
        )
        return file.getvalue()
    if kind in ("tif", "dng"):
        tifffile.imwrite("small", noise(8, 8)) if kind == "tif" else photograph("small", scene())
        with tifffile.TiffFile("small", mode="r+b") as file:
            for tag in "ImageWidth", "ImageLength":
                file.pages[0].tags[tag].overwrite(side, dtype="I")
        return Path("small").read_bytes()
    ser = b"LUCAM-RECORDER" + struct.pack("<7i", 0, 8, 0, side, side, 16, 1)
    return {"pgm": b"P5 %d %d 65535\n" % (side, side), "ser": ser.ljust(178, b"\0")}[kind]


@pytest.mark.slow
@posix
@pytest.mark.parametrize("kind", ["png", "pgm", "npy", "tif", "dng", "fits", "ser"])
@pytest.mark.parametrize(("side", "cause"), [(40000, "above the limit of 1,000"), (30000, "header promises")])
def test_a_huge_promise_is_refused_before_allocating(kind, side, cause):
    Path("in").write_bytes(promising(kind, side) + bytes(3000))
    assert cause in refused("in", "out.png", "-p", "RGGB", preexec_fn=limited("RLIMIT_AS", 800 * 2**20))


def test_the_pixel_limit_can_be_moved():
    assert "--max-pixels" in refused(photograph("in.dng", scene()), "out.png", "--max-pixels", "6k")
    run("in.dng", "out.png", "--max-pixels", 64 * 96)


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments",
    [
        "out.gif",
        "out",
        "-",
        "out.jpg --depth 16",
        "out.png --depth float",
        "out.png --exposure nan",
        "out.png --stride 8",
    ],
)
def test_wrong_usage_has_status_two(arguments):
    assert "error" in refused(photograph("in.dng", scene()), *arguments.split(), status=2)


def test_a_file_name_cannot_steer_the_terminal():
    assert "a\\x1b[2J\\nb.dng: no such file" in refused("a\x1b[2J\nb.dng", "out.png")


def test_a_fits_header_with_an_absurd_count_of_axes_is_refused():
    cards = "SIMPLE  =                    T", "BITPIX  =                   16", "NAXIS   =            999999999", "END"
    Path("in.fits").write_bytes("".join(card.ljust(80) for card in cards).ljust(5760).encode())
    assert "999" in refused("in.fits", "out.png")


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        (("card/in.dng", "out.jpg", "--size", "32x24"), "--size"),
        (("card", "out"), "demosaic batch"),
        (("card/", "new/"), "demosaic batch"),
    ],
)
def test_a_slip_on_the_command_line_gets_the_right_advice(words, advice):
    Path("card").mkdir()
    write_dng("card/in.dng", noise(24, 32, dtype=np.uint16))
    assert advice in subprocess.run([*COMMAND, *words], capture_output=True, text=True).stderr
