"""3 x 3 convolutions of channels, by Winograd's minimal filtering where a cell has enough sites for it.

F(m x m, 3 x 3) computes m x m results from (m + 2)^2 matrix products, where the direct sum takes 9 m^2. The matrices
are named as in Lavin and Gray, "Fast Algorithms for Convolutional Neural Networks" (2016).
"""

from dataclasses import dataclass
from functools import cache, cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.planes.graph import node_for
from demosaic.planes.grid import Grid
from demosaic.planes.matmul import matmul
from demosaic.planes.plane import Plane

# The interpolation points for each m, besides infinity. Points of magnitude near 1 keep rounding errors small.
_POINTS = {4: (0.625, -0.625, 1.5, -1.5, 0), 3: (1, -1, 0.5, 0), 2: (1, -1, 0)}
_NEIGHBOURS = tuple(product((-1, 0, 1), (-1, 0, 1)))


class Transforms(NamedTuple):
    """Winograd's transform matrices. In one dimension, data d and a filter f give `a_t @ ((g @ f) * (b_t @ d))`.

    The first `pairs` pairs of points differ only in sign, so their rows can share sums.
    """

    a_t: NDArray
    g: NDArray
    b_t: NDArray
    pairs: int


@cache
def transforms(side: int) -> Transforms:
    """Returns the transforms for `side` results, by the Toom-Cook construction."""
    points = _POINTS[side]

    def evaluation(terms: int) -> NDArray:
        return np.vstack([np.vander(points, terms, increasing=True), np.eye(terms)[-1]])

    b_t = np.linalg.inv(evaluation(side + 2)).T
    # Scaling each row so that its last weight is 1 saves a multiplication.
    scales = np.array([row[np.abs(row) > 1e-9][-1] for row in b_t])[:, None]
    return Transforms(evaluation(side).T, evaluation(3) * scales, (b_t / scales).round(12), side // 2)


@dataclass(frozen=True, eq=False)
class Winograd:
    """The parameters of a `winograd` node, which computes `side` x `side` results. `kernels` is M x C x 3 x 3.

    The node's operands are the (side + 2)^2 inputs in row-major order. Its channels are the M channels of each result
    in turn.
    """

    kernels: NDArray
    side: int

    @property
    def size(self) -> int:
        return self.matrices.size

    @cached_property
    def matrices(self) -> NDArray:
        """The transformed kernels, with shape (side + 2)^2 x M x C."""
        g = transforms(self.side).g
        transformed = np.kron(g, g) @ self.kernels.reshape(-1, 9).T
        return transformed.reshape(-1, *self.kernels.shape[:2]).astype(np.float32)


class Convolution:
    """A 3 x 3 convolution from C channels to M. Its kernels are M x (C x 3 x 3).

    A square of results needs every input round it. If every second layer is `staggered` by half a square, these inputs
    lie in 2 x 2 squares of the previous layer instead of 3 x 3, which halves the halo.
    """

    def __init__(self, kernels: NDArray, staggered: bool = False) -> None:
        kernels = kernels.reshape(len(kernels), -1, 3, 3)
        self.matrix = kernels.transpose(0, 2, 3, 1).reshape(len(kernels), -1)
        self._by_side, self._staggered = {side: Winograd(kernels, side) for side in _POINTS}, staggered

    def __call__(self, features: Grid) -> Grid:
        down, across = features.period
        side = next((side for side in _POINTS if down % side == across % side == 0), None)
        if side is None:
            return features.by_site(lambda site: matmul(self.matrix, features.around(site, _NEIGHBOURS)))
        outputs, start, results = len(self.matrix), side // 2 * self._staggered, {}
        if any(9 * plane.channel_count != self.matrix.shape[1] for plane in features.values()):
            raise ValueError(f"the kernels are for {self.matrix.shape[1] // 9} channels")
        for top, left in product(range(start, down, side), range(start, across, side)):
            inputs = features.around((top, left), product(range(-1, side + 1), range(-1, side + 1)))
            square = Plane(node_for("winograd", [each.read for each in inputs], side**2 * outputs, self._by_side[side]))
            for index, (y, x) in enumerate(product(range(top, top + side), range(left, left + side))):
                result = square[index * outputs : (index + 1) * outputs]
                results[y % down, x % across] = result.at(-(y // down), -(x // across))
        return features.by_site(results.__getitem__)
