"""Matrix products in which each site of a cell has its own matrix.

On tiles, each site has a product of its own. On whole pictures all sites share one node, since PyTorch is slow at many
small operations, and far slower at compiling them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from demosaic.planes.grid import Grid
from demosaic.planes.matmul import matmul
from demosaic.planes.plane import Plane
from demosaic.planes.resolution import is_whole, rearranged, without_sites
from demosaic.planes.sites import Offset, Site


@dataclass(frozen=True, eq=False)
class SiteMatrices:
    """A layer that multiplies channels by a matrix for each site of a whole cell. Its grids are `without_sites`."""

    matrices: Mapping[Site, NDArray]

    @property
    def period(self) -> tuple[int, int]:
        last = max(self.matrices)
        return last[0] + 1, last[1] + 1

    def at(self, site: Site, planes: Sequence[Plane]) -> Plane:
        matrix = self.matrices[site]
        return rearranged("matmul_by_site", planes, len(matrix), self) if is_whole() else matmul(matrix, planes)

    def __call__(self, grid: Grid) -> Grid:
        return grid.by_site(lambda site: self.at(site, [grid[site]]))


def filtered_by_site(mosaic: Grid, filters: Mapping[Site, tuple[Sequence[Offset], NDArray]]) -> Grid:
    """Applies to each site its own M filters, given as K offsets and an M x K matrix. The result is `without_sites`."""
    if not is_whole():
        return mosaic.by_site(lambda site: matmul(filters[site][1], mosaic.around(site, filters[site][0])))
    reads = {site: [plane.read for plane in mosaic.around(site, filters[site][0])] for site in mosaic}
    columns, count = list(dict.fromkeys(read for site in mosaic for read in reads[site])), len(filters[0, 0][1])
    matrices = np.zeros((len(mosaic), count, len(columns)))
    for matrix, site in zip(matrices, mosaic, strict=True):
        matrix[:, list(map(columns.index, reads[site]))] = filters[site][1]
    stack = matmul(matrices.reshape(-1, len(columns)), map(Plane, columns))
    return without_sites(mosaic.like({site: stack[n * count : (n + 1) * count] for n, site in enumerate(mosaic)}))
