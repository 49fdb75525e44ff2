"""What one command does about an original in its way."""

import os
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image
from support import files_in, noise, refused, run, scene, write_png
from support.astronomy import write_fits, write_ser
from support.dng import photograph

from demosaic import OutputError
from demosaic.conversion.convert import convert
from demosaic.conversion.saving import save_picture
from demosaic.engine.picture import Picture
from demosaic.options import Options

MOSAIC_WRITERS = {
    "png": write_png,
    "fits": write_fits,
    "tif": tifffile.imwrite,
    "npy": np.save,
    "ppm": lambda name, mosaic: Image.fromarray(mosaic).convert("RGB").save(name),
    "ser": lambda name, mosaic: write_ser(name, mosaic[None], bits=8),
    "raw": lambda name, mosaic: mosaic.tofile(name),
}


@pytest.fixture(params=["with notes", "without notes"], autouse=True)
def _any_system(request, monkeypatch):
    if request.param == "without notes":
        monkeypatch.delattr(os, "setxattr", raising=False)
        monkeypatch.delattr(os, "getxattr", raising=False)


def made(source, output, overwrite=False, **options):
    size = "16x12" if source.endswith(".raw") else None
    options = Options.parse(**{"pattern": "RGGB", "method": "bilinear", "size": size} | options)
    return convert(source, output, options, overwrite=overwrite).outputs


def kept(source, output, **options):
    before = files_in(".")
    with pytest.raises(OutputError) as raised:
        made(source, output, **options)
    assert files_in(".") == before
    return str(raised.value)


@pytest.mark.parametrize("suffix", MOSAIC_WRITERS)
def test_a_wildcard_that_matches_two_files_destroys_neither(suffix):
    for seed, stem in enumerate("ab"):
        MOSAIC_WRITERS[suffix](f"{stem}.{suffix}", noise(12, 16, seed=seed))
    assert kept(f"a.{suffix}", f"b.{suffix}").startswith(f"b.{suffix}: may be an original")
    assert made(f"a.{suffix}", f"b.{suffix}", overwrite=True) == made(f"a.{suffix}", f"b.{suffix}")


@pytest.mark.parametrize("suffix", ["png", "tif", "jpg", "ppm", "npy", "fits", "rgb"])
def test_an_empty_file_and_our_own_output_are_replaced(suffix):
    noise(12, 16).tofile("in.raw")
    Path(f"out.{suffix}").touch()
    made("in.raw", f"out.{suffix}")
    first = Path(f"out.{suffix}").read_bytes()
    made("in.raw", f"out.{suffix}", method="nearest")
    assert Path(f"out.{suffix}").read_bytes() != first


def test_a_numbered_name_is_guarded_before_any_frame_is_written():
    np.save("in.npy", noise(4, 12, 16))
    Path("out-0003.png").write_text("anything")
    assert kept("in.npy", "out.png").startswith("out-0003.png: ")
    assert kept("in.npy", "out-%04d.png").startswith("out-0003.png: ")
    assert made("in.npy", "out.png", frames="1-2") == ["out-0001.png", "out-0002.png"]
    assert made("in.npy", "%d.png", frames="4-") == ["4.png"]


def test_a_write_protected_or_retouched_output_is_kept():
    made(photograph("in.dng", scene()), "out.tif")
    os.chmod("out.tif", 0o444)
    assert "write-protected" in kept("in.dng", "out.tif")
    made("in.dng", "out.tif", overwrite=True)
    os.chmod("out.tif", 0o644)
    tifffile.memmap("out.tif")[5, 5] = 0
    assert "was changed" in kept("in.dng", "out.tif")


def test_overwrite_spares_the_input_and_a_cameras_raw():
    write_png("in.png", noise(12, 16))
    assert "is the input" in kept("in.png", "./in.png", overwrite=True)
    assert "is a camera raw" in kept("in.png", photograph("second.tif", scene()), overwrite=True)


def test_a_simulated_mosaic_is_replaced_by_another_but_not_by_a_wildcard():
    for name in "a.png", "b.png", "b.png":
        save_picture(name, Picture.of(noise(12, 16)))
    assert "second input" in kept("a.png", "b.png")


@pytest.mark.slow
def test_the_preview_of_info_follows_the_rule():
    for name in "a.png", "b.png":
        write_png(name, noise(12, 16))
    assert "--overwrite" in refused("info", "--preview", "a.png", "b.png")
    run("info", "--preview", "a.png", "b.png", "--overwrite")


def test_a_dump_of_three_frames_is_not_taken_for_the_picture_of_one():
    noise(12, 16).tofile("a.raw")
    noise(3, 12, 16, seed=1).tofile("b.raw")
    assert "may be an original" in kept("a.raw", "b.raw")


def test_an_npy_that_was_edited_in_place_is_kept():
    made(photograph("in.dng", scene()), "out.npy")
    if not (hasattr(os, "getxattr") and os.listxattr("out.npy")):
        pytest.skip("needs extended attributes")
    np.load("out.npy", mmap_mode="r+")[5, 5] = 0
    assert "was changed" in kept("in.dng", "out.npy")


def test_a_rerun_clears_what_a_killed_run_left():
    Path(".demosaic-0123456789abcdef.part").write_bytes(b"half")
    run(photograph("in.dng", scene()), "out.png", "-m", "bilinear")
    assert sorted(os.listdir()) == ["in.dng", "out.png"]
