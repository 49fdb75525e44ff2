"""Raises the saturated samples of a mosaic. The network is costly, so it runs on a list of just those samples."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from demosaic.core.geometry import Region
from demosaic.core.pattern import Pattern
from demosaic.develop.highlights.estimates import rises
from demosaic.develop.highlights.pixels import Pixels, levels_at, reach_of, rows_and_columns, smallest
from demosaic.develop.highlights.programs import ROW, on_lists, on_mosaics
from demosaic.develop.highlights.surroundings import Surroundings
from demosaic.planes import Grid

# The lists for this many samples fit the cache.
SAMPLES_AT_ONCE = 64 * ROW
# Lists are filled up to a multiple of this, because the engine has to prepare for each new length.
LIST_STEP = 4 * ROW


def _can_be_raised(relative: Grid) -> Grid:
    """Marks each saturated sample with 1, if another channel can tell how far it should rise."""
    return relative.by_site(lambda site: ((relative[site] >= 1) & (smallest(levels_at(relative, site)) < 1)).count())


def raised(
    mosaic: NDArray,
    relative: NDArray,
    source: Region,
    pattern: Pattern,
    scales: Sequence[float],
    surveyed: Callable[[], Surroundings],
    backend: str,
) -> NDArray:
    """Returns the mosaic under `source` with its saturated samples raised, except in a margin of `reach_of`.

    The channels' `scales` balance the mosaic. `relative` is each sample as a fraction of its saturation level.
    """
    reach, cell, result = reach_of(pattern), pattern.shifted(source.top, source.left), mosaic.copy()
    marks = on_mosaics(_can_be_raised, [relative], (), pattern, source, source, backend, np.uint8).view(bool)
    marks[:reach] = marks[-reach:] = marks[:, :reach] = marks[:, -reach:] = False
    found = np.flatnonzero(marks)
    for first in range(0, len(found), SAMPLES_AT_ONCE):
        places = found[first : first + SAMPLES_AT_ONCE]
        pixels = Pixels.at(np.resize(places, -(-len(places) // LIST_STEP) * LIST_STEP), mosaic, relative, cell)
        light = pixels.colors * np.array(scales, np.float32)[:, None]
        around = surveyed().at(source, *rows_and_columns(pixels.places, source.width))
        factors = on_lists(rises, [*light, *pixels.levels, *around], backend)
        own_factors = factors.take(pixels.own + np.arange(0, factors.size, 3))
        result.ravel()[pixels.places] = mosaic.take(pixels.places) * own_factors
    return result
