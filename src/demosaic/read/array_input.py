"""Reads the mosaics that a Python caller passes in: arrays of any usual shape, or a camera's buffer."""

import io
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import InputError, UsageError
from demosaic.core.frame import Frame
from demosaic.core.packed import Packed
from demosaic.core.white import assumed_white
from demosaic.options import AUTO, Options
from demosaic.read import read_source, wanted_frames
from demosaic.read.alignment import Alignment
from demosaic.read.arrays import SITES, are_planes, channel_axis, check_planes, interleaved, warn_if_channels
from demosaic.read.decompanding import decompanded_samples
from demosaic.read.sequence import evenly_spaced_indices, needs_white

if TYPE_CHECKING:
    from demosaic.read.dump import DumpLayout

# An array of shape N x H x 4 is a stack of narrow mosaics, and not four planes, if H is at most this.
_FEW_ROWS = 16


def _no_mosaic(array: NDArray, cause: str = "") -> InputError:
    return InputError(
        "a mosaic is an H x W array of numbers, and a stack N x H x W or N x 1 x H x W, "
        f"not {array.dtype} of shape {array.shape}{cause}"
    )


class ArrayInput:
    """A reader for one caller's arrays. It checks the first array of each shape, and converts later ones unchecked."""

    def __init__(self, options: Options) -> None:
        self._options, self._alignment = options, Alignment(options)
        self._layouts: dict[int, DumpLayout] = {}
        self._holds_planes: dict[tuple[int, ...], bool] = {}
        self._checked: set[tuple] = set()

    @property
    def shift(self) -> int:
        return self._alignment.shift or 0

    def _are_planes(self, array: NDArray, is_new: bool) -> bool:
        """Returns whether N x H x W holds the four planes of one mosaic, rather than N frames.

        The first array of each shape that gives a clear answer decides for all later arrays of that shape.
        """
        if array.shape not in self._holds_planes:
            verdict = are_planes(array, self._options) if len(array) == SITES else None
            if verdict is not None:
                self._holds_planes[array.shape] = verdict
            elif is_new and len(array) in (3, SITES):
                warn_if_channels(array)
        return self._holds_planes.get(array.shape, False)

    def _mosaics_in(self, array: NDArray, is_new: bool) -> NDArray:
        """Returns the array as one mosaic of H x W, or as a stack of N x H x W."""
        if array.dtype.kind not in "uif" or array.ndim not in (2, 3, 4) or not len(array):
            is_buffer = array.ndim < 2 and self._options.pixel_format
            raise _no_mosaic(array, "; a camera's buffer needs its size" if is_buffer else "")
        if array.ndim == 2:
            return array
        if array.ndim == 4 and array.shape[1] == 1:
            return array[:, 0]
        # Unlike a file, an array is never taken for grey with alpha, so a last axis of 2 is the width.
        is_narrow = array.shape[-1] in (0, 2) or (array.shape[2:] == (SITES,) and array.shape[1] <= _FEW_ROWS)
        if (axis := channel_axis(array.shape, is_narrow)) is None:
            return interleaved(array) if self._are_planes(array, is_new) else array
        if array.shape[axis] == 1 and not is_narrow:
            return array.squeeze(axis)
        if array.shape[axis] != SITES:
            raise _no_mosaic(array, ", which looks like full colour" if array.shape[axis] == 3 else "")
        planes = np.moveaxis(array, axis, -3)
        first = planes if planes.ndim == 3 else planes[0]
        if is_new and axis == 1:
            check_planes(first, self._options)
        elif is_new and not are_planes(first, self._options):
            raise _no_mosaic(array, ", which may be RGBA; give the sites of a cell as N x 4 x H x W")
        return interleaved(planes)

    def _from_array(self, array: NDArray) -> NDArray:
        options, kind = self._options, (array.shape, array.dtype)
        samples = self._mosaics_in(array, is_new := kind not in self._checked)
        if options.pixel_format:
            from demosaic.read.declared_format import check_fits, samples_in

            if is_new:
                check_fits(samples if samples.ndim == 2 else samples[0], options)
            samples = samples_in(samples, options)
        self._checked.add(kind)
        samples = self._alignment.shifted_down(samples)
        return decompanded_samples(samples, options.decompand) if options.decompand else samples

    def _first_frame_of(self, samples: NDArray) -> Frame:
        options, stack = self._options, samples.reshape(-1, *samples.shape[-2:])
        frame = Frame(stack[0], shift=self.shift)
        if options.pixel_format:
            from demosaic.read.declared_format import with_declared_format

            frame = with_declared_format(frame, options)
        if options.decompand:
            return replace(frame, white=options.decompand[-1][1])
        if len(stack) > 1 and needs_white(frame, options):
            white = max(assumed_white(stack[index]) for index in evenly_spaced_indices(len(stack)))
            return replace(frame, white_of_sequence=white)
        return frame

    def _is_a_dump(self, given: Any) -> bool:
        """Returns whether to read the input as a headerless dump.

        That is so whenever a size is given, except for an array whose shape shows that its rows are padded or unpacked.
        """
        options = self._options
        if not options.size:
            return False
        if not (options.pixel_format and isinstance(options.size, tuple) and getattr(given, "ndim", 1) > 1):
            return True
        if options.stride or options.offset or options.frame_header:
            return True
        (width, height), (rows, length) = options.size, given.shape[-2:]
        return rows != height or length < width or length * given.itemsize == options.pixel_format.bytes_for(width)

    def _read_as_dump(self, buffer: Any) -> tuple[Frame, NDArray]:
        data = np.ascontiguousarray(buffer).data if isinstance(buffer, np.ndarray) else buffer
        is_stack = isinstance(buffer, np.ndarray) and buffer.ndim > 2 and buffer.shape[-1] > 1
        try:
            stream = io.BytesIO(data)
        except (TypeError, BufferError, ValueError):
            raise UsageError(f"a camera's buffer is bytes or an array, not {type(buffer).__name__}") from None
        frames = list(wanted_frames(read_source(stream, "", self._options, is_stack), self._options)[1])
        first = frames[0]
        self._alignment.shift = first.shift or self._alignment.shift
        return first, np.stack([each.samples for each in frames]) if is_stack or len(frames) > 1 else first.samples

    def _from_dump(self, given: Any, needs_frame: bool) -> tuple[Frame | None, NDArray | Packed]:
        """Reads a camera's buffer as a headerless dump.

        Once a buffer has proved to hold exactly one frame, later buffers of the same length reuse its layout unchecked.
        """
        options = self._options
        if not isinstance(given, np.ndarray | bytes | bytearray | memoryview) or getattr(given, "ndim", 1) > 2:
            return self._read_as_dump(given)
        data = np.frombuffer(np.ascontiguousarray(given) if isinstance(given, np.ndarray) else given, np.uint8)
        if not needs_frame and (layout := self._layouts.get(len(data))):
            view = layout.view(data[options.offset :])
            return None, view if isinstance(view, Packed) else self._alignment.shifted_down(view)
        frame, samples = self._read_as_dump(given)
        if options.size != AUTO and not options.decompand:
            from demosaic.read.dump import layout_of

            layout = layout_of(options, len(data) - options.offset)
            if options.offset + layout.frame_bytes == len(data) and not layout.packs_across_rows:
                self._layouts[len(data)] = layout
        return frame, samples

    def read(self, given: Any, needs_frame: bool = False) -> tuple[Frame | None, NDArray | Packed]:
        """Returns the first frame, and the samples as H x W or N x H x W.

        Unless `needs_frame`, the frame may be None.
        """
        if self._is_a_dump(given):
            return self._from_dump(given, needs_frame)
        samples = self._from_array(np.asarray(given))
        return self._first_frame_of(samples) if needs_frame else None, samples
