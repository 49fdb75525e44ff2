"""Shows where the time goes, by timing ever larger parts of three jobs."""

import os
import sys
from pathlib import Path

from inputs import night_dng
from measure import DEMOSAIC, interleaved
from tables import Table

# The package loads its modules when one of its functions is first named.
IMPORTS = [sys.executable, "-c", "from demosaic import convert"]


def _parts_of(source, output, *flags):
    # So small a crop would otherwise run on numpy, and leave out the cost of loading the compiled code.
    crop = ["--crop", "64x64", "--engine", "compiled"]
    return {
        "Python and imports": IMPORTS,
        "A tiny crop": [*DEMOSAIC, source, output, *crop, *flags],
        "All pixels, discarded": [*DEMOSAIC, source, os.devnull, "--format", "raw", "--depth", 8, *flags],
        "The whole job": [*DEMOSAIC, source, output, *flags],
    }


def breakdown(truth, options):
    jobs = {"24 MP DNG to PNG": ("24.dng", "part.png")}
    if options.camera_file:
        jobs["Camera file to JPEG"] = options.camera_file, "part.jpg"
    jobs["Night scene to JPEG with `--photo`"] = night_dng(truth), "part.jpg", "--photo"
    rows = {}
    for label, (source, output, *flags) in jobs.items():
        parts = _parts_of(source, output, *flags)
        timings = interleaved(parts, options.runs, dict.fromkeys(parts, Path(output)))
        rows[label] = [f"{each.wall:.2f}" for each in timings.values()]
    return Table("Where the time goes", list(parts), rows)
