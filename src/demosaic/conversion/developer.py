"""Develops mosaics that are arrays."""

import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from demosaic.conversion.fitting import fitted_to_arrays
from demosaic.core.errors import InputError, UsageError, warn
from demosaic.core.frame import Frame
from demosaic.core.packed import Packed
from demosaic.develop import Plan, make_plan, prepare
from demosaic.develop.advice import Adviser
from demosaic.develop.exposure import Exposure
from demosaic.develop.render import DevelopInto
from demosaic.develop.sensor import Sensor
from demosaic.develop.white_balance import GAIN_NAMES, WhiteBalance
from demosaic.methods.method import Method
from demosaic.methods.registry import DEFAULT
from demosaic.options import AUTO, DECLARATIONS, Options
from demosaic.options.keywords import Keywords
from demosaic.planes.graph import Factors
from demosaic.read.decompanding import decompanded_samples

if TYPE_CHECKING:
    from demosaic.read.dump import DumpLayout

_KEPT_PLANS = 8
_FOR_FILES_ONLY = ("byte_order", "frame", "frames", "strip")


class Prepared(NamedTuple):
    """`run` fills height x width x channels. `shape` has no channels where the result is a mosaic."""

    run: DevelopInto
    shape: tuple[int, ...]
    dtype: np.dtype

    @classmethod
    def of(cls, frame: Frame, plan: Plan) -> "Prepared":
        size, channels = plan.orientation.shape(plan.area.height, plan.area.width), plan.pipeline.channels
        return cls(prepare(frame, plan), (*size, channels) if channels > 1 else tuple(size), plan.dtype)

    def result(self, samples: NDArray | Packed, out: NDArray | None, factors: Factors | None = None) -> NDArray:
        """Of H x W samples, or of a stack of them."""
        shape = samples.shape[:-2] + self.shape
        if out is None:
            out = np.empty(shape, self.dtype)
        elif not (isinstance(out, np.ndarray) and out.shape == shape and out.dtype == self.dtype):
            found = f"{out.dtype} of shape {out.shape}" if isinstance(out, np.ndarray) else type(out).__name__
            raise UsageError(f"out must be an array of {self.dtype} of shape {shape}, not {found}")
        elif not out.flags.writeable:
            raise UsageError("out is read-only")
        stored = samples.rows if isinstance(samples, Packed) else samples
        is_direct = out.flags.aligned and out.flags.c_contiguous and not np.may_share_memory(stored, out)
        made = out if is_direct else np.empty(shape, self.dtype)
        pixels = made if len(self.shape) == 3 else made[..., None]
        if samples.ndim == 2:
            self.run(samples, pixels, factors)
        else:
            for mosaic, picture in zip(stored, pixels, strict=True):
                self.run(mosaic, picture, factors)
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


class _Kept(NamedTuple):
    """What serves further frames. `only_multiplies` says that no step but these two depends on gains or exposure."""

    prepared: Prepared
    sensor: Sensor
    balance: WhiteBalance | None
    exposure: Exposure | None
    only_multiplies: bool

    def factors(self, white_balance: tuple[float, ...] | None, exposure: float | None) -> Factors:
        factors = {}
        if white_balance and self.balance:
            least = min(white_balance)
            for name, new, old in zip(GAIN_NAMES, white_balance, self.balance.gains, strict=True):
                factors[name] = new / least / old
        if exposure is not None and self.exposure:
            factors[Exposure.name] = 2 ** (exposure - self.exposure.stops)
        return factors


def _settings_of_call(white_balance: Any, exposure: Any) -> dict[str, Any]:
    settings = {}
    for name, value in (("white_balance", white_balance), ("exposure", exposure)):
        if value is not None:
            settings[name] = DECLARATIONS[name].checked(value, name)
            if isinstance(settings[name], str):
                raise UsageError(f"in a call, {name} takes numbers; give '{settings[name]}' to the Developer itself")
    return settings


