"""Runs a compiled program on tiles. Machine code checks no bounds, so every address that it gets is checked here."""

import ctypes
import threading
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.core.geometry import Region
from demosaic.core.packed import Packed, Packing
from demosaic.engine import tiles
from demosaic.engine.compiled import machine, products, unpacking
from demosaic.engine.compiled.building import built
from demosaic.engine.compiled.emit import Row, Stage, Types
from demosaic.engine.compiled.layout import CELLS_AT_A_TIME, MOST_ROWS, Entry, Layout, address_of, driver_table
from demosaic.engine.compiled.products import CACHE_LINE
from demosaic.engine.compiled.vectors import WIDEST
from demosaic.engine.program import NATIVE_TYPES, Patch, Program
from demosaic.planes.convolution import Winograd
from demosaic.planes.graph import PRODUCTS, Values

# A tile is narrow enough for its line buffers to fit in this many bytes, unless its halo would then exceed this share.
BUFFER_BYTES, HALO_SHARE = 5 * 2**17, 0.15
# Tiles are wider for matrix products, which hide the wait for memory, and where the buffers cannot fit the cache
# anyway.
HALO_SHARE_BEYOND_CACHE = 0.07
# This limit, in the units of `work_per_pixel`, keeps a call short enough for Ctrl-C to be felt at once.
MOST_WORK = 2e9
# Even so, a tile may have this many rows, or this many times those of its halo, which each cut computes again.
LEAST_ROWS, LEAST_HALOS = 256, 5
_RESULT = 1
_threads = threading.local()


class _Shape(NamedTuple):
    """The layout of a patch, as the driver's table needs it. The tile's window starts at `top` and `left` in it."""

    shape: tuple[int, ...]
    strides: tuple[int, ...]
    top: int
    left: int
    period: tuple[int, int]
    packing: Packing | None


class _Job(NamedTuple):
    address: int
    layout: Layout
    kept_alive: Any


def _runs(indices: NDArray) -> Iterator[tuple[int, int, int]]:
    """Cuts a list into runs that go up or down by one. Yields the start, length and direction of each."""
    steps = np.diff(indices)
    ends = [*(np.flatnonzero(steps[1:] != steps[:-1]) + 2).tolist(), len(indices)]
    start = 0
    for end in ends:
        while start < end:
            step = int(steps[start]) if start + 1 < end else 0
            length = end - start if abs(step) == 1 else 1
            yield start, length, step
            start += length


