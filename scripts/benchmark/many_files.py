"""Times batches, start-up and streams of frames."""

import os
import shlex
import shutil
import sys

import numpy as np
from measure import CONTESTANT, DEMOSAIC, installed, interleaved
from PIL import Image
from single_files import AS_FAST_AS_RCD, RCD, rawtherapee
from tables import Table, speeds, timing_table

import demosaic
from demosaic.engine.tiles import available_cores

RAWS, CARD, DISTINCT_FRAMES, REPEATS = 8, 12, 30, 8
STREAM_METHODS = "bilinear", "fast", "gbtf", "balanced"


def _folder(name, source, count):
    os.mkdir(name)
    for number in range(count):
        os.link(source, f"{name}/{number}{os.path.splitext(source)[1]}")
    return name


def card(_, options):
    os.mkdir("jpegs")
    source = shutil.copy(options.camera_file, ".") if options.camera_file else "24.dng"
    folder = _folder("card", source, CARD)
    commands = {"demosaic batch": [*DEMOSAIC, "batch", folder, "-o", "jpegs", "--format", "jpg", "--overwrite"]}
    if installed("rawtherapee-cli"):
        commands[RCD] = rawtherapee(folder, "jpegs", "jpg", "RCD")
    timings = interleaved(commands, options.runs)
    return timing_table("A card of twelve files to JPEG", timings).with_ratios(AS_FAST_AS_RCD, speeds(timings, RCD))


def batch(truth, options):
    Image.fromarray(demosaic.simulate(truth[:96, :128])).save("small.png")
    os.mkdir("out")
    command, small = [*DEMOSAIC, "batch", "-o", "out", "--overwrite"], ["-p", "RGGB", "-j", 1]
    commands = {
        "raws": [*command, _folder("raws", "24.dng", RAWS)],
        "again": [*DEMOSAIC, "batch", "-o", "out", "raws"],
        "hundred": [*command, _folder("hundred", "small.png", 100), *small],
        "thousand": [*command, _folder("thousand", "small.png", 1000), *small],
    }
    raws, again, hundred, thousand = interleaved(commands, options.runs).values()
    starts = {"help": [*DEMOSAIC, "--help"], "click": [sys.executable, "-c", "import click"]}
    our_help, click_alone = interleaved(starts, 5 * options.runs).values()
    figures = {
        f"Use of the cores by a batch of {RAWS} raws of 24 MP": f"{raws.cpu / raws.wall / available_cores():.0%}",
        "Time to run that finished batch again, as a share of its first run": f"{again.wall / raws.wall:.0%}",
        "Memory for 1,000 small files, divided by the memory for 100": f"{thousand.peak / hundred.peak:.2f}",
        "Time of `demosaic --help`, divided by that of importing click": f"{our_help.wall / click_alone.wall:.1f}",
    }
    return Table("Batches and start-up", ["Result"], {label: [figure] for label, figure in figures.items()})


def _frame_rates(truth, width, height, runs):
    shifts = range(0, 8 * DISTINCT_FRAMES, 8)
    np.array([demosaic.simulate(truth[by:, by:][:height, :width]) for by in shifts]).tofile("frames.raw")
    geometry = ["--size", f"{width}x{height}", "--pixel-format", "bayer_rggb8", "--format", "raw"]
    filters = {method: [*DEMOSAIC, "-", "-", "-m", method, *geometry] for method in STREAM_METHODS}
    if installed("cv2"):
        filters["OpenCV edge-aware"] = [*CONTESTANT, "opencv_stream", width, height]
    lines = {
        name: f"cat {'frames.raw ' * REPEATS} | {shlex.join(map(str, words))} | cat > /dev/null"
        for name, words in filters.items()
    }
    timings = interleaved({name: ["bash", "-o", "pipefail", "-c", line] for name, line in lines.items()}, runs)
    return {name: f"{DISTINCT_FRAMES * REPEATS / each.wall:.0f}" for name, each in timings.items()}


def stream(truth, options):
    small, large = (_frame_rates(truth, *size, options.runs) for size in ((1920, 1080), (3840, 2160)))
    return Table("Streams", list(small), {"1080p": list(small.values()), "4K": list(large.values())})
