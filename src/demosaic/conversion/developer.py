"""Develops mosaics that are arrays."""

import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from demosaic.conversion.fitting import fitted_to_arrays
from demosaic.core.errors import UsageError, warn
from demosaic.core.frame import Frame
from demosaic.core.packed import Packed
from demosaic.develop import Plan, make_plan, prepare
from demosaic.develop.advice import Adviser, shows_nothing
from demosaic.develop.assumed_white import AssumedWhite
from demosaic.develop.exposure import Exposure
from demosaic.develop.patterns import with_pattern_found
from demosaic.develop.render import DevelopInto
from demosaic.develop.sensor import Sensor
from demosaic.develop.white_balance import GAIN_NAMES, WhiteBalance
from demosaic.methods.method import Method
from demosaic.methods.registry import DEFAULT
from demosaic.options import DECLARATIONS, Options
from demosaic.options.keywords import Keywords
from demosaic.planes.graph import Factors
from demosaic.read.array_input import ArrayInput

_KEPT_PLANS = 8
_FOR_FILES_ONLY = ("byte_order", "frame", "frames", "metadata", "strip")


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


class _Kept(NamedTuple):
    """What serves further frames. `only_multiplies` says that no step but these two depends on gains or exposure."""

    prepared: Prepared
    sensor: Sensor
    balance: WhiteBalance | None
    exposure: Exposure | None
    only_multiplies: bool
    assumed_white: AssumedWhite | None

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
        self._input = ArrayInput(self._options)
        self._lock = threading.Lock()
        for name in () if options.size else _FOR_FILES_ONLY:
            if getattr(options, name):
                warn(f"{name} has no effect on an array")

    def __getstate__(self) -> tuple[Options, float]:
        """A copy plans and compiles for itself, as machine code cannot leave its process."""
        return self._options, self._frames

    def __setstate__(self, state: tuple[Options, float]) -> None:
        ArrayDeveloper.__init__(self, *state)

    def _measured_on(self, first: Frame, stack: NDArray, options: Options) -> tuple[Sensor, Plan]:
        """The sensor and the plan of the first frame of a stack that shows something, or else of its `first`."""
        frames, fixed = with_pattern_found((replace(first, samples=samples) for samples in stack), options)

        def plan_for(frame: Frame) -> tuple[Sensor, Plan]:
            sensor = Sensor(frame, fixed)
            return sensor, make_plan(frame, fixed, frames=self._frames * len(stack), sensor=sensor)

        sensor, plan = plan_for(first)
        lit = None if plan.is_settled else next((each for each in frames if not shows_nothing(each, plan, fixed)), None)
        return plan_for(lit) if lit else (sensor, plan)

    def _plan(self, key: tuple, frame: Frame, stack: NDArray, settings: dict[str, Any]) -> _Kept:
        # An exposure of 0 would leave the multiplication out.
        options = replace(self._options, **settings)
        options = replace(options, exposure=1.0) if "exposure" in settings else options
        with self._lock:
            if key in self._kept:
                return self._kept[key]
            sensor, plan = self._measured_on(frame, stack, options)
            frame = sensor.frame
            Adviser(options, for_arrays=True, refuses=True).see(frame, plan)
            # Where floats are to hold saturated samples, those are raised to a level that follows the gains.
            raises = plan.dtype.kind == "f" and (plan.sample_type.kind != "f" or options.white)
            is_plain = not (
                raises or options.needs_denoiser or options.highlights == "recover" or options.tone != "none"
            )
            steps = plan.find(WhiteBalance), plan.find(Exposure)
            white = AssumedWhite.of(frame, plan, options)
            kept = _Kept(Prepared.of(frame, plan), sensor, *steps, is_plain and sensor.pattern.is_rgb, white)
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
        frame, samples = self._input.read(mosaic)
        key = samples.shape[-2:], samples.dtype, self._input.shift, *settings
        kept = self._kept.get(key)
        if kept and kept.assumed_white and not kept.assumed_white.serves(np.asarray(samples)):
            with self._lock:
                self._kept.pop(key, None)
            kept = None
        if kept is None:
            if frame is None:
                frame, samples = self._input.read(mosaic, needs_frame=True)
            assert frame
            kept = self._plan(key, frame, np.asarray(samples).reshape(-1, *samples.shape[-2:]), settings)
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
