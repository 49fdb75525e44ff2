"""Runs a list of steps as a chain of passes over the picture.

Steps that follow one another in the plane language go from their input to their result in a single pass. A step on
arrays, or one that needs another size of cell, starts a new pass. Each pass asks the one before it for just the window
that its tile needs. Regions are in the coordinates of the stored samples.
"""

import threading
from collections.abc import Callable, Iterator, Sequence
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
from demosaic.engine.fusing import Bound, Fused, bound, grouped
from demosaic.engine.program import FLOAT, NATIVE_TYPES, Patch
from demosaic.engine.rounding import quantised
from demosaic.engine.step import ArrayStep, Step
from demosaic.planes.inputs import Input, Stored

# This limits the size of the arrays between passes, and of fields. Earlier passes may take twice as many pixels, since
# cutting a tile again just because of its halo would add more halo.
TILE_PIXELS = 2**20
BAND_HALOS, TALLEST_BAND = 10, 1024


@dataclass
class Run:
    """One frame on its way through a pipeline.

    `array_steps` holds the steps on arrays as they apply to this frame, and `wholes` holds the results of those
    that take the whole picture at once.
    """

    samples: NDArray | Packed
    array_steps: dict[int, ArrayStep] = field(default_factory=dict)
    wholes: dict[int, NDArray] = field(default_factory=dict)
    lock: Any = field(default_factory=threading.RLock)


Render = Callable[[Run, Region, NDArray], None]


class _Pass(NamedTuple):
    """A pass, which can `render` a region into a given array, or return it as a new `array` of floats."""

    render: Render
    array: Callable[[Run, Region], NDArray]
    channels: int


def _rendered(render: Render, channels: int, run: Run, region: Region) -> NDArray:
    pixels = np.empty((region.height, region.width, channels), FLOAT)
    render(run, region, pixels)
    return pixels


class Pipeline:
    """The passes that run some steps on samples of one type and pattern.

    `types` are those of the samples and of the result. `pixels` is how many will pass through, which helps to choose
    an engine. The programs of `like` are used again where they fit. `band_rows` is how many rows are best made at once.
    """

    def __init__(
        self,
        steps: Sequence[Step],
        pattern: Pattern,
        types: tuple[np.dtype, np.dtype],
        engine: str,
        pixels: float,
        obstacle: str | None = None,
        like: "Pipeline | None" = None,
    ) -> None:
        self.pattern, self.origin, (self.sample_type, self.result_type) = pattern, pattern.origin, types
        self.groups = list(grouped(steps, pattern.shifted(*self.origin)))
        self.bound: dict[int, Bound] = {
            index: bound(each, like.bound.get(index) if like else None)
            for index, each in enumerate(self.groups)
            if isinstance(each, Fused)
        }
        programs = [each.template.program for each in self.bound.values()]
        self.channels, self.backend = programs[-1].channels, choose_backend(engine, programs, pixels, obstacle)
        # Taller bands spend less on their halo. Only machine code gives the same bits however a picture is cut.
        halos = ((each.halo.bottom - each.halo.top) * each.period[0] for each in programs)
        has_fixed_cuts = any(isinstance(step, ArrayStep) and step.depends_on_tiling for step in steps)
        is_cut_freely = self.backend.name == COMPILED and not has_fixed_cuts
        self.band_rows = min(BAND_HALOS * max(halos), TALLEST_BAND) if is_cut_freely else 0
        self._render: Render | None = None
        self._lock = threading.Lock()

    def prepared(self) -> Render:
        """Returns a function that fills an array with a region of the result. The first call compiles."""
        with self._lock:
            if self._render is None:
                latest = None
                for index, group in enumerate(self.groups):
                    if isinstance(group, Fused):
                        latest = self._fused_pass(self.bound[index], latest, is_last=index == len(self.groups) - 1)
                    else:
                        assert latest is not None
                        latest = self._array_pass(group, latest)
                assert latest is not None
                self._render = latest.render
            return self._render

    def _field(self, source: Input, window: Region, shape: tuple[int, ...], cell: tuple[int, int]) -> NDArray:
        """Returns a field's values in a window, which is measured in the field's own values from the origin."""
        assert source.function is not None
        places = []
        for axis, (first, count) in enumerate(((window.top, window.height), (window.left, window.width))):
            every = cell[axis] // source.period[axis]
            start = first * every + self.origin[axis]
            places.append(
                tiles.padded_indices(start, start + count * every, shape[axis], self.pattern.period[axis])[::every]
            )
        return np.broadcast_to(np.asarray(source.function(*places), FLOAT), (window.height, window.width))

    def _fused_pass(self, bound: Bound, before: _Pass | None, is_last: bool) -> _Pass:
        program, arguments = bound.template.program, bound.values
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
                if isinstance(source.function, Stored):
                    yield Patch(source.function.values, -top, -left, period)
                    continue
                window = program.window(tile, source.period)
                if source.function:
                    values = self._field(source, window, run.samples.shape, bound.template.fused.cell.period)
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
                    kernel.run(list(patches(run, tile)), tile, made, arguments)
                    if not native_result:
                        target[:] = quantised(made, result_type)

        return _Pass(render, partial(_rendered, render, program.channels), program.channels)

    def _array_pass(self, step: ArrayStep, before: _Pass) -> _Pass:
        def transformed(run: Run, region: Region) -> NDArray:
            with run.lock:
                if id(step) not in run.array_steps:
                    # The reader gets a run of its own, so that no cycle of references keeps the samples alive.
                    read = partial(before.array, Run(run.samples))
                    run.array_steps[id(step)] = step.for_frame(np.asarray(run.samples), read)
            return run.array_steps[id(step)].result(partial(before.array, run), region)

        def render(run: Run, region: Region, out: NDArray) -> None:
            if not step.takes_whole_picture:
                for part in step.parts(region):
                    out[part.moved(-region.top, -region.left).slices] = transformed(run, part)
                return
            with run.lock:
                if id(step) not in run.wholes:
                    run.wholes[id(step)] = transformed(run, Region(0, 0, *run.samples.shape))
            for channel in range(out.shape[2]):
                out[..., channel] = tiles.cut(run.wholes[id(step)][..., channel], region, self.pattern.period)

        def array(run: Run, region: Region) -> NDArray:
            if step.takes_whole_picture or len(step.parts(region)) > 1:
                return _rendered(render, channels, run, region)
            return np.asarray(transformed(run, region), FLOAT)

        channels = step.channels or before.channels
        return _Pass(render, array, channels)
