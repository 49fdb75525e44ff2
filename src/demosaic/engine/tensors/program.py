"""Runs a graph as a straight list of calls to PyTorch, which `torch.compile` and `torch.export` can follow."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from typing import Any

import numpy as np
import torch
from torch import Tensor

from demosaic.engine.tensors.translation import Slot, Translation
from demosaic.planes import Plane


def _on_cpu(array: Any) -> Tensor:
    return torch.tensor(np.ascontiguousarray(array, np.float32), device="cpu")


class TensorProgram:
    """A function from a tensor for each of some input planes to a tensor for each of the result planes.

    The inputs' sides must be a `multiple` of pixels, and the results are smaller by `margins`. `as_tensor` converts the
    graph's matrices to `weights`. Those are passed to each call, so that the caller can keep them on its device.
    """

    def __init__(
        self,
        inputs: Sequence[Plane],
        results: Sequence[Plane],
        as_tensor: Callable[[Any], Tensor] = _on_cpu,
        pads_convolutions: bool = False,
    ) -> None:
        made = Translation(inputs, results, as_tensor, pads_convolutions)
        self.margins, self.multiple = made.margins, made.layout.multiple
        self._weight_slots, self.weights = list(made.weights), list(made.weights.values())
        self._calls, self._results = made.calls, [slot.number for slot in made.results]
        # For each call, these are the slots that no later call needs.
        self._finished: list[list[int]] = [[] for _ in made.calls]
        uses = ((each, index) for index, call in enumerate(made.calls) for each in call.arguments)
        for number, index in {each.number: index for each, index in uses if isinstance(each, Slot)}.items():
            self._finished[index].append(number)

    def __call__(self, inputs: Sequence[Tensor], weights: Sequence[Tensor]) -> list[Tensor]:
        device, dtype = inputs[0].device.type, inputs[0].dtype
        is_mixed = device != "meta" and torch.is_autocast_enabled(device)
        values: dict[int, Any] = dict(
            enumerate([dtype, torch.get_autocast_dtype(device) if is_mixed else dtype, *inputs])
        )
        values.update(zip(self._weight_slots, weights, strict=True))
        with torch.autocast(device, enabled=False) if is_mixed else nullcontext():
            for (result, function, arguments), finished in zip(self._calls, self._finished, strict=True):
                values[result] = function(*[values[each.number] if type(each) is Slot else each for each in arguments])
                for number in finished:
                    del values[number]
        return [values[number] for number in self._results]
