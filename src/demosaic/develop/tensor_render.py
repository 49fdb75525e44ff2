"""Runs a plan's steps on tensors, on their own device and with gradients."""

from collections.abc import Callable, Sequence
from typing import Self

import numpy as np
import torch
from torch import Tensor

from demosaic.core.errors import InputError, UsageError
from demosaic.core.pattern import Pattern
from demosaic.develop.interpolation import Binning, PlugIn
from demosaic.engine.step import MOSAIC, ArrayStep, Step
from demosaic.engine.tensors.program import TensorProgram
from demosaic.engine.tiles import folded
from demosaic.planes import Grid, Plane, Rgb
from demosaic.planes.graph import needed_by
from demosaic.planes.inputs import input_plane
from demosaic.planes.resolution import joined, split, whole_pictures


def only_in_engine(subject: str) -> UsageError:
    """Returns the error for something that the PyTorch back end cannot do."""
    return UsageError(
        f"{subject} cannot run in PyTorch; it works in reconstruct and Developer, "
        "on an array or on a CPU tensor that needs no gradient"
    )


def _applied(step: Step, picture: list[Plane], cell: Pattern) -> list[Plane]:
    """Applies a step to a plane for each channel. The sites are told apart only where there is a mosaic."""
    if isinstance(step, ArrayStep):
        raise only_in_engine(f"the method '{step.describe()}'" if isinstance(step, PlugIn) else step.name)
    has_mosaic = MOSAIC in (len(picture), step.channels)
    grids = [split(plane, cell if has_mosaic else cell.repeated_to((1, 1))) for plane in picture]
    result = step.apply(grids[0] if len(grids) == MOSAIC else Rgb(*grids))
    picture = [joined(grid) for grid in ([result] if isinstance(result, Grid) else result)]
    # A line is a row of a field, which is an array of numpy's.
    if any(node.operation == "line" for node in needed_by(plane.read.node for plane in picture)):
        raise only_in_engine(step.name)
    return picture


def _program(steps: Sequence[Step], cell: Pattern) -> TensorProgram:
    picture = mosaic = [input_plane()]
    with whole_pictures():
        for step in steps:
            picture = picture if isinstance(step, Binning) else _applied(step, picture, cell)
    return TensorProgram(mosaic, picture)


def _quantised(values: Tensor, dtype: torch.dtype) -> Tensor:
    limits = torch.iinfo(dtype)
    # float32 would round the limit of a wide type up, to a value that overflows.
    return values.round().clamp(limits.min, limits.max - (limits.max >> 24)).to(dtype)


class TensorRenderer(torch.nn.Module):
    """A module that runs some steps on N x 1 x H x W samples of any size. `dtype` is that of the plan's result."""

    def __init__(self, steps: Sequence[Step], pattern: Pattern, dtype: np.dtype) -> None:
        super().__init__()
        self._origin, self._period = pattern.origin, pattern.period
        self._program = _program(steps, pattern.shifted(*self._origin))
        self._binning = next((int(step.geometry.scale[0]) for step in steps if isinstance(step, Binning)), 1)
        self._integer_type = None if dtype.kind == "f" else getattr(torch, dtype.name)
        for index, weights in enumerate(self._program.weights):
            self.register_buffer(f"weights_{index}", weights, persistent=False)

    def _apply(self, fn: Callable[[Tensor], Tensor], recurse: bool = True) -> Self:
        """Follows a move to another device. The weights stay in float32, since rounded ones would tint flat colours."""
        return super()._apply(lambda weights: weights.to(fn(weights).device), recurse)

    def _padded(self, mosaic: Tensor, axis: int) -> tuple[Tensor, int]:
        """Pads the rows or columns, so that a cell starts at the corner. Also returns where the result will start."""
        margins, multiple, length = self._program.margins, self._program.multiple, mosaic.shape[2 + axis]
        before = margins[axis] + (-margins[axis] - self._origin[axis]) % multiple
        # With two to spare, no size of picture is a special case for PyTorch's compiler.
        total = (before + length + margins[2 + axis] + 2 + multiple - 1) // multiple * multiple
        ends = (torch.arange(*end, device=mosaic.device) for end in ((-before, 0), (length, total - before)))
        first, last = (mosaic.index_select(2 + axis, folded(end, length, self._period[axis])) for end in ends)
        return torch.cat([first, mosaic, last], 2 + axis), before - margins[axis]

    def forward(self, mosaic: Tensor) -> Tensor:
        if mosaic.shape[2] < max(self._period[0], 2) or mosaic.shape[3] < max(self._period[1], 2):
            raise InputError(f"{mosaic.shape[3]} x {mosaic.shape[2]} pixels is smaller than a cell of the pattern")
        samples, top = self._padded(mosaic if mosaic.dtype == torch.float64 else mosaic.float(), 0)
        samples, left = self._padded(samples, 1)
        channels = self._program([samples], [weights.to(mosaic.device) for weights in self.buffers()])
        step = self._binning
        height, width = mosaic.shape[2] // step * step, mosaic.shape[3] // step * step
        cropped = (each.narrow(2, top, height).narrow(3, left, width) for each in channels)
        picture = torch.cat([each[..., ::step, ::step] for each in cropped], 1)
        if self._integer_type:
            return _quantised(picture, self._integer_type)
        return picture.to(mosaic.dtype) if mosaic.is_floating_point() else picture
