"""Times the conversion of one file at a time, by demosaic and by other programs."""

import zlib
from pathlib import Path

import numpy as np
from contestants import DCRAW_EMU
from inputs import write_dng
from measure import CONTESTANT, DEMOSAIC, installed, interleaved
from tables import TIMING_COLUMNS, Table, speeds, timing_table

import demosaic
from demosaic.evaluate.figures.svg import quality_against_time
from demosaic.evaluate.scoring.peers import RAWTHERAPEE_PROFILE
from demosaic.methods.registry import BUILT_IN
from demosaic.read.truth import read_rgb

HEADLINE = "alias-cancel", "balanced"
# This stands for the output's name in a command, until `_timed` fills it in.
OUTPUT = "{}"
RCD, AS_FAST_AS_RCD = "RawTherapee RCD", "Times as fast as RCD"
RAWTHERAPEE_FLAGS = {"png": ["-n", "-b8"], "tif": ["-t", "-b16"], "jpg": ["-j95", "-js3"]}


def _ours(source, methods):
    return {method: [*DEMOSAIC, source, OUTPUT, "-m", method] for method in methods}


def rawtherapee(source, output, suffix, method, corrections=""):
    """Returns the command that runs RawTherapee with every tool off, except for the `corrections` to its profile."""
    text = RAWTHERAPEE_PROFILE.format(method=method.lower()) + corrections
    Path(profile := f"{zlib.crc32(text.encode())}.pp3").write_text(text)
    return ["rawtherapee-cli", "-q", "-Y", "-o", output, "-p", profile, *RAWTHERAPEE_FLAGS[suffix], "-c", source]


def _timed(commands, suffix, runs):
    """Returns the timing of each command, and the file that each one wrote."""
    outputs = {name: Path(f"{index}.{suffix}") for index, name in enumerate(commands)}
    lines = {name: [outputs[name] if word == OUTPUT else word for word in commands[name]] for name in commands}
    return interleaved(lines, runs, outputs), outputs


def png(truth, options):
    source = "24.dng"
    ours = _ours(source, ("fast", *HEADLINE, "best"))
    ours["balanced, with an empty cache"] = ["env", "DEMOSAIC_CACHE=", *ours["balanced"]]
    peers = {"rawpy AHD + imageio": [*CONTESTANT, "rawpy_ahd", source, OUTPUT]}
    if installed("dcraw_emu"):
        peers["dcraw_emu AHD + Pillow"] = [*CONTESTANT, "dcraw_emu_png", "default", source, OUTPUT]
        peers["dcraw_emu AHD + libpng at its fastest"] = [*CONTESTANT, "dcraw_emu_png", "fast", source, OUTPUT]
    if installed("rawtherapee-cli"):
        peers |= {f"RawTherapee {method}": rawtherapee(source, OUTPUT, "png", method) for method in ("AMaZE", "RCD")}
    timings, outputs = _timed(ours | peers, "png", options.runs)
    scores = {name: demosaic.score(truth, read_rgb(str(path))).cpsnr for name, path in outputs.items()}
    if options.plot:
        points = {name: (timings[name].wall, score) for name, score in scores.items()}
        options.plot.write_text(quality_against_time(points, "Seconds from a 24 MP DNG to a PNG", frozenset(peers)))
    rows = {
        name: [*timings[name].cells(), f"{path.stat().st_size / 1e6:.1f}", f"{scores[name]:.2f}"]
        for name, path in outputs.items()
    }
    table = Table("From a 24 MP DNG to an 8-bit PNG", [*TIMING_COLUMNS, "File, MB", "CPSNR, dB"], rows)
    return table.with_ratios(AS_FAST_AS_RCD, speeds(timings, RCD))


def _contestants_for(source, suffix):
    commands = _ours(source, HEADLINE)
    if suffix != "jpg":
        commands["rawpy AHD + imageio"] = [*CONTESTANT, "rawpy_ahd", source, OUTPUT]
    if suffix == "png" and installed("dcraw_emu"):
        commands["dcraw_emu AHD"] = [*CONTESTANT, "dcraw_emu_png", "fast", source, OUTPUT]
    if suffix == "tif" and installed("dcraw_emu"):
        commands["dcraw_emu AHD"] = [*DCRAW_EMU, "-T", "-6", "-Z", OUTPUT, source]
    if installed("rawtherapee-cli"):
        commands[RCD] = rawtherapee(source, OUTPUT, suffix, "RCD")
    return commands


def files(_, options):
    jobs = {"24 MP DNG to 16-bit TIFF": ("24.dng", "tif")}
    if options.camera_file:
        kinds = {"16-bit TIFF": "tif", "PNG": "png", "JPEG": "jpg"}
        jobs |= {f"Camera file to {kind}": (options.camera_file, suffix) for kind, suffix in kinds.items()}
    columns, rows = [*HEADLINE, "rawpy AHD + imageio", "dcraw_emu AHD", RCD], {}
    for label, (source, suffix) in jobs.items():
        timings, _ = _timed(_contestants_for(source, suffix), suffix, options.runs)
        rows[label] = [f"{timings[name].wall:.2f}" if name in timings else "" for name in columns]
    return Table("Other files", columns, rows)


def classics(truth, options):
    np.save("mosaic.npy", demosaic.simulate(truth))
    command = [*DEMOSAIC, "mosaic.npy", "out.npy", "-p", "RGGB", "-m"]
    # The networks are timed in steps.py, and `ari` would take minutes.
    names = [each.name for each in BUILT_IN if not each.weights and each.name != "ari"]
    timings = interleaved({name: [*command, name] for name in names}, options.runs)
    slowest = sorted(timings, key=lambda name: -timings[name].cpu)[:3]
    return timing_table("The slowest classic methods", {name: timings[name] for name in slowest})


def scale(truth, options):
    write_dng("240.dng", truth, (5, 2))
    mosaic_mib = 240e6 * np.dtype(np.uint16).itemsize / 2**20
    rows = {}
    for method in HEADLINE:
        commands = {size: [*DEMOSAIC, f"{size}.dng", OUTPUT, "-m", method] for size in (24, 240)}
        small, large = _timed(commands, "png", options.runs)[0].values()
        rows[method] = [f"{small.wall:.2f}", f"{large.wall:.2f}", f"{large.peak - mosaic_mib:.0f}"]
    return Table(
        "Ten times the pixels", ["24 MP, wall s", "240 MP, wall s", "240 MP, peak MiB beyond the mosaic"], rows
    )
