"""Joins a list of steps into passes over the picture.

Steps that follow one another in the plane language are fused into one program, which goes from its input to its
result in a single pass. A step on arrays, or one that needs another size of cell, starts a new pass, and a heavy one
may end its own. Each pass asks the one before it for just the window that its tile needs. Regions are in the
coordinates of the stored samples.
"""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from demosaic.core.geometry import Region
from demosaic.core.packed import Packed
from demosaic.core.pattern import Pattern
from demosaic.engine import tiles
from demosaic.engine.backends import COMPILED, choose_backend, make_kernel
from demosaic.engine.program import NATIVE_TYPES, Patch, Program
from demosaic.engine.rounding import quantised
from demosaic.engine.step import MOSAIC, RGB, ArrayStep, Step
from demosaic.planes import Rgb
from demosaic.planes.graph import Factors
from demosaic.planes.inputs import Input, input_grid

FLOAT = np.dtype(np.float32)
# Limits the arrays that lie between passes, and those of fields. Earlier passes may take twice as many, since cutting
# a tile again just for its halo would add more halo.
TILE_PIXELS = 2**20
BAND_HALOS, TALLEST_BAND = 10, 1024
KEPT_PROGRAMS = 32


@dataclass
class Run:
    """One frame on its way through a pipeline.

    `factors` scale the steps' named arguments. `bound` holds the steps on arrays as they apply to it, and
    `wholes` the results of those that take it whole.
    """

    samples: NDArray | Packed
    factors: Factors | None = None
    bound: dict[int, ArrayStep] = field(default_factory=dict)
    wholes: dict[int, NDArray] = field(default_factory=dict)
    lock: Any = field(default_factory=threading.RLock)


class _Fused(NamedTuple):
    steps: tuple[Step, ...]
    cell: Pattern
    channels: int


def _grouped(steps: Sequence[Step], pattern: Pattern) -> Iterator[_Fused | ArrayStep]:
    """Starts and ends with a fused pass, which may be empty."""
    fused, channels = _Fused((), pattern, MOSAIC), MOSAIC
    for step in steps:
        result = step.channels or channels
        if isinstance(step, ArrayStep):
            yield fused
            yield step
            fused = _Fused((), pattern if result == MOSAIC else pattern.repeated_to((1, 1)), result)
        else:
            # The code for a pixel is repeated for every site, so large cells are kept only while they are needed.
            enough = fused.cell.period if max(fused.cell.period) <= 2 else (1, 1)
            period = step.period or (pattern.period if MOSAIC in (channels, result) else enough)
            if period != fused.cell.period or (fused.steps and fused.steps[-1].ends_pass):
                if fused.steps:
                    yield fused
                fused = _Fused((), pattern.repeated_to(period), channels)
            fused = fused._replace(steps=(*fused.steps, step))
        channels = result
    yield fused


_programs: dict[_Fused, Program] = {}
_programs_lock = threading.Lock()


def _program_of(fused: _Fused) -> Program:
    with suppress(KeyError, TypeError):  # a step that holds an array has no hash
        return _programs[fused]
    grids = [input_grid(fused.cell, channel) for channel in range(fused.channels)]
    planes = Rgb(*grids) if fused.channels == RGB else grids[0]
    for step in fused.steps:
        planes = step.apply(planes)
    program = Program(planes if isinstance(planes, Rgb) else [planes])
    # A field would keep its frame's arrays alive.
    if not any(source.function for source in program.sources):
        with suppress(TypeError), _programs_lock:
            _programs[fused] = program
            if len(_programs) > KEPT_PROGRAMS:
                del _programs[next(iter(_programs))]
    return program


Render = Callable[[Run, Region, NDArray], None]


class _Pass(NamedTuple):
    render: Render
    channels: int

    def array(self, run: Run, region: Region) -> NDArray:
        pixels = np.empty((region.height, region.width, self.channels), FLOAT)
        self.render(run, region, pixels)
        return pixels


