"""`batch --lock` and `batch -o -`."""

import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from support import largest_gap, read_png, refused, run, scene
from support.camera import shoot
from support.dng import photograph

import demosaic

PLAIN = "-m", "bilinear", "--depth", 8
NAMES = ["frames/9.dng", "frames/10.dng", "frames/11.dng"]


@pytest.fixture(autouse=True)
def _frames(_in_a_folder_of_its_own):
    """Dusk falls, and the camera's automatic balance wanders."""
    os.mkdir("frames")
    for number, name in enumerate(NAMES):
        photograph(name, scene() // (number + 2), neutral=(0.5 + number / 10, 1, 0.7))


@pytest.mark.slow
def test_lock_gives_every_file_and_every_shard_the_settings_of_the_first():
    first = demosaic.info(NAMES[0], exposure="auto", method="bilinear")
    command = "batch", "frames", "-o", "out", "--lock", "--exposure", "auto", *PLAIN
    run(*command, "--shard", "1/2"), run(*command, "--shard", "2/2")
    for name in NAMES:
        pinned = {option: first[option] for option in ("exposure", "white_balance")}
        expected = demosaic.load(name, method="bilinear", depth=8, **pinned)
        assert largest_gap(read_png(f"out/{Path(name).stem}.png"), expected) <= 1
    assert "0 done, 3 skipped" in run(*command).err
    os.remove(NAMES[0])
    assert "2 done, 0 skipped" in run(*command).err


@pytest.mark.slow
def test_lock_leaves_each_file_its_own_noise():
    os.mkdir("dusk")
    for name, electrons in ("dusk/1.dng", 20000), ("dusk/2.dng", 200):
        os.rename(shoot(scene(128, 128), gain=0.5, electrons=electrons), name)
    run("batch", "dusk", "-o", "out", "--lock", "--denoise", "auto", "-m", "fast")
    assert largest_gap(read_png("out/2.png"), demosaic.load("dusk/2.dng", denoise="auto", method="fast", depth=8)) <= 1


def test_a_stream_holds_the_pictures_in_name_order_and_names_what_it_leaves_out():
    Path("frames/1.dng").write_text("broken")
    photograph("frames/12.dng", scene(32, 32))
    done = run("batch", "frames", "-o", "-", "--format", "raw", *PLAIN, status=1)
    assert done.stdout == np.stack([demosaic.load(name, method="bilinear", depth=8) for name in NAMES]).tobytes()
    assert "frames/1.dng: " in done.err
    assert "frames/12.dng: gives 32 x 32" in done.err
    assert os.listdir() == ["frames"]


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs ffmpeg")
@pytest.mark.parametrize("output_format", ["ppm", "png", "jpeg"])
def test_ffmpeg_reads_the_stream(output_format):
    stream = run("batch", "frames", "--lock", "-o", "-", "--format", output_format, *PLAIN).stdout
    command = f"ffmpeg -v error -f {output_format}_pipe -i - -f rawvideo -pix_fmt rgb24 -".split()
    assert len(subprocess.check_output(command, input=stream)) == 3 * scene().size


@pytest.mark.parametrize("more", ["--json", "--format=tiff"])
def test_what_a_stream_cannot_do_is_refused(more):
    assert "-o -" in refused("batch", "frames", "-o", "-", more, status=2)
