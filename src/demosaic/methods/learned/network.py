"""What the two learned methods share. `scripts/training/networks.py` has the same sums in PyTorch."""

from collections.abc import Sequence
from importlib.resources import files

import numpy as np
from numpy.typing import NDArray

from demosaic.methods.classic import bilinear
from demosaic.planes import BLUE, GREENS, RED, SITES, Grid, Plane, Rgb

PATCH_COLOURS = (0,) * 9 + (1,) * 18 + (2,) * 9
# The eight values that a network supplies for each cell, as channel and site.
MISSING = [(1, RED), (1, BLUE), *((0, site) for site in (*GREENS, BLUE)), *((2, site) for site in (RED, *GREENS))]


def load_weights(name: str) -> dict[str, NDArray]:
    with (
        files("demosaic.methods.learned").joinpath("weights", f"{name}.npz").open("rb") as file,
        np.load(file) as archive,
    ):
        return {key: archive[key].astype(np.float64) for key in archive.files}


def squares(planes: Plane, side: int) -> Plane:
    """A view, as channel x row x column, of the square of cells that starts at each cell."""
    values, stride, size = np.ascontiguousarray(planes.values), planes.stride, planes.values.itemsize
    shape = len(values), side, side, values.shape[1] - (side - 1) * (stride + 1)
    return planes.holding(
        np.ndarray(shape, values.dtype, values.data, 0, (values.strides[0], stride * size, size, size))
    )


def patches(planes: Plane) -> Plane:
    """The 3 x 3 cells round each cell, as nine channels for each of the input's."""
    view = squares(planes.at(-1, -1), 3)
    return view.holding(view.values.reshape(-1, view.stop - view.start))


def group_means(groups: Sequence[int]) -> NDArray:
    """The filters for the mean of each of the three groups that the inputs fall into."""
    member = np.equal.outer(range(3), groups)
    return member / member.sum(axis=1, keepdims=True)


def blind_to_flat(filters: NDArray, groups: Sequence[int]) -> NDArray:
    """Make each filter sum to zero over each group, so that a flat area excites nothing."""
    means = group_means(groups)
    return filters - filters @ (means > 0).T @ means


def bilinear_filters() -> NDArray:
    """8 x 36: the missing values of a cell from the patch round it."""
    impulses = np.eye(36).reshape(36, 4, 9)
    rgb = bilinear.interpolate(Grid({site: Plane(impulses[:, index], 0, 3) for index, site in enumerate(SITES)}))
    return np.array([rgb[channel][site].span(4, 5)[:, 0] for channel, site in MISSING])


def assemble(mosaic: Grid, missing: Plane) -> Rgb:
    rgb = Rgb(mosaic.only(RED), mosaic.only(*GREENS), mosaic.only(BLUE))
    for (channel, site), plane in zip(MISSING, missing.channels(), strict=True):
        rgb[channel][site] = plane
    return rgb
