"""From an array to an array: the interpolation alone, and a loop of frames."""

import tracemalloc

import numpy as np
from contestants import live_call
from measure import CONTESTANT, TIMING_HEADINGS, installed, interleaved, print_ratio, print_table

import demosaic

METHODS = "bilinear", "fast", "gbtf", "alias-cancel", "balanced", "mlri"
ON_NUMPY = ON_ALL_CORES = "alias-cancel", "balanced"
LIVE = {
    "array": "10 bits, balanced, from an array",
    "packed": "from packed RAW10",
    "gains": "with new gains in each call",
}
OPENCV = {"OpenCV edge-aware": "_EA", "OpenCV VNG": "_VNG"}


def engine(truth, options):
    np.save("mosaic.npy", demosaic.simulate(truth))
    entries = {method: ["demosaic", method, 1] for method in METHODS}
    entries |= {f"{method}, on numpy": ["demosaic", method, 1, "numpy"] for method in ON_NUMPY}
    entries |= {f"{method}, all cores": ["demosaic", method] for method in ON_ALL_CORES}
    if installed("cv2"):
        entries |= {name: ["opencv", suffix, 1] for name, suffix in OPENCV.items()}
    if installed("colour_demosaicing"):
        entries |= {"colour-demosaicing Menon": ["colour", "Menon2007"]}
    commands = {
        name: [*CONTESTANT, "interpolate", "mosaic.npy", f"{name}.npy", *which] for name, which in entries.items()
    }
    timings = interleaved(commands, options.runs)
    scores = {name: demosaic.score(truth, np.load(f"{name}.npy")).cpsnr for name in timings}
    rows = {name: [*timing.cells(), f"{scores[name]:.2f}"] for name, timing in timings.items()}
    print_table("Interpolation alone, 24 MP of 8 bits, one thread", [*TIMING_HEADINGS, "CPSNR"], rows)
    pairs = [("bilinear", "OpenCV edge-aware"), ("fast", "OpenCV edge-aware"), ("gbtf", "OpenCV VNG")]
    pairs += [(f"{method}, on numpy", method) for method in ON_NUMPY]
    pairs += [(method, f"{method}, all cores") for method in ON_ALL_CORES]
    for slower, faster in pairs:
        print_ratio(f"{slower} over {faster}", timings, slower, faster)


def _bytes_allocated_by_a_call(kind):
    call = live_call(kind)
    for _ in range(2):  # the second call compiles the unpacking
        call()
    tracemalloc.start()
    call()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak


def loop(truth, options):
    np.save("mosaic.npy", demosaic.simulate(truth[:1080, :1920]))
    commands = {
        "fast, 16 x 16": [*CONTESTANT, "loop", "demosaic", 16, 16, 10_000],
        "fast, 1080p": [*CONTESTANT, "loop", "demosaic", 1920, 1080, 200],
    }
    commands |= {name: [*CONTESTANT, "live_loop", kind, 200] for kind, name in LIVE.items()}
    if installed("cv2"):
        commands["OpenCV edge-aware, 1080p"] = [*CONTESTANT, "loop", "opencv", 1920, 1080, 200]
    timings = interleaved(commands, options.runs)
    rows = {name: [f"{each.wall * 1e6:.0f}"] for name, each in timings.items()}
    print_table("One call of a Developer with out=, one thread", ["microseconds"], rows)
    print_ratio("fast over OpenCV", timings, "fast, 1080p", "OpenCV edge-aware, 1080p")
    for kind, name in LIVE.items():
        print_ratio(f"{name} ({_bytes_allocated_by_a_call(kind)} bytes allocated)", timings, name, LIVE["array"])
