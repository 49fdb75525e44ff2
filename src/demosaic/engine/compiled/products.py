"""Emits the loops for matrix products and for Winograd convolutions, which consist of matrix products.

A block of output channels for three vectors of cells stays in registers while a loop over the inputs accumulates into
it.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.engine.compiled import driver
from demosaic.engine.compiled.machine import Processor
from demosaic.engine.compiled.vectors import Vectors
from demosaic.planes.convolution import Winograd, transforms
from demosaic.planes.matmul import Weights

VECTORS = 3
CACHE_LINE = 64


def block_height(outputs: int, target: Processor) -> int:
    """Returns how many outputs are accumulated at once: as many as fit the registers, split evenly among the blocks."""
    blocks = -(-outputs // (target.registers // 4))
    return -(-outputs // blocks)


def padded_outputs(outputs: int, target: Processor) -> int:
    """Returns the number of outputs that are written, including the padding that fills the last block."""
    height = block_height(outputs, target)
    return -(-outputs // height) * height


class Blocks(NamedTuple):
    """Weights in the order that the loops read them: blocks x inputs x outputs of a block.

    A plain product has its biases as its first input, and each block leaves out the inputs that it has no weight for.
    `inputs` lists those that are left, and `spans` has the start and the length of each block's part of that list.
    """

    weights: NDArray
    inputs: list[int]
    spans: list[int]


def _in_blocks(matrices: NDArray, target: Processor) -> NDArray:
    count, outputs, inputs = matrices.shape
    rows = np.zeros((count, padded_outputs(outputs, target), inputs), np.float32)
    rows[:, :outputs] = matrices
    return rows.reshape(-1, block_height(outputs, target), inputs).transpose(0, 2, 1).copy()


def packed(weights: Weights | Winograd, target: Processor) -> Blocks:
    if isinstance(weights, Winograd):
        return Blocks(_in_blocks(weights.matrices, target), [], [])
    bias = np.zeros(len(weights.matrix)) if weights.bias is None else weights.bias
    blocks = Blocks(_in_blocks(np.column_stack([bias, weights.matrix])[None], target), [], [])
    starts: dict[tuple[int, ...], int] = {}
    for block in blocks.weights[:, 1:]:
        # A loop runs at least once.
        used = np.flatnonzero(block.any(axis=1)).tolist() or [0]
        block[: len(used)] = block[used]
        if (start := starts.setdefault(tuple(used), len(blocks.inputs))) == len(blocks.inputs):
            blocks.inputs.extend(used)
        blocks.spans.extend((start, len(used)))
    return blocks


def _block(
    code: Vectors, starts: Sequence[str], weights: str, inputs: int | str, input_at: Callable[[str], str]
) -> list[list[str]]:
    """Emits one block's accumulation loop, and returns the vectors of sums for each output.

    `input_at(index)` returns the address of an input channel.
    """
    height, size = len(starts), 4 * code.lanes
    with code.loop(inputs, carried=[start for start in starts for _ in range(VECTORS)]) as (index, sums):
        row, column = input_at(index), code.element(weights, index, 4 * height)
        values = [code.load(code.offset(row, size * vector)) for vector in range(VECTORS)]
        for output in range(height):
            weight = code.broadcast(code.offset(column, 4 * output))
            for slot, value in enumerate(values, VECTORS * output):
                sums[slot] = code.multiply_add(weight, value, sums[slot])
    return [sums[first : first + VECTORS] for first in range(0, len(sums), VECTORS)]


def _store_block(code: Vectors, sums: Sequence[Sequence[str]], row: str, row_bytes: int | str) -> None:
    for vectors in sums:
        for index, value in enumerate(vectors):
            code.store(value, code.offset(row, 4 * code.lanes * index))
        row = code.offset(row, row_bytes)


@cache
def product(height: int, lanes: int) -> str:
    """Returns the body of a stage that multiplies channels by a matrix.

    The stage's addresses are the result and then each operand, followed by room for a pointer to every listed input.
    Its integer parameters are the seven named below, an (operand, channel) pair for each such input, and the spans.
    """
    code = Vectors(lanes)
    weights, row_bytes = code.emit("inttoptr i64 %weights_at to ptr"), code.emit("mul i64 %pitch, 4")
    operands = code.offset("%addresses", 8)
    listed = code.element(operands, "%operands", 8)
    sources = code.offset("%numbers", 8 * 7)
    spans = code.element(sources, "%inputs", 16)

    def pair(pairs: str, index: str) -> list[str]:
        return [code.emit(f"load i64, ptr {code.offset(code.element(pairs, index, 16), at)}") for at in (0, 8)]

    with code.loop("%inputs") as (index, _):
        operand, channel = pair(sources, index)
        row = code.element(code.pointer(operands, operand), channel, row_bytes)
        code.lines.append(f"store ptr {row}, ptr {code.element(listed, index, 8)}")
    with code.loop("%cells", VECTORS * lanes) as (cell, _), code.loop("%blocks") as (block, _):
        first, (start, length) = code.element(weights, block, "%block_bytes"), pair(spans, block)
        own = code.element(listed, start, 8)
        biases = [code.broadcast(code.offset(first, 4 * output)) for output in range(height)]
        sums = _block(
            code,
            biases,
            code.offset(first, 4 * height),
            length,
            lambda index: code.element(code.pointer(own, index), cell, 4),
        )
        output = code.emit(f"mul i64 {block}, {height}")
        _store_block(code, sums, code.element(code.element("%row0", cell, 4), output, row_bytes), row_bytes)
    return driver.body(code, 1, "cells", "pitch", "weights_at", "blocks", "block_bytes", "operands", "inputs")


def _combined(code: Vectors, matrix: NDArray, values: Sequence[str]) -> list[str]:
    """Emits the product of a small, sparse matrix and a column of vectors."""
    results = []
    for row in matrix.tolist():
        terms = sorted((each for each in zip(row, values, strict=True) if each[0]), key=lambda each: each[0] != 1)
        (weight, result), *others = terms
        if weight != 1:
            result = code.apply("multiply", result, code.constant(weight))
        for weight, value in others:
            if abs(weight) == 1:
                result = code.apply("add" if weight > 0 else "subtract", result, value)
            else:
                result = code.multiply_add(code.constant(weight), value, result)
        results.append(result)
    return results


def _transformed(code: Vectors, factors: Sequence[NDArray], load: Callable[[int], str]) -> Iterator[Sequence[str]]:
    """Emits a 2-D transform of a square of vectors, and yields the rows of the result.

    `load(index)` gives the vectors in row-major order. The matrices in `factors` are applied along both axes.
    """

    def line(values: Sequence[str]) -> Sequence[str]:
        for factor in factors:
            values = _combined(code, factor, values)
        return values

    side = factors[0].shape[1]
    columns = [line([load(y * side + x) for y in range(side)]) for x in range(side)]
    return map(line, zip(*columns, strict=True))


def _slot_bytes(inputs: int, outputs: int, target: Processor) -> int:
    """Returns the size of a workspace slot.

    It is an odd number of cache lines, so that slots use different cache sets.
    """
    return (
        -(-max(inputs, padded_outputs(outputs, target)) * VECTORS * 4 * target.lanes // CACHE_LINE) | 1
    ) * CACHE_LINE


def workspace_bytes(weights: Winograd, target: Processor) -> int:
    outputs, inputs = weights.kernels.shape[:2]
    return ((weights.side + 2) ** 2 + 1) * _slot_bytes(inputs, outputs, target)


@cache
def winograd(side: int, outputs: int, inputs: int, target: Processor) -> str:
    """Returns the body of a stage that computes a Winograd convolution.

    The stage's addresses are the result, each operand, and a workspace with one slot more than there are operands. The
    transformed inputs fill all slots but the first. Each product is stored in the slot before its input, which is still
    in the L1 cache.
    """
    code, count, (a_t, _, b_t, pairs) = Vectors(target.lanes), (side + 2) ** 2, transforms(side)
    butterflies = np.eye(side + 2)
    butterflies[: 2 * pairs, : 2 * pairs] = np.kron(np.eye(pairs), [[1, 1], [1, -1]])
    undone = butterflies / np.abs(butterflies).sum(axis=0)
    span, slot, height = VECTORS * code.lanes, _slot_bytes(inputs, outputs, target), block_height(outputs, target)
    blocks, row_bytes = -(-outputs // height), code.emit("mul i64 %pitch, 4")
    site_bytes, operands = code.emit(f"mul i64 {row_bytes}, {outputs}"), code.offset("%addresses", 8)
    weights, workspace = code.emit("inttoptr i64 %weights_at to ptr"), code.pointer(operands, count)

    def places(first: str, channel: str, cell: str) -> tuple[str, str]:
        """Returns a vector's offset from the start of a row, and its address in the first slot."""
        along = code.emit(f"add i64 {code.emit(f'mul i64 {channel}, %pitch')}, {code.emit(f'add i64 {first}, {cell}')}")
        return along, code.element(code.element(workspace, channel, 4 * span), cell, 4)

    def multiply(first: str, index: str, block: str) -> None:
        """Emits one block's product, and prefetches the rows that the next transforms will read and write."""
        distance = code.emit(f"add i64 {first}, {code.emit(f'mul i64 {block}, {CACHE_LINE // 4}')}")
        next_input = code.offset(code.element(code.pointer(operands, index), distance, 4), 4 * span)
        site = code.element("%row0", code.emit(f"urem i64 {index}, {side**2}"), site_bytes)
        next_result, products = code.element(site, distance, 4), code.element(workspace, index, slot)

        def input_at(channel: str) -> str:
            for row in next_input, next_result:
                code.prefetch(code.element(row, channel, row_bytes))
            return code.element(code.offset(products, slot), channel, 4 * span)

        matrix = code.element(weights, index, 4 * height * inputs * blocks)
        zeros = [code.constant(0)] * height
        sums = _block(code, zeros, code.element(matrix, block, 4 * height * inputs), inputs, input_at)
        _store_block(code, sums, code.element(products, block, 4 * span * height), 4 * span)

    with code.loop("%cells", span) as (first, _):
        with code.loop(inputs) as (channel, _), code.loop(span, code.lanes) as (cell, _):
            along, kept = places(first, channel, cell)
            rows = _transformed(
                code,
                (undone @ b_t, butterflies),
                lambda i: code.load(code.element(code.pointer(operands, i), along, 4)),
            )
            for number, value in enumerate((value for row in rows for value in row), 1):
                code.store(value, code.offset(kept, number * slot))
        with code.loop(count) as (index, _), code.loop(blocks) as (block, _):
            multiply(first, index, block)
        with code.loop(outputs) as (channel, _), code.loop(span, code.lanes) as (cell, _):
            along, kept = places(first, channel, cell)
            place = code.element("%row0", along, 4)
            for row in _transformed(
                code, (butterflies, a_t @ undone), lambda i: code.load(code.offset(kept, i * slot))
            ):
                for value in row:
                    code.store(value, place)
                    place = code.offset(place, site_bytes)
    return driver.body(code, 1, "cells", "pitch", "weights_at")
