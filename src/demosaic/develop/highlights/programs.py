"""Runs a function in the plane language on several arrays at once, which a step of a pipeline cannot do."""

import threading
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import DTypeLike, NDArray

from demosaic.core.geometry import Region
from demosaic.core.pattern import RGGB, Pattern
from demosaic.engine.backends import make_kernel
from demosaic.engine.program import FLOAT, Patch, Program
from demosaic.planes import Argument, Grid, Plane
from demosaic.planes.inputs import input_grid

# A list is run as rows of this length, whose line buffers stay in the cache.
ROW = 384
# Threads that need a program at the same time would each build it.
_building = threading.Lock()


def _run(
    program: Program, backend: str, patches: Sequence[Patch], region: Region, dtype: DTypeLike, values: dict[int, float]
) -> NDArray:
    made = np.empty((region.height, region.width, program.channels), dtype)
    with _building:
        kernel = make_kernel(backend, program, [FLOAT] * len(program.sources), made.dtype)
    used = [patches[source.channel] for source in program.sources]
    for tile in kernel.tiles(region):
        kernel.run(used, tile, made[tile.moved(-region.top, -region.left).slices], values)
    return made


@lru_cache(maxsize=16)
def _for_mosaics(function: Callable[..., Grid], cell: Pattern, mosaics: int, numbers: int) -> tuple[Program, list]:
    arguments = [Argument(1) for _ in range(numbers)]
    return Program([function(*(input_grid(cell, index) for index in range(mosaics)), *arguments)]), arguments


@lru_cache(maxsize=16)
def _for_lists(function: Callable[..., Sequence[Plane]], widths: tuple[int, ...]) -> Program:
    grids = (input_grid(RGGB.repeated_to((1, width)), index) for index, width in enumerate(widths))
    results = function([plane for grid in grids for plane in grid.values()])
    return Program([Grid({(0, 0): plane}, RGGB.repeated_to((1, 1))) for plane in results])


def on_mosaics(
    function: Callable[..., Grid],
    mosaics: Sequence[NDArray],
    numbers: Sequence[float],
    pattern: Pattern,
    source: Region,
    region: Region,
    backend: str,
    dtype: DTypeLike = FLOAT,
) -> NDArray:
    """Returns `function(*mosaics, *numbers)` under `region`. The mosaics lie under `source`."""
    top, left = pattern.origin
    with _building:
        program, arguments = _for_mosaics(function, pattern.shifted(top, left), len(mosaics), len(numbers))
    patches = [Patch(mosaic, source.top - top, source.left - left) for mosaic in mosaics]
    values = dict(zip(map(id, arguments), numbers, strict=True))
    return _run(program, backend, patches, region.moved(-top, -left), dtype, values)[..., 0]


def on_lists(function: Callable[[list[Plane]], Sequence[Plane]], lists: Sequence[NDArray], backend: str) -> NDArray:
    """Returns N x M results of a function that takes one plane for each column of the lists, and returns M planes.

    Each list has N values, or N rows of them. N is a multiple of `ROW`.
    """
    rows = len(lists[0]) // ROW
    patches = [Patch(each.reshape(rows, -1)) for each in lists]
    with _building:
        program = _for_lists(function, tuple(patch.array.shape[1] // ROW for patch in patches))
    return _run(program, backend, patches, Region(0, 0, rows, ROW), FLOAT, {}).reshape(rows * ROW, -1)
