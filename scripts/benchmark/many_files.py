"""Folders and streams."""

import os
import shlex

import numpy as np
from measure import CONTESTANT, DEMOSAIC, TIMING_HEADINGS, interleaved, print_ratio, print_table, print_timings
from PIL import Image
from single_files import installed

import demosaic
from demosaic.engine.tiles import available_cores

RAWS, FRAMES = 8, 150


def _folder(name, source, count):
    os.mkdir(name)
    for number in range(count):
        os.link(source, f"{name}/{number}{os.path.splitext(source)[1]}")
    return name


def batch(truth, options):
    Image.fromarray(demosaic.simulate(truth[:96, :128])).save("small.png")
    os.mkdir("out")
    command, small = [*DEMOSAIC, "batch", "-o", "out", "--overwrite"], ["-p", "RGGB", "-j", 1]
    commands = {
        f"{RAWS} raws of 24 MP": [*command, _folder("raws", "24.dng", RAWS)],
        "100 small mosaics": [*command, _folder("hundred", "small.png", 100), *small],
        "1,000 small mosaics": [*command, _folder("thousand", "small.png", 1000), *small],
        "the same 1,000 in a bare loop": [*CONTESTANT, "convert_each", "thousand", "out"],
    }
    timings = interleaved(commands, options.runs)
    print_timings("Batches", timings)
    raws, _, thousand, bare = timings.values()
    print(f"- cores busy on raws: {raws.cpu / raws.wall / available_cores():.0%}")
    print(f"- ms a small file beyond the work itself: {thousand.wall - bare.wall:.2f}")
    print_ratio("memory, 1,000 over 100", timings, "1,000 small mosaics", "100 small mosaics", "peak")


def stream(truth, options):
    frames = [demosaic.simulate(truth[8 * number :, 8 * number :][:1080, :1920]) for number in range(FRAMES)]
    np.array(frames).tofile("frames.raw")
    geometry = ["--size", "1920x1080", "--pixel-format", "bayer_rggb8", "--format", "raw"]
    filters = {method: [*DEMOSAIC, "-", "-", "-m", method, *geometry] for method in ("fast", "bilinear")}
    if installed("cv2"):
        filters["OpenCV edge-aware"] = [*CONTESTANT, "opencv_stream", 1920, 1080]
    lines = {
        name: f"cat frames.raw | {shlex.join(map(str, words))} | cat > /dev/null" for name, words in filters.items()
    }
    timings = interleaved({name: ["bash", "-o", "pipefail", "-c", line] for name, line in lines.items()}, options.runs)
    rows = {name: [*each.cells(), f"{FRAMES / each.wall:.1f}"] for name, each in timings.items()}
    print_table(
        f"{FRAMES} frames of 1080p between two pipes, with start-up", [*TIMING_HEADINGS, "frames a second"], rows
    )
    print_ratio("fast over OpenCV", timings, "fast", "OpenCV edge-aware")
