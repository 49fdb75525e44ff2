"""Runs LibRaw's and RawTherapee's methods as candidates. Each gets a DNG of the same mosaic, and only demosaics it."""

import io
import os
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import InputError, UsageError, reason_of
from demosaic.core.spaces import SRGB
from demosaic.core.text import printable
from demosaic.evaluate.scoring.metrics import at_depth_of
from demosaic.evaluate.scoring.protocol import TestCase
from demosaic.read.truth import read_rgb
from demosaic.write import simulated_dng

RAWTHERAPEE = "rawtherapee-cli"
_FULL = np.zeros(1, np.uint16)
_WHITE = 65535
_RAWTHERAPEE_SIDE = 256
# This profile applies nothing but the demosaicking method and the conversion to sRGB.
RAWTHERAPEE_PROFILE = """[Version]
Version=349
[RAW Bayer]
Method={method}
Border=0
CcSteps=0
LMMSEIterations=0
[PostDemosaicSharpening]
Enabled=false
[Color Management]
InputProfile=(camera)
OutputProfile=No ICM: sRGB output
"""


def _as_dng(case: TestCase) -> bytes:
    """Encodes the mosaic as a DNG. A bare one is scaled to the programs' 16 bits, which clips its noise."""
    frame, stream = case.frame, io.BytesIO()
    simulated_dng.write(stream, frame if frame.camera else replace(frame, samples=at_depth_of(_FULL, frame.samples)))
    return stream.getvalue()


def _libraw(algorithm: str, case: TestCase) -> NDArray:
    import rawpy

    try:
        with rawpy.imread(io.BytesIO(_as_dng(case))) as raw:
            linear = raw.postprocess(
                demosaic_algorithm=rawpy.DemosaicAlgorithm[algorithm.upper()],
                dcb_enhance=True,
                dcb_iterations=2,
                use_camera_wb=True,
                output_color=rawpy.ColorSpace.sRGB if case.sensor.camera else rawpy.ColorSpace.raw,
                gamma=(1, 1),
                no_auto_bright=True,
                adjust_maximum_thr=0,
                output_bps=16,
            )
    except rawpy.LibRawError as error:
        raise InputError(f"LibRaw refuses the mosaic ({type(error).__name__}); it needs 22 x 22 pixels") from None
    return at_depth_of(case.truth, SRGB.transfer.encode(linear / _WHITE) if case.sensor.camera else linear)


def _rawtherapee(method: str, case: TestCase) -> NDArray:
    try:
        with tempfile.TemporaryDirectory() as folder:
            source, profile, output = (Path(folder, name) for name in ("in.dng", "neutral.pp3", "out.tif"))
            source.write_bytes(_as_dng(case))
            profile.write_text(RAWTHERAPEE_PROFILE.format(method=method))
            # A temporary settings folder keeps the user's preferences out of the result, and leaves them untouched.
            environment = os.environ | {"RT_SETTINGS": folder, "RT_CACHE": folder}
            command = [RAWTHERAPEE, "-q", "-Y", "-o", str(output), "-p", str(profile), "-t", "-b16", "-c", str(source)]
            done = subprocess.run(command, env=environment, stdin=subprocess.DEVNULL, capture_output=True)
            if done.returncode and min(case.frame.samples.shape) < _RAWTHERAPEE_SIDE:
                raise InputError(
                    f"RawTherapee refuses so small a picture; {_RAWTHERAPEE_SIDE} pixels a side are enough"
                )
            if done.returncode or not output.exists():
                said = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
                raise InputError(f"{RAWTHERAPEE} ended with status {done.returncode}: {printable(said)}")
            encoded = read_rgb(str(output))
    except OSError as error:
        raise InputError(f"cannot run {RAWTHERAPEE}: {reason_of(error)}") from None
    return at_depth_of(case.truth, encoded if case.sensor.camera else SRGB.transfer.decode(encoded / _WHITE))


PEERS: dict[str, Callable[[TestCase], NDArray]] = {
    **{f"libraw-{name}": partial(_libraw, name) for name in ("ahd", "dcb", "dht", "vng", "ppg")},
    **{f"rawtherapee-{name}": partial(_rawtherapee, name) for name in ("amaze", "rcd", "lmmse")},
}


def program_of(name: str) -> str:
    """Returns the name and version of the program that runs a peer. Raises UsageError if it is not installed."""
    if name.startswith("libraw"):
        import rawpy

        return "LibRaw " + ".".join(map(str, rawpy.libraw_version))
    if not shutil.which(RAWTHERAPEE):
        raise UsageError(f"{name} needs {RAWTHERAPEE}, which is not installed")
    said = subprocess.run([RAWTHERAPEE, "--version"], stdin=subprocess.DEVNULL, capture_output=True).stdout
    return printable(said.decode(errors="replace").partition("\n")[0].removesuffix(", command line."))
