"""Places a program's line buffers in one block of scratch memory, and writes the tables that the driver reads."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.engine.compiled.emit import Row, Stage, Types
from demosaic.engine.compiled.products import CACHE_LINE
from demosaic.engine.compiled.schedule import LineBuffer
from demosaic.planes.graph import Node

# The largest number of rows of cells in a tile, and in the halo above or below it.
MOST_ROWS = 2048
# Rows are padded to a multiple of this many cells, which is three of the widest vectors.
CELLS_AT_A_TIME = 48
SCRATCH = 0

Address = tuple[int, int, int, int]


class Entry(NamedTuple):
    """One stage's row in the driver's table."""

    function: int
    start: int
    stop: int
    addresses: Sequence[Address]
    numbers: Sequence[int]


def address_of(array: NDArray) -> int:
    return array.__array_interface__["data"][0]


_row_lists: dict[int, NDArray] = {}


@cache
def _buffer_rows(depth: int) -> int:
    """Returns the address of entry 0 in a list that maps rows, including negative ones, to rows of a ring buffer."""
    # Two threads may both miss the cache. `setdefault` gives both the same list, and keeps it alive for good.
    rows = _row_lists.setdefault(depth, np.arange(-2 * MOST_ROWS, 2 * MOST_ROWS, dtype=np.int64) % depth)
    return address_of(rows) + 8 * 2 * MOST_ROWS


def driver_table(entries: Sequence[Entry]) -> tuple[NDArray, NDArray]:
    """Returns the driver's table and the array that the table points into. Keep that array alive with the table."""
    words: list[int] = []
    rows = []
    for function, start, stop, addresses, numbers in entries:
        first = len(words)
        for address in addresses:
            words += address
        rows.append((function, start, stop, 8 * first, len(addresses), 8 * len(words)))
        words += numbers
    table, details = np.array(rows, np.int64), np.array(words, np.int64)
    table[:, 3::2] += address_of(details)
    return table, details


class Layout:
    """The placement of all line buffers in scratch memory, for tiles that are `cells` wide including their halo.

    `channels` gives the number of channels that each line buffer has room for. Every stage computes the full width, so
    it also computes unused cells from whatever lies beside its operands' rows. A margin round the whole block keeps
    those reads in bounds.
    """

    def __init__(
        self,
        stages: Sequence[Stage],
        buffers: Mapping[Node, LineBuffer],
        channels: Mapping[Node, int],
        types: Types,
        cells: int,
        farthest: int,
        workspace_bytes: int,
    ) -> None:
        self.buffers, self.cells = buffers, cells
        # The stride is an odd number of cache lines, so that rows do not compete for the same few cache sets.
        self.pitch = (-(-cells // CELLS_AT_A_TIME) * CELLS_AT_A_TIME // 16 + 1 | 1) * 16
        self._cell_bytes = {node: types.cell_bytes(node) for node in buffers}
        self._row_bytes = {
            node: _whole_lines(channels[node] * self.pitch * size) for node, size in self._cell_bytes.items()
        }
        margin = _whole_lines(farthest * max(self._cell_bytes.values()))
        self.size = margin
        self.starts: dict[Node, int] = {}
        self._place(stages)
        self.workspace: Address = SCRATCH, self.size + margin, _buffer_rows(1), 0
        self.addresses_offset = self.size + margin + workspace_bytes
        matrices = (stage.nodes[0].detail.matrix for stage in stages if stage.nodes[0].operation == "matmul")
        longest = max(len(stage.rows) for stage in stages) + max((each.size for each in matrices), default=0)
        self.size = self.addresses_offset + 8 * (longest + 2)

    def _place(self, stages: Sequence[Stage]) -> None:
        """Gives each buffer its offset.

        A buffer of one row is freed after its last reader, and the next buffer of that size reuses the memory while it
        is still in the cache.
        """
        last_reader = {row.node: index for index, stage in enumerate(stages) for row in stage.rows}
        free: dict[int, list[int]] = defaultdict(list)
        for index, stage in enumerate(stages):
            nodes = dict.fromkeys(row.node for row in stage.rows)
            passing = [
                node for node in nodes if self.buffers[node].depth == 1 and node.operation not in ("line", "pixels")
            ]
            for node in nodes:
                if node in self.starts:
                    continue
                size = self._row_bytes[node] * self.buffers[node].depth
                if node in passing and free[size]:
                    self.starts[node] = free[size].pop()
                else:
                    self.starts[node], self.size = self.size, self.size + size
            for node in passing:
                if last_reader[node] == index:
                    free[self._row_bytes[node]].append(self.starts[node])

    def address(self, row: Row, further: int = 0) -> Address:
        """Returns the driver's address record for a row, advanced by `further` bytes."""
        node, down, channel, right = row
        offset = (channel * self.pitch + right) * self._cell_bytes[node] + further
        numbers = _buffer_rows(self.buffers[node].depth) + 8 * down
        return SCRATCH, self.starts[node] + offset, numbers, self._row_bytes[node]


def _whole_lines(size: int) -> int:
    return -(-size // CACHE_LINE) * CACHE_LINE
