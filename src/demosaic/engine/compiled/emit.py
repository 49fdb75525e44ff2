"""Turns each stage of a schedule into an LLVM function that computes one row.

Each function takes a list of addresses, a list of integers, and the program's arguments. It does not know where its
rows are stored, so stages that do the same arithmetic at different sites share one function.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from demosaic.engine.compiled import driver, products
from demosaic.engine.compiled.fixed_point import FixedPoint, InexactError
from demosaic.engine.compiled.machine import Processor
from demosaic.engine.compiled.schedule import LineBuffer, Schedule, stored_as
from demosaic.engine.compiled.vectors import WIDEST, Vectors, declarations
from demosaic.engine.program import FLOAT
from demosaic.planes.graph import PRODUCTS, Argument, Node, Operand, Read
from demosaic.planes.inputs import Input

WORD = np.dtype(np.int16)


class Row(NamedTuple):
    """An address that a stage receives: a place in a node's line buffer, relative to the cell being computed."""

    node: Node
    down: int
    channel: int = 0
    right: int = 0


@dataclass
class Stage:
    function: str
    nodes: Sequence[Node]
    rows: Sequence[Row]


class Types(NamedTuple):
    sources: Mapping[Input, np.dtype]
    result: np.dtype
    arithmetic: np.dtype = FLOAT

    def cell_bytes(self, node: Node) -> int:
        """Returns the number of bytes that one cell takes in a row of the node's line buffer."""
        if node.operation == "line":
            return node.detail[0].period[1] * self.sources[node.detail[0]].itemsize
        return len(node.operands) * self.result.itemsize if node.operation == "pixels" else self.arithmetic.itemsize


class _Loop:
    """The emitter of one stage's loop over channels and cells.

    The stage's integer parameters are the number of cells, the stride between channels, and the number of channels.
    `code` is a `Vectors` or a `FixedPoint`. All stages share `arguments`, and `stored`, which has each buffer's value.
    """

    def __init__(
        self,
        code: Any,
        buffers: Mapping[Node, LineBuffer],
        types: Types,
        arguments: dict[int, Argument],
        stored: dict[Node, Any],
    ) -> None:
        self.code, self.buffers, self.types, self.arguments, self.stored = code, buffers, types, arguments, stored
        self.rows: dict[Row, int] = {}
        self.values: dict[tuple[Node, int, int], str] = {}

    def _address(self, node: Node, down: int, right: int) -> str:
        holder, channel = stored_as(node)
        index = self.rows.setdefault(Row(holder, down, channel), len(self.rows))
        size, position = self.types.cell_bytes(holder), self.cell if node.channels == 1 else self.place
        cell = self.code.emit(f"getelementptr [{size} x i8], ptr %row{index}, i64 {position}")
        return self.code.offset(cell, right * size)

    def _operand(self, operand: Operand, down: int, right: int) -> str:
        if isinstance(operand, Read):
            key = operand.node, down + operand.down, right + operand.right
            if key not in self.values:
                self.values[key] = self._loaded(*key)
            return self.values[key]
        if type(operand) is not Argument:
            return self.code.constant(operand)
        self.arguments[id(operand)] = operand
        return self.code.broadcast(self.code.offset("%arguments", 4 * list(self.arguments).index(id(operand))))

    def _loaded(self, node: Node, down: int, right: int) -> str:
        value = self.code.load(self._address(node, down, right), self.stored.get(node))
        return self.code.apply("less", self.code.constant(0), value) if node.is_mask else value

    def _computed(self, node: Node, down: int, right: int) -> str:
        if node.operation == "sample":
            line = node.reads[0].node
            source = line.detail[0]
            pointer = self._address(line, down, right)
            return self.code.load_samples(pointer, self.types.sources[source], source.period[1], node.detail)
        return self.code.apply(node.operation, *[self._operand(each, down, right) for each in node.operands])

    def _prepare_operands(self, node: Node, down: int) -> None:
        """Emits the node's operands depth first, which keeps few values live in registers.

        The traversal uses an explicit stack, because long chains of operations exceed Python's recursion limit.
        """
        pending = [(read.node, down + read.down, read.right) for read in reversed(node.reads)]
        while pending:
            each, y, x = key = pending[-1]
            if key in self.values or stored_as(each)[0] in self.buffers:
                pending.pop()
                continue
            needed = [(read.node, y + read.down, x + read.right) for read in reversed(each.reads)]
            if missing := [n for n in needed if n not in self.values and stored_as(n[0])[0] not in self.buffers]:
                pending += missing
            else:
                self.values[key] = self._computed(*key)

    def _make(self, node: Node) -> None:
        lead = self.buffers[node].lead
        self._prepare_operands(node, lead)
        if node.operation == "pixels":
            values = [self._operand(operand, 0, 0) for operand in node.operands]
            self.code.store_pixels(values, self._address(node, 0, 0), self.types.result)
            return
        value = self._computed(node, lead, 0)
        self.stored[node] = self.code.apply("count", value) if node.is_mask else value
        self.code.store(self.stored[node], self._address(node, lead, 0))

    def function(self, nodes: Sequence[Node]) -> str:
        with self.code.loop("%channels") as (channel, _):
            start = self.code.emit(f"mul i64 {channel}, %pitch")
            with self.code.loop("%cells", self.code.lanes) as (self.cell, _):
                self.place = self.code.emit(f"add i64 {start}, {self.cell}")
                for node in nodes:
                    self._make(node)
        return driver.body(self.code, len(self.rows), "cells", "pitch", "channels")


