"""Develops mosaics that are PyTorch tensors, in the compiled engine where that is possible and otherwise in PyTorch."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from demosaic.core.errors import UsageError
from demosaic.core.frame import Frame
from demosaic.core.pattern import Pattern
from demosaic.develop.plan import Plan
from demosaic.develop.render import ArrayRenderer
from demosaic.develop.tensor_render import TensorRenderer, only_in_engine
from demosaic.engine.step import Step
from demosaic.options import AUTO, Options
from demosaic.read.arrays import SITES
from demosaic.read.tensor_input import as_array, as_batch, has_values, shaped_like
from demosaic.resolve.patterns import pattern_of
from demosaic.resolve.sensor import white_of
from demosaic.resolve.settings import make_plan

if TYPE_CHECKING:
    from demosaic.conversion.developer import Prepared

Prepare = Callable[[NDArray, dict[str, Any]], tuple["Prepared", Any]]

_ONLY_IN_ENGINE = "size pixel_format decompand dark flat bias stripes highlights fringes crop long_edge".split()
_MEASURED = "pattern", "white_balance", "exposure", "sharpen"


def uncompiled(function: Callable[..., Tensor]) -> Callable[..., Tensor]:
    """Keeps `torch.compile` out of a function that plans, where it would compile much and gain nothing."""
    return torch.compiler.disable(function) if torch.compiler.is_dynamo_compiling() else function


def suits_engine(tensor: Tensor) -> bool:
    if not (has_values(tensor) and tensor.is_cpu) or (tensor.requires_grad and torch.is_grad_enabled()):
        return False
    return torch.autograd.forward_ad.unpack_dual(tensor).tangent is None


def in_engine(renderer: ArrayRenderer, samples: NDArray, dtype: torch.dtype) -> Tensor:
    """Returns N x C x H x W pictures whose channels are last in memory. A float result has the samples' `dtype`."""
    samples = samples[None] if samples.ndim == 2 else samples
    pictures = torch.from_numpy(renderer(samples))
    pictures = pictures[:, None] if pictures.ndim == 3 else pictures.permute(0, 3, 1, 2)
    return pictures.to(dtype) if dtype.is_floating_point and pictures.is_floating_point() else pictures


def check_runs_in_pytorch(options: Options) -> None:
    for name in _ONLY_IN_ENGINE:
        if getattr(options, name) not in (None, "none", "clip"):
            raise only_in_engine("photo" if options.photo else name)


def unmeasured_plan(options: Options, shape: tuple[int, int], dtype: torch.dtype, frames: float = 1) -> Plan:
    """Returns a plan that does not depend on the samples. It is made for a grey frame."""
    measured = [f'{name}="auto"' for name in _MEASURED if getattr(options, name) == AUTO]
    measured += ["noise"] if options.needs_noise and not options.noise else []
    if measured:
        raise UsageError(
            f"a layer measures nothing on its input, so give a value for {' and '.join(measured)}; "
            "reconstruct and Developer can measure them"
        )
    frame = Frame(np.zeros(shape, "float32" if dtype == torch.bfloat16 else str(dtype).removeprefix("torch.")))
    grey = np.broadcast_to(white_of(frame, options) / 2, (*shape, 3))
    samples = pattern_of(frame, options).sample(grey, infrared=grey[..., 0] / 2)
    return make_plan(Frame(samples.astype(frame.samples.dtype)), options, frames)


@lru_cache(maxsize=16)
def _kept_renderer(steps: tuple[Step, ...], pattern: Pattern, dtype: np.dtype, device: torch.device) -> TensorRenderer:
    # Tensors that are made in inference mode could not take part in a later call that needs gradients.
    with torch.inference_mode(False):
        return TensorRenderer(steps, pattern, dtype).to(device)


def in_pytorch(plan: Plan, batch: Tensor) -> Tensor:
    # While a program is traced, new tensors have no values, and must not be kept.
    make = _kept_renderer.__wrapped__ if torch.compiler.is_compiling() else _kept_renderer
    return make(plan.steps, plan.pattern, plan.dtype, batch.device)(batch)


class TensorDeveloper:
    """A function that develops tensors. `prepare` plans for an array, with some options changed.

    That function belongs to this object's owner. Keeping it would make a cycle, which would keep the samples alive.
    """

    def __init__(self, options: Options) -> None:
        self._options = options
        # The copy on the CPU of the batch that was measured. Later ones of its kind then stay on their device.
        self._measured: tuple[tuple, NDArray] | None = None

    def _plan_for(self, batch: Tensor, changes: dict[str, Any], prepare: Prepare) -> Plan:
        check_runs_in_pytorch(self._options)
        if not has_values(batch):
            height, width = (length * (2 if batch.shape[1] == SITES else 1) for length in batch.shape[2:])
            return unmeasured_plan(replace(self._options, **changes), (height, width), batch.dtype)
        kind, measured = (batch.shape[1:], batch.dtype), self._measured
        array = measured[1] if measured and measured[0] == kind else as_array(batch).copy()
        prepared, _ = prepare(array, changes)
        self._measured = (kind, array) if prepared.series.is_settled else None
        return prepared.plan

    def _developed(self, batch: Tensor, changes: dict[str, Any], prepare: Prepare) -> Tensor:
        if suits_engine(batch):
            prepared, samples = prepare(as_array(batch), changes)
            return in_engine(prepared.renderer, samples, batch.dtype)
        plan = self._plan_for(batch, changes, prepare)
        if shift := plan.settings.recorded.frame.shift:
            batch = (batch.long() >> shift).to(batch.dtype)
        return in_pytorch(plan, torch.pixel_shuffle(batch, 2) if batch.shape[1] == SITES else batch)

    def __call__(self, mosaic: Tensor, out: Tensor | None, changes: dict[str, Any], prepare: Prepare) -> Tensor:
        picture = shaped_like(mosaic, uncompiled(self._developed)(as_batch(mosaic, (1, SITES)), changes, prepare))
        if out is None:
            return picture
        if not (isinstance(out, Tensor) and (out.shape, out.dtype) == (picture.shape, picture.dtype)):
            raise UsageError(f"out must be a tensor of {picture.dtype} of shape {tuple(picture.shape)}")
        return out.copy_(picture)
