"""Joins the steps that follow one another in the plane language into one program.

Equal steps share a program through a cache. Steps that differ from earlier ones only in their arguments, such as two
white balances, can use the earlier program and its machine code, and each run is then given its own numbers.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from demosaic.core.pattern import Pattern
from demosaic.engine.program import Program
from demosaic.engine.step import MOSAIC, RGB, ArrayStep, Step
from demosaic.planes import Grid, Rgb
from demosaic.planes.graph import Argument, Node, Read, Values, needed_by, recording
from demosaic.planes.inputs import input_grid


class Fused(NamedTuple):
    """Steps that run in a single pass, with the cell that they work on and the number of channels that they take."""

    steps: tuple[Step, ...]
    cell: Pattern
    channels: int


def grouped(steps: Sequence[Step], pattern: Pattern) -> Iterator[Fused | ArrayStep]:
    """Splits the steps into passes. The first and the last pass are fused ones, which may be empty."""
    fused, channels = Fused((), pattern, MOSAIC), MOSAIC
    for step in steps:
        result = step.channels or channels
        if isinstance(step, ArrayStep):
            yield fused
            yield step
            fused = Fused((), pattern if result == MOSAIC else pattern.repeated_to((1, 1)), result)
        else:
            # The code for a pixel is repeated for every site, so large cells are kept only while they are needed.
            enough = fused.cell.period if max(fused.cell.period) <= 2 else (1, 1)
            period = step.period or (pattern.period if MOSAIC in (channels, result) else enough)
            if period != fused.cell.period or (fused.steps and fused.steps[-1].ends_pass):
                if fused.steps:
                    yield fused
                fused = Fused((), pattern.repeated_to(period), channels)
            fused = Fused((*fused.steps, step), fused.cell, fused.channels)
        channels = result
    yield fused


def _inputs(cell: Pattern, channels: int) -> Grid | Rgb:
    return Rgb(*(input_grid(cell, channel) for channel in range(RGB))) if channels == RGB else input_grid(cell)


def _grids(planes: Grid | Rgb) -> Sequence[Grid]:
    return planes if isinstance(planes, Rgb) else [planes]


def _traced(step: Step, cell: Pattern, channels: int) -> tuple[list[Any], list[Argument]]:
    """Applies one step alone. Returns a description of its graph that leaves out its arguments, and those arguments."""
    with recording() as arguments:
        results = [grid[site].read for grid in _grids(step.apply(_inputs(cell, channels))) for site in grid]
    nodes = {node: number for number, node in enumerate(needed_by(read.node for read in results))}
    places = {id(argument): place for place, argument in enumerate(arguments)}

    def operand(each: Read | float) -> Any:
        if isinstance(each, Read):
            return nodes[each.node], each.down, each.right
        if isinstance(each, Argument) and each.factors:
            return list(map(operand, each.factors))
        return ("argument", places[id(each)]) if id(each) in places else each

    def described(node: Node) -> Any:
        detail = (vars(node.detail[0]), node.detail[1]) if node.operation == "line" else node.detail
        return node.operation, detail, *map(operand, node.operands)

    return [len(arguments), *map(described, nodes), *map(operand, results)], arguments


class Template:
    """The program that was built from some fused steps. It remembers the arguments that each of those steps made."""

    def __init__(self, fused: Fused) -> None:
        self.fused, planes = fused, _inputs(fused.cell, fused.channels)
        self._channels: list[int] = []
        self._arguments: list[list[Argument]] = []
        self._structures: dict[int, list[Any]] = {}
        for step in fused.steps:
            self._channels.append(len(_grids(planes)))
            with recording() as arguments:
                planes = step.apply(planes)
            self._arguments.append(arguments)
        self.program = Program(_grids(planes))

    def _numbers_of(self, index: int, step: Step) -> Sequence[float] | None:
        """Returns a step's arguments, if it has the same structure as the step of that index here."""
        own = self.fused.steps[index]
        if type(step) is not type(own):
            return None
        if (numbers := step.arguments) is not None:
            return numbers if len(numbers) == len(self._arguments[index]) else None
        if index not in self._structures:
            self._structures[index] = _traced(own, self.fused.cell, self._channels[index])[0]
        structure, arguments = _traced(step, self.fused.cell, self._channels[index])
        return arguments if structure == self._structures[index] else None

    def values_for(self, other: Fused) -> Values | None:
        """Returns the numbers with which this program does the work of other steps, or None if it cannot."""
        own, values = self.fused, dict[int, float]()
        if (len(own.steps), own.cell, own.channels) != (len(other.steps), other.cell, other.channels):
            return None
        for index, step in enumerate(other.steps):
            if step != own.steps[index]:
                if (numbers := self._numbers_of(index, step)) is None:
                    return None
                values.update(zip(map(id, self._arguments[index]), map(float, numbers), strict=True))
        return values


_cached_template = lru_cache(maxsize=32)(Template)


class Bound(NamedTuple):
    """A program's template, and the numbers that replace the template's own arguments."""

    template: Template
    values: Values


def bound(fused: Fused, like: Bound | None = None) -> Bound:
    """Returns a program for the steps. That of `like` is used again if the steps have the same structure."""
    if like and (values := like.template.values_for(fused)) is not None:
        return Bound(like.template, values)
    # The cache would keep a frame's arrays alive.
    return Bound((Template if any(step.holds_arrays for step in fused.steps) else _cached_template)(fused), {})
