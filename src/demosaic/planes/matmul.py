"""The product of a matrix and a plane's channels, from which convolutions are built."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from numpy.typing import NDArray

from demosaic.planes.graph import node_for
from demosaic.planes.grid import Grid
from demosaic.planes.plane import Plane
from demosaic.planes.resolution import is_whole, rearranged
from demosaic.planes.sites import Site


@dataclass(frozen=True)
class Weights:
    """A matrix and its biases. They are compared by identity, so that arrays used at many sites are stored once."""

    identity: tuple[int, int]
    matrix: NDArray = field(compare=False)
    bias: NDArray | None = field(compare=False)

    @property
    def size(self) -> int:
        return self.matrix.size


def matmul(matrix: NDArray, planes: Iterable[Plane], bias: NDArray | None = None) -> Plane:
    """Returns M channels: an M x K matrix times the K channels that `planes` have in total, plus M biases."""
    reads = [(plane.count() if plane.read.node.is_mask else plane).read for plane in planes]
    inputs = sum(read.node.channels for read in reads)
    if matrix.ndim != 2 or matrix.shape[1] != inputs or (bias is not None and bias.shape != (len(matrix),)):
        raise ValueError(f"a matrix of shape {matrix.shape} does not fit {inputs} channels, or its bias")
    return Plane(node_for("matmul", reads, len(matrix), Weights((id(matrix), id(bias)), matrix, bias)))


@dataclass(frozen=True, eq=False)
class SiteMatrices:
    """A layer that multiplies the channels of each site by that site's own matrix. The sites fill a whole cell."""

    matrices: Mapping[Site, NDArray]

    @property
    def period(self) -> tuple[int, int]:
        last = max(self.matrices)
        return last[0] + 1, last[1] + 1

    def __call__(self, grid: Grid) -> Grid:
        if is_whole():
            return grid.each(lambda plane: rearranged("matmul_by_site", [plane], len(self.matrices[0, 0]), self))
        return grid.by_site(lambda site: matmul(self.matrices[site], [grid[site]]))
