"""Demosaicking as a layer of a PyTorch model. It needs the extra `demosaic-cli[torch]`."""

import math
from typing import Any, Unpack

try:
    import torch
except ModuleNotFoundError as error:
    raise ModuleNotFoundError("demosaic.nn needs PyTorch: pip install 'demosaic-cli[torch]'", name="torch") from error

from demosaic.conversion import tensors
from demosaic.core.pattern import LONGEST_PERIOD
from demosaic.develop.plan import Plan
from demosaic.develop.render import ArrayRenderer
from demosaic.develop.tensor_render import TensorRenderer
from demosaic.methods.method import Method
from demosaic.methods.registry import DEFAULT
from demosaic.options import Options
from demosaic.options.keywords import Keywords
from demosaic.read.tensor_input import as_array, as_batch, shaped_like
from demosaic.resolve.idle import fitted_to, warn_of_idle_on_array

__all__ = ["Demosaic"]


class Demosaic(torch.nn.Module):
    """A layer that develops N x 1 x H x W mosaics to N x 3 x H x W pictures, with the options of `reconstruct`.

    It measures nothing on its input, and has no parameters to train. Floats have white at 1, unless an option says
    otherwise.
    """

    def __init__(self, pattern: str, method: str | Method = DEFAULT, **options: Unpack[Keywords]) -> None:
        super().__init__()
        self._options = fitted_to(None, Options.parse(pattern=pattern, method=method, **options))
        warn_of_idle_on_array(self._options)
        tensors.check_runs_in_pytorch(self._options)
        plan = tensors.unmeasured_plan(self._options, (2 * LONGEST_PERIOD,) * 2, torch.float32)
        self.for_floats = TensorRenderer(plan.steps, plan.pattern, plan.dtype)
        self.pattern, self.method = str(plan.pattern), plan.method_name
        self._latest: tuple[tuple, Plan] | None = None

    def __getstate__(self) -> dict[str, Any]:
        """A copy compiles for itself, as machine code cannot leave its process."""
        return {**super().__getstate__(), "_latest": None}

    def extra_repr(self) -> str:
        return f"{self.pattern!r}, {self.method!r}"

    def _plan_for(self, batch: torch.Tensor) -> Plan:
        kind, latest = (batch.shape[2:], batch.dtype), self._latest
        if not latest or latest[0] != kind:
            latest = self._latest = kind, tensors.unmeasured_plan(self._options, *kind, math.inf)
        return latest[1]

    def _by_own_plan(self, batch: torch.Tensor) -> torch.Tensor:
        """Develops a batch by a plan for its type and size, which the engine needs, and so do integers."""
        plan = self._plan_for(batch)
        if tensors.suits_engine(batch):
            return tensors.in_engine(ArrayRenderer(plan), as_array(batch)[:, 0], batch.dtype)
        return tensors.in_pytorch(plan, batch)

    def forward(self, mosaic: torch.Tensor) -> torch.Tensor:
        batch = as_batch(mosaic)
        needs_own_plan = tensors.suits_engine(batch) or not batch.is_floating_point()
        develop = tensors.uncompiled(self._by_own_plan) if needs_own_plan else self.for_floats
        return shaped_like(mosaic, develop(batch))
