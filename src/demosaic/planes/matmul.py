"""The product of a matrix and a plane's channels, from which convolutions are built."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from numpy.typing import NDArray

from demosaic.planes.graph import node_for
from demosaic.planes.plane import Plane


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
