"""Decides what the axes of an array mean: frames, channels, or a plane for each site of a 2 x 2 cell."""

import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import InputError, warn
from demosaic.core.pattern import Pattern
from demosaic.options import Options
from demosaic.read.evidence import has_filter_pattern, middle_of, neighbour_ratio

SITES = 4
MOST_CHANNELS = 4
# The pairs of planes that hold the greens: for RGGB or BGGR, for GRBG or GBRG, and in the order R, G, B, G.
_GREEN_PAIRS = (1, 2), (0, 3), (1, 3)
# Planes are compared by the means of blocks of this size, which hide noise and the planes' offset of one pixel.
_BLOCK = 8
# The two greens of a sensor differ by less than this fraction of their level.
_MOST_GREEN_IMBALANCE = 0.05
# A `neighbour_ratio` below this indicates a picture. Pure noise has a ratio of 1.
_SMOOTHER_THAN_NOISE = 0.95


def channel_axis(shape: tuple[int, ...], is_narrow: bool = False) -> int | None:
    """Returns the axis that holds channels or planes: -1, 1, or None if the shape is H x W or N x H x W.

    A short last axis holds channels, unless `is_narrow` says that it is the width. Four axes always include channels.
    """
    if len(shape) > 2 and shape[-1] <= MOST_CHANNELS and not is_narrow:
        return -1
    return 1 if len(shape) == 4 else None


def _given_cell(options: Options) -> Pattern | None:
    """Returns the pattern that the user gave, if its cell is 2 x 2."""
    pattern = options.pattern or (options.pixel_format and options.pixel_format.pattern)
    return pattern if isinstance(pattern, Pattern) and pattern.period == (2, 2) else None


def _block_means(planes: NDArray) -> NDArray:
    middles = np.stack([middle_of(plane) for plane in planes])
    side = min(_BLOCK, *middles.shape[1:])
    rows, columns = (length // side for length in middles.shape[1:])
    return middles[:, : rows * side, : columns * side].reshape(-1, rows, side, columns, side).mean(axis=(2, 4))


def _has_greens(planes: NDArray, pattern: Pattern) -> bool:
    """Returns whether the two planes that the pattern calls green are far more like each other than like the others.

    Raises an `InputError` if a different pair of planes is clearly the green pair.
    """
    if not pattern.is_bayer:
        return False
    means = _block_means(planes)
    gaps = np.abs(means[:, None] - means).mean(axis=(2, 3))

    def stands_apart(pair: tuple[int, int]) -> bool:
        return bool(np.delete(gaps[pair[0]], pair).min() > 2 * gaps[pair])

    greens = _GREEN_PAIRS[str(pattern).startswith("G")]
    if stands_apart(greens):
        return True
    if gaps[greens] > _MOST_GREEN_IMBALANCE * np.abs(means).mean():
        for first, second in filter(stands_apart, _GREEN_PAIRS):
            raise InputError(
                f"planes {first + 1} and {second + 1} of its four seem to be the greens, which does not fit {pattern}; "
                "the planes must be the sites of a cell in reading order, and --pattern must name that order"
            )
    return False


def are_planes(pages: NDArray, options: Options) -> bool | None:
    """Returns whether 4 x H x W holds the planes of one mosaic rather than four frames, or None if that is unclear."""
    pattern = _given_cell(options)
    if pattern is None or any(map(has_filter_pattern, pages)):
        return False
    return _has_greens(pages, pattern) or None


def warn_if_channels(pages: NDArray) -> None:
    """Warns if three or four pages that are being read as frames could be the channels of one picture."""
    is_smooth = all(neighbour_ratio(page) < _SMOOTHER_THAN_NOISE and not has_filter_pattern(page) for page in pages)
    if is_smooth and (pages != pages[0]).any():
        warn(
            f"shape {pages.shape} is taken for {len(pages)} frames, but they show no filter pattern and may be the "
            "planes of one picture; N x 1 x H x W is always frames, and N x 4 x H x W the sites of a cell"
        )


def check_planes(planes: NDArray, options: Options) -> None:
    """Raises an `InputError` unless 4 x H x W can be the four planes of a mosaic with the user's pattern."""
    if (pattern := _given_cell(options)) is None:
        raise InputError("if its four planes are the sites of a Bayer cell, give their order with --pattern, as RGGB")
    if not _has_greens(planes, pattern) and all(map(has_filter_pattern, planes)):
        raise InputError("each of its four planes is a whole mosaic; a stack of those is N x H x W")


def is_opaque_or_grey(channels: NDArray) -> bool:
    """Returns whether H x W x 4 is RGBA, either opaque or grey, rather than the four planes of a mosaic."""
    alpha, colors = channels[..., 3], channels[..., :3]
    is_opaque = (alpha == alpha[0, 0]).all() and alpha[0, 0] >= colors.max()
    return bool((is_opaque or (colors == colors[..., :1]).all()) and channels.any())


def interleaved(planes: NDArray) -> NDArray:
    """Interleaves planes of ... x 4 x H x W, with the sites in reading order, into mosaics of ... x 2H x 2W."""
    *frames, _, height, width = planes.shape
    mosaics = np.empty((*frames, 2 * height, 2 * width), planes.dtype)
    for site, (row, column) in enumerate(np.ndindex(2, 2)):
        mosaics[..., row::2, column::2] = planes[..., site, :, :]
    return mosaics
