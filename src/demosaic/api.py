"""The functions that Python programs call."""

import os
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from demosaic.core.errors import InputError, about
from demosaic.core.frame import Frame
from demosaic.core.pattern import Pattern
from demosaic.develop import develop, make_plan
from demosaic.methods.registry import DEFAULT
from demosaic.options import Options


def reconstruct(mosaic: ArrayLike, pattern: str, method: str = DEFAULT, *, threads: int | None = None) -> NDArray:
    """Interpolate an H x W mosaic to H x W x 3, in the same type and scale.

    Integer results are rounded and clipped to their type. Float results are not clipped, so they may overshoot.

    >>> reconstruct(np.array([[200, 100], [100, 50]], np.uint8), "RGGB")[0, 0].tolist()
    [200, 100, 50]
    """
    samples = np.asarray(mosaic)
    if samples.ndim != 2 or samples.dtype.kind not in "uif":
        raise InputError(f"a mosaic is an H x W array of numbers, not {samples.dtype} of shape {samples.shape}")
    frame = Frame(samples)
    return develop(frame, make_plan(frame, Options.parse(pattern=pattern, method=method, threads=threads))).array()


def load(path: str | os.PathLike[str], **options: Any) -> NDArray:
    """Read and develop a file to H x W x 3. The keywords are the options of `demosaic convert`.

    Camera raw gives 16-bit sRGB, and a bare mosaic keeps its type. Of a sequence, `frame` picks one, from 1.
    """
    from demosaic.conversion.inputs import opened
    from demosaic.read import wanted_frames

    parsed = Options.parse(**options)
    with about(os.fsdecode(path)), opened(path, parsed) as source:
        count, frames = wanted_frames(source, parsed)
        if count != 1:
            raise InputError(f"holds {count or 'a stream of'} frames; pick one with frame=N")
        frame = next(frames)
        return develop(frame, make_plan(frame, parsed)).array()


def simulate(rgb: ArrayLike, pattern: str = "RGGB") -> NDArray:
    """The H x W mosaic that a sensor with this pattern records of an H x W x 3 picture.

    >>> simulate(np.full((2, 2, 3), (200, 100, 50)), "GRBG").tolist()
    [[100, 200], [50, 100]]
    """
    picture = np.asarray(rgb)
    if picture.ndim != 3 or picture.shape[2] != 3:
        raise InputError(f"a picture is an H x W x 3 array, not one of shape {picture.shape}")
    return Pattern.parse(pattern).sample(picture)
