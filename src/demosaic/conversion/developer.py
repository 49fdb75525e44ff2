"""Develops mosaics that are arrays or tensors."""

import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from demosaic.core.errors import UsageError
from demosaic.core.frame import Frame
from demosaic.core.packed import Packed
from demosaic.core.tensors import Tensor, is_tensor
from demosaic.develop.plan import Plan
from demosaic.develop.render import ArrayRenderer
from demosaic.methods.registry import DEFAULT, Wanted
from demosaic.options import DECLARATIONS, Options
from demosaic.options.keywords import Keywords
from demosaic.read.array_input import ArrayInput
from demosaic.resolve.advice import Adviser, is_blank
from demosaic.resolve.idle import fitted_to, warn_of_idle_on_array
from demosaic.resolve.patterns import with_pattern_found
from demosaic.resolve.series import Series

if TYPE_CHECKING:
    from demosaic.conversion.tensors import TensorDeveloper

GivenGains = Sequence[float] | None


@dataclass
class Prepared:
    """A series, and its plan for the values that its latest call gave to some options."""

    series: Series
    changes: dict[str, Any]
    plan: Plan

    @cached_property
    def renderer(self) -> ArrayRenderer:
        return ArrayRenderer(self.plan)


@dataclass
class _Slot:
    """All that is kept for one size and type of mosaic. `first` is the first such frame that was not blank.

    Giving gains or an exposure at all can change the kind of result, so each set of option names has its own series.
    """

    first: Frame | None = None
    kept: dict[tuple[str, ...], Prepared] = field(default_factory=dict)
    lock: threading.Lock = field(default_factory=threading.Lock)


def _changes_of_call(white_balance: Any, exposure: Any) -> dict[str, Any]:
    changes = {}
    for name, value in (("white_balance", white_balance), ("exposure", exposure)):
        if value is not None:
            changes[name] = DECLARATIONS[name].checked(value, name)
            if isinstance(changes[name], str):
                raise UsageError(f"in a call, {name} takes numbers; give '{changes[name]}' to the Developer itself")
    return changes


class ArrayDeveloper:
    """A function that develops arrays, with a plan for each size and type. `frames` helps to choose an engine."""

    # Whether more calls may follow, for which the measured frame must be kept.
    _is_reused = False

    def __init__(self, options: Options, frames: float) -> None:
        self._options, self._frames = fitted_to(None, options), frames
        self._input, self._slot_for = ArrayInput(self._options), lru_cache(maxsize=8)(lambda *_kind: _Slot())
        warn_of_idle_on_array(options)

    def __getstate__(self) -> tuple[Options, float]:
        """A copy plans and compiles for itself, as machine code cannot leave its process."""
        return self._options, self._frames

    def __setstate__(self, state: tuple[Options, float]) -> None:
        ArrayDeveloper.__init__(self, *state)

    def _measured(self, first: Frame, stack: NDArray, changes: dict[str, Any]) -> Prepared:
        """Plans for the first frame of a stack that is not blank, or else for its `first`."""
        given = replace(self._options, **changes)
        frames, options = with_pattern_found((replace(first, samples=samples) for samples in stack), given)
        series = Series(options, frames=self._frames * len(stack))

        def plan_for(frame: Frame) -> None:
            # Later calls are resolved on this frame too, after the caller may have filled its array anew.
            series.plan_for(replace(frame, samples=frame.samples.copy()) if self._is_reused else frame)

        plan_for(first)
        if not series.is_settled and (lit := next((f for f in frames if not is_blank(f, series.plan, options)), None)):
            plan_for(lit)
        Adviser(given, for_arrays=True, refuses=True).see(series.sensor.frame, series.plan)
        return Prepared(series, changes, series.plan)

    def _prepared_for(self, mosaic: ArrayLike, changes: dict[str, Any]) -> tuple[Prepared, NDArray | Packed]:
        """Returns the plan for a mosaic, and its samples."""
        frame, samples = self._input.read(mosaic)
        slot, names = self._slot_for(samples.shape[-2:], samples.dtype, self._input.shift), tuple(changes)
        with slot.lock:
            if not (kept := slot.kept.get(names)) and slot.first:
                kept = self._measured(slot.first, slot.first.samples[None], changes)
            if not (kept and kept.series.serves(samples)):
                frame, samples = (frame, samples) if frame else self._input.read(mosaic, needs_frame=True)
                assert frame
                kept = self._measured(frame, np.asarray(samples).reshape(-1, *samples.shape[-2:]), changes)
                if self._is_reused and not kept.series.sensor.is_blank:
                    slot.first = kept.series.sensor.frame
            elif kept.changes != changes:
                kept = Prepared(kept.series, changes, kept.series.plan_with(changes, kept.plan))
            slot.kept[names] = kept
        return kept, samples

    @cached_property
    def _for_tensors(self) -> "TensorDeveloper":
        from demosaic.conversion.tensors import TensorDeveloper

        return TensorDeveloper(self._options)

    @overload
    def __call__(
        self,
        mosaic: Tensor,
        *,
        out: Tensor | None = None,
        white_balance: GivenGains = None,
        exposure: float | None = None,
    ) -> Tensor: ...

    @overload
    def __call__(
        self,
        mosaic: ArrayLike,
        *,
        out: NDArray | None = None,
        white_balance: GivenGains = None,
        exposure: float | None = None,
    ) -> NDArray: ...

    def __call__(
        self, mosaic: Any, *, out: Any = None, white_balance: GivenGains = None, exposure: float | None = None
    ) -> Any:
        """Develops H x W to H x W x 3, or N x H x W to N x H x W x 3. The result goes into `out`, if that is given.

        `white_balance`, as three gains, and `exposure`, in stops, hold for this call alone. A PyTorch tensor gives a
        tensor, with its channels first.
        """
        changes = _changes_of_call(white_balance, exposure)
        if is_tensor(mosaic):
            return self._for_tensors(mosaic, out, changes, self._prepared_for)
        prepared, samples = self._prepared_for(mosaic, changes)
        return prepared.renderer(samples, out)


class Developer(ArrayDeveloper):
    """A function that does what `reconstruct` does, for a loop of frames. It plans and compiles only for the first.

    Automatic settings, such as `white_balance="auto"`, are measured on the first frame of each size and type that is
    not blank. Several threads may call one Developer at once.
    """

    _is_reused = True

    def __init__(
        self,
        pattern: str | None = None,
        method: Wanted = DEFAULT,
        **options: Unpack[Keywords],
    ) -> None:
        super().__init__(Options.parse(pattern=pattern, method=method, **options), math.inf)