def _scratch(layout: Layout) -> int:
    """Returns the address of this thread's scratch memory.

    It is zeroed, as old bytes could be slow subnormal floats.
    """
    if getattr(_threads, "layout", None) is not layout:
        if len(getattr(_threads, "memory", ())) < layout.size + CACHE_LINE:
            _threads.memory = np.empty(layout.size + CACHE_LINE, np.uint8)
        _threads.memory[: layout.size + CACHE_LINE] = 0
        _threads.layout, _threads.address = layout, -(-address_of(_threads.memory) // CACHE_LINE) * CACHE_LINE
    return _threads.address


class CompiledKernel:
    def __init__(self, program: Program, source_types: Sequence[np.dtype], result_type: np.dtype) -> None:
        target, halo = machine.host(), program.halo
        if any(dtype not in NATIVE_TYPES for dtype in (*source_types, result_type)):
            raise TypeError("machine code takes 8- and 16-bit integers and float32")
        if halo.bottom - halo.top > MOST_ROWS // 2:
            raise machine.UnavailableError("the method reaches too far")
        types = Types(dict(zip(program.sources, source_types, strict=True)), result_type)
        self.program, self.module = program, built(program, types, target)
        self.buffers, self.types = self.module.buffers, types._replace(arithmetic=self.module.arithmetic)
        self.code = machine.load(self.module.text, target)
        self.arguments = np.array([*self.module.arguments, 0], np.float32)
        details = {node.detail for node in self.buffers if node.operation in PRODUCTS}
        self.weights = {weights: products.packed(weights, target) for weights in details}
        self.channels = {
            node: products.padded_outputs(node.channels, target) if node.operation == "matmul" else node.channels
            for node in self.buffers
        }
        self._workspace_bytes = max(
            (products.workspace_bytes(each, target) for each in details if isinstance(each, Winograd)), default=0
        )
        self._arguments_at, self._lock = address_of(self.arguments), threading.Lock()
        self._unpacking = cache(lambda packing: machine.load(unpacking.module(packing), target))
        self._function = lru_cache(maxsize=None)(self.code.address)
        self._body, self._job = lru_cache(maxsize=8)(self._make_body), lru_cache(maxsize=512)(self._make_job)
        self._run = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 3)(self._function("run"))
        self._addresses = ctypes.c_int64 * (2 + len(program.sources))
        # A tile's width is rounded up to this. A loop may run past it to the end of a vector, for which rows have room.
        self._step = products.VECTORS * target.lanes if self.weights else WIDEST
        self._widest = self._best_width()

    def _layout(self, cells: int) -> Layout:
        halo = self.program.halo
        return Layout(
            self.module.stages,
            self.buffers,
            self.channels,
            self.types,
            cells,
            halo.right - halo.left,
            self._workspace_bytes,
        )

    def _best_width(self) -> int:
        """Returns the best width of a tile in cells, without the halo."""
        trial, halo = self._layout(CELLS_AT_A_TIME), self.program.halo.right - self.program.halo.left
        cached = BUFFER_BYTES * trial.pitch // trial.size
        share = HALO_SHARE_BEYOND_CACHE if self.weights or halo / HALO_SHARE > 2 * cached else HALO_SHARE
        cells = max(cached, int(halo / share), 2 * CELLS_AT_A_TIME)
        return cells // CELLS_AT_A_TIME * CELLS_AT_A_TIME - halo

    def tiles(self, region: Region) -> list[Region]:
        down, across = self.program.period
        width = self._widest * across
        lefts = [region.left, *range(region.left // across * across + width, region.right, width), region.right]
        work_per_row = self.program.work_per_pixel * min(width, region.width)
        least = max(LEAST_ROWS, LEAST_HALOS * (self.program.halo.bottom - self.program.halo.top) * down)
        rows = min((MOST_ROWS - 50) * down, max(int(MOST_WORK / work_per_row), least))
        return [
            Region(region.top + top, left, height, right - left)
            for top, height in tiles.spans(region.height, -(-region.height // rows))
            for left, right in pairwise(lefts)
        ]

    def _entry(self, stage: Stage, layout: Layout) -> Entry:
        first = stage.nodes[0]
        addresses, numbers = list(map(layout.address, stage.rows)), [layout.cells, layout.pitch]
        numbers.append(
            address_of(self.weights[first.detail].weights) if first.operation in PRODUCTS else first.channels
        )
        if first.operation == "winograd":
            addresses.append(layout.workspace)
        elif first.operation == "matmul":
            weights, inputs, spans = self.weights[first.detail]
            numbers += len(weights), weights[0].nbytes, len(first.reads), len(inputs)
            sources = [(at, channel) for at, read in enumerate(first.reads) for channel in range(read.node.channels)]
            numbers += *chain.from_iterable(map(sources.__getitem__, inputs)), *spans
        start = min(self.buffers[node].first for node in stage.nodes)
        return Entry(self._function(stage.function), start, MOST_ROWS, addresses, numbers)

    def _make_body(self, cells: int) -> tuple[Layout, NDArray, NDArray]:
        layout = self._layout(cells)
        return layout, *driver_table([self._entry(stage, layout) for stage in self.module.stages])

    def _copies_in(self, layout: Layout, cells: Region, shapes: Sequence[_Shape], kept: list) -> Iterator[Entry]:
        """Yields the entries that copy each row of each source into its line buffer, with padding."""
        halo = self.program.halo
        for which, (source, patch) in enumerate(zip(self.program.sources, shapes, strict=True), _RESULT + 1):
            (down, across), size = source.period, self.types.sources[source].itemsize
            height, width = (
                (cells.height + halo.bottom - halo.top) * down,
                (cells.width + halo.right - halo.left) * across,
            )
            rows = tiles.padded_indices(patch.top, patch.top + height, patch.shape[0], patch.period[0])
            columns = tiles.padded_indices(patch.left, patch.left + width, patch.shape[1], patch.period[1])
            if min(rows.min(), columns.min()) < 0 or rows.max() >= patch.shape[0] or columns.max() >= patch.shape[1]:
                raise IndexError("the array is smaller than one period of its pattern")
            kept.append(lists := np.ascontiguousarray(rows.reshape(-1, down).T, np.int64))
            runs, (row_bytes, step) = list(_runs(columns)), patch.strides
            for line in self.program.lines:
                if line.detail[0] is source:
                    buffer = self.buffers[line]
                    numbers = address_of(lists[line.detail[1]]) + 8 * (buffer.lead - halo.top)
                    for start, length, direction in runs:
                        column, place = int(columns[start]), layout.address(Row(line, buffer.lead), start * size)
                        if patch.packing:
                            copy = self._unpacking(patch.packing).address(unpacking.FUNCTION)
                            offset, sizes = 0, (length, column, direction)
                        else:
                            copy = self._function(f"copy{size}")
                            offset, sizes = column * step, (length, direction * step, size)
                        origin = which, offset, numbers, row_bytes
                        yield Entry(copy, buffer.first, cells.height, (origin, place), sizes)

    def _copies_out(self, layout: Layout, tile: Region, strides: Sequence[int], kept: list) -> Iterator[Entry]:
        """Yields the entries that copy the pixels of the tile, and no others, to the result."""
        (down, across), channels, size = self.program.period, self.program.channels, self.types.result.itemsize
        kept.append(numbers := np.arange(tile.bottom // down + 1, dtype=np.int64))
        skipped = (tile.left - self.program.halo.left * across) * channels * size
        dense = strides[1] == channels * size and (channels == 1 or strides[2] == size)
        sizes = (tile.width * channels, size, size) if dense else (tile.width, channels * size, strides[1])
        for y, node in enumerate(self.program.results):
            start, stop = int(y < tile.top), -((y - tile.bottom) // down)
            for channel in range(1 if dense else channels):
                place = (
                    _RESULT,
                    (y - tile.top) * strides[0] + channel * strides[2],
                    address_of(numbers),
                    down * strides[0],
                )
                addresses = layout.address(Row(node, 0), skipped + channel * size), place
                yield Entry(self._function(f"copy{size}"), start, stop, addresses, sizes)

    def _make_job(self, tile: Region, strides: tuple[int, ...], shapes: tuple[_Shape, ...]) -> _Job:
        """Makes the driver's table for a tile that starts in the cell at the origin."""
        cells, halo = self.program.cells_of(tile), self.program.halo
        if not (0 < cells.height <= MOST_ROWS and cells.width > 0):
            raise ValueError(f"a tile has 1 to {MOST_ROWS} rows of cells")
        layout, body, details = self._body(-(-(cells.width + halo.right - halo.left) // self._step) * self._step)
        kept: list[NDArray] = [details]
        before = driver_table(list(self._copies_in(layout, cells, shapes, kept)))
        after = driver_table(list(self._copies_out(layout, tile, strides, kept)))
        table = np.concatenate([before[0], body, after[0]])
        fields = address_of(table), len(table), table[:, 1].min(), cells.height, layout.addresses_offset
        job = np.array(fields, np.int64)
        return _Job(address_of(job), layout, (job, table, before, after, kept))

    def run(self, patches: Sequence[Patch], tile: Region, out: NDArray, arguments: Values | None = None) -> None:
        program = self.program
        if out.shape != (tile.height, tile.width, program.channels) or out.dtype != self.types.result:
            raise ValueError(f"{out.dtype} of shape {out.shape} cannot take the tile")
        if not out.flags.writeable:
            raise ValueError("the result's array is read-only")
        top, left = tile.top % program.period[0], tile.left % program.period[1]
        shapes, addresses = [], []
        for source, (array, first_row, first_column, period) in zip(program.sources, patches, strict=True):
            if array.ndim != 2 or array.dtype != self.types.sources[source] or not all(array.shape):
                raise ValueError(f"{array.dtype} of shape {array.shape} is not what was compiled for")
            window = program.window(tile, source.period).moved(-first_row, -first_column)
            stored, packing = (array.rows, array.packing) if isinstance(array, Packed) else (array, None)
            # Given only their own rows, the tiles of all inner strips are alike and share a table.
            if window.top >= 0 and window.bottom <= len(stored):
                stored, window = stored[window.top : window.bottom], window._replace(top=0)
            shapes.append(_Shape((len(stored), array.shape[1]), stored.strides, *window[:2], period, packing))
            addresses.append(address_of(stored))
        # The lock keeps two threads from making the same large table.
        with self._lock:
            job = self._job(Region(top, left, tile.height, tile.width), out.strides, tuple(shapes))
        numbers: Any = self._arguments_at
        if arguments:
            numbers = (ctypes.c_float * len(self.arguments))(
                *(each.value_in(arguments) for each in self.module.arguments)
            )
        self._run(job.address, self._addresses(_scratch(job.layout), address_of(out), *addresses), numbers)
