"""Runs functions of the plane language on arrays, and draws random ones together with their meaning in plain numpy."""

import operator

import numpy as np

from demosaic.core.geometry import Region
from demosaic.core.pattern import RGGB
from demosaic.engine.backends import make_kernel
from demosaic.engine.program import Patch, Program
from demosaic.planes import Argument, Rgb, matmul, maximum, minimum, select
from demosaic.planes.inputs import input_grid


def program_of(function, period=(2, 2)):
    result = function(input_grid(RGGB.repeated_to(period)))
    return Program(result if isinstance(result, Rgb | list) else [result])


def computed(function, samples, engine="numpy", period=(2, 2), dtype=np.float32, out=None, region=None):
    """The function takes a grid of the samples, and gives one grid or several."""
    program, region = program_of(function, period), region or Region(0, 0, *samples.shape)
    out = np.empty((region.height, region.width, program.channels), dtype) if out is None else out
    kernel = make_kernel(engine, program, [samples.dtype] * len(program.sources), out.dtype)
    for tile in kernel.tiles(region):
        kernel.run([Patch(samples, period=(2, 2))], tile, out[tile.moved(-region.top, -region.left).slices])
    return out


def random_steps(rng, count):
    """Each is a pair of functions, on planes and on arrays, and the earlier values and offsets that they take."""
    weights = rng.integers(-2, 3, (int(rng.integers(2, 12)), 3)).astype(np.float32)
    number = float(np.float32(rng.uniform(-2, 2)))

    def product_of_planes(*planes):
        # Of masks, so that the sums are exact in any order.
        mixed = matmul(weights, [plane > 0.5 for plane in planes], weights[:, 0])
        return (abs(mixed[1:]) * planes[0].at(0, 0))[-1] + mixed[0]

    def product_of_arrays(*arrays):
        mixed = np.tensordot(weights, np.float32(np.greater(arrays, 0.5)), 1) + weights[:, :1, None]
        return abs(mixed[-1]) * arrays[0] + mixed[0]

    def alike(function):
        return function, function

    kinds = [
        (2, *alike(operator.add)),
        (2, *alike(operator.sub)),
        (2, lambda a, b: a * b.clip(-2, 2), lambda a, b: a * b.clip(-2, 2)),
        (2, *alike(lambda a, b: a / (abs(b) + 1))),
        (2, minimum, np.minimum),
        (2, maximum, np.maximum),
        (1, lambda a: abs(a).sqrt(), lambda a: np.sqrt(abs(a))),
        (1, lambda a: number - a * Argument(0.5), lambda a: number - a * 0.5),
        (
            3,
            lambda a, b, c: select((a < b) | ~(b <= c), a, number),
            lambda a, b, c: np.where((a < b) | (b > c), a, number),
        ),
        (
            3,
            lambda a, b, c: (a < b).count() - ((b >= c) & (a > 0)),
            lambda a, b, c: np.float32(a < b) - ((b >= c) & (a > 0)),
        ),
        (3, product_of_planes, product_of_arrays),
    ]
    steps = []
    for made in range(1, count + 1):
        arity, on_planes, on_arrays = kinds[rng.integers(len(kinds))]
        taken = [
            (max(made - int(rng.geometric(0.4)), 0), *rng.integers(-2, 3, 2) * rng.integers(2)) for _ in range(arity)
        ]
        steps.append((on_planes, on_arrays, [tuple(map(int, each)) for each in taken]))
    return steps


def on_planes(steps, grid, channels):
    grids = [grid]
    for function, _, taken in steps:
        grids.append(grid.like({site: function(*(grids[k].at(site, y, x) for k, y, x in taken)) for site in grid}))
    return grids[-channels:]


def on_arrays(steps, samples, channels):
    margin = 2 * len(steps)
    arrays = [np.pad(samples.astype(np.float32), margin, "reflect")]
    for _, function, taken in steps:
        arrays.append(function(*(np.roll(arrays[k], (-y, -x), (0, 1)) for k, y, x in taken)))
    return np.dstack(arrays[-channels:])[margin:-margin, margin:-margin]
