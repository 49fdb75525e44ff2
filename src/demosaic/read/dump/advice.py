"""Tells the user what a dump's bytes suggest: for `--size auto`, for an unknown file, and against a wrong format."""

import io
from typing import BinaryIO

from demosaic.core.errors import InputError, warn
from demosaic.core.pixel_formats import PixelFormat
from demosaic.core.text import counted
from demosaic.options import Options
from demosaic.read.dump.guess import Guess, guess_layout
from demosaic.read.dump.rows import Cost, Rows

# Formats that take the same number of bytes, so that a file's size cannot tell them apart.
_LOOKALIKES = {(1, 2): "u16le u16be", (4, 5): "raw10 10p", (2, 3): "raw12 12p 12Packed", (4, 7): "raw14 14p"}
_REMEDIES = {
    "u16le": "--byte-order little",
    "u16be": "--byte-order big",
    "raw10": "MIPI packing, --pixel-format raw10 (or SRGGB10P and the like)",
    "raw12": "MIPI packing, --pixel-format raw12 (or SRGGB12P and the like)",
    "raw14": "MIPI packing, --pixel-format raw14 (or SRGGB14P and the like)",
    "12Packed": "--pixel-format 12Packed or 10Packed (or BayerRG12Packed and the like)",
}
# In bits for each sample: how much cheaper another format must be to speak against the declared one.
_CLEARLY_BETTER = 0.6


def _described(guess: Guess) -> str:
    frames = f" ({counted(guess.frame_count, 'frame')})" if guess.frame_count > 1 else ""
    return f"{guess}{frames}" + (f". This is unsure: {'; '.join(guess.doubts)}" if guess.doubts else "")


def with_found_layout(stream: BinaryIO, options: Options) -> Options:
    """The options, with the size and layout that the bytes show in place of `--size auto`."""
    if not (guess := guess_layout(stream, options)):
        raise InputError("cannot tell its size, as its bytes show no picture; give --size WxH and --pixel-format")
    warn(f"using {_described(guess)}")
    return guess.applied_to(options)


def unknown_file(stream: BinaryIO) -> InputError:
    """The error for content of no known kind."""
    guess = guess_layout(stream, Options())
    advice = "For a headerless dump, give --size WxH and --pixel-format"
    return InputError(
        "not an image of a known kind (camera raw, PNG, TIFF, PGM, NPY, FITS, SER), or its header is damaged. "
        + (f"{advice}; it looks like {_described(guess)}" if guess else advice)
    )


def doubt_format(data: bytes, start: int, stride: int, shape: tuple[int, int], declared: PixelFormat) -> None:
    """Warn if a frame's bytes are noise in the declared format, and a picture in another of the same size."""
    (height, width), names = shape, _LOOKALIKES.get(declared.group, "").split()
    if not names or height < 8 or width < 32 or height * width < 2048:
        return
    triples = Rows(io.BytesIO(data), start, stride, height).triples(16, declared.bytes_for(min(width, 512) // 4 * 4))
    costs = {name: Cost.of(triples, PixelFormat.parse(name)) for name in names}
    name, own = min(names, key=lambda name: costs[name].per_byte), Cost.of(triples, declared)
    is_cheaper = own.per_byte - costs[name].per_byte > _CLEARLY_BETTER * own.samples_per_byte
    if is_cheaper and (costs[name].saving > 0.15 or own.per_byte - costs[name].per_byte > 1):
        remedy = _REMEDIES.get(name, f"GenICam packing, --pixel-format {name} (or BayerRG{name} and the like)")
        warn(f"its samples look like noise when read as {declared}, but not with {remedy}")
