"""Files that earlier releases wrote, in versions 1, 2 and 3 of the provenance tag.

Each release made its mosaic with `demosaic mosaic picture.png mosaic-N.dng`. The release with version 3 then made
developed-3.png from its mosaic, with `demosaic batch -m gbtf`.
"""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import tifffile
from support import largest_gap, refused, run

import demosaic

FOLDER = Path(__file__).parent


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_mosaic_is_read_whole(version):
    path = FOLDER / f"mosaic-{version}.dng"
    facts = demosaic.info(path)
    assert (facts["pattern"], facts["black"], facts["white"]) == ("RGGB", [512], 16383)
    assert facts["white_balance"] == [2.1, 1, 1.6]
    expected = (tifffile.imread(path).astype(np.float64) - 512) / (16383 - 512)
    assert largest_gap(demosaic.load(path, method="none", depth="float"), expected) < 1e-6


def test_an_output_of_version_3_is_ours_but_out_of_date():
    os.mkdir("out")
    shutil.copyfile(FOLDER / "developed-3.png", "out/mosaic-3.png")
    for said in "1 done", "1 skipped":
        assert said in run("batch", FOLDER / "mosaic-3.dng", "-o", "out", "-m", "gbtf").err


def test_a_simulated_mosaic_of_version_3_is_ours_and_an_older_one_is_not():
    for version in 2, 3:
        shutil.copyfile(FOLDER / f"mosaic-{version}.dng", f"{version}.dng")
    assert "2.dng" in refused("mosaic", FOLDER / "picture.png", "2.dng")
    run("mosaic", FOLDER / "picture.png", "3.dng", "--pattern", "GRBG")
    assert demosaic.info("3.dng")["pattern"] == "GRBG"
