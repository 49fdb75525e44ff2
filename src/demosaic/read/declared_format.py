"""Applies `--pixel-format` to an array or a picture file, which holds either samples or a camera's rows of bytes."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import InputError, warn
from demosaic.core.frame import Frame, Source
from demosaic.core.pixel_formats import PLAIN, PixelFormat
from demosaic.core.white import assumed_white
from demosaic.options import Options
from demosaic.read.dump.advice import likelier_format_of_bytes
from demosaic.read.dump.packing import unpack

# Drivers pad each row to a multiple of at least 16 bytes, and of at most 256.
_LEAST_ALIGNMENT, _MOST_PADDING = 16, 256


def _layout(options: Options) -> PixelFormat:
    assert options.pixel_format
    return options.pixel_format.in_byte_order(options.byte_order)


def _are_rows_of_bytes(stored: NDArray, layout: PixelFormat) -> bool:
    """Returns whether the array holds a camera's raw bytes. Wider types hold samples that are already unpacked."""
    return stored.dtype == np.uint8 and layout.group != (1, 1)


def _check_size(stored: NDArray, size: tuple[int, int], layout: PixelFormat) -> None:
    (width, height), (rows, length), are_bytes = size, stored.shape, _are_rows_of_bytes(stored, layout)
    if rows != height or not 0 <= length - (layout.bytes_for(width) if are_bytes else width) < _MOST_PADDING:
        held = f"{rows} rows of {length} {'bytes' if are_bytes else 'samples'}"
        raise InputError(f"holds {held}, which does not fit --size {width}x{height} in {layout}")


def _check_not_padded(rows: NDArray, layout: PixelFormat) -> None:
    (pixels, group_bytes), (height, length) = layout.group, rows.shape
    used = int(np.flatnonzero(rows.max(axis=0)).max(initial=-1)) + 1
    ends_in_zeros = length % _LEAST_ALIGNMENT == 0 and group_bytes < length - used < min(_MOST_PADDING, used)
    if length % group_bytes or ends_in_zeros:
        groups = min(-(-used // group_bytes), length // group_bytes) if ends_in_zeros else length // group_bytes
        raise InputError(
            f"its rows of {length} bytes seem to end in padding; give the picture's size, perhaps "
            f"--size {groups * pixels}x{height}"
        )


def check_fits(stored: NDArray, options: Options) -> None:
    """Raises an `InputError` unless the declared format and size fit one stored frame."""
    layout = _layout(options)
    are_bytes = _are_rows_of_bytes(stored, layout)
    if are_bytes and likelier_format_of_bytes(stored, layout, ["u8"]):
        raise InputError(f"holds 8-bit samples, not the bytes of {layout}; name only their --pattern")
    if isinstance(options.size, tuple):
        _check_size(stored, options.size, layout)
    elif are_bytes:
        _check_not_padded(stored, layout)


def samples_in(stored: NDArray, options: Options) -> NDArray:
    """Returns the unpacked samples, without row padding, of a frame or a stack that has passed `check_fits`."""
    layout, width = _layout(options), options.size[0] if isinstance(options.size, tuple) else None
    if not _are_rows_of_bytes(stored, layout):
        return stored[..., :width]
    width = width or stored.shape[-1] // layout.group[1] * layout.group[0]
    rows = stored.reshape(-1, stored.shape[-1])[:, : layout.bytes_for(width)]
    return unpack(np.ascontiguousarray(rows), width, layout).reshape(*stored.shape[:-1], width)


def with_declared_format(frame: Frame, options: Options) -> Frame:
    """Returns a frame of unpacked samples with the pattern and white level that the declared format implies."""
    layout, samples = _layout(options), frame.samples
    pattern = layout.pattern.as_stored(frame.area, frame.orientation) if layout.pattern else frame.pattern
    if samples.dtype.kind == "f":
        is_stated = frame.white or assumed_white(samples) == 1
    else:
        # Software that expands a compressed format chooses its own range, so the format's white level does not apply.
        is_stated = layout.bits > 8 * samples.dtype.itemsize or (layout.packing != PLAIN and layout.bits == 16)
    return replace(frame, pattern=pattern, white=frame.white if is_stated else layout.white)


def in_declared_format(source: Source, options: Options) -> Source:
    """Returns the source with `--pixel-format` applied to each frame. It is for files that have a header."""

    def frames(first: int) -> Iterator[Frame]:
        checked = None
        for frame in source.frames(first):
            stored = frame.samples
            if frame.camera:
                warn("a pixel format has no effect: a camera's raw file states its own")
                yield frame
                continue
            if checked != (stored.shape, stored.dtype):
                check_fits(stored, options)
                checked = stored.shape, stored.dtype
            yield with_declared_format(replace(frame, samples=samples_in(stored, options)), options)

    return replace(source, frames=frames)
