"""Measure demosaic beside the peers that are installed. Prints Markdown. Needs a POSIX system."""

import argparse
import contextlib
import tempfile
from pathlib import Path

import arrays
import many_files
import photographs
import single_files
import steps
from inputs import patchwork, write_dng

from demosaic.engine.tiles import available_cores

PARTS = {name: getattr(single_files, name) for name in ("png", "tiff", "camera", "methods", "scale", "start")}
PARTS |= {"jpeg": photographs.jpeg, "photo": photographs.photo}
PARTS |= {"engine": arrays.engine, "loop": arrays.loop, "steps": steps.steps}
PARTS |= {"batch": many_files.batch, "stream": many_files.stream}
DRAWN = Path(__file__).resolve().parents[2] / "sample_data" / "truth"


def absolute(text):
    return Path(text).resolve()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pictures", type=absolute, default=DRAWN, help="folder of 8-bit photographs")
    parser.add_argument("--camera-file", type=absolute, help="a raw file from a real camera")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--plot", type=absolute, help="write quality against time as SVG")
    options = parser.parse_args()
    if not options.pictures.is_dir() or options.pictures == DRAWN:
        print("No folder of photographs: using the drawn samples, which compress unlike real pictures.")
        options.pictures = DRAWN
    truth = patchwork(options.pictures)
    print(f"{available_cores()} cores; median of {options.runs} interleaved runs, ± half their range.")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        write_dng("24.dng", truth)
        for name in options.only:
            PARTS[name](truth, options)


if __name__ == "__main__":
    main()