@dataclass
class Module:
    """A program's LLVM IR, with its stages, line buffers and arguments, and the type of its arithmetic.

    `stages` omits the copying of rows from and to the caller's arrays, for which `driver` has functions.
    """

    text: str
    stages: list[Stage]
    buffers: dict[Node, LineBuffer]
    arguments: list[Argument]
    arithmetic: np.dtype


def emit(schedule: Schedule, types: Types, target: Processor) -> Module:
    """Returns the program's code, which works in 16-bit integers if they are exact for all of it."""
    is_on_bytes = all(dtype == np.uint8 for dtype in (*types.sources.values(), types.result))
    if is_on_bytes and not any(node.operation in PRODUCTS for node in schedule.buffers):
        with suppress(InexactError):
            return _module(schedule, types._replace(arithmetic=WORD), target)
    return _module(schedule, types, target)


def _builder(first: Node, types: Types, target: Processor) -> Vectors | FixedPoint:
    """Returns the builder for a stage. Working on two vectors at once hides the latency of a long chain of operations.

    With the widest vectors, that repays only in the last stage of a small cell, where chains are long and few.
    """
    lanes, is_avx2 = min(2 * target.lanes, WIDEST), target.lanes == 8
    if types.arithmetic == WORD:
        return FixedPoint(2 * lanes, is_avx2)
    has_few_chains = first.operation == "pixels" and len(first.operands) <= 6
    return Vectors(2 * target.lanes if has_few_chains else lanes, is_avx2)


def _module(schedule: Schedule, types: Types, target: Processor) -> Module:
    stored: dict[Node, Any] = {}
    names: dict[str, str] = {}
    arguments: dict[int, Argument] = {}
    stages = []
    for nodes in schedule.stages:
        first = nodes[0]
        if first.operation == "line":
            continue
        if first.operation in PRODUCTS:
            lead = schedule.buffers[first].lead
            rows = [Row(first, lead)]
            for read in first.reads:
                holder, channel = stored_as(read.node)
                rows.append(Row(holder, lead + read.down, channel, read.right))
            if first.operation == "winograd":
                body = products.winograd(first.detail.side, *first.detail.kernels.shape[:2], target)
            else:
                body = products.product(products.block_height(first.channels, target), target.lanes)
        else:
            loop = _Loop(_builder(first, types, target), schedule.buffers, types, arguments, stored)
            body, rows = loop.function(nodes), list(loop.rows)
        stages.append(Stage(names.setdefault(body, f"stage{len(names)}"), nodes, rows))
    functions = [driver.define(name, body) for body, name in names.items()]
    sizes = sorted({dtype.itemsize for dtype in (*types.sources.values(), types.result)})
    text = "\n".join([declarations(target.lanes, 2 * target.lanes), *functions, driver.functions(sizes)])
    return Module(text, stages, schedule.buffers, list(arguments.values()), types.arithmetic)
