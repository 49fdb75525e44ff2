"""One picture at a time: from file to file, every method, ten times the size, and start-up."""

import sys
from pathlib import Path

import numpy as np
from contestants import DCRAW_EMU
from inputs import HEADLINE, write_dng
from measure import (
    CONTESTANT,
    DEMOSAIC,
    TIMING_HEADINGS,
    installed,
    interleaved,
    print_ratio,
    print_table,
    print_timings,
)

import demosaic
from demosaic.evaluate.figures.svg import quality_against_time
from demosaic.evaluate.scoring.peers import RAWTHERAPEE_PROFILE
from demosaic.methods.registry import BUILT_IN
from demosaic.read.truth import read_rgb

FIRST_RUN = "balanced, the very first run"


def _peers(source, suffix):
    """In each command, `{}` stands for its output."""
    peers = {"rawpy AHD + imageio": [*CONTESTANT, "rawpy_ahd", source, "{}"]}
    if installed("dcraw_emu"):
        if suffix == "png":
            peers["dcraw_emu AHD + Pillow"] = [*CONTESTANT, "dcraw_emu_png", "default", source, "{}"]
            peers["dcraw_emu AHD + libpng at its fastest"] = [*CONTESTANT, "dcraw_emu_png", "fast", source, "{}"]
        else:
            peers["dcraw_emu AHD"] = [*DCRAW_EMU, "-T", "-6", "-Z", "{}", source]
    for method in ("AMaZE", "RCD") * installed("rawtherapee-cli"):
        Path(profile := f"{method}.pp3").write_text(RAWTHERAPEE_PROFILE.format(method=method.lower()))
        kind = ["-n", "-b8"] if suffix == "png" else ["-t", "-b16"]
        peers[f"RawTherapee {method}"] = ["rawtherapee-cli", "-q", "-Y", "-o", "{}", "-p", profile, *kind, "-c", source]
    return peers


def _cpsnr(truth, result):
    return demosaic.score(truth if result.itemsize == 1 else truth * np.uint16(257), result).cpsnr


def _from_file_to_file(title, source, suffix, methods, truth, runs):
    peers = _peers(source, suffix)
    commands = {method: [*DEMOSAIC, source, "{}", "-m", method] for method in methods}
    # With no cache, all machine code is compiled anew.
    commands |= {FIRST_RUN: ["env", "DEMOSAIC_CACHE=", *commands["balanced"]]} | peers
    outputs = {name: Path(f"{index}.{suffix}") for index, name in enumerate(commands)}
    lines = {name: [outputs[name] if word == "{}" else word for word in commands[name]] for name in commands}
    timings = interleaved(lines, runs, outputs)
    sizes = {name: path.stat().st_size / 1e6 for name, path in outputs.items()}
    scores = {} if truth is None else {name: _cpsnr(truth, read_rgb(str(path))) for name, path in outputs.items()}
    rows = {
        name: [*timings[name].cells(), f"{sizes[name]:.1f}", *[f"{scores.get(name, 0):.2f}"] * bool(scores)]
        for name in commands
    }
    print_table(title, [*TIMING_HEADINGS, "MB", *["CPSNR"] * bool(scores)], rows)
    fastest = min(peers, key=lambda name: timings[name].wall)
    for method in (*HEADLINE, FIRST_RUN):
        for peer in dict.fromkeys([fastest, "RawTherapee RCD", "rawpy AHD + imageio"]):
            if peer in timings:
                size = sizes[method] / sizes[peer] - 1
                print_ratio(f"{peer} over {method} (file {size:+.1%})", timings, peer, method)
    for path in outputs.values():
        path.unlink()
    return {name: (timings[name].wall, score) for name, score in scores.items()}, frozenset(peers)


def png(truth, options):
    methods = "fast", *HEADLINE, "best"
    points, peers = _from_file_to_file("24 MP DNG to 8-bit PNG", "24.dng", "png", methods, truth, options.runs)
    if options.plot:
        options.plot.write_text(quality_against_time(points, "Seconds from a 24 MP DNG to a PNG", peers))


def tiff(truth, options):
    _from_file_to_file("24 MP DNG to 16-bit TIFF", "24.dng", "tif", HEADLINE, truth, options.runs)


def camera(_, options):
    if not (options.camera_file and options.camera_file.is_file()):
        print("\n- no --camera-file, so that part is left out")
        return
    for suffix, kind in ("png", "8-bit PNG"), ("tif", "16-bit TIFF"):
        _from_file_to_file(
            f"{options.camera_file.name} to {kind}", options.camera_file, suffix, HEADLINE, None, options.runs
        )


def methods(truth, options):
    np.save("mosaic.npy", demosaic.simulate(truth))
    command = [*DEMOSAIC, "mosaic.npy", "out.npy", "-p", "RGGB", "-m"]
    # The networks are timed with the steps, and `ari` would take minutes.
    names = [each.name for each in BUILT_IN if not each.weights and each.name != "ari"]
    timings = interleaved({name: [*command, name] for name in names}, options.runs)
    print_timings("The classic methods, 24 MP from NPY to NPY", timings)


def scale(truth, options):
    write_dng("240.dng", truth, (5, 2))
    commands = {
        f"{m}, {size} MP": [*DEMOSAIC, f"{size}.dng", "out.png", "-m", m] for m in HEADLINE for size in (24, 240)
    }
    timings = interleaved(commands, options.runs)
    print_timings("Ten times the pixels, to PNG", timings)
    for method in HEADLINE:
        print_ratio(f"{method}, 240 MP over 24 MP", timings, f"{method}, 240 MP", f"{method}, 24 MP")
        beyond = (f"{timings[f'{method}, {size} MP'].peak - 2e6 * size / 2**20:.0f}" for size in (24, 240))
        print(f"- {method}, MiB beyond the mosaic: {' and '.join(beyond)}")


def start(_, options):
    commands = {"demosaic --help": [*DEMOSAIC, "--help"], "import click": [sys.executable, "-c", "import click"]}
    timings = interleaved(commands, 5 * options.runs)
    print_timings("Start-up", timings)
    print_ratio("help over click", timings, *commands)
