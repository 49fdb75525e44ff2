"""The functions that Python programs call."""

import math
import os
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from typing import Any, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from demosaic.conversion.developer import ArrayDeveloper
from demosaic.conversion.inputs import Input, name_of, opened, shown_name
from demosaic.core.errors import InputError, about
from demosaic.core.pattern import Pattern
from demosaic.core.tensors import Tensor, is_tensor, sampled
from demosaic.develop.render import ArrayRenderer
from demosaic.methods.registry import DEFAULT, Wanted
from demosaic.options import Options
from demosaic.options.declaration import Declaration
from demosaic.options.keywords import FileKeywords, Keywords
from demosaic.options.merging import Merging
from demosaic.options.parsers import flag
from demosaic.read import wanted_frames
from demosaic.resolve.idle import fitted_to
from demosaic.resolve.series import planned

_OVERWRITE = Declaration(flag, "Parsed like any flag, so that the text 'false' replaces nothing.")


@overload
def reconstruct(
    mosaic: Tensor,
    pattern: str | None = None,
    method: Wanted = DEFAULT,
    *,
    out: Tensor | None = None,
    **options: Unpack[Keywords],
) -> Tensor: ...


@overload
def reconstruct(
    mosaic: ArrayLike,
    pattern: str | None = None,
    method: Wanted = DEFAULT,
    *,
    out: NDArray | None = None,
    **options: Unpack[Keywords],
) -> NDArray: ...


def reconstruct(
    mosaic: Any, pattern: str | None = None, method: Wanted = DEFAULT, *, out: Any = None, **options: Unpack[Keywords]
) -> Any:
    """Develop an H x W mosaic to H x W x 3, or a stack of N to N x H x W x 3.

    A mosaic may also have a channel axis, first or last, with one channel or with the four sites of a Bayer cell.
    A PyTorch tensor gives a tensor on the same device, with its channels first.

    The keywords are the options of `demosaic convert`. Without any, the result has the mosaic's type and scale:
    integers are rounded and clipped to their type, and floats are not clipped. It goes into `out`, if that is given.

    >>> reconstruct(np.array([[200, 100], [100, 50]], np.uint8), "RGGB")[0, 0].tolist()
    [200, 100, 50]
    """
    # Tensors mostly come in a loop, which repays compiling even for small ones.
    frames = math.inf if is_tensor(mosaic) else 1
    return ArrayDeveloper(Options.parse(pattern=pattern, method=method, **options), frames)(mosaic, out=out)


def load(path: Input, *, out: NDArray | None = None, **options: Unpack[FileKeywords]) -> NDArray:
    """Read and develop a file, its bytes or an open binary file to H x W x 3.

    Camera raw gives 16-bit sRGB, and a bare mosaic keeps its type. Of a sequence, `frame` picks one, from 1.
    """
    parsed = fitted_to(None, Options.parse(**options))
    with about(shown_name(path)), opened(path, parsed) as source:
        count, wanted = wanted_frames(source, parsed)
        if count != 1:
            raise InputError(f"holds {count or 'a stream of'} frames; pick one with frame=N, or use frames()")
        # Reading to the end brings out an error that follows the one whole frame.
        (result,) = (ArrayRenderer(plan)(frame.samples, out) for frame, plan in planned(wanted, 1, parsed, None))
        return result


def _developed(path: Input, options: Options) -> Generator[NDArray, None, None]:
    with opened(path, options, live=True) as source:
        count, wanted = wanted_frames(source, options)
        for frame, plan in planned(wanted, count, options, None):
            yield ArrayRenderer(plan)(frame.samples)


def _about(name: str, pictures: Generator[NDArray, None, None]) -> Iterator[NDArray]:
    """Names the input in errors and warnings, but not in those of the caller's own work between frames."""
    with closing(pictures):
        while True:
            with about(name):
                picture = next(pictures, None)
            if picture is None:
                return
            yield picture


def frames(path: Input, **options: Unpack[FileKeywords]) -> Iterator[NDArray]:
    """Yield each frame of a sequence as a new H x W x 3 array, which is read and developed when it is asked for.

    `frames="10-200"` picks a range. A cut-short input gives its whole frames, and then raises `InputError`.
    """
    return _about(shown_name(path), _developed(path, fitted_to(None, Options.parse(**options))))


def convert(
    path: Input,
    output: str | os.PathLike[str],
    *,
    format: str | None = None,
    overwrite: bool = False,
    **options: Unpack[FileKeywords],
) -> list[str]:
    """Do what `demosaic convert` does, with the same care for originals. Returns the names of the files written."""
    from demosaic.conversion.convert import convert as convert_file

    parsed, overwrite = Options.parse(**options), _OVERWRITE.checked(overwrite, "overwrite")
    return convert_file(path, os.fsdecode(output), parsed, format, overwrite=overwrite).outputs


def merge(
    inputs: Input | ArrayLike | Iterable[Input | NDArray],
    *,
    reference: int = 1,
    align: str = "auto",
    **options: Unpack[FileKeywords],
) -> NDArray:
    """Merge the frames of a burst, a bracket or a dithered series to H x W x 3, as `demosaic merge` does.

    The inputs are files, a folder, one file of many frames, mosaics of H x W, or a stack of N x H x W. The picture has
    the view and the exposure of the frame `reference`, which counts from 1. A frame that is left out gets a warning.
    """
    from demosaic.batch.merge import merge_to_array

    parsed, merging = Options.for_merging(**options), Merging.parse(reference=reference, align=align)
    if hasattr(inputs, "__array__"):
        if (stack := np.asarray(inputs)).ndim < 3:
            raise InputError(f"a stack of frames is an N x H x W array, not one of shape {stack.shape}")
        return merge_to_array(stack, parsed, merging)
    is_one = isinstance(inputs, str | os.PathLike | bytes | bytearray | memoryview) or hasattr(inputs, "read")
    return merge_to_array([inputs] if is_one else inputs, parsed, merging)  # type: ignore[arg-type, list-item]


def info(path: Input, **options: Unpack[FileKeywords]) -> dict[str, Any]:
    """Return what a file holds and what would be done with it, as `demosaic info --json` prints it."""
    from demosaic.conversion.describe import describe

    parsed = Options.parse(**options)
    with about(shown_name(path)), opened(path, parsed) as source:
        return {"file": name_of(path) or None, **describe(source, next(wanted_frames(source, parsed)[1]), parsed)}


@overload
def simulate(rgb: Tensor, pattern: str = "RGGB") -> Tensor: ...


@overload
def simulate(rgb: ArrayLike, pattern: str = "RGGB") -> NDArray: ...


def simulate(rgb: Any, pattern: str = "RGGB") -> Any:
    """The H x W mosaic that a sensor with this pattern records of an H x W x 3 picture.

    A PyTorch tensor of 3 x H x W gives 1 x H x W, and a batch of them gives a batch.

    >>> simulate(np.full((2, 2, 3), (200, 100, 50)), "GRBG").tolist()
    [[100, 200], [50, 100]]
    """
    if is_tensor(rgb):
        return sampled(rgb, Pattern.parse(pattern))
    picture = np.asarray(rgb)
    if picture.ndim != 3 or picture.shape[2] != 3:
        raise InputError(f"a picture is an H x W x 3 array, not one of shape {picture.shape}")
    return Pattern.parse(pattern).sample(picture)
