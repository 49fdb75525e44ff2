"""Schedules a program and emits its IR. For a large program, the result is kept beside the cached machine code."""

import io
import pickle
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any

from demosaic.core.version import __version__
from demosaic.engine.compiled import cache as disk
from demosaic.engine.compiled.emit import Module, Types, emit
from demosaic.engine.compiled.machine import Processor
from demosaic.engine.compiled.schedule import schedule
from demosaic.engine.program import Program
from demosaic.planes import convolution
from demosaic.planes.graph import Argument, Node, Read

# A smaller program is built about as quickly as it is found and loaded.
LEAST_NODES_TO_KEEP = 500


@cache
def _compiler() -> str:
    """Returns the version of the compiler, which changes with any edit of its source."""
    sources = [*sorted(Path(__file__).parent.glob("*.py")), Path(convolution.__file__)]
    return __version__ + sha256(b"".join(map(Path.read_bytes, sources))).hexdigest()


def _detail(node: Node, program: Program) -> Any:
    """Returns the part of a node's settings that shapes its code. Weights do not, because they are read from memory."""
    match node.operation:
        case "line":
            source, row = node.detail
            return program.sources.index(source), source.period, row
        case "winograd":
            return node.detail.side, node.detail.kernels.shape
        case "matmul":
            return None
    return node.detail


def _structure(program: Program, numbers: dict[int, int]) -> list[Any]:
    """Describes a graph without its weights and its arguments' values. `numbers` has the nodes and arguments by id."""
    words: list[Any] = []
    for node in program.nodes:
        words += node.operation, node.channels, _detail(node, program)
        for each in node.operands:
            if type(each) is Read:
                words += numbers[id(each.node)], each.down, each.right
            else:
                words.append([numbers[id(each)]] if type(each) is Argument else each)
    return words


class _Saver(pickle.Pickler):
    """A pickler that stores a graph's nodes and arguments as numbers, so that another graph can take their places."""

    numbers: dict[int, int]

    def persistent_id(self, each: Any) -> int | None:
        return self.numbers.get(id(each))


class _Loader(pickle.Unpickler):
    parts: list[Node | Argument]

    def persistent_load(self, number: int) -> Node | Argument:
        return self.parts[number]


def built(program: Program, types: Types, target: Processor) -> Module:
    if len(program.nodes) < LEAST_NODES_TO_KEEP:
        return emit(schedule(program), types, target)
    arguments = (each for node in program.nodes for each in node.operands if type(each) is Argument)
    parts: list[Node | Argument] = [*program.nodes, *arguments]
    numbers = {id(part): number for number, part in enumerate(parts)}
    key = f"{_compiler()} {target} {list(types.sources.values())} {types.result} {_structure(program, numbers)}"
    # The cache is trusted with machine code, so a pickle from it adds no risk.
    if kept := disk.load(key):
        loader = _Loader(io.BytesIO(kept))
        loader.parts = parts
        return loader.load()
    module, saver = emit(schedule(program), types, target), _Saver(saved := io.BytesIO())
    saver.numbers = numbers
    saver.dump(module)
    disk.save(key, saved.getvalue())
    return module
