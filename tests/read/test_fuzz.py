"""Runs every parser on files that are truncated, have flipped bytes, or hold huge counts."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile
from support import noise, scene, write_png
from support.astronomy import write_fits, write_ser
from support.dng import XYZ_TO_SRGB, gain_map, opcode_list, photograph
from support.xisf import keyword, write_xisf

pytestmark = pytest.mark.slow

MOSAIC = noise(12, 16, dtype=np.uint16)
ROUNDS = os.environ.get("DEMOSAIC_FUZZ_ROUNDS", "600")
PHONE = {
    "list_2": opcode_list(gain_map((0, 0, 12, 16), [[1, 2], [2, 1]], pitch=2), (1, bytes(8))),
    "active_area": (0, 0, 12, 16),
    "crop_origin": (1, 1),
    "crop_size": (12, 8),
    "black_by_row": range(12),
    "baseline_exposure": 0.5,
    "second_matrix": XYZ_TO_SRGB,
    "second_illuminant": 17,
}
MAKERS = {
    "phone.dng": lambda name: photograph(name, scene(12, 16), **PHONE),
    "xy.dng": lambda name: photograph(
        name, scene(12, 16), neutral=None, white_xy=(0.35, 0.36), linearization=range(0, 640, 20), **PHONE
    ),
    "tiled.dng": lambda name: photograph(
        name, scene(12, 16), storage={"tile": (16, 16), "compression": "zlib", "bigtiff": True}
    ),
    "pages.tif": lambda name: tifffile.imwrite(name, np.stack([MOSAIC] * 2), extratags=[(271, "s", 0, "Maker", True)]),
    "grey.png": lambda name: write_png(name, MOSAIC),
    "binary.pgm": lambda name: Path(name).write_bytes(b"P5\n# note\n16 12\n65535\n" + MOSAIC.tobytes()),
    "text.pgm": lambda name: np.savetxt(name, MOSAIC, "%d", header="P2 16 12 65535", comments=""),
    "float.npy": lambda name: np.save(name, MOSAIC.astype(np.float32)),
    "video.ser": lambda name: write_ser(name, np.stack([MOSAIC] * 2)),
    "sky.fits": lambda name: write_fits(name, MOSAIC, BAYERPAT="RGGB", XBAYROFF=1, ROWORDER="BOTTOM-UP"),
    "plain.xisf": lambda name: write_xisf(name, MOSAIC, children=keyword("BAYERPAT", "'RGGB'")),
    "lz4.xisf": lambda name: write_xisf(name, MOSAIC, "lz4", shuffled=True),
    "zstd.xisf": lambda name: write_xisf(name, MOSAIC.astype("f4"), "zstd", bounds="0:65535"),
    "dump.raw": lambda name: Path(name).write_bytes(MOSAIC.tobytes()),
}


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on memory")
@pytest.mark.parametrize("name", MAKERS)
def test_damage_gives_a_result_or_a_clean_error(name):
    MAKERS[name](name)
    settings = [] if name.endswith(".dng") else ["pattern=RGGB"]
    settings += ["size=24x12", "pixel_format=raw10", "stride=32"] * name.endswith(".raw")
    command = [sys.executable, "-P", Path(__file__).parents[1] / "support" / "fuzzer.py", name, ROUNDS, *settings]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"})
    assert (done.returncode, done.stdout) == (0, ""), done.stdout + done.stderr[-500:]
