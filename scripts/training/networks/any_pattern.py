"""The method `any-pattern` in PyTorch, with the product's filters. Two of the networks take its result as input."""

import math

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from demosaic.core.pattern import Pattern
from demosaic.methods.classic.any_pattern import CHROMA_IN, DIRECTIONS, SMOOTHING, filters_at

LAYOUTS = {
    "xtrans": ["GGRGGB", "GGBGGR", "BRGRBG", "GGBGGR", "GGRGGB", "RBGBRG"],
    "quad": ["RRGG", "RRGG", "GGBB", "GGBB"],
}
# No window reaches further than this, in pixels.
REACH = 4


def _shifted(padded, margin, down, right):
    height, width = (length - 2 * margin for length in padded.shape[-2:])
    return padded[..., margin + down :, margin + right :][..., :height, :width]


class AnyPattern(nn.Module):
    """A module that mosaics true pictures and demosaicks them with `any-pattern`. They must consist of whole cells."""

    def __init__(self, family):
        super().__init__()
        pattern, self.side = Pattern.parse("/".join(LAYOUTS[family])), len(LAYOUTS[family])
        kernels = np.zeros((2 * len(DIRECTIONS), self.side, self.side, *[self.side + 2 * REACH] * 2), np.float32)
        for y, x in np.ndindex(self.side, self.side):
            offsets, filters = filters_at(pattern.shifted(y, x), None)
            rows, columns = np.add(offsets, (y + REACH, x + REACH)).T
            kernels[:, y, x, rows, columns] = filters
        self.kernels = nn.Buffer(torch.from_numpy(kernels).flatten(0, 2)[:, None])
        self.cell = nn.Buffer(torch.tensor(np.equal.outer(range(3), pattern.colors)).float())
        self.chroma_in = nn.Buffer(torch.tensor(CHROMA_IN).float()[..., None, None])

    def measured(self, like):
        """Returns a 3 x height x width mask that is 1 where the sensor measures that channel."""
        return self.cell.repeat(1, *(length // self.side for length in like.shape[2:]))

    def _variation(self, estimates):
        padded, changes = functional.pad(estimates, [1] * 4, mode="replicate").unflatten(1, (2, -1)), []
        for index, (down, right) in enumerate(DIRECTIONS):
            change = _shifted(padded[:, :, index], 1, down, right) - _shifted(padded[:, :, index], 1, -down, -right)
            changes.append((change.square().sum(1) / math.hypot(down, right)).sqrt())
        variation, radius = torch.stack(changes, 1), len(SMOOTHING) // 2
        for down, right in DIRECTIONS[:2]:
            padded = functional.pad(variation, [radius] * 4, mode="replicate")
            variation = sum(
                tap * _shifted(padded, radius, (k - radius) * down, (k - radius) * right)
                for k, tap in enumerate(SMOOTHING)
            )
        return variation

    def forward(self, rgb):
        measured = self.measured(rgb)
        mosaic, side = (rgb * measured).sum(1, keepdim=True), self.side
        # Beyond the edge, the outermost cell is repeated.
        padded = torch.cat([mosaic[..., side - REACH : side], mosaic, mosaic[..., -side:][..., :REACH]], 3)
        padded = torch.cat([padded[:, :, side - REACH : side], padded, padded[:, :, -side:][:, :, :REACH]], 2)
        estimates = functional.pixel_shuffle(functional.conv2d(padded, self.kernels, stride=side), side)
        weights = (self._variation(estimates) + 1e-5) ** -4
        signals = (estimates.unflatten(1, (2, -1)) * (weights / weights.sum(1, keepdim=True))[:, None]).sum(2)
        chroma = (self.chroma_in * signals[:, None]).sum(2)
        return mosaic + chroma - (chroma * measured).sum(1, keepdim=True)
