"""The value of an option that takes frames: the name of a file or folder, or in Python the frames themselves."""

import os
import zlib
from typing import TYPE_CHECKING, Any

from demosaic.options.parsers import Expected, path

if TYPE_CHECKING:
    from numpy.typing import NDArray


class GivenFrames:
    """Frames that are given as N x H x W samples. Their text is their checksum, which goes into the provenance tag."""

    def __init__(self, stack: "NDArray") -> None:
        self.stack = stack

    def __str__(self) -> str:
        checksum = 0
        for frame in self.stack:
            checksum = zlib.crc32(frame.tobytes(), checksum)
        return f"{self.stack.dtype.str}{self.stack.shape}:{checksum:08x}"


def frames_or_path(value: Any) -> str | GivenFrames:
    if isinstance(value, GivenFrames):
        return value
    if isinstance(value, str | bytes | os.PathLike):
        return path(value)
    import numpy as np

    expected = Expected("a file, a folder, or an H x W or N x H x W array of numbers")
    try:
        stack = np.asarray(value)
    except ValueError:
        raise expected from None
    if stack.ndim > 2 and stack.shape[-1] == 1:
        stack = stack[..., 0]
    elif stack.ndim == 4 and stack.shape[1] == 1:
        stack = stack[:, 0]
    if stack.ndim not in (2, 3) or stack.dtype.kind not in "uif" or not stack.size:
        raise expected
    return GivenFrames(stack.reshape(-1, *stack.shape[-2:]))
