"""Folders and streams."""

import os
import shlex

import numpy as np
from measure import (
    CONTESTANT,
    DEMOSAIC,
    installed,
    interleaved,
    print_ratio,
    print_table,
    print_timings,
)
from PIL import Image

import demosaic
from demosaic.engine.tiles import available_cores

RAWS, DISTINCT_FRAMES, REPEATS = 8, 30, 8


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
        "the same again, all finished": [*DEMOSAIC, "batch", "-o", "out", "raws"],
        "100 small mosaics": [*command, _folder("hundred", "small.png", 100), *small],
        "1,000 small mosaics": [*command, _folder("thousand", "small.png", 1000), *small],
        "the same 1,000 in a bare loop": [*CONTESTANT, "convert_each", "thousand", "out"],
    }
    timings = interleaved(commands, options.runs)
    print_timings("Batches", timings)
    raws, again, _, thousand, bare = timings.values()
    print(f"- a rerun over the first run: {again.wall / raws.wall:.3f}")
    print(f"- cores busy on raws: {raws.cpu / raws.wall / available_cores():.0%}")
    print(f"- ms a small file beyond the work itself: {thousand.wall - bare.wall:.2f}")
    print_ratio("memory, 1,000 over 100", timings, "1,000 small mosaics", "100 small mosaics", "peak")


def _frame_rates(truth, width, height, runs):
    shifts = range(0, 8 * DISTINCT_FRAMES, 8)
    np.array([demosaic.simulate(truth[by:, by:][:height, :width]) for by in shifts]).tofile("frames.raw")
    geometry = ["--size", f"{width}x{height}", "--pixel-format", "bayer_rggb8", "--format", "raw"]
    filters = {method: [*DEMOSAIC, "-", "-", "-m", method, *geometry] for method in ("bilinear", "fast", "balanced")}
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
    title = f"Frames a second between two pipes, over {DISTINCT_FRAMES * REPEATS} frames with start-up"
    print_table(title, ["1080p", "4K"], {name: [small[name], large[name]] for name in small})