class ArrayDeveloper:
    """Keeps a plan for each size and type of mosaic. `frames` is how many calls each is expected to serve."""

    def __init__(self, options: Options, frames: float) -> None:
        self._options, self._frames = fitted_to_arrays(options), frames
        self._kept: dict[tuple, _Kept] = {}
        self._layouts: dict[int, DumpLayout] = {}
        self._lock = threading.Lock()
        for name in () if options.size else _FOR_FILES_ONLY:
            if getattr(options, name):
                warn(f"{name} has no effect on an array")

    def __getstate__(self) -> tuple[Options, float]:
        """A copy plans and compiles for itself, as machine code cannot leave its process."""
        return self._options, self._frames

    def __setstate__(self, state: tuple[Options, float]) -> None:
        ArrayDeveloper.__init__(self, *state)

    def _samples_in(self, given: Any, is_first: bool = False) -> tuple[Frame | None, NDArray | Packed]:
        """A camera's buffer is read and checked as a dump is, until one of its length has proved to be one frame."""
        options = self._options
        if not options.size:
            samples = _as_mosaics(given)
            return None, decompanded_samples(samples, options.decompand) if options.decompand else samples
        if not isinstance(given, np.ndarray | bytes | bytearray | memoryview) or getattr(given, "ndim", 1) > 2:
            return _unpacked(given, options)
        data = np.frombuffer(np.ascontiguousarray(given) if isinstance(given, np.ndarray) else given, np.uint8)
        if not is_first and (layout := self._layouts.get(len(data))):
            return None, layout.view(data[options.offset :])
        frame, samples = _unpacked(given, options)
        if options.size != AUTO and not options.decompand:
            from demosaic.read.dump import layout_of

            layout = layout_of(options, len(data) - options.offset)
            if options.offset + layout.frame_bytes == len(data) and not layout.unbroken:
                self._layouts[len(data)] = layout
        return frame, samples

    def _plan(self, key: tuple, frame: Frame, count: int, settings: dict[str, Any]) -> _Kept:
        # An exposure of 0 would leave the multiplication out.
        options = replace(self._options, **settings)
        options = replace(options, exposure=1.0) if "exposure" in settings else options
        with self._lock:
            if key in self._kept:
                return self._kept[key]
            sensor = Sensor(frame, options)
            plan = make_plan(frame, options, frames=self._frames * count, sensor=sensor)
            Adviser(options, for_arrays=True).see(frame, plan)
            # Where floats are to hold saturated samples, those are raised to a level that follows the gains.
            raises = plan.dtype.kind == "f" and (plan.sample_type.kind != "f" or options.white)
            is_plain = not (raises or options.denoise or options.highlights == "recover" or options.tone != "none")
            steps = plan.find(WhiteBalance), plan.find(Exposure)
            kept = _Kept(Prepared.of(frame, plan), sensor, *steps, is_plain and sensor.pattern.is_rgb)
            if plan.is_settled:
                if len(self._kept) == _KEPT_PLANS:
                    del self._kept[next(iter(self._kept))]
                self._kept[key] = kept
            return kept

    def __call__(
        self,
        mosaic: ArrayLike,
        *,
        out: NDArray | None = None,
        white_balance: Sequence[float] | None = None,
        exposure: float | None = None,
    ) -> NDArray:
        """From H x W to H x W x 3, or from N x H x W to N x H x W x 3. The result goes into `out`, if that is given.

        `white_balance`, as three gains, and `exposure`, in stops, hold for this call alone.
        """
        settings = _settings_of_call(white_balance, exposure)
        frame, samples = self._samples_in(mosaic)
        key = samples.shape[-2:], samples.dtype, *settings
        if (kept := self._kept.get(key)) is None:
            if frame is None:
                frame, samples = self._samples_in(mosaic, is_first=True)
            knees = self._options.decompand
            stack = np.asarray(samples).reshape(-1, *samples.shape[-2:])
            kept = self._plan(
                key, frame or Frame(stack[0], white=knees[-1][1] if knees else None), len(stack), settings
            )
        if not settings:
            return kept.prepared.result(samples, out)
        if kept.only_multiplies:
            factors = kept.factors(settings.get("white_balance"), settings.get("exposure"))
            return kept.prepared.result(samples, out, factors)
        plan = make_plan(kept.sensor.frame, replace(self._options, **settings), frames=self._frames, sensor=kept.sensor)
        return Prepared.of(kept.sensor.frame, plan).result(samples, out)


class Developer(ArrayDeveloper):
    """Does what `reconstruct` does for a loop of frames: it plans and compiles at the first, and only works after.

    What is measured, such as `white_balance="auto"`, is taken from the first frame of each size and type that
    shows something. Several threads may call one Developer at once.
    """

    def __init__(
        self,
        pattern: str | None = None,
        method: str | Method | Callable[..., Any] = DEFAULT,
        **options: Unpack[Keywords],
    ) -> None:
        super().__init__(Options.parse(pattern=pattern, method=method, **options), math.inf)
