"""Runs the product's own networks on PyTorch's parameters, so that gradients reach those."""

import numpy as np
import torch
from numpy.lib.mixins import NDArrayOperatorsMixin
from torch import nn
from torch.fx.experimental.proxy_tensor import make_fx
from torch.nn import functional

from demosaic.engine.tensors.program import TensorProgram
from demosaic.planes.inputs import input_plane
from demosaic.planes.resolution import whole_pictures


class Trainable(NDArrayOperatorsMixin):
    """A tensor that acts as a numpy array, as far as the layers need that to prepare their matrices."""

    def __init__(self, tensor):
        self.tensor, self.shape, self.ndim = tensor, tuple(tensor.shape), tensor.ndim

    def _tensors(self, arrays):
        return [as_tensor(each, self.tensor.device) for each in arrays]

    def __array_ufunc__(self, function, _method, *operands):
        return Trainable(getattr(torch, function.__name__)(*self._tensors(operands)))

    def __array_function__(self, function, _types, arguments, _keywords):
        """Stacks arrays, as `np.hstack` and `np.vstack` do."""
        return Trainable(getattr(torch, function.__name__)(self._tensors(*arguments)))

    def __len__(self):
        return self.shape[0]

    def __getitem__(self, index):
        return Trainable(self.tensor[index])

    def reshape(self, *shape):
        return Trainable(self.tensor.reshape(shape))

    def transpose(self, *axes):
        return Trainable(self.tensor.permute(axes))

    def sum(self, axis):
        return Trainable(self.tensor.sum(axis))

    def mean(self, axis, keepdims):
        return Trainable(self.tensor.mean(axis, keepdims))


def as_tensor(array, device):
    return array.tensor if isinstance(array, Trainable) else torch.tensor(np.float32(array), device=device)


class PlaneFunction(nn.Module):
    """A module that runs `function(weights, *planes)` on a tensor for each plane, and returns a list of tensors.

    The function is in the plane language, and returns a list of planes. Its convolutions and results are padded to
    the inputs' size. `weights` are its first weights, by the keys of the weight files. In training it is traced once,
    for inputs of one shape, since PyTorch's compiler cannot follow the building of a graph.
    """

    def __init__(self, function, weights=()):
        super().__init__()
        self.function, self.mixed_precision, self._traces = function, False, []
        for key, values in dict(weights).items():
            self.register_parameter(key.replace(".", "/"), nn.Parameter(values))

    def weights(self):
        return {key.replace("/", "."): values for key, values in self.named_parameters()}

    def _run(self, weights, inputs):
        planes, device = [input_plane(each.shape[1]) for each in inputs], inputs[0].device
        with whole_pictures():
            results = self.function({key: Trainable(values) for key, values in weights.items()}, *planes)
        program = TensorProgram(planes, results, lambda array: as_tensor(array, device), pads_convolutions=True)
        with torch.autocast(device.type, torch.bfloat16, enabled=self.mixed_precision and self.training):
            results = program(inputs, program.weights)
        top, left, bottom, right = program.margins
        return [functional.pad(each, (left, right, top, bottom), "replicate") for each in results]

    def forward(self, *inputs):
        if not self.training:
            return self._run(self.weights(), inputs)
        # The trace holds views, which need the same layout in memory every time.
        inputs = [each.contiguous() for each in inputs]
        if not self._traces:
            self._traces.append(make_fx(lambda *arguments: self._run(*arguments))(self.weights(), inputs))
        return self._traces[0](self.weights(), inputs)
