"""Turns a choice of method into a function from a tile to its three channels."""

from collections.abc import Callable
from functools import partial
from importlib import import_module

import numpy as np

from demosaic.core.errors import DemosaicError
from demosaic.methods.method import Choice, Method
from demosaic.methods.shared.medians import median_pass
from demosaic.planes import Grid, Rgb


def _through_arrays(method: Method, mosaic: Grid, **arguments: float) -> Rgb:
    """A method from another package takes H x W and returns H x W x 3."""
    assert method.function is not None
    tile = mosaic.join()
    result = np.asarray(method.function(tile, *[mosaic.pattern] * method.any_pattern, **arguments))
    if result.shape != (*tile.shape, 3):
        raise DemosaicError(f"method '{method.name}' returned shape {result.shape} for a tile of {tile.shape}")
    return Rgb(*(Grid.split(result[..., channel], mosaic.pattern) for channel in range(3)))


def interpolator(choice: Choice) -> Callable[[Grid], Rgb]:
    method = choice.method
    if method.function:
        function: Callable[..., Rgb] = partial(_through_arrays, method)
    else:
        folder = "learned" if method.name.startswith("learned") else "classic"
        function = import_module(f"demosaic.methods.{folder}.{method.name.replace('-', '_')}").interpolate

    def interpolate(mosaic: Grid) -> Rgb:
        rgb = function(mosaic, **choice.arguments)
        for _ in range(choice.median):
            rgb = median_pass(mosaic, rgb)
        return rgb

    return interpolate
