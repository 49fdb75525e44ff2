"""Reads the bands of rows on which a frame is measured."""

from collections.abc import Callable, Sequence

from numpy.typing import NDArray

from demosaic.core.geometry import Region

# Starting a read takes about as long as reading this many pixels. The second number limits the memory of one read.
COST_OF_A_READ, MOST_READ_AT_ONCE = 2**14, 2**22


def read_bands(read: Callable[[Region], NDArray], area: Region, tops: Sequence[int], height: int) -> list[NDArray]:
    """Returns height x width samples for each of `tops`, which count from the top of the area.

    `read` gives a region of a mosaic as height x width x 1. A small area is read whole, which is quicker.
    """
    if area.height * area.width < min(len(tops) * (height * area.width + COST_OF_A_READ), MOST_READ_AT_ONCE):
        whole = read(area)[..., 0]
        return [whole[top : top + height] for top in tops]
    return [read(Region(area.top + top, area.left, height, area.width))[..., 0] for top in tops]
