"""Bounds: methods that see the truth, and so show how much is left to gain."""

from collections.abc import Callable, Sequence

from numpy.typing import NDArray

from demosaic.methods.classic.taylor import extrapolate
from demosaic.methods.shared.differences import fill
from demosaic.planes import Grid, Offset, Plane, Rgb, Site, distance, field, select
from demosaic.planes.filters import CUBIC


def _oracle_green(mosaic: Grid, truth: Rgb) -> Rgb:
    return fill(mosaic, truth.green, CUBIC)


def _ideal_selector(mosaic: Grid, truth: Rgb) -> Rgb:
    def nearest(channel: int, site: Site, _steps: Sequence[Offset], estimates: Sequence[Plane]) -> Plane:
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


def bound_to(name: str, truth: NDArray, white: float) -> Callable[[Grid], Rgb]:
    """The bound as a function of the mosaic, for a truth of H x W x 3."""

    def channel_of_truth(channel: int, mosaic: Grid) -> Grid:
        values = field(lambda rows, columns: truth[rows][:, columns, channel], mosaic.pattern)
        return values.each(lambda plane: plane * (1 / white))

    return lambda mosaic: BOUNDS[name][0](mosaic, Rgb(*(channel_of_truth(channel, mosaic) for channel in range(3))))
