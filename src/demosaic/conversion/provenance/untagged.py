"""Recognises an output that bears no mark at all: a PPM, SER or headerless file without its extended attribute.

Version 0.1.0 left only such files in these formats, and so does every version on a system without attributes.
"""

import os

import numpy as np
from numpy.typing import NDArray

from demosaic.engine.picture import Picture
from demosaic.write import ppm, ser
from demosaic.write.formats import Format

_ROWS_COMPARED = 32
# Two methods agree far better than this on the fine detail of one frame, and two frames far worse.
_LEAST_CORRELATION = 0.5


def _start_of_pixels(path: str, output_format: Format, picture: Picture, count: int | None) -> int | None:
    """None unless the file is as long as these frames would make it."""
    size, header = os.path.getsize(path), b""
    if output_format.name == "ser":
        with_and_without_times = (ser.HEADER.size + (count or 0) * (picture.nbytes + time) for time in (0, 8))
        return ser.HEADER.size if size in with_and_without_times else None
    if output_format.name == "ppm":
        header = ppm.header(picture.shape, picture.dtype)
        with open(path, "rb") as file:
            if file.read(len(header)) != header:
                return None
    frames, rest = divmod(size, len(header) + picture.nbytes)
    return len(header) if output_format.sequence == "joined" and not rest and count in (frames, None) else None


def has_layout_of(path: str, output_format: Format, picture: Picture, count: int | None) -> bool:
    """Whether a full-colour file has the header and the length that `count` such pictures would give it."""
    if picture.shape[2] == 1:
        return shows(path, output_format, picture, count)  # every mosaic of one camera has the same layout
    return os.access(path, os.R_OK) and _start_of_pixels(path, output_format, picture, count) is not None


def _detail(rows: NDArray) -> NDArray:
    brightness = rows.sum(axis=2, dtype=np.float64)
    return (brightness[:, 2:] - brightness[:, :-2]).ravel()


def shows(path: str, output_format: Format, picture: Picture, count: int | None) -> bool:
    """Whether the file also holds this picture, by whatever method. A mosaic must be the same to the bit."""
    if not os.access(path, os.R_OK) or (start := _start_of_pixels(path, output_format, picture, count)) is None:
        return False
    top = max(picture.shape[0] - _ROWS_COMPARED, 0) // 2 if picture.shape[2] > 1 else 0
    ours = picture.array() if picture.shape[2] == 1 else picture.rows(top, min(_ROWS_COMPARED, picture.shape[0]))
    stored = picture.dtype.newbyteorder(">" if output_format.name == "ppm" else "<")
    theirs = np.fromfile(path, stored, ours.size, offset=start + top * ours[0].nbytes).reshape(ours.shape)
    if picture.shape[2] == 1 or np.array_equal(ours, theirs):
        return np.array_equal(ours, theirs)
    with np.errstate(all="ignore"):
        first, second = _detail(ours), _detail(theirs)
        return bool(first @ second > _LEAST_CORRELATION * np.sqrt((first @ first) * (second @ second)))
