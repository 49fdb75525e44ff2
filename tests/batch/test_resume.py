"""Tests what a batch does when a file already exists under the name of an output."""

import os
import re
from pathlib import Path

import numpy as np
import pytest
import tifffile
from astropy.io import fits
from PIL import Image, PngImagePlugin
from support import noise, rated, run, scene
from support.astronomy import write_ser
from support.dng import photograph

from demosaic.batch.jobs import Job
from demosaic.batch.run import settings_for, split_settled
from demosaic.batch.worker import run_job
from demosaic.options import Options
from demosaic.resolve.idle import fitted_to
from demosaic.write.formats import format_named

pytestmark = pytest.mark.slow

TAGGED = ["png", "tiff", "jpg", "ppm", "npy", "fits"]


def batch(source, suffix, overwrite=False, **options):
    """Runs one job, and returns its status or its error."""
    options = Options.parse(**{"method": "bilinear", "threads": 1} | options)
    job, output_format = Job(source, f"out/frame.{suffix}"), format_named(suffix)
    settings = settings_for(fitted_to(output_format, options), output_format, overwrite, 60)
    settled, _ = split_settled([job], settings)
    result = settled[0] if settled else run_job(job, settings, lambda: None)
    return result.error or result.status


def kept(source, suffix, **options):
    before = Path(f"out/frame.{suffix}").read_bytes()
    error = batch(source, suffix, **options)
    assert Path(f"out/frame.{suffix}").read_bytes() == before
    assert os.listdir("out") == [f"frame.{suffix}"]
    assert "--overwrite" in error
    return error


def flip_a_bit(path, position):
    """Flips one bit of a file in place, and keeps the file's timestamps."""
    status = os.stat(path)
    with open(path, "r+b") as file:
        file.seek(position, os.SEEK_SET if position >= 0 else os.SEEK_END)
        (byte,) = file.peek(1)[:1]
        file.write(bytes([byte ^ 1]))
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


