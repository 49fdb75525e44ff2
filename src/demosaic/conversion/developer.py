"""Develops mosaics that are arrays."""

import math
import threading
from collections.abc import Callable
from typing import Any, NamedTuple, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from demosaic.conversion.fitting import fitted_to_arrays
from demosaic.core.errors import InputError, UsageError, warn
from demosaic.core.frame import Frame
from demosaic.develop import Plan, make_plan, prepare
from demosaic.develop.advice import Adviser
from demosaic.methods.method import Method
from demosaic.methods.registry import DEFAULT
from demosaic.options import Options
from demosaic.options.keywords import Keywords

_KEPT_PLANS = 8
_FOR_FILES_ONLY = ("byte_order", "frame", "frames", "strip")


class Prepared(NamedTuple):
    """`run(samples, out)` fills height x width x channels. `shape` has no channels where the result is a mosaic."""

    run: Callable[[NDArray, NDArray], None]
    shape: tuple[int, ...]
    dtype: np.dtype

    @classmethod
    def of(cls, frame: Frame, plan: Plan) -> "Prepared":
        size, channels = plan.orientation.shape(plan.area.height, plan.area.width), plan.pipeline.channels
        return cls(prepare(frame, plan), (*size, channels) if channels > 1 else tuple(size), plan.dtype)

    def result(self, samples: NDArray, out: NDArray | None) -> NDArray:
        """Of H x W samples, or of a stack of them."""
        shape = samples.shape[:-2] + self.shape
        if out is None:
            out = np.empty(shape, self.dtype)
        elif not (isinstance(out, np.ndarray) and out.shape == shape and out.dtype == self.dtype):
            found = f"{out.dtype} of shape {out.shape}" if isinstance(out, np.ndarray) else type(out).__name__
            raise UsageError(f"out must be an array of {self.dtype} of shape {shape}, not {found}")
        elif not out.flags.writeable:
            raise UsageError("out is read-only")
        is_direct = out.flags.aligned and out.flags.c_contiguous and not np.may_share_memory(samples, out)
        made = out if is_direct else np.empty(shape, self.dtype)
        pixels = made if len(self.shape) == 3 else made[..., None]
        if samples.ndim == 2:
            self.run(samples, pixels)
        else:
            for mosaic, picture in zip(samples, pixels, strict=True):
                self.run(mosaic, picture)
        if not is_direct:
            out[...] = made
        return out


def _as_mosaics(given: ArrayLike) -> NDArray:
    """H x W, or N x H x W."""
    whole = np.asarray(given)
    samples = whole[..., 0] if whole.ndim > 2 and whole.shape[-1] == 1 else whole
    # A "stack" this narrow is a colour picture, passed by mistake.
    is_colour = samples.ndim == 3 and (samples.shape[2] == 3 or (samples.shape[2] == 4 and samples.shape[1] > 16))
    if samples.ndim not in (2, 3) or samples.dtype.kind not in "uif" or is_colour or not len(samples):
        raise InputError(
            f"a mosaic is an H x W array of numbers, and a stack N x H x W, not {whole.dtype} of shape {whole.shape}"
        )
    return samples


def _unpacked(buffer: Any, options: Options) -> tuple[Frame, NDArray]:
    """The first frame of a camera's buffer, and the samples of that frame or of all."""
    from demosaic.conversion.inputs import opened
    from demosaic.read import wanted_frames

    data = np.ascontiguousarray(buffer).data if isinstance(buffer, np.ndarray) else buffer
    is_stack = isinstance(buffer, np.ndarray) and buffer.ndim > 2 and buffer.shape[-1] > 1
    with opened(data, options, live=is_stack) as source:
        frames = list(wanted_frames(source, options)[1])
    return frames[0], np.stack([each.samples for each in frames]) if is_stack or len(frames) > 1 else frames[0].samples


class ArrayDeveloper:
    """Keeps a plan for each size and type of mosaic. `frames` is how many calls each is expected to serve."""

    def __init__(self, options: Options, frames: float) -> None:
        self._options, self._frames = fitted_to_arrays(options), frames
        self._prepared: dict[tuple[tuple[int, ...], np.dtype], Prepared] = {}
        self._lock = threading.Lock()
        for name in () if options.size else _FOR_FILES_ONLY:
            if getattr(options, name):
                warn(f"{name} has no effect on an array")

    def _prepare(self, frame: Frame, count: int) -> Prepared:
        key = frame.samples.shape, frame.samples.dtype
        with self._lock:
            if key not in self._prepared:
                plan = make_plan(frame, self._options, frames=self._frames * count)
                Adviser(self._options, for_arrays=True).see(frame, plan)
                if len(self._prepared) == _KEPT_PLANS:
                    del self._prepared[next(iter(self._prepared))]
                self._prepared[key] = Prepared.of(frame, plan)
            return self._prepared[key]

    def __call__(self, mosaic: ArrayLike, *, out: NDArray | None = None) -> NDArray:
        """From H x W to H x W x 3, or from N x H x W to N x H x W x 3. The result goes into `out`, if that is given."""
        frame, samples = _unpacked(mosaic, self._options) if self._options.size else (None, _as_mosaics(mosaic))
        prepared = self._prepared.get((samples.shape[-2:], samples.dtype))
        if prepared is None:
            first, count = (samples, 1) if samples.ndim == 2 else (samples[0], len(samples))
            prepared = self._prepare(frame or Frame(first), count)
        return prepared.result(samples, out)


class Developer(ArrayDeveloper):
    """Does what `reconstruct` does for a loop of frames: it plans and compiles at the first, and only works after.

    What is measured, such as `white_balance="auto"`, is taken from the first frame of each size and type.
    Several threads may call one Developer at once.
    """

    def __init__(
        self,
        pattern: str | None = None,
        method: str | Method | Callable[..., Any] = DEFAULT,
        **options: Unpack[Keywords],
    ) -> None:
        super().__init__(Options.parse(pattern=pattern, method=method, **options), math.inf)