class Pipeline:
    """For samples of one type and pattern. `pixels` is how many will pass through, which helps to choose an engine.

    `band_rows` is how many rows are best asked for at once.
    """

    def __init__(
        self,
        steps: Sequence[Step],
        pattern: Pattern,
        types: tuple[np.dtype, np.dtype],
        engine: str,
        pixels: float,
        obstacle: str | None = None,
    ) -> None:
        self.pattern, self.origin, (self.sample_type, self.result_type) = pattern, pattern.origin, types
        self.groups = list(_grouped(steps, pattern.shifted(*self.origin)))
        self.programs = {index: _program_of(each) for index, each in enumerate(self.groups) if isinstance(each, _Fused)}
        self.channels = self.programs[len(self.groups) - 1].channels
        self.backend = choose_backend(engine, list(self.programs.values()), pixels, obstacle)
        # Taller bands spend less on their halo. Only machine code gives the same bits however a picture is cut.
        halos = ((each.halo.bottom - each.halo.top) * each.period[0] for each in self.programs.values())
        self.band_rows = min(BAND_HALOS * max(halos), TALLEST_BAND) if self.backend.name == COMPILED else 0
        self._render: Render | None = None
        self._lock = threading.Lock()

    def prepared(self) -> Render:
        """Compiles, the first time. The function fills height x width x channels with a region of the result."""
        with self._lock:
            if self._render is None:
                latest = None
                for index, group in enumerate(self.groups):
                    if isinstance(group, _Fused):
                        latest = self._fused_pass(self.programs[index], latest, is_last=index == len(self.groups) - 1)
                    else:
                        assert latest is not None
                        latest = self._array_pass(group, latest)
                assert latest is not None
                self._render = latest.render
            return self._render

    def _field(self, source: Input, window: Region, shape: tuple[int, ...], cell: tuple[int, int]) -> NDArray:
        """`window` counts the field's own values from the origin."""
        assert source.function is not None
        places = []
        for axis, (first, count) in enumerate(((window.top, window.height), (window.left, window.width))):
            every = cell[axis] // source.period[axis]
            start = first * every + self.origin[axis]
            places.append(
                tiles.padded_indices(start, start + count * every, shape[axis], self.pattern.period[axis])[::every]
            )
        return np.broadcast_to(np.asarray(source.function(*places), FLOAT), (window.height, window.width))

    def _fused_pass(self, program: Program, before: _Pass | None, is_last: bool) -> _Pass:
        result_type, most_pixels = (self.result_type, TILE_PIXELS) if is_last else (FLOAT, 2 * TILE_PIXELS)
        (top, left), period = self.origin, self.pattern.period
        direct = before is None and self.sample_type in NATIVE_TYPES
        source_types = [self.sample_type if direct and not each.function else FLOAT for each in program.sources]
        native_result = result_type in NATIVE_TYPES
        kernel = make_kernel(self.backend.name, program, source_types, result_type if native_result else FLOAT)
        makes_arrays = not (direct and native_result) or any(source.function for source in program.sources)

        def patches(run: Run, tile: Region) -> Iterator[Patch]:
            pixels = None
            for source in program.sources:
                if direct and not source.function:
                    yield Patch(run.samples, -top, -left, period)
                    continue
                window = program.window(tile, source.period)
                if source.function:
                    values = self._field(source, window, run.samples.shape, program.period)
                elif before is None:
                    values = tiles.cut(np.asarray(run.samples), window.moved(top, left), period).astype(FLOAT)
                else:
                    pixels = before.array(run, window.moved(top, left)) if pixels is None else pixels
                    values = pixels[..., source.channel]
                yield Patch(values, window.top, window.left)

        def render(run: Run, region: Region, out: NDArray) -> None:
            region = region.moved(-top, -left)
            for part in tiles.tiles(region, most_pixels) if makes_arrays else [region]:
                for tile in kernel.tiles(part):
                    target = out[tile.moved(-region.top, -region.left).slices]
                    made = target if native_result else np.empty(target.shape, FLOAT)
                    kernel.run(list(patches(run, tile)), tile, made, run.factors)
                    if not native_result:
                        target[:] = quantised(made, result_type)

        return _Pass(render, program.channels)

    def _array_pass(self, step: ArrayStep, before: _Pass) -> _Pass:
        def transformed(run: Run, region: Region) -> NDArray:
            with run.lock:
                if id(step) not in run.bound:
                    # A run of its own, so that no cycle of references keeps the samples alive.
                    read = partial(before.array, Run(run.samples, run.factors))
                    run.bound[id(step)] = step.for_frame(np.asarray(run.samples), read)
            bound = run.bound[id(step)]
            source = bound.source_region(region)
            return bound.transform(before.array(run, source), source, region)

        def render(run: Run, region: Region, out: NDArray) -> None:
            if not step.takes_whole_picture:
                out[:] = transformed(run, region)
                return
            with run.lock:
                if id(step) not in run.wholes:
                    run.wholes[id(step)] = transformed(run, Region(0, 0, *run.samples.shape))
            for channel in range(out.shape[2]):
                out[..., channel] = tiles.cut(run.wholes[id(step)][..., channel], region, self.pattern.period)

        return _Pass(render, step.channels or before.channels)
