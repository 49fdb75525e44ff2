"""Turns the analysis of a dump's bytes into messages: for `--size auto`, for unknown files and for wrong options."""

import io
from contextlib import suppress
from typing import BinaryIO

from numpy.typing import NDArray

from demosaic.core.errors import InputError, warn
from demosaic.core.pixel_formats import PixelFormat
from demosaic.core.text import counted
from demosaic.options import Options
from demosaic.read.dump.guess import LayoutGuess, guess_layout
from demosaic.read.dump.rows import Cost, Rows
from demosaic.read.dump.stride import likelier_width
from demosaic.read.kinds import check_supported, kind_of

# Formats that take the same number of bytes, by `PixelFormat.group`. A file's size cannot tell them apart.
_LOOKALIKES = {
    (1, 1): "u8 pisp_comp1",
    (8, 8): "u8 pisp_comp1",
    (1, 2): "u16le u16be",
    (1, 3): "u24le u24be",
    (1, 4): "u32le u32be",
    (4, 5): "raw10 10p",
    (2, 3): "raw12 12p 12Packed",
    (4, 7): "raw14 14p",
}
_REMEDIES = {
    "u8": "a byte for each, --pixel-format u8 (or SRGGB8 and the like)",
    "pisp_comp1": "the Raspberry Pi 5's compression, --pixel-format RGGB_PISP_COMP1 (or another phase)",
    **dict.fromkeys(("u16le", "u24le", "u32le"), "--byte-order little"),
    **dict.fromkeys(("u16be", "u24be", "u32be"), "--byte-order big"),
    "raw10": "MIPI packing, --pixel-format raw10 (or SRGGB10P and the like)",
    "raw12": "MIPI packing, --pixel-format raw12 (or SRGGB12P and the like)",
    "raw14": "MIPI packing, --pixel-format raw14 (or SRGGB14P and the like)",
    "12Packed": "--pixel-format 12Packed or 10Packed (or BayerRG12Packed and the like)",
}
# Another format must have a `Cost` this much lower, in bits per sample, to cast doubt on the declared one.
_CLEARLY_BETTER = 0.6
# This number of bytes is a multiple of every format's group size.
_WHOLE_GROUPS = 840


def _described(guess: LayoutGuess) -> str:
    frames = f" ({counted(guess.frame_count, 'frame')})" if guess.frame_count > 1 else ""
    return f"{guess}{frames}" + (f". This is unsure: {'; '.join(guess.uncertainties)}" if guess.uncertainties else "")


def with_found_layout(stream: BinaryIO, options: Options) -> Options:
    """Returns the options with `--size auto` replaced by the size and layout that are guessed from the bytes."""
    if not options.offset:
        check_supported(stream)
    if not (guess := guess_layout(stream, options)):
        raise InputError("cannot tell its size, as its bytes show no picture; give --size WxH and --pixel-format")
    warn(f"using {_described(guess)}")
    return guess.applied_to(options)


def unknown_file(stream: BinaryIO, options: Options | None = None) -> InputError:
    """Returns the error for a file of no known format, with a guess at its layout if it looks like a dump."""
    check_supported(stream)
    guess = guess_layout(stream, options or Options())
    advice = "For a headerless dump, give --size WxH and --pixel-format"
    return InputError(
        "not an image of a known kind (camera raw, PNG, TIFF, PGM, NPY, FITS, XISF, SER), or its header is damaged. "
        + (f"{advice}; it looks like {_described(guess)}" if guess else advice)
    )


def check_is_headerless(stream: BinaryIO) -> None:
    """Refuses `--size` for a file that has a header, so that the error blames the option and not the file."""
    kind = None
    with suppress(InputError):  # A dump may begin like a TIFF by chance.
        kind = kind_of(stream)
    if kind:
        raise InputError(
            f"--size is for headerless dumps, and this {kind} file states its own size; leave the option out. "
            "It does not resize, but --crop takes a part, and --method superpixel halves each side"
        )
    check_supported(stream)


def warn_if_header(first_frame: bytes) -> None:
    """Warns if a pipe begins with a header. This is no error: it may be chance, and a pipe's length is unknown."""
    try:
        check_is_headerless(io.BytesIO(first_frame))
    except InputError as error:
        warn(error.cause)


def warn_if_wrong_size(samples: NDArray) -> None:
    """Warns if adjacent rows do not match at this size, but would at another size with the same number of samples."""
    if width := likelier_width(samples):
        height = samples.size // width
        swapped = "; the width comes first" if (width, height) == samples.shape else ""
        warn(f"its rows do not line up at this size, but do with --size {width}x{height}{swapped}")


def _likelier_format(rows: Rows, length: int, own: PixelFormat, rivals: list[PixelFormat]) -> PixelFormat | None:
    """Returns the format in `rivals` that makes a picture of rows that are noise in the format `own`, or None.

    Only the first `length` bytes of each row are examined.
    """
    triples = rows.triples(16, length)
    costs, own_cost = {rival: Cost.of(triples, rival) for rival in rivals}, Cost.of(triples, own)
    best = min(rivals, key=lambda rival: costs[rival].per_byte)
    gain = own_cost.per_byte - costs[best].per_byte
    is_likelier = gain > _CLEARLY_BETTER * own_cost.samples_per_byte and (costs[best].saving > 0.15 or gain > 1)
    return best if is_likelier else None


def _is_large_enough(height: int, width: int) -> bool:
    return height >= 8 and width >= 32 and height * width >= 2048


def _remedy(name: str) -> str:
    return _REMEDIES.get(name, f"GenICam packing, --pixel-format {name} (or BayerRG{name} and the like)")


def check_pixel_format(
    data: bytes, start: int, stride: int, shape: tuple[int, int], own: PixelFormat, is_declared: bool
) -> None:
    """Reports a frame whose bytes are noise in the format `own`, but a picture in another format of the same size.

    A format that the user declared gets a warning, and a format that was only inferred gets an error.
    """
    (height, width), rivals = shape, list(map(PixelFormat.parse, _LOOKALIKES.get(own.group, "").split()))
    if not rivals or not _is_large_enough(height, width):
        return
    rows = Rows(io.BytesIO(data), start, stride, height)
    if likelier := _likelier_format(rows, own.bytes_for(min(width, 512) // 8 * 8), own, rivals):
        cause = f"its samples look like noise when read as {own}, but not with {_remedy(likelier.name)}"
        if not is_declared:
            raise InputError(f"{cause}; --pixel-format {own} reads them so anyway")
        warn(cause)


def likelier_format_of_bytes(array: NDArray, own: PixelFormat, rivals: list[str]) -> PixelFormat | None:
    """Returns the format named in `rivals` that makes a picture of H x W bytes that are noise as `own`, or None."""
    height, length = array.shape
    if not _is_large_enough(height, length):
        return None
    rows = Rows(io.BytesIO(array.tobytes()), 0, length, height)
    return _likelier_format(rows, min(length, _WHOLE_GROUPS), own, list(map(PixelFormat.parse, rivals)))