@pytest.mark.usefixtures("_with_and_without_attributes")
@pytest.mark.parametrize("suffix", [*TAGGED, "dng"])
class TestEveryFormat:
    def test_only_a_change_of_picture_redoes(self, suffix):
        photograph("in.dng", scene())
        assert batch("in.dng", suffix) == "done"
        assert batch("in.dng", suffix, threads=2, engine="numpy", max_pixels="1M", hot_pixels=False) == "skipped"
        assert batch("in.dng", suffix, quality=50) == ("done" if suffix == "jpg" else "skipped")
        assert batch("in.dng", suffix, exposure=1) == "done"

    def test_a_second_card_in_the_same_place_replaces_nothing(self, suffix):
        batch(photograph("in.dng", scene()), suffix)
        assert "another input" in kept(photograph("in.dng", scene(seed=1)), suffix)
        assert batch("in.dng", suffix, overwrite=True) == "done"

    @pytest.mark.parametrize("length", [30, 0.5, -1])
    def test_a_cut_short_output_is_named_and_never_skipped(self, suffix, length):
        batch(photograph("in.dng", scene()), suffix)
        whole = Path(f"out/frame.{suffix}").read_bytes()
        os.truncate(f"out/frame.{suffix}", len(whole) // 2 if length == 0.5 else len(whole[:length]))
        assert re.search("is kept|is a camera raw", batch("in.dng", suffix))
        os.truncate(f"out/frame.{suffix}", 0)
        assert batch("in.dng", suffix) == "done"
        assert Path(f"out/frame.{suffix}").read_bytes() == whole

    def test_zeros_with_the_size_and_time_of_an_output_are_not_skipped(self, suffix):
        batch(photograph("in.dng", scene()), suffix)
        status = os.stat(path := f"out/frame.{suffix}")
        Path(path).write_bytes(bytes(status.st_size))
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
        assert re.search("is kept|is a camera raw", batch("in.dng", suffix))

    def test_one_changed_bit_saves_an_output(self, suffix):
        batch(photograph("in.dng", scene()), suffix)
        flip_a_bit(f"out/frame.{suffix}", os.path.getsize(f"out/frame.{suffix}") * 9 // 10)
        assert "was changed" in kept("in.dng", suffix, exposure=1)


def test_a_numbered_frame_that_was_spoiled_under_its_size_and_time_is_not_skipped():
    write_ser("in.ser", noise(3, 32, 32), bits=8)
    assert [batch("in.ser", "png") for _ in range(2)] == ["done", "skipped"]
    flip_a_bit("out/frame-0002.png", -99)
    assert "frame-0002.png: was changed or damaged" in batch("in.ser", "png")


def crop_in_an_editor(path):
    """Crops a picture as an editor would, keeping its provenance tag."""
    if path.endswith("fits"):
        pixels, header = fits.getdata(path, header=True, memmap=False)
        fits.writeto(path, pixels[:, :8], header, overwrite=True)
    elif path.endswith("tiff"):
        with tifffile.TiffFile(path) as file:
            pixels, software = file.asarray(), file.pages[0].software
        tifffile.imwrite(path, pixels[:4], software=software)
    else:
        with Image.open(path) as picture:
            (text := PngImagePlugin.PngInfo()).add_text("Software", picture.info.get("Software", ""))
            picture.crop((0, 0, 4, 4)).save(path, pnginfo=text, comment=picture.info.get("comment"))
    assert b"demosaic 0" in Path(path).read_bytes()


@pytest.mark.usefixtures("_with_and_without_attributes")
@pytest.mark.parametrize("suffix", ["png", "tiff", "jpg", "fits"])
def test_a_retouched_output_that_kept_its_tag_is_kept(suffix):
    batch(photograph("in.dng", scene()), suffix)
    crop_in_an_editor(f"out/frame.{suffix}")
    assert "was changed" in kept("in.dng", suffix)


@pytest.mark.usefixtures("_with_and_without_attributes")
@pytest.mark.parametrize("position", [200, 70_000, -1])
def test_an_input_with_one_other_sample_is_neither_skipped_nor_taken_for_the_same(position):
    np.save("in.npy", noise(400, 400))
    batch("in.npy", "npy", pattern="RGGB")
    flip_a_bit("in.npy", position)
    assert "another input" in kept("in.npy", "npy", pattern="RGGB")


def test_a_moved_input_is_the_same():
    np.save("in.npy", noise(400, 400))
    batch("in.npy", "png", pattern="RGGB")
    os.rename("in.npy", "moved.npy")
    assert batch("moved.npy", "png", pattern="RGGB") == "skipped"


def test_a_dry_run_tells_of_a_second_card():
    batch(photograph("frame.dng", scene()), "png")
    photograph("frame.dng", scene(seed=1))
    assert "another input" in run("batch", "frame.dng", "-o", "out", "--dry-run", status=1).err


@pytest.mark.usefixtures("_with_and_without_attributes")
def test_headerless_output_is_resumed_and_guarded_without_a_tag():
    batch(photograph("in.dng", noise(64, 96, 3)), "rgb")
    assert batch("in.dng", "rgb") in ("done", "skipped")
    kept(photograph("other.dng", noise(64, 96, 3, seed=1)), "rgb")


def test_new_weights_redo(monkeypatch):
    batch(photograph("in.dng", scene()), "png", method="balanced")
    monkeypatch.setattr("demosaic.conversion.checksums.weights_digest", lambda _: "retrained")
    assert batch("in.dng", "png", method="balanced") == "done"


def test_a_new_rating_in_a_sidecar_redoes_and_reaches_the_output():
    batch(photograph("in.dng", scene()), "jpg")
    Path("in.xmp").write_text(rated(4))
    assert [batch("in.dng", "jpg") for _ in range(2)] == ["done", "skipped"]
    assert re.search(rb"Rating\W+4", Path("out/frame.jpg").read_bytes())


def test_own_outputs_are_passed_over_wherever_they_lie_but_calibrated_mosaics_are_converted():
    os.mkdir("card")
    photograph("card/a.dng", scene())
    for folder, method in ("card/png", "bilinear"), ("card/mosaics", "none"), ("card/last", "bilinear"):
        assert run("batch", "card", "-r", "-o", folder, "-m", method).out == f"{folder}/a.png\n"
    assert run("batch", "card/mosaics", "-o", "out", "-m", "bilinear").out == "out/a.png\n"


def test_a_foreign_file_is_named_and_fails_the_batch_while_the_rest_is_done():
    os.mkdir("out")
    Image.fromarray(scene()).save("out/a.png")
    sources = [photograph(name, scene()) for name in ("a.dng", "b.dng")]
    for more in ["--dry-run"], []:
        done = run("batch", *sources, "-o", "out", *more, status=1)
        assert "a.dng: out/a.png: is not known as an output of demosaic" in done.err
        assert done.out == "out/b.png\n"


@pytest.mark.parametrize("suffix", ["tiff", "png", "ser"])
def test_a_cut_short_input_fails_on_every_run(suffix):
    write_ser("in.ser", noise(4, 32, 32), bits=8)
    os.truncate("in.ser", 178 + 3000)
    for _ in range(2):
        assert "whole frames" in batch("in.ser", suffix, pattern="RGGB")
        assert os.listdir("out")


def test_an_edited_method_redoes():
    photograph("in.dng", scene())
    for gain, status in (1, "done"), (1, "skipped"), (0.5, "done"):
        Path("mine.py").write_text(f"import numpy\ndef grey(tile): return numpy.dstack([tile * {gain}] * 3)\n")
        assert batch("in.dng", "png", method="mine.py:grey") == status


def test_calibration_frames_are_combined_once_passed_over_and_stamped():
    os.makedirs("night/darks")
    for name, level in ("a", 5000), ("b", 6000), ("darks/1", 100), ("darks/2", 100):
        np.save(f"night/{name}.npy", np.full((16, 16), level, np.uint16))
    Path("sitecustomize.py").write_text(
        "import sys\n"
        "def refuse(event, arguments):\n"
        "    if event == 'open' and 'demosaic.batch.worker' in sys.orig_argv and 'darks/' in str(arguments[0]):\n"
        "        raise RuntimeError('a worker read a dark frame')\n"
        "sys.addaudithook(refuse)\n"
    )
    watched = os.environ | {"PYTHONPATH": os.pathsep.join([os.getcwd(), os.environ.get("PYTHONPATH", "")])}
    command = "batch night -r -o out --format npy -p RGGB -m none --dark night/darks".split()
    assert "2 done" in run(*command, env=watched).err
    assert np.load("out/b.npy").tolist() == [[5900] * 16] * 16
    assert "2 skipped" in run(*command).err
    np.save("night/darks/2.npy", np.full((16, 16), 102, np.uint16))
    assert "2 done" in run(*command).err
    assert np.load("out/b.npy")[0, 0] == 5899
