"""Translates a graph into a straight list of calls to PyTorch."""

import math
from collections.abc import Callable, Sequence
from itertools import accumulate, count
from typing import Any, NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from demosaic.engine.tensors import operations, products
from demosaic.engine.tensors.layout import Layout, Margins, Window, window_of
from demosaic.planes import Plane
from demosaic.planes.graph import Node, Read, needed_by

# A plane of this many channels can hold a network's features.
FEATURE_CHANNELS = 16
# A product of up to this many channels is written out as sums.
FEW_CHANNELS = 4


class Slot(NamedTuple):
    """A reference to one of the values that a run keeps."""

    number: int


# The first two slots hold the types that a run computes in. Mixed precision may shorten that of the features. The
# inputs come next.
_SAMPLE_TYPE, _FEATURE_TYPE = Slot(0), Slot(1)


class Call(NamedTuple):
    """A call whose result goes into the slot of a number."""

    result: int
    function: Callable[..., Tensor]
    arguments: tuple[Any, ...]


def _holds_features(node: Node, features: set[Node]) -> bool:
    """Whether a node's result may be rounded by mixed precision. Features start at a wide convolution."""
    operands = {read.node for read in node.reads}
    if node.operation not in ("matmul", "matmul_by_site"):
        return node.channels >= FEATURE_CHANNELS and not features.isdisjoint(operands)
    is_wide = all(each.channels >= FEATURE_CHANNELS for each in operands)
    is_convolution = node.operation == "matmul_by_site" or window_of(node) is not None
    return (is_wide and is_convolution) or not features.isdisjoint(operands)


def _kernels(node: Node, window: Window, matrix: Tensor) -> Tensor:
    """Sorts the columns of a product's matrix into kernels over the channels of its window's sources."""
    *starts, depth = accumulate((source.channels for source in window.corners), initial=0)
    places = np.arange(math.prod(window.shape) * depth)
    taps, start_of = places.reshape(*window.shape, depth), dict(zip(window.corners, starts, strict=True))

    def places_of(source: Node, y: int, x: int) -> NDArray:
        top, left = window.corners[source]
        return taps[y - top, x - left, start_of[source] : start_of[source] + source.channels]

    columns = np.concatenate([places_of(*read) for read in node.reads])
    if not np.array_equal(columns, places):
        zeros = matrix.new_zeros(len(matrix), len(places))
        matrix = zeros.index_add(1, torch.tensor(columns, device=matrix.device), matrix)
    return matrix.reshape(-1, *taps.shape)


class Translation:
    """The calls that compute some planes. `weights` maps the slots of the matrices to their tensors.

    The tensors in the slots of the `results` all have the same `margins`.
    """

    def __init__(
        self,
        inputs: Sequence[Plane],
        results: Sequence[Plane],
        as_tensor: Callable[[Any], Tensor],
        pads_convolutions: bool,
    ) -> None:
        nodes, self._as_tensor = needed_by(plane.read.node for plane in results), as_tensor
        self.layout, self._numbers = Layout(nodes, pads_convolutions), count(len(inputs) + 2)
        self.calls: list[Call] = []
        self.weights: dict[int, Tensor] = {}
        self._slots = {plane.read.node: Slot(index) for index, plane in enumerate(inputs, 2)}
        self._features: set[Node] = set()
        for node in nodes:
            if node not in self._slots:
                if _holds_features(node, self._features):
                    self._features.add(node)
                self._slots[node] = self._translated(node)
        self.margins = Margins.widest([Margins(), *(self.layout.of_read(plane.read) for plane in results)])
        self.results = [
            self._call(operations.converted, self._read(plane.read, self.margins), _SAMPLE_TYPE) for plane in results
        ]

    def _call(self, function: Callable[..., Tensor], *arguments: Any) -> Slot:
        self.calls.append(Call(number := next(self._numbers), function, arguments))
        return Slot(number)

    def _weight(self, tensor: Tensor) -> Slot:
        self.weights[number := next(self._numbers)] = tensor
        return Slot(number)

    def _trimmed(self, node: Node, excess: Margins) -> Slot:
        return self._call(operations.trimmed, self._slots[node], tuple(excess)) if any(excess) else self._slots[node]

    def _read(self, read: Read, margins: Margins) -> Slot:
        return self._trimmed(read.node, margins.less(self.layout.of_read(read)))

    def _stacked(self, node: Node, parts: Sequence[Slot]) -> Slot:
        """Returns the channels of several tensors as one, in the type that a node computes in."""
        return self._call(operations.concatenated, _FEATURE_TYPE if node in self._features else _SAMPLE_TYPE, *parts)

    def _product(self, node: Node, margins: Margins) -> Slot:
        matrix, window = self._as_tensor(node.detail.matrix), window_of(node)
        bias = None if node.detail.bias is None else self._weight(self._as_tensor(node.detail.bias))
        if window:
            own_margins = zip(window.corners, self.layout.of_sources(window), strict=True)
            parts = [self._trimmed(source, margins.less(own)) for source, own in own_margins]
        else:
            parts = [self._read(read, margins) for read in node.reads]
        stack, kernels = self._stacked(node, parts), _kernels(node, window, matrix) if window else matrix[:, None, None]
        if not window and matrix.shape[1] <= FEW_CHANNELS:
            return self._call(products.weighted_sums, stack, self._weight(kernels), bias)
        convolve = products.convolve_features if node in self._features else products.convolve_samples
        return self._call(convolve, stack, self._weight(kernels), bias, bool(window) and self.layout.pads_convolutions)

    def _translated(self, node: Node) -> Slot:
        margins = self.layout.common[node]
        if node.operation == "matmul":
            return self._product(node, margins)
        operands: list[Any] = [
            self._read(each, margins) if isinstance(each, Read) else float(each) for each in node.operands
        ]
        match node.operation:
            case "matmul_by_site":
                matrices = torch.stack([self._as_tensor(matrix) for _, matrix in sorted(node.detail.matrices.items())])
                weights = self._weight(matrices.unflatten(0, node.detail.period))
                return self._call(products.matmul_by_site, self._stacked(node, operands), weights)
            case "join":
                return self._call(operations.join, self._stacked(node, operands), node.detail)
            case "split":
                return self._call(operations.split, *operands, node.detail)
            case "turn":
                return self._call(operations.turn, *operands, node.detail)
            case "channels":
                return self._call(operations.channels, *operands, node.detail.start, node.detail.stop)
            case "count":
                return self._call(operations.converted, *operands, _SAMPLE_TYPE)
        if node.operation in ("minimum", "maximum") and not isinstance(operands[0], Slot):
            operands.reverse()
        result = self._call(operations.POINTWISE[node.operation], *operands)
        return self._call(operations.converted, result, _FEATURE_TYPE) if node in self._features else result
