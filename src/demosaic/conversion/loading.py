"""Loads the rest of the program on one core, while a decoder unpacks the input on another."""

import os
from concurrent.futures import Executor, Future
from importlib import import_module

from demosaic.methods.registry import choose
from demosaic.options import Options
from demosaic.read.kinds import CAMERA_RAW
from demosaic.write import writer_of
from demosaic.write.formats import Format

# From these sizes on, a file takes long enough to decode. A camera's raw is usually compressed, so its limit is lower.
LARGE_FILE, LARGE_RAW = 2**22, 2**20
_PIPELINE = "resolve.series", "develop.render"
_FOR_PHOTO = (
    "resolve.noise",
    "develop.stripes",
    "develop.defects",
    "develop.highlights",
    "develop.aberration.measuring",
    "develop.denoising",
)


def is_slow_to_decode(path: str, kind: str) -> bool:
    return bool(path) and os.path.getsize(path) >= (LARGE_RAW if kind in ("DNG", CAMERA_RAW) else LARGE_FILE)


def _load_pipeline(options: Options) -> None:
    for name in _PIPELINE + (_FOR_PHOTO if options.photo else ()):
        import_module(f"demosaic.{name}")


def _load_engine(options: Options, output_format: Format) -> None:
    import_module("demosaic.engine.backends").warm_up(options.engine)
    writer_of(output_format)
    # The denoiser runs in a preset's place, and which one depends on the pattern.
    for name in () if options.needs_denoiser else choose(options.method).method.weights:
        import_module("demosaic.methods.learned.layers").load_weights(name)


def load_ahead(loader: Executor, options: Options, output_format: Format) -> list[Future[None]]:
    """Starts two tasks on a `loader` of one thread: importing the pipeline, and then loading the engine and writer."""
    return [loader.submit(_load_pipeline, options), loader.submit(_load_engine, options, output_format)]
