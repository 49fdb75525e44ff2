"""Commands run again over the files that they wrote in earlier releases.

Each release's folder holds what its code wrote for COMMANDS, from the three inputs beside this file.
"""

import os
import shutil
from pathlib import Path

import pytest
from support import run

pytestmark = pytest.mark.slow

FOLDER = Path(__file__).parent
DUMP = "dump.raw --size 12x8 --pixel-format SRGGB8"
COMMANDS = {
    **{
        f"o.{suffix}": f"sensor.png o.{suffix} -p RGGB" for suffix in "png tif jpg ppm npy fits raw rgb dng ser".split()
    },
    "from-dump.raw": f"{DUMP} from-dump.raw",
    "made/sensor.rgb": "batch sensor.png -o made -p RGGB --format raw",
    **{f"m.{suffix}": f"mosaic picture.png m.{suffix}" for suffix in "png tif pgm npy dng".split()},
    "chart.png": "chart chirp chart.png --size 16x16",
}
STORED = [(release, name) for release in ("0.1.0", "0.2.0") for name in COMMANDS if (FOLDER / release / name).exists()]


def stored(release, name):
    for each in "sensor.png", "picture.png", "dump.raw":
        shutil.copyfile(FOLDER / each, each)
    os.makedirs("made", exist_ok=True)
    shutil.copyfile(FOLDER / release / name, name)
    return os.stat(name).st_ino


def test_all_are_there():
    assert len(STORED) == 2 * len(COMMANDS) - len(["o.dng", "o.ser"])


@pytest.mark.parametrize(("release", "name"), STORED)
def test_a_command_replaces_its_own_output(release, name):
    before = stored(release, name)
    run(*COMMANDS[name].split())
    assert os.stat(name).st_ino != before


@pytest.mark.parametrize("suffix", ["png", "tiff", "ppm", "npy", "fits"])
def test_a_batch_skips_an_output_of_version_2(suffix):
    stored("0.2.0", f"made/sensor.{suffix}")
    assert "1 skipped" in run(*f"batch sensor.png -o made -p RGGB -m gbtf --format {suffix}".split()).err
