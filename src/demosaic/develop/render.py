"""Runs a plan over a frame, to make a picture or to fill an array."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from demosaic.core.frame import Frame, Metadata
from demosaic.core.geometry import Geometry, Region
from demosaic.core.packed import Packed
from demosaic.develop.finite import finite
from demosaic.develop.plan import Plan
from demosaic.engine import tiles
from demosaic.engine.backends import COMPILED
from demosaic.engine.picture import Picture
from demosaic.engine.scheduler import Run
from demosaic.engine.step import MOSAIC
from demosaic.planes.graph import Factors
from demosaic.write.dng_metadata import RawPicture

# Less than this is done sooner than it can be shared out among threads.
LEAST_PIXELS_FOR_THREADS = 2**17
DevelopInto = Callable[[NDArray | Packed, NDArray, Factors | None], None]


def _metadata_kept(frame: Frame, plan: Plan) -> Metadata:
    if plan.metadata == "all" and not plan.is_cropped:
        return frame.metadata
    from demosaic.read.metadata.privacy import limited_to, without_previews

    return limited_to(plan.metadata, without_previews(frame.metadata))


def develop(frame: Frame, plan: Plan) -> Picture:
    """The picture, which is upright unless it holds camera data. Its pixels are made when they are asked for."""
    run, area, orientation = Run(finite(frame.samples, plan.pattern)), plan.area, plan.orientation
    render_region, channels = plan.pipeline.prepared(), plan.pipeline.channels

    def render(first: int, rows: NDArray) -> None:
        render_region(run, orientation.source_of_rows(area, first, len(rows)), orientation.store(rows))

    return (partial(RawPicture, dng=plan.dng) if plan.dng else Picture)(
        (*orientation.shape(area.height, area.width), channels),
        plan.dtype,
        render,
        Geometry(Region(0, 0, *area[2:]), orientation, plan.choice.method.binning, plan.source_area[:2]),
        plan.threads,
        plan.space,
        _metadata_kept(frame, plan),
        pattern=plan.pattern.as_shown(area, orientation) if channels == MOSAIC else None,
        white=plan.output_white if plan.dtype.kind != "f" and plan.output_white == frame.white else None,
        band_rows=plan.pipeline.band_rows,
        is_compiled=plan.backend.name == COMPILED,
    )


def prepare(frame: Frame, plan: Plan) -> DevelopInto:
    """A function that develops samples like the frame's into an array of the picture's shape, with little ado.

    The two arrays must not share memory. It may be called from several threads at once.
    """
    area, orientation, pattern, render_region = plan.area, plan.orientation, plan.pattern, plan.pipeline.prepared()
    height = orientation.shape(area.height, area.width)[0]
    bands = tiles.bands(height, plan.pipeline.band_rows, plan.threads)
    threads = min(plan.threads, len(bands)) if area.height * area.width >= LEAST_PIXELS_FOR_THREADS else 1
    parts: list[tuple[Region, slice]] = [
        (orientation.source_of_rows(area, first, count), slice(first, first + count)) for first, count, _ in bands
    ]

    def develop_into(samples: NDArray | Packed, out: NDArray, factors: Factors | None) -> None:
        is_read_as_it_is = isinstance(samples, Packed) and plan.backend.name == COMPILED
        run = Run(samples if is_read_as_it_is else finite(np.asarray(samples), pattern), factors)
        for _ in tiles.ordered_map(
            lambda part: render_region(run, part[0], orientation.store(out[part[1]])), parts, threads
        ):
            pass

    return develop_into
