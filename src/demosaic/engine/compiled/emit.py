"""Turns each stage of a schedule into a function that makes one row.

Every such function takes a list of addresses, a list of whole numbers, and the program's arguments. It knows nothing
of where its rows lie, so stages that do the same sums at different sites share one function.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from demosaic.engine.compiled import driver, products
from demosaic.engine.compiled.machine import Target
from demosaic.engine.compiled.schedule import Ring, Schedule, stored_as
from demosaic.engine.compiled.vectors import Vectors, declarations
from demosaic.planes.inputs import Source
from demosaic.planes.record import Argument, Node, Operand, Read


class Row(NamedTuple):
    """An address that a function is given: in this node's ring, this far from the cell that is being made."""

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
    sources: Mapping[Source, np.dtype]
    result: np.dtype

    def cell_bytes(self, node: Node) -> int:
        """What one cell takes in a row of this node's ring."""
        if node.operation == "line":
            return node.detail[0].period[1] * self.sources[node.detail[0]].itemsize
        return len(node.operands) * self.result.itemsize if node.operation == "pixels" else 4

    def _largest(self, value: Operand, depth: int = 0) -> float:
        """For a short sum of unsigned samples with fixed, positive weights. Otherwise infinity."""
        if not isinstance(value, Read):
            return value if type(value) is not Argument and value >= 0 else math.inf
        node = value.node
        if node.operation == "sample":
            dtype = self.sources[node.reads[0].node.detail[0]]
            return np.iinfo(dtype).max if dtype.kind == "u" else math.inf
        if node.operation not in ("add", "multiply") or depth > 8:
            return math.inf
        first, second = (self._largest(operand, depth + 1) for operand in node.operands)
        return first + second if node.operation == "add" else first * second

    def holds(self, pixels: Node) -> bool:
        """Whether the result's type is sure to hold these values once they are rounded."""
        limit = np.iinfo(self.result).max + 0.25 if self.result.kind != "f" else 0
        return all(self._largest(operand) < limit for operand in pixels.operands)


class _Loop:
    """The body of a loop over channels and cells. Its whole numbers are the cells, the pitch and the channels."""

    def __init__(self, lanes: int, rings: Mapping[Node, Ring], types: Types, arguments: dict[int, Argument]) -> None:
        self.code, self.rings, self.types, self.arguments = Vectors(lanes), rings, types, arguments
        self.rows: dict[Row, int] = {}
        self.values: dict[tuple[Node, int, int], str] = {}

    def _address(self, node: Node, down: int, right: int) -> str:
        holder, channel = stored_as(node)
        index = self.rows.setdefault(Row(holder, down, channel), len(self.rows))
        size, position = self.types.cell_bytes(holder), "%cell" if node.channels == 1 else "%place"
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
        value = self.code.load(self._address(node, down, right))
        return self.code.apply("less", self.code.constant(0), value) if node.is_mask else value

    def _worked_out(self, node: Node, down: int, right: int) -> str:
        if node.operation == "sample":
            line = node.reads[0].node
            source = line.detail[0]
            pointer = self._address(line, down, right)
            return self.code.load_samples(pointer, self.types.sources[source], source.period[1], node.detail)
        return self.code.apply(node.operation, *[self._operand(each, down, right) for each in node.operands])

    def _prepare_operands(self, node: Node, down: int) -> None:
        """Depth first, so that few values wait in registers; by a list, as chains outgrow Python's stack."""
        pending = [(read.node, down + read.down, read.right) for read in reversed(node.reads)]
        while pending:
            each, y, x = key = pending[-1]
            if key in self.values or stored_as(each)[0] in self.rings:
                pending.pop()
                continue
            needed = [(read.node, y + read.down, x + read.right) for read in reversed(each.reads)]
            if missing := [n for n in needed if n not in self.values and stored_as(n[0])[0] not in self.rings]:
                pending += missing
            else:
                self.values[key] = self._worked_out(*key)

    def make(self, node: Node) -> None:
        lead = self.rings[node].lead
        self._prepare_operands(node, lead)
        if node.operation == "pixels":
            values = [self._operand(operand, 0, 0) for operand in node.operands]
            self.code.store_pixels(values, self._address(node, 0, 0), self.types.result, self.types.holds(node))
            return
        value = self._worked_out(node, lead, 0)
        self.code.store(self.code.apply("count", value) if node.is_mask else value, self._address(node, lead, 0))

    def text(self) -> str:
        body = "\n".join(self.code.lines)
        return f"""{driver.preamble(len(self.rows), "cells", "pitch", "channels")}
br label %each_channel
each_channel:
%channel = phi i64 [0, %entry], [%next_channel, %channel_done]
%start = mul i64 %channel, %pitch
br label %each_cell
each_cell:
%cell = phi i64 [0, %each_channel], [%next_cell, %each_cell]
%place = add i64 %start, %cell
{body}
%next_cell = add i64 %cell, {self.code.lanes}
%more_cells = icmp slt i64 %next_cell, %cells
br i1 %more_cells, label %each_cell, label %channel_done
channel_done:
%next_channel = add i64 %channel, 1
%more_channels = icmp slt i64 %next_channel, %channels
br i1 %more_channels, label %each_channel, label %done
done:
ret void"""


@dataclass
class Module:
    """`stages` leaves out the copying of rows from and to the caller's arrays, which `driver` has functions for."""

    text: str
    stages: list[Stage]
    arguments: list[float]


def emit(schedule: Schedule, types: Types, target: Target) -> Module:
    names: dict[str, str] = {}
    arguments: dict[int, Argument] = {}
    stages = []
    for nodes in schedule.stages:
        first = nodes[0]
        if first.operation == "line":
            continue
        if first.operation == "mix":
            lead = schedule.rings[first].lead
            rows = [Row(first, lead)]
            for read in first.reads:
                holder, channel = stored_as(read.node)
                rows.append(Row(holder, lead + read.down, channel, read.right))
            body = products.function(products.block_height(first.channels, target), target.lanes)
        else:
            loop = _Loop(target.lanes, schedule.rings, types, arguments)
            for node in nodes:
                loop.make(node)
            body, rows = loop.text(), list(loop.rows)
        stages.append(Stage(names.setdefault(body, f"stage{len(names)}"), nodes, rows))
    functions = [driver.define(name, body) for body, name in names.items()]
    sizes = sorted({dtype.itemsize for dtype in (*types.sources.values(), types.result)})
    text = "\n".join([declarations(target.lanes), *functions, driver.functions(sizes)])
    return Module(text, stages, list(arguments.values()))
