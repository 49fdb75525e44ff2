"""The numpy back end: runs an expression graph one whole-tile operation at a time.

A plane is a flat array, so a neighbour is the same memory at a fixed offset and every operation is one contiguous
loop. What wraps round the end of a row lands in the halo, which is thrown away.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from demosaic.core.geometry import Region
from demosaic.engine import tiles
from demosaic.engine.blas import one_blas_thread
from demosaic.engine.program import Patch, Program
from demosaic.engine.rounding import quantised
from demosaic.planes.convolution import Winograd, transforms
from demosaic.planes.graph import PRODUCTS, Argument, Node, Read, Values
from demosaic.planes.matmul import Weights

# A tile's planes may take this many bytes at their peak, unless the tile would then be mostly halo.
TILE_BYTES = 12 * 2**20
# A product gathers its inputs in pieces of this size, which stay in the cache.
GATHERED_BYTES = 2**19
_UFUNCS: dict[str, np.ufunc] = {
    **{name: getattr(np, name) for name in "add subtract multiply divide minimum maximum abs sqrt log2 exp2".split()},
    **{name: getattr(np, name) for name in ("less", "less_equal", "equal")},
    "and": np.bitwise_and,
    "or": np.bitwise_or,
    "not": np.invert,
}


def _select(mask: NDArray, chosen: Any, otherwise: Any) -> NDArray:
    # This works on the bits, because np.where is ten times slower on an irregular mask.
    chosen, otherwise = (np.asarray(values, np.float32).view(np.int32) for values in (chosen, otherwise))
    bits = (chosen ^ otherwise) * mask
    bits ^= otherwise
    return bits.view(np.float32)


def _rough_log2(values: NDArray) -> NDArray:
    logarithm = (np.asarray(values, np.float32).view(np.int32) - 127 * 2**23).astype(np.float32)
    logarithm *= 2.0**-23
    return logarithm


def _multiply_add(first: NDArray, second: Any, added: Any) -> NDArray:
    product = np.multiply(first, second, dtype=np.float32)
    return np.add(product, added, out=product)


def _matmul(weights: Weights, inputs: Sequence[NDArray]) -> NDArray:
    matrix, length = np.asarray(weights.matrix, np.float32), inputs[0].shape[1]
    if len(inputs) == 1:
        result = matrix @ inputs[0]
    else:
        result = np.empty((len(matrix), length), np.float32)
        piece = max(GATHERED_BYTES // 4 // matrix.shape[1], 1024)
        for start in range(0, length, piece):
            gathered = np.concatenate([each[:, start : start + piece] for each in inputs], dtype=np.float32)
            np.matmul(matrix, gathered, out=result[:, start : start + piece])
    if weights.bias is not None:
        result += np.asarray(weights.bias, np.float32)[:, None]
    return result


def _winograd(weights: Winograd, inputs: Sequence[NDArray]) -> NDArray:
    a_t, _, b_t, _ = transforms(weights.side)
    forward, back = (np.kron(each, each).astype(np.float32) for each in (b_t, a_t))
    (count, outputs, channels), length = weights.matrices.shape, inputs[0].shape[1]
    result = np.empty((len(back) * outputs, length), np.float32)
    piece = max(GATHERED_BYTES // 4 // (count * channels), 256)
    for start in range(0, length, piece):
        gathered = np.concatenate([each[:, start : start + piece] for each in inputs], dtype=np.float32)
        products = weights.matrices @ (forward @ gathered.reshape(count, -1)).reshape(count, channels, -1)
        result[:, start : start + piece] = (back @ products.reshape(count, -1)).reshape(len(result), -1)
    return result


_FUNCTIONS: dict[str, Callable[..., NDArray]] = {
    "select": _select,
    "rough_log2": _rough_log2,
    "multiply_add": _multiply_add,
    "count": lambda mask: mask.view(np.int8),
}


def _counts(nodes: Sequence[Node]) -> set[Node]:
    """Returns the nodes that are sums of masks, and small enough to be kept in bytes."""
    largest: dict[Node, int] = {}
    for node in nodes:
        if node.operation == "count":
            largest[node] = 1
        elif node.operation in ("add", "subtract") and len(node.reads) == 2:
            size = sum(largest.get(read.node, 128) for read in node.reads)
            if size < 128:
                largest[node] = size
    return set(largest)


class NumpyKernel:
    def __init__(self, program: Program) -> None:
        self.program, self.counts = program, _counts(program.nodes)
        self.uses_blas = any(node.operation in PRODUCTS for node in program.nodes)
        last_reader = {read.node: node for node in program.nodes for read in node.reads}
        self.finished: dict[Node, list[Node]] = {node: [] for node in program.nodes}
        for operand, node in last_reader.items():
            self.finished[node].append(operand)
        viewed = {node.reads[0].node for node in program.nodes if node.operation == "channels"}
        self.overwritten = {node: self._overwritten_by(node, viewed) for node in program.nodes}
        live = peak = 0
        for node in program.nodes:
            live += node.channels
            peak = max(peak, live)
            live -= sum(operand.channels for operand in self.finished[node])
        halo = program.halo
        cells = max(TILE_BYTES // 4 // peak, (4 * (halo.bottom - halo.top)) ** 2, 4096)
        self.tile_pixels = cells * program.period[0] * program.period[1]

    def _overwritten_by(self, node: Node, viewed: set[Node]) -> int | None:
        """Returns the index of an operand whose memory can take the result, if there is one."""
        if node.is_mask or node in self.counts:
            return None
        for index, read in enumerate(node.operands):
            if isinstance(read, Read) and (operand := read.node) in self.finished[node]:
                shared = operand in viewed or operand.operation == "channels" or operand in self.counts
                shifted = any(other.node is operand and other != read for other in node.reads)
                if operand.channels == node.channels and not (shared or shifted or operand.is_mask):
                    return index
        return None

    def tiles(self, region: Region) -> list[Region]:
        return tiles.tiles(region, self.tile_pixels)

    def run(self, patches: Sequence[Patch], tile: Region, out: NDArray, arguments: Values | None = None) -> None:
        with np.errstate(all="ignore"), one_blas_thread(self.uses_blas):
            self._run(patches, tile, out, arguments or {})

    def _run(self, patches: Sequence[Patch], tile: Region, out: NDArray, arguments: Values) -> None:
        program, cells = self.program, self.program.cells_of(tile)
        halo, reaches = program.halo, program.reaches
        stride = cells.width + halo.right - halo.left
        last = (cells.height - 1) * stride + cells.width
        arrays = {
            source: tiles.cut(np.asarray(array), program.window(tile, source.period).moved(-top, -left), period)
            for source, (array, top, left, period) in zip(program.sources, patches, strict=True)
        }
        # This holds each node's channels x positions, and its first position. The tile's first cell is at 0.
        values: dict[Node, tuple[NDArray, int]] = {}
        for node in program.nodes:
            if node.operation == "line":
                source, y = node.detail
                values[node] = arrays[source][y :: source.period[0]], source.period[1]
                continue
            if node.operation == "sample":
                rows, across = values[node.reads[0].node]
                plane = rows[:, node.detail :: across].astype(np.float32, order="C")
                values[node] = plane.reshape(1, -1), halo.top * stride + halo.left
            else:
                top, left, bottom, right = reaches[node]
                start = top * stride + left
                length = last + bottom * stride + right - start
                operands: list[Any] = []
                for operand in node.operands:
                    if isinstance(operand, Read):
                        array, first = values[operand.node]
                        first = start + operand.down * stride + operand.right - first
                        operands.append(array[:, first : first + length])
                    else:
                        operands.append(operand.value_in(arguments) if type(operand) is Argument else operand)
                if node.operation == "pixels":
                    self._store(node.detail, operands, stride, tile, out)
                else:
                    values[node] = self._evaluate(node, operands), start
            for operand_node in self.finished[node]:
                del values[operand_node]

    def _evaluate(self, node: Node, operands: list[Any]) -> NDArray:
        operation = node.operation
        if operation == "matmul":
            return _matmul(node.detail, operands)
        if operation == "winograd":
            return _winograd(node.detail, operands)
        if operation == "channels":
            return operands[0][node.detail.start : node.detail.stop]
        if operation in _FUNCTIONS:
            return _FUNCTIONS[operation](*operands)
        if node in self.counts:
            return _UFUNCS[operation](*operands)
        if node.is_mask:
            numbers = (np.float32(each) if type(each) is float else each for each in operands)
            return _UFUNCS[operation](*numbers)
        index = self.overwritten[node]
        out = None if index is None else operands[index]
        if operation in ("minimum", "maximum") and type(limit := operands[1]) is float:
            # With a constant limit, only numpy's clip has a vectorised loop.
            limits = (limit, np.inf) if operation == "maximum" else (-np.inf, limit)
            return np.asarray(operands[0], np.float32).clip(*limits, out=out)
        return _UFUNCS[operation](*operands, out=out, dtype=np.float32)

    def _store(self, y: int, planes: Sequence[NDArray], stride: int, tile: Region, out: NDArray) -> None:
        down, across = self.program.period
        above, before = tile.top % down, tile.left % across
        for index, plane in enumerate(planes):
            x, channel = divmod(index, self.program.channels)
            pixels = out[(y - above) % down :: down, (x - before) % across :: across, channel]
            if pixels.size:
                flat = np.ascontiguousarray(quantised(plane[0, (y < above) * stride + (x < before) :], out.dtype))
                pixels[:] = np.ndarray(pixels.shape, flat.dtype, flat.data, 0, (stride * flat.itemsize, flat.itemsize))
