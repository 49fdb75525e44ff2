"""Times demosaic and the other programs that are installed, and prints the tables of docs/performance.md."""

import argparse
import contextlib
import tempfile
from pathlib import Path

from arrays import interpolation, loop, tensors
from breakdown import breakdown
from bursts import burst
from inputs import patchwork, write_dng
from many_files import batch, card, stream
from photographs import photo, small
from single_files import classics, files, png, scale
from steps import steps

from demosaic.engine.tiles import available_cores

# Each part returns one table. They are listed in the order of the page.
PARTS = {
    part.__name__: part
    for part in (
        png,
        scale,
        files,
        card,
        photo,
        small,
        burst,
        steps,
        interpolation,
        classics,
        stream,
        loop,
        tensors,
        batch,
        breakdown,
    )
}
DRAWN = Path(__file__).resolve().parents[2] / "sample_data" / "truth"


def absolute(text):
    return Path(text).resolve()


def main():
    parser = argparse.ArgumentParser(description=__doc__, epilog="It needs a POSIX system.")
    parser.add_argument("--pictures", type=absolute, default=DRAWN, help="folder of 8-bit photographs")
    parser.add_argument("--camera-file", type=absolute, help="a raw file from a real camera")
    parser.add_argument("--runs", type=int, default=3, help="how often each command is timed")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS), help="make only these tables")
    parser.add_argument("--page", type=absolute, help="also replace the tables in this copy of docs/performance.md")
    parser.add_argument("--plot", type=absolute, help="write quality against time as SVG")
    options = parser.parse_args()
    if not options.pictures.is_dir() or options.pictures == DRAWN:
        print("No folder of photographs: using the drawn samples, which compress unlike real pictures.")
        options.pictures = DRAWN
    if not (options.camera_file and options.camera_file.is_file()):
        print("No camera file: the rows that need one are left out.")
        options.camera_file = None
    truth = patchwork(options.pictures)
    print(f"{available_cores()} cores; median of {options.runs} interleaved runs, ± half their range.")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        write_dng("24.dng", truth)
        for name in options.only:
            table = PARTS[name](truth, options)
            print(f"\n## {table.title}\n\n{table.markdown()}", end="", flush=True)
            if options.page:
                table.replace_in(options.page)


if __name__ == "__main__":
    main()
