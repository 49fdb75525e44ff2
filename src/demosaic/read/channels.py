"""Finds the mosaic in a decoded picture, which may have been saved with more channels than it needs."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import InputError, UsageError, warn
from demosaic.core.frame import Frame
from demosaic.core.pattern import BAYER_NAMES, Pattern


def _pattern_of_sparse(rgb: NDArray) -> Pattern | None:
    """Returns the pattern of an RGB picture that has one non-zero channel at each site, or None if it is ambiguous.

    Raises an `InputError` for an ordinary full-colour picture.
    """
    for period in (2, 4, 6):
        sites = list(np.ndindex(period, period))
        lit = np.array([[rgb[y::period, x::period, channel].any() for channel in range(3)] for y, x in sites])
        if lit.sum(axis=1).max() > 1:
            continue
        if lit.any(axis=1).all() and lit.any(axis=0).all():
            return Pattern.from_colors(lit.argmax(axis=1).reshape(period, period))
        # A site may be black in the whole picture, so each Bayer phase is tested against the other sites.
        fits = [
            name
            for name in BAYER_NAMES
            if period == 2 and not (lit & ~np.eye(3, dtype=bool)[Pattern.parse(name).colors.ravel()]).any()
        ]
        if fits:
            return Pattern.parse(fits[0]) if len(fits) == 1 else None
    raise InputError("this is a full-colour picture, not a mosaic; `demosaic mosaic` makes a mosaic from it")


def with_named_pattern(frame: Frame, name: object) -> Frame:
    """Returns the frame with the pattern `name`, which describes the upright picture.

    A word such as NONE is ignored.
    """
    try:
        pattern = Pattern.parse(str(name))
    except UsageError:
        return frame
    return replace(frame, pattern=pattern.as_stored(frame.area, frame.orientation))


def frame_of(pixels: NDArray) -> Frame:
    """Returns the frame in a picture of H x W, or of H x W x channels, where a second or fourth channel is alpha."""
    if pixels.dtype == bool:
        pixels = pixels * np.uint8(255)
    if pixels.dtype.kind not in "uif" or pixels.ndim not in (2, 3) or np.atleast_3d(pixels).shape[2] > 4:
        raise InputError(f"holds {pixels.dtype.name} of shape {pixels.shape}, which is no mosaic")
    if pixels.ndim == 2:
        return Frame(pixels)
    if pixels.shape[2] in (2, 4) and (pixels[..., -1] != pixels[0, 0, -1]).any():
        warn(f"the last of its {pixels.shape[2]} channels is taken for transparency, and ignored")
    first, others = pixels[..., 0], range(1, 3 if pixels.shape[2] > 2 else 1)
    if all(np.array_equal(first, pixels[..., other], equal_nan=pixels.dtype.kind == "f") for other in others):
        return Frame(np.ascontiguousarray(first))
    pattern = _pattern_of_sparse(pixels[..., :3])
    return Frame(first + pixels[..., 1] + pixels[..., 2], pattern)
