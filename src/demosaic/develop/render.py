"""Runs a plan over a frame, to make a picture or to fill an array."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import UsageError
from demosaic.core.frame import Frame, Metadata
from demosaic.core.packed import Packed
from demosaic.develop.finite import finite
from demosaic.develop.plan import Plan
from demosaic.develop.settings import Settings
from demosaic.engine import tiles
from demosaic.engine.backends import COMPILED
from demosaic.engine.picture import Picture
from demosaic.engine.scheduler import Run
from demosaic.engine.step import MOSAIC

# A picture with fewer pixels is made sooner than it can be shared out among threads.
LEAST_PIXELS_FOR_THREADS = 2**17


def _metadata_kept(frame: Frame, settings: Settings) -> Metadata:
    if settings.metadata == "all" and not settings.is_cropped:
        return frame.metadata
    from demosaic.read.metadata.privacy import limited_to, without_previews

    return limited_to(settings.metadata, without_previews(frame.metadata))


def develop(frame: Frame, plan: Plan) -> Picture:
    """Returns the picture, which is upright unless it holds camera data. Its pixels are made on demand."""
    run, (area, orientation, *_), settings = Run(finite(frame.samples, plan.pattern)), plan.geometry, plan.settings
    render_region, channels = plan.pipeline.prepared(), plan.pipeline.channels

    def render(first: int, rows: NDArray) -> None:
        render_region(run, orientation.source_of_rows(area, first, len(rows)), orientation.store(rows))

    metadata = _metadata_kept(frame, settings)
    picture = Picture(
        (*plan.geometry.shape, channels),
        plan.dtype,
        render,
        plan.geometry,
        settings.recorded.threads,
        settings.space,
        replace(metadata, merged_frames=settings.merged.frames) if settings.merged else metadata,
        pattern=plan.pattern.as_shown(area, orientation) if channels == MOSAIC else None,
        white=settings.white if plan.dtype.kind != "f" and settings.white == frame.white else None,
        band_rows=plan.pipeline.band_rows,
        is_compiled=plan.backend.name == COMPILED,
    )
    if not plan.dng:
        return picture
    from demosaic.write.dng_metadata import RawPicture

    return RawPicture(**vars(picture), dng=plan.dng)


class ArrayRenderer:
    """A function that develops samples into an array by one plan. Several threads may call it at once."""

    def __init__(self, plan: Plan) -> None:
        (area, orientation, *_), (height, width), pipeline = plan.geometry, plan.geometry.shape, plan.pipeline
        self.plan, self._render, self._orientation = plan, pipeline.prepared(), orientation
        self._shape = (height, width, pipeline.channels) if pipeline.channels > 1 else (height, width)
        bands = tiles.bands(height, pipeline.band_rows, threads := plan.settings.recorded.threads)
        samples = plan.geometry.on_sensor(area)
        self._threads = min(threads, len(bands)) if samples.height * samples.width >= LEAST_PIXELS_FOR_THREADS else 1
        self._parts = [
            (orientation.source_of_rows(area, first, count), slice(first, first + count)) for first, count, _ in bands
        ]

    def _fill(self, samples: NDArray | Packed, out: NDArray) -> None:
        is_read_as_it_is = isinstance(samples, Packed) and self.plan.backend.name == COMPILED
        run = Run(samples if is_read_as_it_is else finite(np.asarray(samples), self.plan.pattern))
        for _ in tiles.ordered_map(
            lambda part: self._render(run, part[0], self._orientation.store(out[part[1]])), self._parts, self._threads
        ):
            pass

    def __call__(self, samples: NDArray | Packed, out: NDArray | None = None) -> NDArray:
        """Develops H x W samples, or a stack of them. The result goes into `out`, if that is given."""
        shape, dtype = samples.shape[:-2] + self._shape, self.plan.dtype
        if out is None:
            out = np.empty(shape, dtype)
        elif not (isinstance(out, np.ndarray) and out.shape == shape and out.dtype == dtype):
            found = f"{out.dtype} of shape {out.shape}" if isinstance(out, np.ndarray) else type(out).__name__
            raise UsageError(f"out must be an array of {dtype} of shape {shape}, not {found}")
        elif not out.flags.writeable:
            raise UsageError("out is read-only")
        stored = samples.rows if isinstance(samples, Packed) else samples
        is_direct = out.flags.aligned and out.flags.c_contiguous and not np.may_share_memory(stored, out)
        made = out if is_direct else np.empty(shape, dtype)
        pixels = made if len(self._shape) == 3 else made[..., None]
        for mosaic, picture in [(samples, pixels)] if samples.ndim == 2 else zip(stored, pixels, strict=True):
            self._fill(mosaic, picture)
        if not is_direct:
            out[...] = made
        return out
