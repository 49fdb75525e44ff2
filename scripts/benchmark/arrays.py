"""Times the Python functions: the interpolation alone, a loop of frames, and tensors."""

import tracemalloc

import numpy as np
from contestants import live_call
from measure import CONTESTANT, installed, interleaved
from tables import Table, speeds

import demosaic

METHODS = "bilinear", "fast", "gbtf", "alias-cancel", "balanced", "mlri"
ON_NUMPY = ON_ALL_CORES = "alias-cancel", "balanced"
LIVE = {
    "array": "fast on 10 bits, white-balanced and developed to sRGB",
    "packed": "The same from packed RAW10",
    "gains": "The same from an array, with a new `white_balance` and `exposure` in each call",
}
ON_TENSORS = "bilinear", "gbtf", "balanced"
TENSOR_WORK = {"plain": "No gradient", "forward": "Forward", "backward": "Forward and backward"}
OPENCV = {"OpenCV edge-aware": "_EA", "OpenCV VNG": "_VNG"}
OPENCV_BESIDE = {"bilinear": ("OpenCV bilinear", ""), "fast": ("OpenCV edge-aware", "_EA")}
CALLS = 500


def interpolation(truth, options):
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
    rows = {name: [each.cells()[0], f"{each.peak:.0f}", f"{scores[name]:.2f}"] for name, each in timings.items()}
    return Table("Interpolation alone", ["Wall, s", "Peak, MiB", "CPSNR, dB"], rows)


def _bytes_allocated_by_a_call(kind):
    call = live_call(kind)
    for _ in range(2):  # The second call still compiles the code that unpacks.
        call()
    tracemalloc.start()
    call()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak


def loop(truth, options):
    np.save("mosaic.npy", demosaic.simulate(truth[:1080, :1920]))
    commands = {"A 16 x 16 frame, which shows the overhead of a call": ["loop", "demosaic", "fast", 16, 16, 10_000]}
    for method, (peer, suffix) in OPENCV_BESIDE.items():
        commands[method] = ["loop", "demosaic", method, 1920, 1080, CALLS]
        if installed("cv2"):
            commands[peer] = ["loop", "opencv", suffix, 1920, 1080, CALLS]
    commands |= {name: ["live_loop", kind, CALLS] for kind, name in LIVE.items()}
    timings = interleaved({name: [*CONTESTANT, *words] for name, words in commands.items()}, options.runs)
    allocated = {name: f"{_bytes_allocated_by_a_call(kind) / 1e3:.0f}" for kind, name in LIVE.items()}
    rows = {name: [f"{each.wall * 1e3:.2f}", allocated.get(name, "")] for name, each in timings.items()}
    beside = {method: speeds(timings, peer)[method] for method, (peer, _) in OPENCV_BESIDE.items() if peer in timings}
    table = Table("A live loop", ["Milliseconds", "KB allocated"], rows).with_ratios("Times as fast as OpenCV", beside)
    developed = {name: timings[name].wall / timings["fast"].wall for name in LIVE.values()}
    return table.with_ratios("Times as long as `fast`", developed)


def tensors(truth, options):
    np.save("mosaic.npy", demosaic.simulate(truth[:1080, :1920]))
    methods = {method: method for method in ON_TENSORS if installed("torch")}
    methods |= {"kornia bilinear": "kornia"} if installed("kornia") else {}
    commands = {
        (name, work): [*CONTESTANT, "tensor_loop", method, work]
        for name, method in methods.items()
        for work in TENSOR_WORK
    }
    timings = interleaved(commands, options.runs)
    rows = {name: [f"{timings[name, work].wall * 1e3:.1f}" for work in TENSOR_WORK] for name in methods}
    return Table("Tensors", list(TENSOR_WORK.values()), rows)
