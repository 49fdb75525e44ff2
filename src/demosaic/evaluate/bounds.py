"""Bounds: methods that see the truth, and so show how much is left to gain."""

from collections.abc import Callable, Sequence

from numpy.typing import NDArray

from demosaic.core.geometry import Region
from demosaic.develop.render import TileMethod
from demosaic.engine import tiles as engine
from demosaic.methods.classic.taylor import extrapolate
from demosaic.methods.shared.differences import fill
from demosaic.methods.shared.directional import select
from demosaic.planes import Grid, Plane, Rgb, Site, Step, distance
from demosaic.planes.filters import CUBIC


def _oracle_green(mosaic: Grid, truth: Rgb) -> Rgb:
    return fill(mosaic, truth.green, CUBIC)


def _ideal_selector(mosaic: Grid, truth: Rgb) -> Rgb:
    def nearest(channel: int, site: Site, _steps: Sequence[Step], estimates: Sequence[Plane]) -> Plane:
        best, target = estimates[0], truth[channel][site]
        for estimate in estimates[1:]:
            best = select(distance(estimate, target) < distance(best, target), estimate, best)
        return best

    return extrapolate(mosaic, nearest)


# Each bound, with a method whose halo covers it.
BOUNDS: dict[str, tuple[Callable[[Grid, Rgb], Rgb], str]] = {
    "oracle-green": (_oracle_green, "bicubic"),
    "ideal-selector": (_ideal_selector, "taylor"),
}


def bound_to(name: str, truth: NDArray, white: float) -> TileMethod:
    def method(mosaic: Grid, window: Region) -> Rgb:
        channels = (Grid.split(engine.cut(truth[..., channel], window, mosaic.period)) for channel in range(3))
        return BOUNDS[name][0](mosaic, Rgb(*(grid.each(lambda plane: plane * (1 / white)) for grid in channels)))

    return method
